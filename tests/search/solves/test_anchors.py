"""The ends of a front are right whatever the penalties, the start or the limits."""

import numpy as np
import pyomo.environ as pyo
import pytest

import pyomo_sdnbi  # noqa: F401


def minimising(model, *expressions):
    model.objectives = pyo.ObjectiveList()
    for expression in expressions:
        model.objectives.add(expression)
    return model


def solve(model, **options):
    return pyo.SolverFactory("sdnbi").solve(model, time_limit=60, **options)


def dispatch(on_cost, on_carbon, demand=100, domain=pyo.NonNegativeReals):
    """Four plants. With no shortage, the front for 100 runs from (2, 0.1) to (8.8, 0.013)."""
    price, carbon, size = (0.02, 0.045, 0.08, 0.13), (1e-3, 4e-4, 1e-4, 0), (100, 70, 50, 30)
    m = pyo.ConcreteModel()
    m.output = pyo.Var(range(4), domain=domain, bounds=lambda _, i: (0, size[i]))
    m.short = pyo.Var(domain=pyo.NonNegativeReals)
    m.demand = pyo.Constraint(expr=sum(m.output.values()) + m.short == demand)
    return minimising(
        m,
        sum(price[i] * m.output[i] for i in range(4)) + on_cost * m.short,
        sum(carbon[i] * m.output[i] for i in range(4)) + on_carbon * m.short,
    )


def one(**keywords):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(**keywords)
    return m


def assert_ends(result, ideal, nadir=None):
    assert pyo.check_optimal_termination(result), result.solver.message
    assert result.ideal == pytest.approx(ideal, rel=1e-3, abs=1e-4)
    if nadir is not None:
        assert result.nadir == pytest.approx(nadir, rel=1e-2, abs=1e-2)


@pytest.mark.parametrize("penalty", [1e3, 1e6, 1e9, 1e12])
@pytest.mark.parametrize("subsolver", ["highs", "embedded.ipopt", "scip_direct"])
def test_an_unused_penalty_changes_nothing(penalty, subsolver):
    result = solve(dispatch(penalty, penalty), subsolver=subsolver, tolerance=0.01)
    assert_ends(result, (2, 0.013), (8.8, 0.1))


@pytest.mark.parametrize("domain", [pyo.NonNegativeReals, pyo.NonNegativeIntegers])
def test_an_unused_penalty_in_three_objectives(domain):
    m = dispatch(1e9, 1e9, domain=domain)
    m.objectives.add(m.output[3] + 1e9 * m.short)
    assert_ends(solve(m, tolerance=0.2), (2, 0.013, 0))


@pytest.mark.parametrize("penalty", [1e4, 1e6, 1e8, 1e10])
@pytest.mark.parametrize("count", [2, 3])
def test_the_cheapest_design_is_kept_beside_a_far_end(penalty, count):
    m = dispatch(penalty, 0)
    if count == 3:
        m.objectives.add(m.output[3])
    result = solve(m, tolerance=0.2)
    assert_ends(result, (2, 0, 0)[:count])
    assert result.front[0] == pytest.approx((2, 0.1, 0)[:count], abs=1e-3)


def test_an_optimum_is_kept_across_twenty_powers_of_ten():
    m = one(bounds=(0, 45))
    result = solve(minimising(m, pyo.exp(m.x), -m.x), tolerance=0.05)
    assert result.ideal[0] == pytest.approx(1, rel=1e-3)


@pytest.mark.parametrize("options", [{}, {"certify": True}], ids=["local", "global"])
def test_a_tight_limit_on_an_exponential(options):
    m = one(bounds=(0, 50))
    result = solve(minimising(m, pyo.exp(m.x), -m.x), limits=(20, None), tolerance=0.1, **options)
    assert_ends(result, (1, -np.log(20)), (20, 0))


@pytest.mark.parametrize("start", [1e4, -1e8])
@pytest.mark.parametrize("options", [{}, {"certify": True}], ids=["local", "global"])
def test_a_far_start(start, options):
    m = one(initialize=start)
    result = solve(minimising(m, m.x**2, (m.x - 2) ** 2), tolerance=0.1, **options)
    assert_ends(result, (0, 0), (4, 4))


