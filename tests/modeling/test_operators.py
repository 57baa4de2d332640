"""Each solver is given the function that Pyomo evaluates, up to the edges of its domain."""

import math
import shutil

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.core.expr.numeric_expr import MaxExpression, MinExpression
from truth import nondominated, solve

from pyomo_sdnbi.modeling import OPERATORS

#: A function of ``x`` and ``y``, and the bounds of each. Those of ``x`` reach its domain's edges.
CASES = {
    "product": (lambda x, y: (x - 1000) * (x - 1003) * (y - 1), (998, 1005), (0, 3)),
    "division": (lambda x, y: y / x, (-3, 3), (1, 2)),
    "power": (lambda x, y: (x - 345) ** 6, (340, 350), None),
    "power of a large square": (lambda x, y: (x - 1e4) ** 2, (9996, 10_004), None),
    "power that is odd": (lambda x, y: x**3, (-3, 3), None),
    "power that is negative": (lambda x, y: x**-2, (-3, 3), None),
    "power that is a root": (lambda x, y: x**0.6, (-2, 4), None),
    "power of zero": (lambda x, y: x**y, (0, 3), (0, 3)),
    "power of a negative base": (lambda x, y: x**y, (-3, 2), (1, 3)),
    "power of zero by halves": (lambda x, y: x ** (y / 2), (0, 3), (0, 3)),
    "power of zero by no grid": (lambda x, y: x ** (y / math.pi), (0, 3), (0, 3)),
    "power of a constant": (lambda x, y: 0.5**x, (-3, 3), None),
    "power of a negative constant": (lambda x, y: (-2) ** x, (0, 5), None),
    "exp": (lambda x, y: pyo.exp(x), (-5, 5), None),
    "exp in a logistic": (lambda x, y: 1 / (1 + pyo.exp(-20 * x)), (-4, 4), None),
    "exp in a softplus": (lambda x, y: pyo.log(1 + pyo.exp(20 * x)), (-4, 4), None),
    "log": (lambda x, y: pyo.log(x), (-1, 5), None),
    "log10": (lambda x, y: pyo.log10(x), (0, 5), None),
    "sqrt": (lambda x, y: pyo.sqrt(x), (-2, 4), None),
    **{
        name: (lambda x, y, name=name: getattr(pyo, name)(x), (-4, 4), None)
        for name in ("sin", "cos", "sinh", "cosh", "atan", "asinh", "acosh")
    },
    **{
        name: (lambda x, y, name=name: getattr(pyo, name)(x / 4), (-5, 5), None)
        for name in ("tan", "asin", "acos", "atanh", "floor", "ceil")
    },
    "tanh": (lambda x, y: pyo.tanh(10 * x), (-4, 4), None),
    "abs": (lambda x, y: abs(x - y), (-3, 3), (0, 1)),
    "max": (lambda x, y: MaxExpression((x, y, -x / 2)), (-4, 3), (0, 1)),
    "min": (lambda x, y: MinExpression((x, y, 1 - x)), (-3, 3), (0, 1)),
    "Expr_if": (lambda x, y: pyo.Expr_if(x >= y, x + 5, -x), (-3, 3), (0, 1)),
}


def value_at(function, x, y):
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(initialize=x), pyo.Var(initialize=y)
    try:
        number = pyo.value(function(m.x, m.y), exception=False)
    except (ArithmeticError, ValueError):
        return None
    return None if isinstance(number, complex) else number


def test_every_operator_has_a_case():
    relations = {name for name in OPERATORS if not name[0].isalpha()}
    assert OPERATORS.keys() - relations <= CASES.keys()


@pytest.mark.parametrize("senses", [(1, 1), (1, -1)])
@pytest.mark.parametrize("name", CASES)
def test_the_front_of_each_operator_over_whole_numbers(name, senses):
    function, xs, ys = CASES[name]
    m = pyo.ConcreteModel()
    m.x, m.y = (pyo.Var(domain=pyo.Integers, bounds=b or (0, 0)) for b in (xs, ys))
    grid = [(x, y) for x in range(m.x.lb, m.x.ub + 1) for y in range(m.y.lb, m.y.ub + 1)]
    values = [(x + y / 4, value_at(function, float(x), float(y))) for x, y in grid]
    truth = nondominated(np.array([z for z in values if z[1] is not None]).round(8) * senses)
    goals = [senses[0] * (m.x + m.y / 4), senses[1] * function(m.x, m.y)]
    result = solve(m, objectives=goals, tolerance=0, time_limit=20)
    assert pyo.check_optimal_termination(result), result
    assert result.front == pytest.approx(truth, abs=1e-6), result


@pytest.mark.parametrize("subsolver", ["embedded.ipopt", "ipopt", "embedded.bonmin", "scip_direct"])
@pytest.mark.parametrize("name", CASES)
def test_each_solver_agrees_with_pyomo_on_a_row(name, subsolver):
    """The solver's own ``level`` must meet our check of the row, at both ends of a short range."""
    if subsolver == "ipopt" and not shutil.which("ipopt"):
        pytest.skip("no ipopt")
    function, (_, high), ys = CASES[name]
    edge = 3.9 if subsolver == "embedded.bonmin" else 4  # at an infinite slope, Bonmin is slow
    high = {"asin": edge, "acos": edge, "atanh": 3.9}.get(name, high)
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(high - 0.5, high)), pyo.Var(initialize=ys[1] if ys else 0)
    m.y.fix()
    m.level, m.copy = pyo.Var(), pyo.Var()
    m.row = pyo.Constraint(expr=m.level == function(m.x, m.y))
    m.both = pyo.Constraint(expr=m.level + m.x == m.copy)
    try:
        result = solve(m, objectives=[m.x, -m.x], subsolver=subsolver, points=2, time_limit=20)
    except ValueError as refusal:
        assert "cannot read" in str(refusal)
        return
    if name != "power of a negative constant":  # it has values only at whole numbers
        assert result.front[:, 0] == pytest.approx([high - 0.5, high], abs=1e-4), result
    for design in (point.variables for point in result.points):
        level = value_at(function, design["x"], design["y"])
        assert design["level"] == pytest.approx(level, rel=1e-5, abs=1e-5)
