"""Levels, refinement, scenarios and alternatives, against loops that are written by hand."""

import math

import numpy as np
import pandas
import pyomo.environ as pyo
import pytest
from models import knapsack, snapshot
from pyomo.network import Arc, Port
from truth import solve

from pyomo_sdnbi import ParetoResult, problems
from pyomo_sdnbi.subsolvers import Gateway

KINDS = ("LP", "MILP", "flowsheet")


def system(kind):
    """Three plants over twelve hours: cost, and a saving of carbon that is maximised."""
    m, plants, hours = pyo.ConcreteModel(), range(3), range(12)
    m.fuel, m.peak = pyo.Param(initialize=4, mutable=True), pyo.Var(initialize=10)
    m.peak.fix()
    m.size = pyo.Var(plants, bounds=(0, 12), domain=pyo.Integers if kind == "MILP" else pyo.Reals)
    m.run = pyo.Var(plants, hours, domain=pyo.NonNegativeReals)
    shares = [[1] * 12, [1] * 12, [0.2 + 0.8 * abs(math.sin(t)) for t in hours]]
    m.most = pyo.Constraint(
        plants, hours, rule=lambda m, i, t: m.run[i, t] <= shares[i][t] * m.size[i]
    )
    m.demand = pyo.Constraint(hours, rule=lambda m, t: sum(m.run[:, t]) >= m.peak * (0.5 + t / 22))
    coal, gas = sum(m.run[0, :]), sum(m.run[1, :])
    m.cost = pyo.Objective(
        expr=9 * m.size[0] + 7 * m.size[1] + 60 * m.size[2] + coal + m.fuel * gas
    )
    m.saving = pyo.Objective(expr=100 - coal - 0.4 * gas, sense=pyo.maximize)
    m.land = pyo.Objective(expr=m.size[2] + 0.1 * m.size[1])
    m.land.deactivate()
    return m


def flowsheet():
    """Membranes in series, whose areas are the only freedom."""
    m = pyo.ConcreteModel()
    m.fuel, m.peak = pyo.Param(initialize=4, mutable=True), pyo.Var(initialize=10)
    m.peak.fix()
    m.size = pyo.Var(range(3), bounds=(1, 50), initialize=10)
    m.salt = pyo.Var(range(3), bounds=(1e-6, 7), initialize=2)
    m.flux = pyo.Var(bounds=(1e-4, 100), initialize=1)
    before = [m.peak, m.salt[0], m.salt[1]]
    m.stage = pyo.Constraint(
        range(3), rule=lambda m, i: m.salt[i] * (1 + 0.1 * m.size[i]) == before[i]
    )
    m.last = pyo.Constraint(expr=m.flux == 0.1 * m.salt[2])
    m.cost = pyo.Objective(expr=m.size[0] + 2 * m.size[1] + m.fuel * m.size[2])
    m.saving = pyo.Objective(expr=100 - 10 * m.salt[2], sense=pyo.maximize)
    return m


def build(kind):
    return flowsheet() if kind == "flowsheet" else system(kind)


def by_hand(m, expression, *rows):
    """The least value of an expression with these rows added, or NaN."""
    for goal in m.component_objects(pyo.Objective):
        goal.deactivate()
    m.goal, m.rows = pyo.Objective(expr=expression), pyo.ConstraintList()
    for row in rows:
        m.rows.add(row)
    is_linear = not hasattr(m, "salt")
    solver = pyo.SolverFactory("appsi_highs" if is_linear else "embedded.ipopt")
    options = {"mip_rel_gap": 0} if is_linear else {}
    results = solver.solve(m, load_solutions=False, options=options)
    if not pyo.check_optimal_termination(results):
        return math.nan
    m.solutions.load_from(results)
    return pyo.value(expression)


@pytest.fixture(scope="module", params=KINDS)
def study(request):
    return request.param, solve(build(request.param), points=8, decisions="size")


@pytest.mark.parametrize("kind", KINDS)
def test_levels_have_the_designs_of_a_loop_and_one_out_of_reach_is_named(kind):
    result = solve(build(kind), levels={"saving": [60, 200, 75, 70]})
    costs = [by_hand(m := build(kind), m.cost.expr, m.saving.expr >= z) for z in (60, 70, 75)]
    assert pyo.check_optimal_termination(result)
    assert result.front[:, 0] == pytest.approx(costs, rel=1e-5)
    assert "within saving 200." in result.solver.message


