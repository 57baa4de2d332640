"""Fronts of three or more objectives, against analytic surfaces and brute force."""

import itertools
import logging

import many_models
import networkx
import numpy as np
import pyomo.environ as pyo
import pytest
import sphere_oracle
import surfaces
from hypothesis import given
from hypothesis import strategies as st
from models import snapshot
from oracle import seeded
from published_models import with_all
from solvers import Faulty, crash, needs
from surfaces import beaten_by, outside_triangle, shortfall, sphere, sphere_front, triangle
from truth import solve

from pyomo_sdnbi import metrics
from pyomo_sdnbi.search.surface._zones import upper_bounds

Condition = pyo.TerminationCondition


def assert_covers(result, truth, within=2e-5):
    assert pyo.check_optimal_termination(result), result
    assert beaten_by(truth, result.front) <= within
    assert shortfall(truth, result.front) <= result.error + 1e-3 <= result.tolerance + 1e-3
    assert result.front.tolist() == sorted(result.front.tolist())
    assert not result.gaps


@seeded
@given(
    st.integers(3, 4).flatmap(lambda p: st.lists(st.tuples(*[st.integers(0, 3)] * p), min_size=1))
)
def test_the_local_upper_bounds_are_the_maximal_corners_that_no_point_is_below(points):
    z = np.array(points, dtype=float)
    grid = np.array(list(itertools.product([0, 1, 2, 3, np.inf], repeat=z.shape[1])))
    free = grid[~(z < grid[:, None]).all(axis=2).any(axis=1)]
    maximal = free[(free >= free[:, None]).all(axis=2).sum(axis=1) == 1]
    corners = upper_bounds(z.T)
    assert sorted(corners.values[:, corners.in_use].T.tolist()) == sorted(maximal.tolist())


@pytest.mark.parametrize(
    ("build", "truth"),
    [
        (triangle, surfaces.triangle_front),
        (sphere, sphere_front),
        (lambda: sphere(is_convex=True), lambda: sphere_front(is_convex=True)),
        (surfaces.plane, lambda: sphere_front() / sphere_front().sum(axis=1, keepdims=True)),
        (surfaces.islands, surfaces.islands_front),
        (many_models.PROBLEMS["dtlz5"].model, lambda: many_models.dense_front("dtlz5")),
        (many_models.PROBLEMS["dtlz7"].model, lambda: many_models.dense_front("dtlz7")),
    ],
    ids=["triangle", "concave", "convex", "plane", "islands", "curve", "dtlz7"],
)
@pytest.mark.slow
def test_a_plain_call_covers_the_whole_front_with_50_to_300_points(build, truth):
    before = snapshot(model := build())
    result = solve(model)
    assert_covers(result, truth())
    assert 50 <= len(result.points) <= 300
    assert result.iterations <= 1.3 * len(result.points)
    assert snapshot(model) == before


@pytest.mark.slow
def test_no_point_lies_on_a_part_of_dtlz7_that_is_only_locally_optimal():
    x = solve(many_models.PROBLEMS["dtlz7"].model(), seed=2).front[:, :2]
    assert ((x <= 0.2515) | ((x >= 0.6315) & (x <= 0.8595))).all()
    assert len(np.unique(x > 0.5, axis=0)) == 4


@pytest.mark.parametrize(("count", "is_convex"), [(4, True), (6, False)])
@pytest.mark.slow
def test_up_to_six_objectives(count, is_convex):
    result = solve(sphere(count, is_convex))
    assert_covers(result, sphere_front(count, is_convex))
    assert np.linalg.norm(is_convex - result.front, axis=1) == pytest.approx(1, abs=1e-5)


@pytest.mark.parametrize(
    ("build", "truth"),
    [
        (lambda: sphere(is_convex=True), lambda: sphere_front(is_convex=True)),
        (sphere, sphere_front),
        (surfaces.islands, surfaces.islands_front),
    ],
    ids=["convex", "concave", "disconnected"],
)
@pytest.mark.slow
def test_a_certified_bound_holds(build, truth):
    result = solve(build(), certify=True, tolerance=0.1)
    assert pyo.check_optimal_termination(result), result
    assert shortfall(truth(), result.front) <= result.error_bound <= 0.1
    assert beaten_by(truth(), result.front) <= 1e-4


