"""Jumps, kinks, poles and the ends of domains, against fronts that are known or enumerated."""

import itertools

import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from published_models import with_objectives
from truth import assert_on_front, nondominated, solve, worst_shortfall

X = np.linspace(0, 4, 40_001)


def one(*bounds, domain=pyo.Reals):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=bounds, domain=domain)
    return m


def assert_covers(result, truth):
    assert pyo.check_optimal_termination(result), result.solver.message
    assert_on_front(result, truth)
    assert worst_shortfall(truth, result.front) < 0.06


def assert_true_to(model, result):
    """Pyomo, too, finds each design on the side of the jump that its objectives say."""
    for point in result.points:
        result.load_into(model, point)
        assert [goal() for goal in model.objectives.values()] == pytest.approx(point.objectives)


def tariff():
    m = one(0, 4)
    return with_objectives(m, pyo.Expr_if(m.x <= 2, m.x, m.x + 3), -m.x)


@pytest.mark.parametrize(
    ("cost", "truth"),
    [
        (lambda x: pyo.Expr_if(x <= 2, x, x + 3), X + 3 * (X > 2)),
        (lambda x: pyo.Expr_if(x >= 2, x + 3, x), X + 3 * (X >= 2)),
        (lambda x: pyo.Expr_if(x <= 0, 0, x + 3), X + 3 * (X > 0)),
        (lambda x: pyo.Expr_if(x == 0, 0, x + 3), X + 3 * (X > 0)),
        (lambda x: pyo.Expr_if(pyo.inequality(1, x, 3), x - 1, x), X - ((X >= 1) & (X <= 3))),
        (lambda x: pyo.Expr_if(x <= 1, x**2, 2 + x**2), X**2 + 2 * (X > 1)),
    ],
    ids=["tariff", "open below", "fixed charge", "equality", "range", "curved"],
)
def test_a_jump_is_found_as_a_gap(cost, truth):
    m = one(0, 4)
    result = solve(with_objectives(m, cost(m.x), -m.x))
    assert_covers(result, nondominated(np.c_[truth, -X]))
    assert_true_to(m, result)


def test_a_local_subsolver_gets_the_jump_as_it_is():
    result = solve(tariff(), subsolver="embedded.ipopt", max_iterations=2)
    assert (result.solver.subsolver, result.error_bound) == ("embedded.ipopt", None)
    assert result.front[0] == pytest.approx([0, 0], abs=1e-6)


def test_a_split_model_is_resumed_and_decided_on(tmp_path):
    model, options = tariff(), {"checkpoint": tmp_path / "run.jsonl"}
    solve(model, max_iterations=3, **options)
    result = solve(model, **options)
    assert_covers(result, np.c_[X + 3 * (X > 2), -X])
    assert set(result.points[0].variables) == {"x"}
    assert result.solve_best(model, limits=(4, None)).objectives == pytest.approx((2, -2))


@pytest.mark.slow
def test_a_split_model_is_built_again_on_workers():
    result = solve(tariff(), workers=2, model_factory=tariff)
    assert_covers(result, np.c_[X + 3 * (X > 2), -X])


SMALL = st.integers(-3, 3)


@given(st.lists(st.tuples(SMALL, SMALL, SMALL, SMALL, SMALL), min_size=4, max_size=4))
@settings(max_examples=12, deadline=None, derandomize=True)
def test_random_jumps_and_kinks_agree_with_enumeration(terms):
    def objectives(x, y, choose):
        parts = [
            choose(x + a * y <= b, c * x, d + y) + e * abs(x - y + c) for a, b, c, d, e in terms
        ]
        return x + parts[0] + parts[1], parts[2] + parts[3] - x

    m = one(-3, 3, domain=pyo.Integers)
    m.y = pyo.Var(bounds=(-3, 3), domain=pyo.Integers)
    result = solve(with_objectives(m, *objectives(m.x, m.y, pyo.Expr_if)), tolerance=0)
    x, y = np.array(list(itertools.product(range(-3, 4), repeat=2))).T
    assert result.front == pytest.approx(nondominated(np.c_[objectives(x, y, np.where)]))


def test_a_distance_that_is_pushed_both_ways():
    m, x = one(-2, 2), X - 2
    apart = abs(m.x - 0.3)
    result = solve(with_objectives(m, apart, m.x + 1 / (1 + apart)))
    assert_covers(result, nondominated(np.c_[abs(x - 0.3), x + 1 / (1 + abs(x - 0.3))]))