@pytest.mark.parametrize("kind", KINDS[:2])
def test_levels_of_two_objectives_are_combined(kind):
    (m := system(kind)).land.activate()
    result = solve(m, levels={"saving": [55, 70], "land": [2, 8]})
    costs = {
        by_hand(m := system(kind), m.cost.expr, m.saving.expr >= saving, m.land.expr <= land)
        for saving in (55, 70)
        for land in (2, 8)
    }
    assert np.unique(result.front[:, 0].round(3)) == pytest.approx(
        np.unique([round(c, 3) for c in costs if c == c])
    )


def test_a_level_in_a_gap_gets_the_best_design_within_it():
    whole = solve(model := problems.sch2())
    (gap,), name = whole.gaps, whole.objective_names[0]
    result = solve(model, levels={name: [(gap.left[0] + gap.right[0]) / 2, gap.left[0] + 0.1]})
    assert result.front.tolist() == [pytest.approx(gap.left, abs=2e-3)]


def test_levels_work_on_workers_and_within_a_time_limit():
    levels = {"saving": [60, 65, 70, 75]}
    alone, shared = (solve(system("LP"), levels=levels, workers=n) for n in (1, 2))
    assert shared.front == pytest.approx(alone.front)
    assert (
        solve(system("LP"), levels=levels, time_limit=0).solver.termination_condition
        == "maxTimeLimit"
    )


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"levels": {"saving": [1], "cost": [2]}}, "leave out just one objective"),
        ({"levels": {"savin": [1]}}, "Did you mean 'saving'"),
        ({"levels": {"saving": [math.nan]}}, "finite numbers"),
        ({"levels": {"saving": []}}, "lists of finite numbers"),
        ({"levels": [1, 2]}, "a dict"),
        ({"levels": {"saving": [1]}, "points": 5}, "cannot go with levels"),
        ({"decisions": ["siz"]}, "no variable 'siz'"),
        ({"decisions": ["peak"]}, "must be free"),
    ],
)
def test_bad_levels_and_decisions_are_named(options, words):
    with pytest.raises(ValueError, match=words):
        solve(system("LP"), **options)


def test_the_decisions_are_guessed_from_the_structure():
    assert solve(flowsheet(), points=3).decision_variables == ["size[0]", "size[1]", "size[2]"]
    m = flowsheet()
    assert solve(m, points=3, decisions=[m.flux]).decision_variables == ["flux"]


def has_points_of(new, old):
    leads = (new.front[:, None] - old.front) / (old.nadir - old.ideal)
    return (leads.max(axis=2).min(axis=0) <= 2e-6).all()


def test_a_refined_front_keeps_its_points_and_solves_only_for_more(study, tmp_path):
    kind, old = study
    old.to_json(tmp_path / "old.json")
    read = ParetoResult.from_json(tmp_path / "old.json")
    new, fresh = read.refine(build(kind), points=10), solve(build(kind), points=10)
    assert pyo.check_optimal_termination(new) and len(new.points) >= 10 and has_points_of(new, old)
    assert len(read.points) == 8 and new.solver_calls <= 0.5 * fresh.solver_calls
    assert new.decision_variables == old.decision_variables
    for cost, saving in new.front[1:-1]:
        least = by_hand(m := build(kind), m.cost.expr, m.saving.expr >= saving - 1e-7)
        assert cost == pytest.approx(least, rel=1e-4)


def test_a_finer_tolerance_gives_a_front_as_good_as_a_fresh_one(study):
    kind, old = study
    new, fresh = old.refine(build(kind), tolerance=0.002), solve(build(kind), tolerance=0.002)
    assert pyo.check_optimal_termination(new) and new.error <= 0.002 and has_points_of(new, old)
    assert new.hypervolume() == pytest.approx(fresh.hypervolume(), abs=0.02)


def test_limits_say_where_points_are_added(study):
    kind, old = study
    middle = old.front[3, 0]
    new = old.refine(build(kind), limits={"cost": middle}, points=8)
    assert has_points_of(new, old) and new.limits is None and new.error <= old.error * 1.001
    assert (new.front[:, 0] > middle * 1.0001).sum() == 4 and len(new.points) > 9


def test_further_levels_are_added():
    old = solve(m := system("LP"), levels={"saving": [60, 70]})
    assert old.refine(m, levels={"saving": [65]}).front[:, 1] == pytest.approx([60, 65, 70])


@pytest.mark.parametrize("problem", [problems.sch2, problems.tnk])
def test_a_refined_front_keeps_its_gaps(problem):
    old = solve(problem(), tolerance=0.01)
    new, fresh = old.refine(problem(), tolerance=0.001), solve(problem())
    assert pyo.check_optimal_termination(new) and len(new.gaps) == len(fresh.gaps)


