"""The loops that users write by hand. Each keeps one solver, and starts from its last design."""

from __future__ import annotations

from typing import Any

import numpy as np
import pyomo.environ as pyo


def epsilon_constraint(model: Any, solver: Any, points: int, **limits: Any) -> Any:
    """Both ends, then equal steps in a limit on the second objective. The front is minimised."""
    goals, front = _goals_of(model), []
    model.loop_goal = pyo.Objective(expr=goals[1])
    for goal in reversed(goals):
        model.loop_goal.expr = goal
        _solve(solver, model, **limits)
        front.append([pyo.value(goal) for goal in goals])
    (_, least), (_, most) = front
    model.loop_level = pyo.Param(mutable=True, initialize=0)
    model.loop_limit = pyo.Constraint(expr=goals[1] <= model.loop_level)
    for share in np.linspace(0, 1 - 1e-6, points - 1)[1:]:
        model.loop_level = most + share * (least - most)
        _solve(solver, model, **limits)
        front.append([pyo.value(goal) for goal in goals])
    return np.array(front)


def scenarios(model: Any, solver: Any, result: Any, name: str, values: list[float]) -> None:
    """Each point's decisions are held, and the rest is solved for at each value of one input."""
    (first, second), given = _goals_of(model), model.find_component(name)
    decisions = [model.find_component(name) for name in result.decision_variables]
    model.loop_price = pyo.Param(mutable=True, initialize=1)
    model.loop_goal = pyo.Objective(expr=first + model.loop_price * second)
    for point in result.points:
        result.load_into(model, point, inputs="keep")
        model.loop_price = 1 / abs(point.tradeoff)
        for decision in decisions:
            decision.fix()
        for value in values:
            given.set_value(value)
            _solve(solver, model)


def alternatives(
    model: Any, solver: Any, result: Any, index: int, slack: float, count: int
) -> None:
    """Near one point, the least and the most of each decision, and some random directions."""
    result.load_into(model, index)
    model.loop_limits = pyo.ConstraintList()
    for goal in _goals_of(model):
        model.loop_limits.add(goal <= pyo.value(goal) + slack * abs(pyo.value(goal)))
    decisions = [model.find_component(name) for name in result.decision_variables]
    sizes, axes = [max(abs(x.value), 1) for x in decisions], np.eye(len(decisions))
    model.loop_goal = pyo.Objective(expr=0)
    for way in (*axes, *-axes, *np.random.default_rng(0).normal(size=(count, len(axes)))):
        terms = zip((way / sizes).tolist(), decisions, strict=True)
        model.loop_goal.expr = sum(weight * x for weight, x in terms if weight)
        _solve(solver, model)


def _goals_of(model: Any) -> list[Any]:
    model.objectives.deactivate()
    for suffix in ("dual", "rc"):  # oemof sets these to None, which Pyomo's interface trips over
        if getattr(model, suffix, "") is None:
            delattr(model, suffix)
    return [int(goal.sense) * goal.expr for goal in model.objectives.values()]


def _solve(solver: Any, model: Any, **limits: Any) -> None:
    results = solver.solve(model, load_solutions=False, **limits)
    if len(results.solution) and results.solver.status != pyo.SolverStatus.error:
        model.solutions.load_from(results)
