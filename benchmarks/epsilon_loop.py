"""The ε-constraint loop that a Pyomo user writes by hand, for a cost and a maximised quality."""

from __future__ import annotations

import warnings
from typing import Any

import numpy as np
import pyomo.environ as pyo
from scipy.stats import qmc

#: Sobol' starts that SDNBI's adaptive rule spends on each anchor.
ANCHOR_STARTS = 8


def sweep(
    model: Any,
    decisions: list[str],
    points: int,
    starts: int | None,
    seed: int,
    keeps_solver: bool = True,
) -> tuple[list[tuple[float, float]], int]:
    """The front at equal steps of the quality, and the number of solver calls.

    Each subproblem starts from the last solution, and then from ``starts`` Sobol' points in the
    decisions. With ``None``, only the anchors have such starts.
    """
    m = model.clone()
    cost, quality = m.objectives.values()
    m.level = pyo.Param(mutable=True, initialize=0)
    m.reach = pyo.Constraint(expr=quality.expr >= m.level)
    variables = [v for v in m.component_data_objects(pyo.Var) if not v.fixed]
    initial = [variable.value for variable in variables]
    chosen = [m.find_component(name) for name in decisions]
    sobol, solver = qmc.Sobol(len(chosen), seed=seed), pyo.SolverFactory("embedded.ipopt")
    calls = 0

    def load(values: list[float]) -> None:
        for variable, number in zip(variables, values, strict=True):
            variable.set_value(number, skip_validation=True)

    def optimise(objective: Any, samples: int) -> list[tuple[float, float]]:
        nonlocal calls
        m.objectives.deactivate()
        objective.activate()
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about counts that are no power of two
            fractions = sobol.random(samples)
        found = []
        for sample in [None, *fractions]:
            if sample is not None:
                load(initial)
                for variable, fraction in zip(chosen, sample, strict=True):
                    variable.set_value(variable.lb + fraction * (variable.ub - variable.lb))
            calls += 1
            used = solver if keeps_solver else pyo.SolverFactory("embedded.ipopt")
            if pyo.check_optimal_termination(used.solve(m)):
                values = [variable.value for variable in variables]
                found.append((objective.sense * objective(), (cost(), quality()), values))
        if not found:
            return []
        _, point, values = min(found, key=lambda solution: solution[0])
        load(values)
        return [point]

    m.reach.deactivate()
    at_anchors = ANCHOR_STARTS if starts is None else starts
    front = optimise(quality, at_anchors) + optimise(cost, at_anchors)
    m.reach.activate()
    for level in np.linspace(front[1][1], front[0][1], points)[1:-1]:
        m.level = level
        front += optimise(cost, starts or 0)
    return front, calls