def test_a_discrete_front_is_made_whole():
    old = solve(m := knapsack(1, items=10)[0], max_iterations=4)
    assert old.refine(m, tolerance=0).front == pytest.approx(solve(m, tolerance=0).front)


@pytest.mark.parametrize("kind", KINDS[:2])
def test_a_surface_is_refined(kind):
    (m := system(kind)).land.activate()
    old = solve(m, points=8)
    new = old.refine(m, points=14)
    assert pyo.check_optimal_termination(new) and len(new.points) >= 14 and has_points_of(new, old)


@pytest.mark.parametrize("job", ["refine", "evaluate", "alternatives"])
@pytest.mark.parametrize(
    "change",
    [
        lambda m: m.fuel.set_value(5),
        lambda m: m.size[1].setub(60),
        lambda m: next(m.component_data_objects(pyo.Constraint)).deactivate(),
        lambda m: m.cost.set_value(2 * m.cost.expr),
        lambda m: m.add_component(
            "cap", pyo.Constraint(expr=m.size[0] + m.size[1] + m.size[2] <= 3.5)
        ),
    ],
)
def test_a_model_that_has_changed_is_refused(study, job, change):
    kind, result = study
    change(m := build(kind))
    arguments = {"refine": (), "evaluate": ({"same": {}},), "alternatives": (3,)}[job]
    with pytest.raises(ValueError, match="not the one that was solved"):
        getattr(result, job)(m, *arguments)


def test_designs_fare_in_scenarios_as_in_a_loop(study):
    kind, result = study
    scenarios = pandas.DataFrame(
        {"peak": [10, 8, 11.5], "fuel": [4, 6, 4]}, ["same", "dear", "high"]
    )
    before = snapshot(m := build(kind))
    table = result.evaluate(m, scenarios)
    assert snapshot(m) == before and len(table) == 24
    assert table.columns.tolist() == [
        "point",
        "scenario",
        "cost",
        "saving",
        "is_feasible",
        "reason",
    ]
    assert table.query("scenario == 'same'")[["cost", "saving"]].to_numpy() == pytest.approx(
        result.front, rel=1e-5
    )
    assert not table["is_feasible"].all() and (table["reason"].eq("") == table["is_feasible"]).all()
    for row in table.query("scenario != 'same'").itertuples():
        point, m = result.points[row.point], build(kind)
        m.peak.value, m.fuel.value = scenarios.loc[row.scenario].tolist()
        for size in m.size.values():
            size.fix(point.variables[size.name], skip_validation=True)
        best = by_hand(m, point.tradeoff * m.cost.expr - m.saving.expr)
        assert point.tradeoff * row.cost - row.saving == pytest.approx(
            best, rel=1e-4, abs=1e-3, nan_ok=True
        )


@pytest.mark.parametrize(
    ("scenarios", "words"),
    [
        ({"a": {"fuels": 1}}, "'fuels' is no Param or variable"),
        ({"a": {"size[0]": 1}}, "is no input"),
        ({"a": {"fixed_rate": 1}}, "is no input"),
        ({"a": {"fuel": math.nan}}, "finite number"),
        ({"a": {"share": 2}}, "'a' is refused"),
        ({"fuel": 3}, "must map inputs to values"),
        ({}, "scenarios must be a dict"),
        (pandas.DataFrame({"fuel": [1, 2]}, ["a", "a"]), "'a' twice"),
    ],
)
def test_bad_scenarios_are_named_before_any_solve(monkeypatch, scenarios, words):
    m = system("LP")
    m.fixed_rate = pyo.Param(initialize=1)
    m.share = pyo.Param(initialize=1, mutable=True, within=pyo.UnitInterval)
    result = solve(m, points=2, decisions=m.size)
    monkeypatch.setattr(Gateway, "solve", None)
    with pytest.raises(ValueError, match=words):
        result.evaluate(m, scenarios)
    assert m.share.value == 1


def test_ctrl_c_leaves_the_model_and_the_rows_so_far(monkeypatch):
    result = solve(m := system("LP"), points=3, decisions=m.size)
    answer, counts = Gateway.solve, iter(range(99))

    def interrupted(*given):
        if next(counts) == 7:
            raise KeyboardInterrupt
        return answer(*given)

    monkeypatch.setattr(Gateway, "solve", interrupted)
    table = result.evaluate(m, {"a": {"fuel": 5}, "b": {"fuel": 6}, "c": {"fuel": 7}})
    assert m.fuel.value == 4 and table["is_feasible"].sum() == 4
    assert set(table["reason"]) == {"", "not solved: it was interrupted"}


