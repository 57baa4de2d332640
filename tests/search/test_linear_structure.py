"""Linear and convex models are solved by their structure: exact fronts, faces and segments."""

import itertools
import json
import shutil
from pathlib import Path

import numpy as np
import polyhedra
import pyomo.environ as pyo
import pytest
import surfaces
from polyhedra import Polyhedra, check_lp, check_milp
from published_models import with_all
from solvers import needs

from pyomo_sdnbi import ParetoResult

#: Every way of being degenerate, with three to five objectives.
SEEDS = range(21)
STORED = Path(__file__).parents[1] / "stored"


def solve(model, method="sdnbi", **options):
    return pyo.SolverFactory(method).solve(model, **options)


def milps(result):
    return len(result.subproblems)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("check", ["LP", "exact LP", "sandwich"])
def test_an_lp_agrees_with_the_enumeration_of_its_vertices(check, seed):
    assert polyhedra.CHECKS[check](seed).points


@pytest.mark.parametrize("seed", [*range(7), 16, 51, 134, 166])
@pytest.mark.parametrize("check", ["MILP", "exact MILP", "coarse MILP"])
def test_a_milp_agrees_with_the_enumeration_of_its_configurations(check, seed):
    assert polyhedra.CHECKS[check](seed).points


@pytest.mark.parametrize("seed", [0, 1, 2])
@pytest.mark.parametrize(
    "options",
    [
        {"subsolver": "scip_direct"},
        {"subsolver": "appsi_highs", "reuse_model": True},
        pytest.param({"subsolver": "cbc"}, marks=needs("cbc")),
        pytest.param({"subsolver": "glpk"}, marks=needs("glpsol")),
        pytest.param({"subsolver": "gurobi_direct"}, marks=needs("gurobipy")),
        {"certify": True, "tolerance": 0.01},
    ],
    ids=str,
)
def test_segments_with_other_solvers_and_options(options, seed):
    result = check_milp(seed, **options)
    assert result.error_bound <= (0.01 if options.get("certify") else 0.1)


@pytest.mark.slow
def test_linear_fronts_on_two_workers():
    assert check_milp(3, workers=2).faces
    assert check_lp(0, tolerance=0, workers=2).faces


def two_plants():
    """Plant A runs from (0, 10) to (10, 0). B runs from (2, 9) to (6, 1), and C is (7, 0.5)."""
    m = pyo.ConcreteModel()
    m.on, m.x = pyo.Var("ABC", domain=pyo.Binary), pyo.Var("AB", bounds=(0, 1))
    m.one = pyo.Constraint(expr=sum(m.on.values()) == 1)
    m.link = pyo.Constraint("AB", rule=lambda m, p: m.x[p] <= m.on[p])
    cost = 10 * m.x["A"] + 2 * m.on["B"] + 4 * m.x["B"] + 7 * m.on["C"]
    dirt = 10 * m.on["A"] - 10 * m.x["A"] + 9 * m.on["B"] - 8 * m.x["B"] + 0.5 * m.on["C"]
    return with_all(m, [cost, dirt])


def test_segments_cross_end_and_come_back():
    result = solve(two_plants(), tolerance=0, max_spacing=None)
    expected = [(0, 10), (3, 7), (3, 7), (6, 1), (7, 0.5), (9.5, 0.5), (10, 0)]
    assert result.front == pytest.approx(np.array(expected), abs=1e-5)
    assert result.faces == [(0, 1), (2, 3), (5, 6)]
    assert [(round(gap.left[0]), gap.proven) for gap in result.gaps] == [(6, True), (7, True)]
    assert [result.points[i].tradeoff for i in (0, 3)] == pytest.approx([-1, -2])
    leaves = [node for node in result.tree if not result.tree.out_degree(node)]
    assert [result.tree.nodes[n]["shape"] for n in leaves] == ["convex", "mixed"] * 2 + ["convex"]


def test_only_segments_are_drawn():
    result = solve(two_plants(), max_spacing=None)
    lines = [line.get_xydata() for line in result.plot().lines if line.get_linestyle() == "-"]
    assert [line.tolist() for line in lines] == [
        result.front[list(f)].tolist() for f in result.faces
    ]


def test_no_line_joins_two_configurations_of_evenly_spread_points():
    result = solve(two_plants(), points=8)
    plants = {
        p.objectives: max("ABC", key=lambda k: p.variables[f"on[{k}]"]) for p in result.points
    }
    lines = [line.get_xydata() for line in result.plot().lines if line.get_linestyle() == "-"]
    assert lines
    assert all(len({plants[tuple(z)] for z in line}) == 1 for line in lines)


