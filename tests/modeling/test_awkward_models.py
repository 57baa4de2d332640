"""Models that trip up Pareto tools, each with a front that is known."""

import itertools

import numpy as np
import pyomo.environ as pyo
import pytest
from models import nested, parabolas, parabolas_front, snapshot
from published_models import with_objectives
from truth import assert_on_front, distance_to, solve, worst_shortfall

Condition = pyo.TerminationCondition
NONLINEAR = ["embedded.ipopt", "scip_direct"]
LINEAR = ["highs", *NONLINEAR]


def assert_whole(result, truth, within=1e-4):
    """The run converged on a connected front, from one true end to the other."""
    assert pyo.check_optimal_termination(result), result.solver.message
    assert not result.gaps
    assert distance_to(truth, result.front) <= within
    ends = truth[np.argsort(truth[:, 0])[[0, -1]]] if np.ptp(truth[:, 0]) else truth
    assert (np.abs(result.front[[0, -1]] - ends) <= 2e-3 * np.ptp(truth, axis=0)).all()
    assert len(result.points) > 10


def assert_parabolas(result):
    assert_whole(result, parabolas_front())


@pytest.mark.parametrize("signs", [(1, 1), (1, -1), (-1, 1), (-1, -1)], ids=str)
@pytest.mark.slow
def test_every_mix_of_senses(signs):
    senses = ["min" if sign > 0 else "max" for sign in signs]
    result = solve(parabolas(lambda f: signs[0] * f, lambda f: signs[1] * f, senses))
    assert_whole(result, parabolas_front() * signs)
    assert (np.diff(result.front[:, 0]) > 0).all()
    assert result.ideal == pytest.approx([0, 0], abs=1e-6)
    assert result.nadir == pytest.approx(signs, abs=1e-3)
    assert result.tree.nodes[0]["left"] == result.points[0].objectives


@pytest.mark.parametrize("subsolver", NONLINEAR)
@pytest.mark.parametrize(
    ("scales", "offsets"),
    [
        ((1e9, 1e-6), (0, 0)),
        ((1e-8, 1e7), (0, 0)),
        ((1e-9, 1e-9), (0, 0)),
        ((1e12, 1e12), (0, 0)),
        ((1e-2, 1), (1e7, -1e9)),
    ],
    ids=str,
)
@pytest.mark.slow
def test_extreme_ranges_and_offsets(scales, offsets, subsolver):
    model = parabolas(lambda f: scales[0] * f + offsets[0], lambda f: scales[1] * f + offsets[1])
    assert_whole(solve(model, subsolver=subsolver), parabolas_front() * scales + offsets)


@pytest.mark.parametrize("subsolver", LINEAR)
@pytest.mark.slow
def test_a_large_offset_inside_a_variable(subsolver):
    m = pyo.ConcreteModel()
    m.x, m.cost = pyo.Var(bounds=(0, 1)), pyo.Var(initialize=1e6)
    m.balance = pyo.Constraint(expr=m.cost == 1e6 + m.x)
    x = np.linspace(0, 1, 20_001)
    result = solve(with_objectives(m, m.cost, -m.x), subsolver=subsolver)
    assert_whole(result, np.column_stack([1e6 + x, -x]))


@pytest.mark.parametrize("subsolver", NONLINEAR)
@pytest.mark.slow
def test_constants_params_and_fixed_variables_in_objectives(subsolver):
    m = pyo.ConcreteModel()
    m.x, m.fixed = pyo.Var(bounds=(-2, 3)), pyo.Var()
    m.fixed.fix(2)
    m.p = pyo.Param(initialize=3, mutable=True)
    with_objectives(m, m.p * m.x**2 + m.fixed + 5, m.fixed * (m.x - 1) ** 2 - m.p)
    result = solve(m, subsolver=subsolver)
    assert_whole(result, parabolas_front() * (3, 2) + (7, -3))
    assert result.points[0].variables["fixed"] == 2


