"""Explanations of small models whose prices are known, and ``prices`` in ``best``."""

import numpy as np
import pyomo.environ as pyo
import pytest
from models import knapsack, snapshot
from pyomo.contrib.piecewise import PiecewiseLinearFunction
from truth import solve

from pyomo_sdnbi import ParetoResult


def dispatch():
    """Gas replaces coal at 25 a tonne, and from a cost of 3,600 wind replaces gas at 62.5."""
    m = pyo.ConcreteModel()
    m.coal, m.gas, m.wind = (pyo.Var(bounds=(0, 100)) for _ in range(3))
    m.need, m.unused = (pyo.Param(initialize=80, mutable=True) for _ in range(2))
    m.demand = pyo.Constraint(expr=m.coal + m.gas + m.wind == m.need)
    m.cost = pyo.Objective(expr=30 * m.coal + 45 * m.gas + 70 * m.wind)
    m.carbon = pyo.Objective(expr=m.coal + 0.4 * m.gas)
    return m


@pytest.fixture(scope="module")
def front():
    return solve(dispatch(), tolerance=0, max_spacing=None)


def test_a_kink_has_the_prices_of_the_stretch_ahead_and_an_end_those_behind(front, tmp_path):
    front.to_json(tmp_path / "front.json")
    before = snapshot(m := dispatch())
    explanation = ParetoResult.from_json(tmp_path / "front.json").explain(m, [0, 2, 4])
    assert snapshot(m) == before
    assert explanation.tradeoffs["carbon"].tolist() == pytest.approx([25, 62.5, 62.5])
    assert explanation.is_two_sided["tradeoffs"]["carbon"].all()
    assert explanation.prices["demand"].tolist() == pytest.approx([55, 70, 70])
    assert explanation.sensitivities["need"].tolist() == pytest.approx([55, 70, 70])
    assert not explanation.sensitivities["unused"].any()
    assert explanation.binding.to_dict("list") == {
        "coal.lb": [False, True, True],
        "wind.lb": [True, False, False],
    }
    assert "coal.lb where cost is 3600 to 5600; price 22.5" in str(explanation)


def test_prices_in_another_objective_at_a_design_between_the_points(front):
    design = front.solve_best(m := dispatch(), limits={"carbon": 50})
    explanation = front.explain(m, design, objective="carbon")
    assert explanation.tradeoffs["cost"].item() == pytest.approx(1 / 25)
    assert explanation.prices["demand"].item() == pytest.approx(55 / 25)
    assert not any(table.any(axis=None) for table in explanation.is_two_sided.values())


def test_rows_are_labelled_with_the_results_indices(front):
    explanation = front.explain(m := dispatch(), [4, front.points[0]])
    assert explanation.prices.index.tolist() == [4, 0]
    m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    explanation.load_into(m, 4)
    assert (m.wind.value, m.dual[m.demand]) == pytest.approx((80, 70))
    with pytest.raises(ValueError, match="one of the 2 that are explained"):
        explanation.load_into(m, 1)


@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
def test_suffixes_get_what_ipopt_gives(sense):
    def build():
        m = pyo.ConcreteModel()
        m.x, m.y, m.z = pyo.Var(bounds=(1, 5)), pyo.Var(bounds=(0, 5)), pyo.Var(bounds=(0, 0.5))
        m.ranged = pyo.Constraint(expr=(3, m.x + m.y**2 + m.z, 20))
        m.first = pyo.Objective(expr=int(sense) * (3 * m.x**2 + m.y**2 - m.z), sense=sense)
        for name in ("dual", "ipopt_zL_out", "ipopt_zU_out"):
            m.add_component(name, pyo.Suffix(direction=pyo.Suffix.IMPORT))
        return m

    m, plain = build(), build()
    result = solve(m, objectives=[m.first, m.y], points=3)
    result.explain(m).load_into(m, 1)
    plain.limit = pyo.Constraint(expr=plain.y <= m.y.value)
    pyo.SolverFactory("embedded.ipopt").solve(plain)
    for suffix, name in (("dual", "ranged"), ("ipopt_zL_out", "x"), ("ipopt_zU_out", "z")):
        ours, theirs = (one.component(suffix).get(one.component(name), 0) for one in (m, plain))
        assert ours == pytest.approx(theirs, rel=1e-4, abs=1e-5)