def test_milps_only_look_for_configurations():
    m = pyo.ConcreteModel()
    m.x, m.cost, m.n = (
        pyo.Var(bounds=(0, 3)),
        pyo.Var(),
        pyo.Var(domain=pyo.Integers, bounds=(0, 4)),
    )
    touching = np.linspace(0, 3, 31).tolist()
    m.rows = pyo.Constraint(touching, rule=lambda m, a: m.cost >= a * (2 * m.x - a))
    result = solve(with_all(m, [m.cost + 4 * m.n, 3 - m.x - m.n]), tolerance=0)
    assert len(result.faces) > 30
    assert milps(result) < len(result.faces) / 3


def test_a_configuration_whose_lps_fail_is_found_by_milps(monkeypatch):
    from pyomo_sdnbi.subsolvers import Gateway

    monkeypatch.setattr(Gateway, "_with_choices_of", lambda *_: None)
    result = solve(two_plants(), tolerance=0.01)
    assert pyo.check_optimal_termination(result), result
    assert result.best(limits=(5, None), weights=(0, 1)).objectives == pytest.approx(
        (5, 3), abs=0.2
    )


def test_highs_takes_another_number_of_threads_than_it_had_before():
    expected = solve(two_plants())
    for threads in (3, 1):
        result = solve(two_plants(), subsolver_options={"threads": threads})
        assert pyo.check_optimal_termination(result), result
        assert result.front == pytest.approx(expected.front)


def test_the_segments_of_a_kinked_objective_have_the_values_that_are_reported():
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(-2, 2)), pyo.Var(domain=pyo.Binary)
    bumps = sum(abs(m.x - a) for a in np.linspace(-2, 2, 41).tolist())
    result = solve(with_all(m, [bumps + 9 * m.y, m.x - m.y]))
    assert pyo.check_optimal_termination(result) and result.faces and not result.is_linear
    for point in result.points:
        result.load_into(m, point)
        assert [goal() for goal in m.objectives.values()] == pytest.approx(point.objectives)


@pytest.mark.parametrize(
    ("case", "options"),
    [
        (Polyhedra(7, 2, (3, 1, 4)), {}),
        (Polyhedra(0, 3), {"tolerance": 0}),
        (Polyhedra(0, 3), {"tolerance": 0.2}),
    ],
)
def test_a_stopped_run_resumes_to_the_same_front(case, options, tmp_path):
    whole, path = solve(case.model(), **options), tmp_path / "run.jsonl"
    stopped = solve(case.model(), checkpoint=path, max_iterations=6, **options)
    assert stopped.error > whole.error
    resumed = solve(case.model(), checkpoint=path, **options)
    assert resumed.front == pytest.approx(whole.front)
    assert resumed.faces == whole.faces
    assert solve(case.model(), checkpoint=path, **options).solver_calls == resumed.solver_calls


def test_a_segment_search_resumes_with_other_options(tmp_path):
    path = tmp_path / "run.jsonl"
    check_milp(7, checkpoint=path, resolution=0.001, max_iterations=40)
    check_milp(7, checkpoint=path, tolerance=0)
    assert len(solve(Polyhedra(7, 2, (1,) * 5).model(), checkpoint=path, points=80).points) == 80


def test_points_that_a_stopped_search_has_not_tested_do_not_outlast_a_resume(tmp_path):
    model, path = two_plants(), tmp_path / "run.jsonl"
    stopped = solve(model, checkpoint=path, max_iterations=3, max_spacing=None)
    assert stopped.faces == [(0, 1)] and stopped.error > 0.1
    resumed = solve(model, checkpoint=path, points=5)
    assert pyo.check_optimal_termination(resumed) and all(p.is_optimal for p in resumed.points)
    assert resumed.front.sum(axis=1).min() < 8


def three_sources():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(3), bounds=(0, 0.8))
    m.demand = pyo.Constraint(expr=sum(m.x.values()) >= 1)
    return with_all(m, list(m.x.values()))


@pytest.mark.parametrize(("name", "model"), [("segments", two_plants), ("planes", three_sources)])
def test_a_stored_checkpoint_resumes(name, model, tmp_path):
    path = shutil.copy(STORED / f"checkpoint-v3-{name}.jsonl", tmp_path)
    opened, whole = solve(model(), checkpoint=path, time_limit=0), solve(model())
    assert opened.faces and 2 < len(opened.points) < len(whole.points)
    finished = solve(model(), checkpoint=path)
    assert pyo.check_optimal_termination(finished)
    assert finished.hypervolume() == pytest.approx(whole.hypervolume(), abs=0.01)


def test_a_stored_result_has_its_faces():
    stored = ParetoResult.from_json(STORED / "result-v3-faces.json")
    assert stored.faces == [(0, 1), (2, 3), (5, 6)]
    assert stored.best(limits=(5, None)).variables["x[B]"] == pytest.approx(0.75)


def test_history_adds_up_to_the_front():
    for result in (check_milp(7), check_lp(3, tolerance=0), check_lp(0)):
        points = set()
        for record in result.history:
            points = points - set(record.evicted) | set(record.added)
        assert points == {point.objectives for point in result.points}