def test_alternatives_have_the_ranges_of_a_loop(study):
    kind, result = study
    cost, saving = result.points[3].objectives
    before = snapshot(m := build(kind))
    near = result.alternatives(m, 3, slack=0.08, count=4)
    assert snapshot(m) == before and near.ranges.columns.tolist() == ["low", "high"]
    for i in range(3):
        for end, sign in (("low", 1), ("high", -1)):
            m = build(kind)
            best = by_hand(
                m, sign * m.size[i], m.cost.expr <= 1.08 * cost, m.saving.expr >= 0.92 * saving
            )
            assert near.ranges.loc[f"size[{i}]", end] == pytest.approx(sign * best, abs=1e-3)
    sizes = {tuple(round(p.variables[f"size[{i}]"], 2) for i in range(3)) for p in near.points}
    assert len(sizes) == 4
    for point in near.points:
        assert point.objectives[0] <= 1.08 * cost * (1 + 1e-6) and point.objectives[
            1
        ] >= 0.92 * saving * (1 - 1e-6)
        result.load_into(m, point)
        assert pyo.value(m.cost.expr) == pytest.approx(point.objectives[0])
    assert [
        label.get_text() for label in near.plot().get_yticklabels()
    ] == near.ranges.index.tolist()


def test_alternatives_differ_in_integers_that_are_no_decisions():
    m = pyo.ConcreteModel()
    m.site, m.x, m.idle = (
        pyo.Var(range(4), domain=pyo.Binary),
        pyo.Var(bounds=(0, 1)),
        pyo.Var(bounds=(0, None)),
    )
    m.one, m.spare = (
        pyo.Constraint(expr=sum(m.site.values()) == 1),
        pyo.Constraint(expr=m.idle >= m.x),
    )
    result = solve(
        m, objectives=[10 + m.x + sum(i * m.site[i] for i in m.site) / 100, 2 - m.x], points=3
    )
    near = result.alternatives(m, 1, count=8, decisions=[m.x, m.idle])
    assert len({tuple(p.variables[v.name] for v in m.site.values()) for p in near.points}) >= 3
    assert near.ranges.loc["idle", "high"] == math.inf


@pytest.mark.parametrize(
    "wrong", [{"slack": -0.1}, {"slack": 5}, {"count": 1.5}, {"decisions": "no"}]
)
def test_bad_arguments_of_alternatives_are_named(study, wrong):
    with pytest.raises(ValueError, match=r"slack|count|'no'"):
        study[1].alternatives(build(study[0]), 0, **wrong)


def test_the_mix_gathers_the_smallest_in_one_band():
    result = solve(m := system("LP"), points=4)
    tiny = {f"tiny {i}": m.size[0] / 1000 for i in range(3)}
    ax = result.plot_mix({"coal": m.size[0], "gas": m.size[1], "wind": m.size[2], **tiny})
    assert [text.get_text() for text in ax.get_legend().get_texts()] == [
        "3 others",
        "wind",
        "gas",
        "coal",
    ]


def test_a_table_takes_a_port_or_an_arc():
    m = flowsheet()
    m.outlet = Port(initialize={"salt": m.salt, "double": 2 * m.flux})
    m.inlet = Port(initialize={"salt": m.salt, "double": 2 * m.flux})
    m.pipe = Arc(source=m.outlet, destination=m.inlet)
    pyo.TransformationFactory("network.expand_arcs").apply_to(m)
    table = solve(m, points=2).to_dataframe([m.outlet, m.pipe, m.flux])
    assert table["outlet.double"].tolist() == pytest.approx((2 * table["flux"]).tolist())
    assert table["pipe.salt[2]"].tolist() == pytest.approx((10 * table["flux"]).tolist())


def test_a_point_in_a_dent_stays_where_it_is_if_nothing_changes():
    m = pyo.ConcreteModel()
    m.size, m.x = pyo.Var(bounds=(1, 2)), pyo.Var(bounds=(0, 1))
    m.rent = pyo.Param(initialize=1, mutable=True)
    m.most = pyo.Constraint(expr=m.x <= m.size)
    result = solve(
        m, objectives={"a": m.x + m.rent * m.size, "b": 1 - m.x**2}, points=5, decisions=m.size
    )
    table = result.evaluate(m, {"same": {"rent": 1}})
    assert table[["a", "b"]].to_numpy() == pytest.approx(result.front, abs=1e-3)


def test_the_sizes_of_a_linear_model_are_its_decisions_and_not_its_operation():
    assert solve(system("MILP"), points=2).decision_variables == ["size[0]", "size[1]", "size[2]"]


def test_refining_an_lp_lowers_its_error_bound():
    old = solve(m := system("LP"), points=3)
    assert old.refine(m, tolerance=0).error_bound < old.error_bound / 4