@pytest.mark.parametrize("is_convex", [False, True])
@pytest.mark.parametrize("iterations", [4, 9, 40, 200])
def test_the_bound_holds_for_a_run_cut_short(is_convex, iterations):
    search = sphere_oracle.search_for(tolerance=0, max_iterations=iterations)
    while (subproblem := search.ask()) is not None:
        search.tell(subproblem, sphere_oracle.answer(is_convex, subproblem))
    found = search.finish()
    true = shortfall(sphere_front(is_convex=is_convex), np.array([p.z for p in found.points]))
    assert true <= found.error_bound <= 4 * true


@pytest.mark.parametrize("is_whole", [True, False])
@pytest.mark.parametrize(
    ("seed", "count"), [(0, 3), (1, 3), (2, 3), (6, 4), (7, 4), (8, 5), (9, 6)]
)
def test_a_discrete_front_agrees_with_brute_force(seed, count, is_whole):
    model, truth = surfaces.random_binary(seed, count, {3: 8, 4: 7}.get(count, 6), is_whole)
    result = solve(model, tolerance=0)
    assert pyo.check_optimal_termination(result)
    assert result.front == pytest.approx(truth)
    assert result.error == 0
    assert result.error_bound <= (0 if is_whole else 1e-5)
    if is_whole and count < 5:
        assert result.solver_calls <= {3: 2.1, 4: 5.5}[count] * len(truth) + 5 * count


def test_a_discrete_front_may_have_one_continuous_objective():
    m = pyo.ConcreteModel()
    m.n = pyo.Var([0, 1], domain=pyo.Integers, bounds=(0, 3))
    m.rest = pyo.Var(bounds=(0, None))
    m.demand = pyo.Constraint(expr=m.rest >= 4.3 - m.n[0] - 1.1 * m.n[1])
    result = solve(with_all(m, [m.n[0], m.n[1], m.rest]), tolerance=0)
    z = [(a, b, max(4.3 - a - 1.1 * b, 0)) for a in range(4) for b in range(4)]
    truth = [p for p in z if not any(np.less_equal(q, p).all() for q in z if q != p)]
    assert result.front == pytest.approx(np.array(truth), abs=1e-6)


@pytest.mark.slow
def test_a_discrete_run_cut_short_is_spread_over_the_front():
    model, truth = surfaces.random_binary(3, 3, items=16, is_whole=False)
    result = solve(model, tolerance=0, max_iterations=25)
    signs = np.array([1 if sense == "minimize" else -1 for sense in result.senses])
    assert len(truth) > 4 * len(result.points)
    assert shortfall(signs * truth, signs * result.front) <= min(0.2, result.error_bound)


@pytest.mark.parametrize("units", [(1e-5, -1e7, 1), (-1e9, 1e3, -1e-4)])
def test_senses_units_and_offsets_do_not_matter(units):
    senses, shifts = ["min" if k > 0 else "max" for k in units], np.multiply(units, (100, -7, 0))
    result = solve(triangle(senses, units, shifts.tolist()), tolerance=0.1)
    front = (result.front - shifts) / units
    assert pyo.check_optimal_termination(result)
    assert shortfall(surfaces.triangle_front(), front) <= result.error_bound <= 0.101
    assert outside_triangle(result) < 1e-3
    assert result.front.tolist() == sorted(result.front.tolist())


@pytest.mark.parametrize(
    ("build", "subsolver"),
    [
        (triangle, "scip_direct"),
        pytest.param(triangle, "ipopt", marks=needs("ipopt")),
        (surfaces.islands, "embedded.bonmin"),
        pytest.param(surfaces.islands, "bonmin", marks=needs("bonmin")),
        pytest.param(surfaces.islands, "couenne", marks=needs("couenne")),
        (surfaces.plane, "appsi_highs"),
        pytest.param(surfaces.plane, "cbc", marks=needs("cbc")),
        pytest.param(surfaces.plane, "glpk", marks=needs("glpsol")),
        pytest.param(surfaces.plane, "gurobi_direct", marks=needs("gurobipy")),
        pytest.param(surfaces.plane, "cplex_direct", marks=needs("cplex")),
        pytest.param(surfaces.plane, "xpress_direct", marks=needs("xpress")),
    ],
)
@pytest.mark.parametrize("reuse_model", [False, True])
@pytest.mark.slow
def test_other_subsolvers(build, subsolver, reuse_model):
    truth = {
        triangle: surfaces.triangle_front,
        surfaces.islands: surfaces.islands_front,
        surfaces.plane: lambda: sphere_front() / sphere_front().sum(axis=1, keepdims=True),
    }[build]()
    result = solve(build(), subsolver=subsolver, tolerance=0.25, reuse_model=reuse_model)
    assert_covers(result, truth, within=2e-4)