@pytest.mark.parametrize("subsolver", LINEAR)
@pytest.mark.slow
def test_a_straight_front_of_bare_variables_unbounded_in_their_bad_direction(subsolver):
    m = pyo.ConcreteModel()
    m.x = pyo.Var([1, 2], domain=pyo.NonNegativeReals)
    m.row = pyo.Constraint(expr=m.x[1] + 2 * m.x[2] >= 2)
    result = solve(with_objectives(m, m.x[1], m.x[2]), subsolver=subsolver)
    x = np.linspace(0, 2, 20_001)
    assert_whole(result, np.column_stack([x, 1 - x / 2]))
    assert len(result.points) <= 20


@pytest.mark.parametrize("subsolver", NONLINEAR)
@pytest.mark.parametrize(
    ("first", "second", "expected"),
    [
        (lambda m: (m.x - 1) ** 2, lambda m: 3 * (m.x - 1) ** 2 + 2, (0, 2)),
        (lambda m: (m.x - 1) ** 4, lambda m: pyo.exp(m.x) - np.e * m.x, (0, 0)),
        (lambda m: m.x, lambda m: pyo.exp(m.x), (-2, np.exp(-2))),
        (lambda m: (m.x - 1) ** 2, lambda m: (m.y - 2) ** 2, (0, 0)),
        (lambda m: 7, lambda m: (m.x - 1) ** 2, (7, 0)),
        (lambda m: m.x, lambda m: 7, (-2, 7)),
        (lambda m: m.x + 0.1 * m.y + 0.2 * m.y - 0.3 * m.y, lambda m: (m.y - 1) ** 2, (-2, 0)),
    ],
)
@pytest.mark.slow
def test_objectives_that_do_not_conflict_give_one_point(first, second, expected, subsolver):
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(-2, 3)), pyo.Var(bounds=(-2, 3))
    result = solve(with_objectives(m, first(m), second(m)), subsolver=subsolver)
    assert pyo.check_optimal_termination(result), result.solver.message
    assert result.front == pytest.approx(np.array([expected]), abs=1e-5)
    assert (result.error, result.gaps, len(result.tree)) == (0, [], 1)


@pytest.mark.parametrize("subsolver", [*LINEAR, "embedded.bonmin"])
@pytest.mark.parametrize("domain", [pyo.NonNegativeReals, pyo.NonNegativeIntegers], ids=str)
@pytest.mark.parametrize("unbounded", [1, 2])
@pytest.mark.parametrize("is_coupled", [True, False])
@pytest.mark.slow
def test_an_unbounded_objective_is_named(unbounded, is_coupled, domain, subsolver):
    if subsolver == "embedded.ipopt" and domain is pyo.NonNegativeIntegers:
        subsolver = None  # IPOPT takes no integers
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(domain=domain), pyo.Var(domain=domain)
    m.row = pyo.Constraint(expr=m.x >= m.y if is_coupled else m.x + m.y >= 0)
    with_objectives(m, *(m.x, -m.y)[:: 1 if unbounded == 2 else -1])
    result = solve(m, subsolver=subsolver, time_limit=60)
    assert result.solver.termination_condition == Condition.unbounded, result.solver.message
    assert f"objectives[{unbounded}]" in result.solver.message
    assert not pyo.check_optimal_termination(result)


@pytest.mark.parametrize(
    ("falling", "subsolver"),
    [
        *itertools.product([lambda x: -(x**2), lambda x: -pyo.log(x + 1)], NONLINEAR),
        (lambda x: -pyo.sqrt(x + 1), "embedded.ipopt"),
    ],
)
@pytest.mark.slow
def test_a_nonlinear_unbounded_objective_is_named(falling, subsolver):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(domain=pyo.NonNegativeReals, initialize=1)
    result = solve(with_objectives(m, m.x, falling(m.x)), subsolver=subsolver, time_limit=60)
    assert result.solver.termination_condition == Condition.unbounded, result.solver.message
    assert "objectives[2]" in result.solver.message


@pytest.mark.parametrize("subsolver", [*LINEAR, "embedded.bonmin"])
@pytest.mark.parametrize("cause", ["rows", "bounds", "constant row"])
@pytest.mark.slow
def test_an_infeasible_model_gives_an_empty_result(cause, subsolver):
    m = pyo.ConcreteModel()
    m.x = pyo.Var([1, 2], bounds=(0, 1))
    m.fixed = pyo.Var(initialize=1)
    m.fixed.fix()
    if cause == "bounds":
        m.x[1].setlb(2)
    else:
        m.row = pyo.Constraint(expr=(m.x[1] + m.x[2] if cause == "rows" else m.fixed) >= 3)
    result = solve(with_objectives(m, m.x[1], m.x[2] - m.x[1]), subsolver=subsolver)
    assert result.solver.termination_condition == Condition.infeasible, result.solver.message
    assert result.front.shape == (0, 2)
    assert not result.gaps
    assert not result.unresolved


