"""The translator against Pyomo's own values and derivatives, and the two solver plugins."""

import math
import pickle

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.core.expr import numeric_expr
from pyomo.core.expr.calculus.derivatives import differentiate

from pyomo_sdnbi.subsolvers.embedded import _compiled
from pyomo_sdnbi.subsolvers.embedded._program import Program

UNARY = ["exp", "log", "log10", "sqrt", "sin", "cos", "tan", "asin", "acos", "atan"]
HYPERBOLIC = ["sinh", "cosh", "tanh", "asinh", "atanh"]
#: Pyomo differentiates these itself.
SMOOTH = {
    **{name: lambda m, name=name: getattr(pyo, name)(m.x * m.y) for name in UNARY},
    "linear": lambda m: 3 * m.x - m.p * m.y + 2,
    "quotient": lambda m: (m.x - 2) / (m.y + m.fixed),
    "power": lambda m: m.x**m.y + 2**m.x + m.y**m.p,
    "negation": lambda m: -(m.x * m.y),
    "abs": lambda m: abs(m.x - 3 * m.y) * m.y,
    "named": lambda m: m.shared * m.shared + m.shared,
    "parameters only": lambda m: pyo.exp(m.p) * m.x * m.y / (m.p + 1),
}
OTHERS = {
    **{name: lambda m, name=name: getattr(pyo, name)(m.x * m.y) for name in HYPERBOLIC},
    "acosh": lambda m: pyo.acosh(2 + m.x * m.y),
    "floor and ceil": lambda m: pyo.floor(9 * m.x) * m.y + pyo.ceil(m.y) * m.x,
    "if": lambda m: pyo.Expr_if(m.x <= m.y, m.x**2, m.y) + pyo.Expr_if(m.y < m.x, 1, m.y**3),
    "if in range": lambda m: pyo.Expr_if(pyo.inequality(0, m.x, m.p), m.x * m.y, 0),
    "if equal": lambda m: pyo.Expr_if(m.fixed == 2, m.x * m.y, m.x),
    "unused branch fails": lambda m: pyo.Expr_if(m.x >= 0, m.x * m.y, pyo.sqrt(m.y - m.x)),
    "max": lambda m: numeric_expr.MaxExpression((m.x**2, m.y**2, 0.01)) * m.x,
    "min": lambda m: numeric_expr.MinExpression((m.x**2, m.y**2, 5)) * m.y,
    "units": lambda m: pyo.units.convert(m.x * m.y * pyo.units.km, pyo.units.m),
}


def translated(rule):
    """The model, and the compiled value, gradient and Hessian of its objective in (x, y)."""
    m = pyo.ConcreteModel()
    m.x, m.y, m.fixed = pyo.Var(initialize=0.3), pyo.Var(initialize=0.7), pyo.Var()
    m.fixed.fix(2)
    m.p = pyo.Param(initialize=1.5, mutable=True)
    m.shared = pyo.Expression(expr=m.x * pyo.sin(m.y))
    m.row = pyo.Constraint(expr=m.x + 2 * m.y <= 9)  # read first, so x comes before y
    m.objective = pyo.Objective(expr=rule(m))
    program = Program(m)
    compiled = _compiled.Compiled(program.structure)
    x, p, *_ = program.numbers()
    level, gradient = compiled.grad_f(x, p)
    return m, float(level), gradient.full().ravel(), compiled.hess_lag(x, p, 1, 0).full()


@pytest.mark.parametrize("name", SMOOTH)
def test_values_and_derivatives_are_pyomos(name):
    m, level, gradient, hessian = translated(SMOOTH[name])
    variables, expression = [m.x, m.y], m.objective.expr
    assert level == pytest.approx(pyo.value(expression), rel=1e-13)
    first = differentiate(expression, wrt_list=variables, mode="reverse_symbolic")
    assert gradient == pytest.approx([pyo.value(d) for d in first], rel=1e-12)
    second = [differentiate(d + 0 * m.x, wrt_list=variables) for d in first]
    assert hessian == pytest.approx(np.triu(second), rel=1e-11, abs=1e-12)


@pytest.mark.parametrize("name", OTHERS)
def test_values_and_difference_quotients_are_pyomos(name):
    if name == "units":
        pytest.importorskip("pint")
    m, level, gradient, _ = translated(OTHERS[name])
    assert level == pytest.approx(pyo.value(m.objective), rel=1e-13)
    for variable, slope in zip((m.x, m.y), gradient, strict=True):
        variable.value += 1e-7
        assert (pyo.value(m.objective) - level) / 1e-7 == pytest.approx(slope, rel=1e-5, abs=1e-6)
        variable.value -= 1e-7


