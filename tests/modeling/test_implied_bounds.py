"""What rows imply is used as bounds are: for jumps, for poles and for the roots of equations."""

import numpy as np
import pyomo.environ as pyo
import pytest
from models import supplies
from truth import solve

CAPS = {
    "a row": lambda m: m.x[2] <= 9,
    "a chain of rows": lambda m: [m.x[2] <= 3 * m.y, m.y + m.x[0] / 12 <= 3],
    "a recycle": lambda m: [m.x[2] <= m.y, m.y <= 4.5 + m.x[2] / 2],
    "a square": lambda m: m.x[2] ** 2 <= 81,
}


@pytest.mark.parametrize("cap", CAPS)
def test_a_jump_in_a_variable_that_rows_bound(cap):
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(range(3), bounds=(0, None)), pyo.Var(bounds=(0, None))
    m.x[0].setub(12)
    m.x[1].setub(9)
    m.rows, rows = pyo.ConstraintList(), CAPS[cap](m)
    for row in [sum(m.x.values()) >= 12, *(rows if isinstance(rows, list) else [rows])]:
        m.rows.add(row)
    cost = 2 * m.x[0] + 3 * m.x[1] + pyo.Expr_if(m.x[2] > 0, 18 + m.x[2], 0)
    result = solve(m, objectives=[cost, 5 * m.x[0] + 4 * m.x[1]], tolerance=0.01)
    assert result.ideal == pytest.approx((24, 12), rel=1e-3)
    assert result.error_bound is not None


def test_whole_lorries_make_a_staircase():
    m, x = supplies([12, 12])
    result = solve(m, objectives=[10 * pyo.ceil(x[0] / 5), x[1]])
    assert result.front == pytest.approx(np.array([(0, 12), (10, 7), (20, 2), (30, 0)]), abs=1e-6)
    assert [gap.proven for gap in result.gaps] == [True] * 3


def test_a_jump_that_nothing_bounds_gets_advice():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(0, None), initialize=3)
    goals = [m.x + pyo.Expr_if(m.x > 1, 1, 0), pyo.exp(-m.x) + m.x / 100]
    assert "cannot see across" in solve(m, objectives=goals, max_iterations=4).solver.advice


def test_a_continuous_base_of_a_variable_power_can_be_zero():
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(0, 2)), pyo.Var(bounds=(0.05, 0.1))
    result = solve(m, objectives=[m.x**m.y, -m.x], certify=True, tolerance=0.1)
    assert result.front[[0, -1]] == pytest.approx(np.array([(0, 0), (2**0.05, -2)]), abs=1e-4)


@pytest.mark.parametrize("options", [{}, {"certify": True}])
def test_equations_with_several_roots_have_a_front(options):
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(-3, 3), initialize=1), pyo.Var(initialize=1)
    m.cubic, m.tie = pyo.Constraint(expr=m.x**3 == 4 * m.x), pyo.Constraint(expr=m.y == -m.x)
    result = solve(m, objectives=[m.x, m.y], **options)
    assert result.front[:, 0] == pytest.approx([-2, 0, 2], abs=1e-4)


def test_equations_with_one_root_are_refused():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(0, 3), initialize=1)
    m.root = pyo.Constraint(expr=m.x**2 == 2)
    with pytest.raises(ValueError, match="no degrees of freedom"):
        solve(m, objectives=[m.x, -m.x])


@pytest.mark.parametrize("options", [{}, {"certify": True, "tolerance": 0.1}])
@pytest.mark.parametrize("form", ["log", "tied log", "log of a difference", "reciprocal"])
def test_an_objective_that_falls_into_a_pole_is_unbounded(form, options):
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(0, 10), initialize=2), pyo.Var(bounds=(0, 1), initialize=0.5)
    goal = {"reciprocal": -1 / m.x, "log of a difference": pyo.log(m.x - m.y)}.get(
        form, pyo.log(m.x)
    )
    if form == "tied log":
        m.level = pyo.Var()
        m.tie, goal = pyo.Constraint(expr=m.level == goal), m.level
    result = solve(m, objectives=[goal, -m.x], time_limit=100, **options)
    assert result.solver.termination_condition == "unbounded", result


def test_a_pole_that_a_row_or_a_factor_keeps_off_is_no_pole():
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(0, 10), initialize=2), pyo.Var(bounds=(1e-7, 10), initialize=2)
    assert solve(m, objectives=[-m.x * pyo.log(m.x / 30), -m.x], points=3).ideal[0] < 1e-4
    m.same = pyo.Constraint(expr=m.x == m.y)
    result = solve(m, objectives=[pyo.log(m.x), -m.x], points=3)
    assert result.ideal[0] == pytest.approx(np.log(1e-7), rel=0.01)


@pytest.mark.parametrize("row", [lambda x: 0.1 * x <= 0.3, lambda x: x**3 <= 27])
def test_a_discount_that_begins_just_where_a_row_caps_the_order(row):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(0, None))
    m.cap = pyo.Constraint(expr=row(m.x))
    result = solve(m, objectives=[pyo.Expr_if(m.x >= 3, 0.5 * m.x, m.x), -m.x], tolerance=0.01)
    assert result.front[-1] == pytest.approx((1.5, -3), abs=1e-6)


def test_a_cost_variable_follows_the_side_of_the_jump_that_the_solver_chose():
    m, x = supplies([10, 5, 6])
    m.cost = pyo.Var()
    discount = pyo.Expr_if(x[1] >= 4, 1.41 * x[1], 2.35 * x[1])
    m.tie = pyo.Constraint(expr=m.cost == 3.34 * pyo.ceil(x[0] / 5) + discount + 1.23 * x[2])
    carbon = 5.77 * x[0] + 1.35 * x[1] + 3.15 * x[2] + 0.3 * x[0] ** 2
    result = solve(m, objectives=[m.cost, carbon], tolerance=0.05, certify=True)
    assert result.solver.termination_condition == "optimal", result