@pytest.mark.parametrize("subsolver", NONLINEAR)
@pytest.mark.slow
def test_unbounded_and_uninitialised_variables(subsolver):
    m = pyo.ConcreteModel()
    m.x, m.unused = pyo.Var(), pyo.Var()
    few = {"points": 5} if subsolver == "scip_direct" else {}
    result = solve(
        with_objectives(m, (m.x - 500) ** 2, (m.x - 501) ** 2), subsolver=subsolver, **few
    )
    assert pyo.check_optimal_termination(result)
    assert_on_front(result, parabolas_front())
    assert result.nadir == pytest.approx([1, 1], abs=2e-3)
    assert result.points[0].variables["unused"] is None


@pytest.mark.parametrize("start", [None, 0, -3])
@pytest.mark.slow
def test_starts_where_a_log_or_a_root_fails(start):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(initialize=start)
    with_objectives(m, pyo.log(m.x) ** 2, (2 * pyo.log(pyo.sqrt(m.x)) - 1) ** 2)
    assert_parabolas(solve(m))


@pytest.mark.parametrize("subsolver", [*NONLINEAR, "embedded.bonmin"])
@pytest.mark.parametrize(
    "row",
    [
        lambda m: (5.2, m.x + 5, 5.7),
        lambda m: (1.44, (m.x + 1) ** 2, 2.89),
        lambda m: (m.low, m.x, m.low + 0.5),
    ],
)
@pytest.mark.slow
def test_both_sides_of_a_range_hold_whatever_constants_it_has(row, subsolver):
    m = parabolas()
    m.x.setlb(-1)
    m.low = pyo.Var(initialize=0.2)
    m.low.fix()
    m.row = pyo.Constraint(expr=row(m))
    result = solve(m, subsolver=subsolver, max_iterations=2)
    assert result.front == pytest.approx(np.array([(0.04, 0.64), (0.49, 0.09)]), abs=1e-4)


@pytest.mark.parametrize("subsolver", NONLINEAR)
@pytest.mark.slow
def test_objectives_in_a_sub_block(subsolver):
    assert_whole(solve(nested(), subsolver=subsolver), parabolas_front()[:50_001])


@pytest.mark.parametrize("subsolver", NONLINEAR)
@pytest.mark.slow
def test_a_sub_block_as_the_model_has_only_its_own_constraints(subsolver):
    m = nested()
    before = snapshot(m)
    result = solve(m.unit, subsolver=subsolver)
    assert_parabolas(result)
    assert snapshot(m) == before
    result.load_into(m.unit, -1)
    assert m.x.value == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize("subsolver", NONLINEAR)
@pytest.mark.parametrize("dual", [lambda: pyo.Suffix(direction=pyo.Suffix.IMPORT), pyo.Var])
@pytest.mark.slow
def test_user_components_with_our_names(dual, subsolver):
    m = parabolas()
    m.dual = dual()
    for name in ("moo", "moo_objectives", "t", "scale", "_moo_handles"):
        m.add_component(name, pyo.Var(initialize=3))
    before = snapshot(m)
    result = solve(m, subsolver=subsolver)
    assert_parabolas(result)
    assert snapshot(m) == before
    result.load_into(m, 0)
    assert m.moo.value == 3


def test_values_equal_but_for_rounding_are_one_value():
    m = pyo.ConcreteModel()
    m.pick = pick = pyo.Var(range(4), domain=pyo.Binary)
    m.one = pyo.Constraint(expr=sum(pick.values()) == 1)
    table = np.array([(0.1 + 0.2, 5), (0.3, 6), (1, 0.1 + 0.2), (2, 0.3)]) * np.pi
    with_objectives(m, *(sum(row[i] * pick[j] for j, row in enumerate(table)) for i in (0, 1)))
    assert solve(m, tolerance=0).front == pytest.approx(table[[0, 2]])


