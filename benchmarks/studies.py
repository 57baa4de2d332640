"""Levels, refinement, scenarios and alternatives, against loops that are written by hand.

python benchmarks/studies.py "FILE:CALL" INPUT [--repeats 3]

CALL is as for anytime.py, and INPUT names a mutable Param or a fixed variable of that model.
Each loop keeps one solver object, and starts from its last design.
"""

from __future__ import annotations

import argparse
import functools
from collections.abc import Callable
from typing import Any

import numpy as np
import pyomo.environ as pyo
from anytime import built, hand_loop, minimised, ours, timed

SCENARIOS, SLACK, COUNT = 20, 0.01, 10


def solver_for(result: Any) -> Any:
    return pyo.SolverFactory("highs" if result.is_linear else "embedded.ipopt")


def solved(solver: Any, model: Any) -> None:
    results = solver.solve(model, load_solutions=False)
    if pyo.check_optimal_termination(results):
        model.solutions.load_from(results)


def goals_of(model: Any) -> list[Any]:
    model.objectives.deactivate()
    return [int(goal.sense) * goal.expr for goal in model.objectives.values()]


def scenario_loop(model: Any, result: Any, name: str, values: list[float]) -> None:
    solver, (first, second), given = solver_for(result), goals_of(model), model.find_component(name)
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
            solved(solver, model)


def alternatives_loop(model: Any, result: Any, index: int) -> None:
    result.load_into(model, index)
    solver, model.loop_limits = solver_for(result), pyo.ConstraintList()
    for goal, z in zip(goals_of(model), minimised(result)[index].tolist(), strict=True):
        model.loop_limits.add(goal <= z + SLACK * abs(z))
    decisions = [model.find_component(name) for name in result.decision_variables]
    sizes, axes = [max(abs(x.value), 1) for x in decisions], np.eye(len(decisions))
    model.loop_goal = pyo.Objective(expr=0)
    for way in (*axes, *-axes, *np.random.default_rng(0).normal(size=(COUNT, len(axes)))):
        terms = zip((way / sizes).tolist(), decisions, strict=True)
        model.loop_goal.expr = sum(weight * x for weight, x in terms if weight)
        solved(solver, model)


def measure(build: Callable[[], Any], name: str) -> dict[str, float]:
    result, _ = ours(model := build(), points=20)
    levels = {result.objective_names[1]: np.linspace(*result.front[[0, -1], 1], 11)[1:-1]}
    at_levels, for_levels = ours(model, levels=levels)
    assert len(at_levels.points) == 9, at_levels
    calls = result.refine(model, points=25).solver_calls / ours(model, points=25)[0].solver_calls
    values = (pyo.value(model.find_component(name)) * np.linspace(0.95, 1.05, SCENARIOS)).tolist()
    table, for_scenarios = timed(lambda: result.evaluate(model, {x: {name: x} for x in values}))
    near, for_alternatives = timed(lambda: result.alternatives(model, 10, SLACK, COUNT))
    assert near.ranges.notna().all(axis=None), near
    loops = (
        functools.partial(list, hand_loop(build(), solver_for(result))),
        functools.partial(scenario_loop, build(), result, name, values),
        functools.partial(alternatives_loop, build(), result, 10),
    )
    seconds = np.divide([for_levels, for_scenarios, for_alternatives], [timed(f)[1] for f in loops])
    titles = (f"{part}, over its loop" for part in ("levels", "evaluate", "alternatives"))
    figures = {"calls to refine, over a fresh run's": calls}
    figures["share of cases that are feasible"] = table["is_feasible"].mean()
    return dict(zip(titles, seconds.tolist(), strict=True)) | figures


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model")
    parser.add_argument("input")
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    build = functools.partial(built, arguments.model)
    runs = [measure(build, arguments.input) for _ in range(arguments.repeats)]
    print("|", " | ".join(f"{n}: {np.median([run[n] for run in runs]):.2g}" for n in runs[0]), "|")


if __name__ == "__main__":
    main()
