"""Python callbacks and a compiled AMPL library."""

import math

import numpy as np
import pyomo.environ as pyo
import pytest
from externals import CALLBACKS, model_with, value
from models import parabolas_front
from published_models import with_objectives
from truth import assert_on_front, solve

from pyomo_sdnbi.subsolvers.embedded._compiled import Compiled
from pyomo_sdnbi.subsolvers.embedded._program import Program


@pytest.mark.parametrize("kind", CALLBACKS)
def test_nested_calls_have_the_derivatives_of_the_same_algebra(kind):
    def derivatives(make_bowl):
        m = model_with(**CALLBACKS[kind])
        m.y, bowl = pyo.Var(initialize=1.3), make_bowl(m)
        m.objective = pyo.Objective(expr=m.x * bowl(bowl(m.x * m.y, 2), m.y) + bowl(3, 1) * m.y)
        program = Program(m)
        compiled, point = Compiled(program.structure), (program.numbers().start, 1)
        compiled.bind(program.numbers().external_calls)
        outputs = [*compiled.grad_f(*point), compiled.hess_lag(*point, 1, np.zeros(0))]
        return np.concatenate([output.full().ravel() for output in outputs])

    assert derivatives(lambda m: m.bowl) == pytest.approx(derivatives(lambda _: value), rel=1e-5)


@pytest.mark.parametrize("kind", CALLBACKS)
@pytest.mark.slow
def test_python_callbacks_give_the_front(kind):
    m = model_with(**CALLBACKS[kind])
    result = solve(with_objectives(m, m.bowl(m.x, 0), m.bowl(m.x, 1)), tolerance=0.01)
    assert result.solver.subsolver == "embedded.ipopt"
    assert pyo.check_optimal_termination(result)
    assert_on_front(result, parabolas_front())


def test_a_callback_may_raise_outside_its_domain():
    m = model_with(function=math.log, gradient=lambda arguments, _: [1 / arguments[0]])
    result = solve(with_objectives(m, m.bowl(m.x) ** 2, (m.bowl(m.x) - 1) ** 2), tolerance=0.01)
    assert pyo.check_optimal_termination(result)
    assert_on_front(result, parabolas_front())


def test_a_callback_that_always_raises_is_quoted():
    m = model_with(function=lambda x: {}["no such table"])
    assert "no such table" in solve(with_objectives(m, m.bowl(m.x), m.x)).solver.message


@pytest.mark.parametrize("subsolver", ["embedded.ipopt", "embedded.bonmin", "ipopt"])
@pytest.mark.slow
def test_a_compiled_library_gives_the_front(library, subsolver):
    m = model_with(library=library, function="bowl")
    m.y = pyo.Var()
    m.link = pyo.Constraint(expr=2 * m.y == m.bowl("double", m.x, 1))
    with_objectives(m, m.bowl("plain", m.x, 0), m.y)
    result = solve(m, subsolver=subsolver, tolerance=0.01)
    assert pyo.check_optimal_termination(result)
    assert_on_front(result, parabolas_front())
    assert result.nadir == pytest.approx([1, 1], abs=1e-3)