def test_a_named_expression_is_translated_once():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(initialize=0.5)
    m.e = pyo.Expression(range(60), rule=lambda m, i: m.e[i - 1] * m.e[i - 1] if i else m.x)
    m.objective = pyo.Objective(expr=m.e[59])  # 2**59 leaves, if written out
    assert len(Program(m).structure.steps) == 60


def hs071():
    """Problem 71 of Hock and Schittkowski."""
    m = pyo.ConcreteModel()
    m.x = x = pyo.Var(range(4), bounds=(1, 5), initialize=dict(enumerate((1, 5, 5, 1))))
    m.least = pyo.Param(initialize=25, mutable=True)
    m.product = pyo.Constraint(expr=x[0] * x[1] * x[2] * x[3] >= m.least)
    m.sphere = pyo.Constraint(expr=sum(v**2 for v in x.values()) == 40)
    m.objective = pyo.Objective(expr=x[0] * x[3] * (x[0] + x[1] + x[2]) + x[2])
    return m


@pytest.mark.parametrize("load", [True, False])
@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
def test_ipopt_gives_the_optimum_and_multipliers_that_are_sensitivities(sense, load):
    m, solver = hs071(), pyo.SolverFactory("embedded.ipopt")
    m.objective.expr, m.objective.sense = int(sense) * m.objective.expr, sense
    m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    m.ipopt_zL_out = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    results = solver.solve(m, load_solutions=load)
    if not load:
        assert m.x[1].value == 5
        m.solutions.load_from(results)
    assert pyo.check_optimal_termination(results)
    best, dual, bound_dual = pyo.value(m.objective), m.dual[m.product], m.ipopt_zL_out[m.x[0]]
    assert best == pytest.approx(int(sense) * 17.0140173)
    m.least = 25.001
    m.x[0].setlb(1.002)
    solver.solve(m)
    assert pyo.value(m.objective) - best == pytest.approx(1e-3 * dual + 2e-3 * bound_dual, rel=1e-2)


def test_changed_numbers_and_clones_compile_once_and_a_changed_structure_again(monkeypatch):
    made, original = [], _compiled.Compiled
    monkeypatch.setattr(_compiled, "Compiled", lambda *a: made.append(a) or original(*a))
    m, solver = hs071(), pyo.SolverFactory("embedded.ipopt")
    solver.solve(m)
    m.least = 26
    solver.solve(m)
    solver.solve(m.clone())
    assert len(made) == 1
    assert pyo.value(m.product.body) == pytest.approx(26)
    m.x[1].fix(4.5)
    solver.solve(m)
    m.product.deactivate()
    solver.solve(m)
    assert len(made) == 3
    assert m.x[1].value == 4.5
    assert pyo.value(m.product.body) < 25


def test_bonmin_solves_a_convex_minlp():
    m = pyo.ConcreteModel()
    m.n, m.x = pyo.Var(domain=pyo.Integers, bounds=(0, 9)), pyo.Var(bounds=(0, 9))
    m.disc = pyo.Constraint(expr=m.n**2 + m.x**2 <= 30)
    m.objective = pyo.Objective(expr=m.n + 1.1 * m.x, sense=pyo.maximize)
    assert pyo.check_optimal_termination(pyo.SolverFactory("embedded.bonmin").solve(m))
    assert (m.n.value, m.x.value) == pytest.approx((4, math.sqrt(14)))


@pytest.mark.parametrize("name", ["embedded.ipopt", "embedded.bonmin"])
def test_infeasibility_is_reported_and_only_tee_prints(name, capfd):
    m, solver = hs071(), pyo.SolverFactory(name)
    m.least = 1000
    assert solver.solve(m).solver.termination_condition == pyo.TerminationCondition.infeasible
    assert capfd.readouterr() == ("", "")
    pickle.loads(pickle.dumps(solver)).solve(hs071(), tee=True)
    assert capfd.readouterr().out


def test_wrong_calls_name_their_cause():
    m, solver = hs071(), pyo.SolverFactory("embedded.ipopt")
    with pytest.raises(ValueError, match="no_such_option"):
        solver.solve(m, options={"no_such_option": 1})
    m.other = pyo.Objective(expr=m.x[0])
    with pytest.raises(ValueError, match="2 active objectives"):
        solver.solve(m)