def test_an_lp_is_filled_in_without_solves():
    result = check_lp(0, tolerance=0.03)
    assert result.error_bound <= 0.03
    assert result.solver_calls < len(result.points) / 3


def test_the_sandwich_of_a_convex_nlp_is_within_its_error():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(3), bounds=(-1, 1))
    m.ball = pyo.Constraint(expr=sum(x**2 for x in m.x.values()) <= 1)
    result = solve(with_all(m, list(m.x.values())), "moo.sandwich", tolerance=0.01)
    assert pyo.check_optimal_termination(result) and result.error <= 0.01
    assert np.linalg.norm(result.front, axis=1) == pytest.approx(1, abs=1e-4)
    normals = np.random.default_rng(0).dirichlet([0.5] * 3, 2000)
    shortfalls = (normals @ result.front.T).min(axis=1) + np.linalg.norm(normals, axis=1)
    assert result.error / 4 < shortfalls.max() <= result.error + 1e-5
    centres = [result.front[list(face)].mean(axis=0) for face in result.faces]
    assert np.linalg.norm(np.subtract(centres, result.error + 1e-5), axis=1).min() >= 1


def test_tangents_close_the_boxes_of_a_convex_nlp_sooner(monkeypatch):
    from pyomo_sdnbi.search import Region

    nothing = Region((-1e9,) * 3)
    result = solve(surfaces.triangle(), tolerance=0.08)
    offsets = result.front[:, None] - surfaces.triangle_front()
    assert (offsets / np.ptp(result.front, axis=0)).max(axis=2).min(
        axis=0
    ).max() <= result.error_bound
    monkeypatch.setattr("pyomo_sdnbi.search.ledger._ledger.plane_below", lambda *_: nothing)
    assert len(result.points) < 0.8 * len(solve(surfaces.triangle(), tolerance=0.08).points)


@pytest.mark.parametrize("integers", [(1, 1, 1), (2, 2)])
def test_the_sandwich_of_a_milp_finds_its_hull_and_has_no_faces(integers):
    case = Polyhedra(0, 3, integers)
    result = solve(case.model(), "moo.sandwich", tolerance=0.001)
    assert "convex hull" in result.solver.message and not result.faces
    for z in np.vstack(case.pieces):
        distance = polyhedra.distance_from_hull(z, result.front / case.factors, case.ranges)
        assert distance <= result.error + 1e-5


@pytest.mark.parametrize(("seed", "integers"), list(itertools.product([0, 7], [(), (1, 1, 1, 1)])))
def test_best_mixes_the_designs_of_a_face(seed, integers):
    case = Polyhedra(seed, 2 if integers else 3, integers)
    model = case.model()
    result = solve(model, tolerance=0)
    middle = (result.ideal + result.nadir) / 2
    for wish in (
        {"limits": (None, *middle[1:] + 0.2 * (result.nadir - middle)[1:])},
        {"reference": middle},
    ):
        best = result.best(**wish)
        design = np.array(list(best.variables.values()))
        assert case.is_feasible(design)
        assert case.costs @ design * case.factors == pytest.approx(best.objectives)
        without = ParetoResult(**vars(result) | {"faces": []})
        assert best.objectives == pytest.approx(
            without.solve_best(model, **wish).objectives, abs=1e-3
        )
        assert best.objectives == pytest.approx(
            result.solve_best(model, **wish).objectives, abs=1e-3
        )
    assert result.best((1,) * len(middle)) in result.points


def test_faces_are_stored_and_checked(tmp_path):
    result, path = check_lp(0, tolerance=0), tmp_path / "front.json"
    result.to_json(path)
    loaded = ParetoResult.from_json(path)
    assert loaded.faces == result.faces and loaded.is_linear
    for face in ([0, len(result.points)], [-1, 0], [0]):
        path.write_text(json.dumps(json.loads(path.read_text()) | {"faces": [face]}))
        with pytest.raises(ValueError, match="a face is not made of its points"):
            ParetoResult.from_json(path)


def test_each_face_is_drawn_in_space():
    result = check_lp(0, tolerance=0)
    ax = result.plot()
    ax.figure.canvas.draw()
    (surface,) = [drawn for drawn in ax.collections if drawn.get_label() == "Face"]
    assert len(surface.get_paths()) == len(result.faces)
    assert np.ptp(ax.get_xlim()) < 1.3 * np.ptp(result.front[:, 0])


def test_each_subproblem_is_a_clone_by_a_registered_transformation(monkeypatch):
    made, kind = [], type(pyo.TransformationFactory("moo.weighted_sum"))
    create = kind.create_using
    monkeypatch.setattr(
        kind, "create_using", lambda *a, **k: made.append(create(*a, **k)) or made[-1]
    )
    result = solve(Polyhedra(0, 3).model(), tolerance=0)
    assert len(set(map(id, made))) == len(result.subproblems)