def on_a_line(*objectives):
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(-1, 2)), pyo.Var(bounds=(0, None))
    return with_all(m, [objective(m.x, m.y) for objective in objectives])


@pytest.mark.parametrize(
    "third",
    [
        lambda x, y: 3 * x**2 + 1,
        lambda x, y: 5.0,
        lambda x, y: y,
        lambda x, y: pyo.cos(y) * y**2 + 2 * y**2,
    ],
    ids=["agrees with the first", "constant", "independent", "independent and nonconvex"],
)
def test_a_third_objective_that_adds_nothing_leaves_a_curve(third):
    result = solve(on_a_line(lambda x, y: x**2, lambda x, y: (x - 1) ** 2, third), tolerance=0.05)
    x = np.linspace(0, 1, 2001)
    assert pyo.check_optimal_termination(result), result
    assert np.sqrt(result.front[:, :2]).sum(axis=1) == pytest.approx(1, abs=1e-3)
    assert shortfall(np.column_stack([x**2, (x - 1) ** 2]), result.front[:, :2]) <= 0.05
    assert result.iterations <= len(result.points) + 5 <= 45


@pytest.mark.parametrize("power", [1, 2])
def test_a_front_may_be_one_point(power):
    result = solve(on_a_line(lambda x, y: y, lambda x, y: (x + 1) ** power, lambda x, y: x + y))
    assert result.front == pytest.approx(np.array([[0, 0, -1]]), abs=1e-3)
    assert "one point" in result.solver.message
    assert result.select(3) == [result.knee()]


@pytest.mark.parametrize("first", [lambda x, y: x, lambda x, y: x**2])
def test_an_unbounded_objective_is_named(first):
    result = solve(on_a_line(first, lambda x, y: -y, lambda x, y: y - x))
    assert result.solver.termination_condition == Condition.unbounded
    assert "objectives[2]" in result.solver.message


def test_an_infeasible_model_says_so():
    model = surfaces.plane()
    model.too_much = pyo.Constraint(expr=sum(model.x.values()) >= 4)
    result = solve(model)
    assert result.solver.termination_condition == Condition.infeasible
    assert result.front.shape == (0, 3)


@pytest.mark.parametrize("options", [{"tolerance": 1e-4}, {"tolerance": 0}, {"max_spacing": 1e-4}])
def test_a_tolerance_that_needs_millions_of_points_is_refused_before_any_solve(options):
    counter = Faulty("embedded.ipopt")
    with pytest.raises(ValueError, match=r"needs .* points.*max_iterations"):
        solve(triangle(), subsolver=counter, **options)
    assert not counter.time_limits


def test_with_a_limit_such_a_tolerance_is_only_a_warning(caplog):
    with caplog.at_level(logging.WARNING, "pyomo_sdnbi"):
        assert len(solve(triangle(), tolerance=1e-4, max_iterations=6).points) == 6
    assert "about 1e+08 points" in caplog.text


def test_max_spacing_asks_for_more_points():
    coarse, fine = (solve(triangle(), tolerance=0.3, max_spacing=s) for s in (None, 0.12))
    assert len(fine.points) > 3 * len(coarse.points)


def test_the_leaves_of_the_tree_hold_the_whole_front():
    result, truth = solve(triangle(), tolerance=0.15), surfaces.triangle_front(40)
    tree = result.tree
    boxes = {node: np.sort([box["left"], box["right"]], axis=0) for node, box in tree.nodes.items()}
    leaves = np.array([boxes[node] for node in tree if not tree.out_degree(node)])
    assert networkx.is_arborescence(tree)
    assert len(leaves) == len(result.points)
    is_inside = (truth[:, None] >= leaves[:, 0] - 1e-3) & (truth[:, None] <= leaves[:, 1] + 1e-3)
    assert is_inside.all(axis=2).any(axis=1).all()
    for parent, child in tree.edges:
        assert (boxes[parent][0] <= boxes[child][0]).all()
        assert (boxes[parent][1] >= boxes[child][1]).all()