@pytest.mark.parametrize("power", [1, 2])
def test_a_bound_that_the_equalities_pin_does_not_bind(power):
    m = pyo.ConcreteModel()
    m.x, m.feed, m.waste = (pyo.Var(bounds=(0, 1)) for _ in range(3))
    m.none, m.balance = pyo.Constraint(expr=m.feed == 0), pyo.Constraint(expr=m.waste == m.feed)
    result = solve(m, objectives=[m.x**power + 5 * m.waste, 1 - m.x], points=5)
    explanation = result.explain(m)
    assert not explanation.binding.filter(regex="feed|waste").any(axis=None)
    assert explanation.prices["none"].tolist() == pytest.approx([5] * 5)


def test_a_design_on_the_kink_of_abs_has_prices():
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(0, 4)), pyo.Var(bounds=(0, 4))
    m.aim = pyo.Param(initialize=1, mutable=True)
    m.total = pyo.Constraint(expr=m.x + m.y >= 1)
    result = solve(m, objectives=[5 * abs(m.x - m.aim) + m.y**2, 3 * (m.x - m.y) / 4], points=9)
    held = [
        i
        for i, p in enumerate(result.points)
        if p.variables["x"] == pytest.approx(1) and p.variables["y"] > 0.1
    ]
    y = np.array([result.points[i].variables["y"] for i in held])
    assert len(held) and result.explain(m, held).sensitivities["aim"].tolist() == pytest.approx(
        2 * y, rel=1e-3
    )


def test_a_design_at_a_threshold_has_prices():
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(0, 4)), pyo.Var(bounds=(0, 4))
    m.free = pyo.Param(initialize=2, mutable=True)
    cost = m.x + 3 * m.y + pyo.Expr_if(m.x <= m.free, 0, 100)
    result = solve(m, objectives=[cost, (m.x + m.y, "max")])
    design = result.solve_best(m, limits=(None, 3))
    assert result.explain(m, design).sensitivities["free"].item() == pytest.approx(-2)


def test_a_design_on_a_breakpoint_of_a_piecewise_function_has_prices():
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(0, 4)), pyo.Var(bounds=(0, 4))
    m.f = PiecewiseLinearFunction(points=[0, 2, 4], function=lambda x: max(x, 5 * x - 8))
    result = solve(m, objectives=[m.f(m.x) + 3 * m.y, (m.x + m.y, "max")])
    design = result.solve_best(m, limits=(None, 3))
    assert result.explain(m, design).tradeoffs.iloc[0, 0] == pytest.approx(3, rel=1e-4)


def test_an_input_inside_a_piece_has_no_known_sensitivity():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(0, 4))
    m.slope, m.rent = (pyo.Param(initialize=2, mutable=True) for _ in range(2))
    pieces = [lambda x: x, lambda x: 2 + m.slope * (x - 2)]
    m.f = PiecewiseLinearFunction(simplices=[(0, 2), (2, 4)], linear_functions=pieces)
    result = solve(m, objectives=[m.f(m.x) + m.rent, (m.x, "max")], points=4)
    sensitivities = result.explain(m).sensitivities
    assert sensitivities["slope"].isna().all()
    assert sensitivities["rent"].tolist() == pytest.approx([1] * len(result.points))


def test_an_isolated_design_has_no_known_tradeoff():
    result = solve(m := knapsack(0, items=6)[0])
    explanation = result.explain(m)
    assert explanation.tradeoffs.isna().all(axis=None) and explanation.prices.empty


def test_a_design_that_is_not_optimal_has_no_prices():
    m = pyo.ConcreteModel()
    m.x, m.y = (pyo.Var(bounds=(-2, 2), initialize=1) for _ in range(2))
    m.p = pyo.Param(initialize=1, mutable=True)
    result = solve(m, objectives=[m.x**2 + m.y**2, (m.x - m.p) ** 2 + m.y**2], time_limit=0)
    explanation = result.explain(m)
    assert explanation.tradeoffs.isna().all(axis=None) and explanation.sensitivities.isna().all(
        axis=None
    )
    assert "Unknown" in str(explanation)


def test_the_plot_names_the_limits_and_the_inputs(front):
    _, limits, inputs = front.explain(dispatch()).plot()
    assert {label.get_text() for label in limits.get_yticklabels()} == {"coal.lb", "wind.lb"}
    assert [label.get_text() for label in inputs.get_yticklabels()] == ["need"]