@pytest.mark.parametrize("factor", [1e-7, 1e-11])
@pytest.mark.parametrize("bounds", [(None, None), (0, 1)])
def test_a_small_tied_objective_with_an_initial_value(factor, bounds):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(3), bounds=(0, 3), domain=pyo.Integers)
    m.risk = pyo.Var(initialize=1, bounds=bounds)
    m.law = pyo.Constraint(expr=m.risk == factor * m.x[2])
    m.demand = pyo.Constraint(expr=sum(m.x.values()) >= 3)
    result = solve(minimising(m, m.x[0], m.x[1], m.risk), tolerance=0)
    assert pyo.check_optimal_termination(result) and len(result.points) == 10


@pytest.mark.parametrize("subsolver", ["highs", "embedded.ipopt"])
def test_a_shortage_that_cannot_be_avoided_hides_no_conflict(subsolver):
    """The costs differ in their tenth digit, which a vertex shows and an interior point may not."""
    m = dispatch(1e9, 0, demand=105)
    m.least = pyo.Constraint(expr=m.short == 5)
    result = solve(m, subsolver=subsolver, tolerance=0.05)
    if subsolver == "highs" or pyo.check_optimal_termination(result):
        assert np.subtract(result.ideal, (5e9, 0)) == pytest.approx((2, 0.013), rel=0.01)
    else:
        assert result.error_bound is None


@pytest.mark.parametrize("penalty", [1, 1e9])
def test_a_front_that_is_one_point_costs_four_calls_more_at_most(penalty):
    m = dispatch(penalty, 0)
    m.objectives[2].expr = 3 * m.objectives[1].expr + 1
    result = solve(m)
    assert_ends(result, (2, 7), (2, 7))
    assert len(result.points) == 1 and result.solver_calls <= 8


def test_a_run_that_stops_at_a_coarse_scale_claims_no_error():
    def stop(record):
        return True

    result = solve(dispatch(1e9, 1e9), callback=stop)
    assert result.error_bound is None and not pyo.check_optimal_termination(result)


def test_a_discrete_front_is_not_called_complete_where_a_penalty_merges_its_points():
    m = pyo.ConcreteModel()
    m.x, m.short = pyo.Var(bounds=(0, 10), domain=pyo.Integers), pyo.Var(domain=pyo.Binary)
    minimising(m, 3.42 + 0.81 * m.x + 1e10 * m.short, 12 - m.x - m.short)
    result = solve(m, tolerance=0)
    assert result.ideal == pytest.approx((3.42, 1))
    assert result.solver.termination_condition == "other" and "limits" in result.solver.message
    narrowed = solve(m, tolerance=0, limits=(100, None))
    assert pyo.check_optimal_termination(narrowed) and len(narrowed.points) == 11


@pytest.mark.parametrize("relation", ["==", ">="])
@pytest.mark.parametrize("bounds", [(None, None), (0, None), (0, 3e10)])
@pytest.mark.parametrize("factor", [1, 1e-7])
def test_a_penalty_inside_a_tied_cost(relation, bounds, factor):
    m = dispatch(1e9, 0)
    m.running, m.total = pyo.Var(bounds=(0, None)), pyo.Var(bounds=bounds, initialize=1e7)
    running, total = m.objectives[1].expr, factor * (m.running + 1)
    m.first = pyo.Constraint(expr=m.running == running)
    m.second = pyo.Constraint(expr=m.total == total if relation == "==" else m.total >= total)
    m.objectives[1].expr = m.total
    result = solve(m, tolerance=0.05)
    is_capped = bounds[1] is not None and factor == 1  # at a shortage of 30, and not of 70
    assert pyo.check_optimal_termination(result), result.solver.message
    assert np.divide(result.ideal, (factor, 1)) == pytest.approx((3, 0.004 * is_capped), abs=1e-6)
    for point in result.points:
        result.load_into(m, point)
        assert m.total.value == pytest.approx(point.objectives[0], rel=1e-9)
        assert m.running.value == pytest.approx(pyo.value(running), rel=1e-9)