@pytest.mark.parametrize("build", [sphere, lambda: triangle(["min", "max", "min"], (1, -2, 3))])
def test_each_subproblem_can_be_rebuilt(build):
    result, solver = solve(model := build(), max_iterations=9), pyo.SolverFactory("embedded.ipopt")
    for subproblem in [s for s in result.subproblems if s.kind == "mnbi"]:
        solver.solve(clone := result.rebuild(model, subproblem))
        levels = [objective() for objective in clone.objectives.values()]
        assert levels == pytest.approx(subproblem.objectives, abs=1e-3)


def test_the_tangent_is_the_spheres_normal():
    for point in solve(sphere(is_convex=True), max_iterations=15).points:
        if max(point.objectives) < 0.99:
            normal = np.divide(point.tangent, np.linalg.norm(point.tangent))
            assert normal == pytest.approx(1 - np.array(point.objectives), abs=1e-3)
        assert point.tradeoff is None


@pytest.mark.parametrize("method", ["moo.weighted_sum", "moo.mnbi", "moo.nbi"])
def test_the_other_methods_solve_a_simplex_lattice(method):
    result = pyo.SolverFactory(method).solve(triangle(), reference_points=6)
    assert pyo.check_optimal_termination(result)
    assert result.iterations == len(result.points) == 21
    assert outside_triangle(result) < 1e-3
    assert shortfall(surfaces.triangle_front(), result.front) <= min(0.2, result.error)


@pytest.mark.parametrize(
    ("method", "options", "message"),
    [
        ("moo.sandwich", {"certify": True}, "weighted sums do not"),
        ("moo.mnbi", {"certify": True}, "a lattice does not"),
        ("moo.nbi", {"reference_points": 5000}, "12,502,500 points"),
    ],
)
def test_a_method_that_cannot_be_extended_refuses(method, options, message):
    with pytest.raises(ValueError, match=message):
        pyo.SolverFactory(method).solve(triangle(), **options)


def test_a_region_that_cannot_be_solved_leaves_the_rest_whole():
    class FailsInTheMiddle(Faulty):
        def solve(self, model, **keywords):
            results = super().solve(model, **keywords)
            is_near = np.hypot(model.x[0].value - 0.6, model.x[1].value - 0.2) < 0.25
            return crash(model) if is_near else results

    result = solve(triangle(), subsolver=FailsInTheMiddle("embedded.ipopt"), tolerance=0.1)
    assert result.solver.termination_condition == Condition.solverFailure
    truth = surfaces.triangle_front(30)
    missed = truth[(result.front - truth[:, None]).max(axis=2).min(axis=1) > 0.13]
    boxes = np.array([(box.left, box.right) for box in result.unresolved])
    is_inside = (missed[:, None] >= boxes[:, 0] - 1e-3) & (missed[:, None] <= boxes[:, 1] + 1e-3)
    assert is_inside.all(axis=2).any(axis=1).all()
    assert "segmentation fault" in result.unresolved[0].reason


@pytest.mark.parametrize("build", [triangle, lambda: surfaces.random_binary(1, 3)[0]])
@pytest.mark.slow
def test_workers_meet_the_same_tolerance(build):
    options = {"tolerance": 0.1 if build is triangle else 0}
    alone, shared = solve(build(), **options), solve(build(), workers=2, **options)
    assert pyo.check_optimal_termination(shared)
    assert metrics.additive_epsilon(shared, alone) <= options["tolerance"]
    assert len(shared.points) <= 1.3 * len(alone.points)


def test_the_metrics_and_the_knee_of_a_sphere():
    result = solve(sphere(is_convex=True), tolerance=0.12)
    assert 0.4 < result.hypervolume() < np.pi / 6
    assert result.knee().objectives == pytest.approx([1 - 3**-0.5] * 3, abs=0.08)
    twice = np.vstack([result.front, result.front + np.array([1e-9, -1e-9, 0])])
    assert metrics.unique_points(twice) == len(result.points)
    assert metrics.igd_plus(result, sphere_front(is_convex=True)) < 0.05
    assert metrics.distribution(result) > 0