def test_weakly_efficient_stretches_are_left_out():
    """The feasible set is the union of three boxes' upper right corners, met by flat edges."""
    m = pyo.ConcreteModel()
    m.x = x = pyo.Var([1, 2], bounds=(0, 3))
    m.pick = pick = pyo.Var(range(3), domain=pyo.Binary)
    corners = np.array([(0, 2.5), (1.7, 1.9), (2, 0)])
    m.one = pyo.Constraint(expr=sum(pick.values()) == 1)
    m.above = pyo.Constraint(
        [1, 2], rule=lambda _, i: x[i] >= sum(corners[j, i - 1] * pick[j] for j in pick)
    )
    result = solve(with_objectives(m, x[1], x[2]))
    assert result.front == pytest.approx(corners, abs=1e-5)
    assert [gap.proven for gap in result.gaps] == [True, True]
    assert_on_front(result, corners)
    assert worst_shortfall(corners, result.front) <= result.error_bound + 1e-9 < 1e-3


@pytest.mark.parametrize("subsolver", NONLINEAR)
@pytest.mark.slow
def test_terms_that_are_zero_times_a_variable_with_no_value(subsolver):
    m = parabolas()
    m.y, m.off = pyo.Var(bounds=(0, 1)), pyo.Param(initialize=0, mutable=True)
    m.objectives[1].expr += 0.0 * m.y * m.x + (m.off * m.y) ** 2
    m.row = pyo.Constraint(expr=(-5, m.x + 0.0 * m.y * m.x + 1, 5))
    m.scaling_factor = pyo.Suffix()
    m.scaling_factor[m.y] = 10
    assert_parabolas(solve(m, subsolver=subsolver, tolerance=0.01))


@pytest.mark.parametrize("subsolver", ["highs", "scip_direct"])
def test_two_points_that_tie_on_a_ray_are_both_found(subsolver):
    m = pyo.ConcreteModel()
    m.y, m.x = pyo.Var([1, 2], domain=pyo.Binary), pyo.Var(bounds=(0, 3))
    size = 8 * m.y[1] + 12 * m.y[2]
    result = solve(with_objectives(m, 5 * m.x - size, size + 4 * m.x), subsolver=subsolver)
    assert pyo.check_optimal_termination(result)
    assert result.front == pytest.approx(np.array([(-20, 20), (-12, 12), (-8, 8), (0, 0)]))
    assert len(result.gaps) == 3


@pytest.mark.parametrize(("power", "reuse_model"), [(0.2, False), (0.6, True)])
@pytest.mark.slow
def test_a_cost_law_with_infinite_slope_at_its_bound(power, reuse_model):
    m = pyo.ConcreteModel()
    m.area = pyo.Var(bounds=(0, 500), initialize=100)
    with_objectives(m, 8000 + 1200 * m.area**power, -m.area / (40 + m.area))
    result = solve(m, reuse_model=reuse_model)
    area = 500 * np.linspace(0, 1, 200_001) ** 5
    assert pyo.check_optimal_termination(result)
    assert_on_front(result, np.c_[8000 + 1200 * area**power, -area / (40 + area)])
    assert result.front[0] == pytest.approx((8000, 0), abs=1e-2)


def test_a_unit_that_stays_on_its_cusp_along_part_of_the_front():
    m = pyo.ConcreteModel()
    m.size, m.trim = pyo.Var([1, 2], bounds=(0, 1), initialize=0.5), pyo.Var(bounds=(0, 1))
    cost = pyo.sqrt(m.size[1]) + (2 - 2 * m.size[2]) ** 0.5 + (m.trim - 0.3) ** 2
    result = solve(with_objectives(m, cost, m.size[2] - m.size[1]), tolerance=0.01)
    t = np.linspace(0, 1, 200_001)
    truth = np.r_[np.c_[t, 1 - t**2], np.c_[1 + 2**0.5 * t, -(t**2)]]
    assert pyo.check_optimal_termination(result)
    assert_on_front(result, truth)
    assert result.front[[0, -1]] == pytest.approx(truth[[0, -1]], abs=1e-4)
