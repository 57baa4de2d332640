"""Budgets are counted in work, so a run with no time limit is the same on a slower machine."""

import time

import pyomo.environ as pyo
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from oracle import seeded
from truth import solve


def rippled(seed, is_implicit):
    """An NLP with many local optima. An implicit one can be evaluated only by a solver."""
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(0, 1)), pyo.Var(range(2), bounds=(-2, 2), initialize=1.5)
    excess = sum(y**2 + 0.3 * (1 - pyo.cos((5 + seed % 4) * y)) for y in m.y.values())
    if is_implicit:
        m.state = pyo.Var(initialize=1)
        m.balance = pyo.Constraint(expr=m.state + 0.1 * m.state**3 == excess)
        excess = m.state
    return m, [m.x, 1 - m.x**2 + 0.1 * pyo.sin(12 * m.x) + excess]


@pytest.mark.parametrize("is_implicit", [False, True])
@settings(seeded, max_examples=1)
@given(seed=st.integers(0, 99))
def test_a_clock_that_runs_too_fast_changes_neither_front_nor_calls(is_implicit, seed):
    def run():
        model, goals = rippled(seed, is_implicit)
        return solve(model, objectives=goals, seed=seed, tolerance=0.01)

    usual = run()
    with pytest.MonkeyPatch.context() as patch:
        for name in ("monotonic", "perf_counter", "process_time"):
            patch.setattr(time, name, lambda clock=getattr(time, name): 300 * clock())  # noqa: B008
        hurried = run()
    assert "different optima" in usual.solver.advice
    assert hurried.history[-1].seconds > 30 * usual.history[-1].seconds
    assert (hurried.points, hurried.solver_calls) == (usual.points, usual.solver_calls)
    assert hurried.subproblems == usual.subproblems
