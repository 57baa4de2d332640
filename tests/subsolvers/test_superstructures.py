import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunction

import pyomo_sdnbi  # noqa: F401

#: Per reactor: its fixed cost, and its rate constant.
REACTORS = ((1.0, 0.5), (2.0, 1.5), (4.0, 2.0))


def reactors():
    """Cost against the share of the feed that is left, with one of three reactors."""
    m = pyo.ConcreteModel()
    m.volume = pyo.Var(bounds=(0.1, 3), initialize=1)
    m.left = pyo.Var(bounds=(0, 1), initialize=0.5)
    m.cost = pyo.Var(bounds=(0, 10), initialize=2)
    m.kind = Disjunction(
        expr=[
            [m.cost == fixed + m.volume, m.left >= pyo.exp(-rate * m.volume)]
            for fixed, rate in REACTORS
        ]
    )
    m.goals = pyo.ObjectiveList()
    m.goals.add(m.cost)
    m.goals.add(m.left)
    return m


def least_left(cost):
    return min(
        np.exp(-rate * min(cost - fixed, 3)) for fixed, rate in REACTORS if cost > fixed + 0.0999
    )


@pytest.mark.parametrize(
    "subsolver", [None, "gdpopt.loa", "gdpopt", pyo.SolverFactory("gdpopt.enumerate")]
)
@pytest.mark.slow
def test_a_superstructure_gives_its_analytic_front(subsolver):
    result = pyo.SolverFactory("sdnbi").solve(
        reactors(), subsolver=subsolver, starts=0, max_iterations=4
    )
    cost, left = result.front.T
    assert len(cost) >= 4
    assert (cost[0], cost[-1]) == pytest.approx((1.1, 7.0), abs=2e-3)
    assert left == pytest.approx([least_left(c) for c in cost], abs=1e-4)
    assert subsolver is None or result.error_bound is None