@pytest.mark.parametrize(
    ("change", "arguments", "words"),
    [
        (lambda m: m.need.set_value(70), {}, "'need' is 70.0 and was 80"),
        (lambda m: m.gas.setub(10), {}, "'gas' is outside its bounds"),
        (
            lambda m: m.add_component("cap", pyo.Constraint(expr=m.wind <= 5)),
            {},
            "'cap' is violated",
        ),
        (lambda m: m.cost.set_value(m.coal), {}, "'cost' is 80 and was 2400"),
        (lambda m: m.del_component(m.carbon), {}, "carbon"),
        (str, {"points": 5}, "There is no point 5"),
        (str, {"points": []}, "points is empty"),
        (str, {"points": "first"}, "must be a ParetoPoint or an index"),
        (str, {"objective": "carbn"}, "Did you mean 'carbon'"),
        (str, {"objective": 2}, "There is no objective 2"),
        (str, {"point": 0}, "point"),
    ],
)
def test_bad_input_is_named(front, change, arguments, words):
    change(m := dispatch())
    with pytest.raises(ValueError, match=words):
        front.explain(m, **arguments)


@pytest.mark.parametrize(("price", "cost"), [(0, 2400), (20, 2400), (50, 3600), (70, 5600)])
def test_the_best_design_at_a_price(front, price, cost):
    assert front.best(prices={"carbon": price}).objectives[0] == pytest.approx(cost)
    assert front.solve_best(dispatch(), prices=[None, price]).objectives[0] == pytest.approx(cost)


def test_a_price_is_the_tradeoff_of_its_design_whatever_the_senses():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(0, 10))
    result = solve(m, objectives={"cost": 1e6 * m.x**2, "yield": (m.x / 100, "max")})
    design = result.solve_best(m, prices={"yield": 6e8})
    assert design.variables["x"] == pytest.approx(3, rel=1e-4)
    assert result.explain(m, design).tradeoffs["yield"].item() == pytest.approx(6e8, rel=1e-4)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"prices": {"cost": 1, "carbon": 50}}, "leave out just one objective"),
        ({"prices": {}}, "leave out just one objective"),
        ({"prices": {"carbon": -1}}, "nonnegative"),
        ({"prices": {"carbon": np.nan}}, "finite"),
        ({"prices": {"co2": 1}}, "none of the objectives"),
        ({"prices": 50}, "one number for each"),
        ({"prices": {"carbon": 1}, "weights": (1, 1)}, "without weights"),
    ],
)
def test_bad_prices_are_named(front, arguments, words):
    with pytest.raises(ValueError, match=words):
        front.best(**arguments)


def test_a_member_of_a_set_that_is_held_at_zero_has_no_priced_upper_bound():
    m = pyo.ConcreteModel()
    m.x, m.u = pyo.Var(bounds=(0, 9)), pyo.Var([0, 1], bounds=lambda m, i: (0, 1 + 3 * i))
    m.one = pyo.SOSConstraint(var=m.u, sos=1)
    m.demand = pyo.Constraint(expr=m.x + 3 * m.u[0] + 2 * m.u[1] >= 9)
    result = solve(m, objectives=[m.x, m.u[0] + m.u[1]], points=8)
    explanation = result.explain(m)
    unused = [point.variables["u[0]"] < 1e-6 for point in result.points]
    assert any(unused) and not explanation.binding.filter(like="u[0].ub")[unused].any(axis=None)


def test_a_breakpoint_of_a_set_has_the_tradeoff_of_the_stretch_ahead():
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(), pyo.Var(bounds=(0, 3))
    m.curve = pyo.Piecewise(m.x, m.y, pw_pts=[0, 1, 2, 3], f_rule=[9, 5, 3, 2], pw_constr_type="EQ")
    result = solve(m, objectives=[m.x, m.y], points=3)
    designs = [result.solve_best(m, limits=(None, y)) for y in (1, 2)]
    assert result.explain(m, designs).tradeoffs["y"].tolist() == pytest.approx([4, 2])


def test_a_bound_that_ties_with_its_domain_has_one_side_and_is_marked():
    m = pyo.ConcreteModel()
    m.least = pyo.Param(initialize=0, mutable=True)
    m.rates = pyo.Param([1, 2], default=1, mutable=True)
    m.x, m.y = pyo.Var(domain=pyo.NonNegativeReals, bounds=(m.least, 5)), pyo.Var(bounds=(0, 1))
    explanation = solve(m, objectives=[m.x + m.rates[1] * m.y, -m.y], points=3).explain(m, 1)
    assert explanation.sensitivities.columns.tolist() == ["least", "rates[1]"]
    assert round(explanation.sensitivities["least"].item(), 6) in (0, 1)
    assert explanation.is_two_sided["sensitivities"]["least"].item()