@pytest.mark.parametrize(
    ("low", "counts"), [(0, [1, 2, 3, 4, 5]), (-2, [-2, -1])], ids=["at a bound", "inside"]
)
def test_a_count_that_divides_is_never_zero(low, counts):
    m = one(low, 5, domain=pyo.Integers)
    result = solve(with_objectives(m, m.x, 10 / m.x), tolerance=0)
    assert pyo.check_optimal_termination(result)
    assert result.front == pytest.approx(np.array([(n, 10 / n) for n in counts]))


def test_an_optimum_at_the_end_of_a_domain():
    m, x = one(-3, 3), X / 2
    result = solve(with_objectives(m, m.x**1.5 + m.x, (m.x - 2) ** 2))
    assert_covers(result, np.c_[x**1.5 + x, (x - 2) ** 2])


def test_one_objectives_domain_holds_at_the_others_anchor():
    m = one(-3, 4)
    assert_covers(solve(with_objectives(m, m.x, -pyo.sqrt(m.x))), np.c_[X**2 / 4, -X / 2])


def test_an_integer_with_no_whole_value_is_infeasible():
    m = one(0.2, 0.8, domain=pyo.Integers)
    m.y = pyo.Var(bounds=(0, 1))
    result = solve(with_objectives(m, m.x + m.y, -m.y))
    assert result.solver.termination_condition == pyo.TerminationCondition.infeasible
    assert "'x'" in result.solver.message


def test_a_root_that_reaches_zero_inside_the_bounds():
    """The volatility of two assets that hedge each other perfectly."""
    m, share = one(0, 1), X / 12 * 2
    variance = 0.01 * m.x**2 - 0.04 * m.x * (1 - m.x) + 0.04 * (1 - m.x) ** 2
    result = solve(with_objectives(m, pyo.sqrt(variance), 0.05 * m.x))
    assert_covers(result, np.c_[0.2 - 0.3 * share, 0.05 * share][::-1])


def test_a_root_that_rounding_in_an_equality_makes_undefined():
    """At the start the variance is just above zero. With x computed from y, it is just below."""
    m, share = one(0, 1), X / 12 * 2
    m.x.value, m.y = 2 / 3, pyo.Var(bounds=(0, 1), initialize=1 / 3)
    m.budget = pyo.Constraint(expr=m.x + m.y == 1)
    variance = 0.01 * m.x**2 - 0.04 * m.x * m.y + 0.04 * m.y**2
    result = solve(with_objectives(m, pyo.sqrt(variance), 0.05 - 0.05 * m.y), starts=0)
    assert_covers(result, np.c_[0.2 - 0.3 * share, 0.05 * share][::-1])


def test_a_front_along_which_a_root_of_a_sum_is_zero():
    """New capacity is what a demand needs beyond two existing sources, and it never pays."""
    m = one(0, 4)
    m.near, m.far = pyo.Var(bounds=(0, 4)), pyo.Var(bounds=(0, 4))
    new = m.x - 0.7 * m.near - 0.3 * m.far
    result = solve(with_objectives(m, 3 * new**0.6 + 0.7 * m.near + 0.3 * m.far, -m.x))
    assert_covers(result, np.c_[X, -X])
    assert_true_to(m, result)


def spreads():
    """Three jobs on two machines: the larger load of each of two kinds, and a cost."""
    m = pyo.ConcreteModel()
    m.left = pyo.Var(range(3), domain=pyo.Binary)
    m.peak = pyo.Var([0, 1], domain=pyo.NonNegativeReals)
    m.rows, m.objectives = pyo.ConstraintList(), pyo.ObjectiveList()
    for k, loads in enumerate([(5, 3, 2), (1, 4, 3)]):
        here = sum(load * m.left[i] for i, load in enumerate(loads))
        m.rows.add(m.peak[k] >= here)
        m.rows.add(m.peak[k] >= sum(loads) - here)
        m.objectives.add(m.peak[k])
    m.objectives.add(sum(m.left.values()))
    return m


def test_min_max_rows_make_a_front_discrete():
    result = solve(spreads(), tolerance=0)
    assert result.is_discrete
    assert result.front.tolist() == [[5, 7, 1], [7, 4, 1], [10, 8, 0]]


def test_a_front_that_may_be_finite_is_not_refused(caplog):
    m = spreads()
    m.slack = pyo.Var([0, 1], bounds=(0, 1))
    for k in m.slack:
        m.rows.add(m.slack[k] >= m.peak[k] / 100)
        m.objectives[k + 1].expr += m.slack[k]
    result = solve(m, tolerance=0)
    assert "finite" in caplog.text
    truth = np.array([[5.05, 7.07, 1], [7.07, 4.04, 1], [10.1, 8.08, 0]])
    assert result.front == pytest.approx(truth)
