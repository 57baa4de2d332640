"""How good the front is after a short time, on models whose solves are expensive.

python benchmarks/anytime.py PART "FILE:CALL" ... [--repeats 3]

CALL is Python that builds a model with two objectives in an ObjectiveList named `objectives`, as in
"examples/recycle_study.py:build()". Each figure is a median over the repeats.
"""

from __future__ import annotations

import argparse
import ast
import functools
import multiprocessing
import runpy
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import moocore
import numpy as np
import pyomo.environ as pyo

import pyomo_sdnbi

POINTS = 11
MILP_LIMITS = {"timelimit": 10, "options": {"mip_rel_gap": 0.01}}


@functools.cache
def names_in(path: str) -> dict[str, Any]:
    sys.path.insert(0, str(Path(path).parent))
    return runpy.run_path(path)


def built(spec: str) -> Any:
    path, call = spec.split(":", 1)
    return eval(call, names_in(path))


def hand_loop(
    model: Any, solver: Any, points: int = POINTS, **limits: Any
) -> Iterator[list[float]]:
    """Both ends, then equal steps in a limit on the second objective, each from the last design."""
    goals = [int(goal.sense) * goal.expr for goal in model.objectives.values()]
    model.objectives.deactivate()
    for suffix in ("dual", "rc"):  # oemof sets these to None, which Pyomo's interface trips over
        if getattr(model, suffix, "") is None:
            delattr(model, suffix)
    model.loop_goal = pyo.Objective(expr=goals[1])

    def solved() -> list[float]:
        results = solver.solve(model, load_solutions=False, **limits)
        if len(results.solution) and results.solver.status != pyo.SolverStatus.error:
            model.solutions.load_from(results)
        return [pyo.value(goal) for goal in goals]

    yield (last := solved())
    model.loop_goal.expr = goals[0]
    yield (first := solved())
    model.loop_level = pyo.Param(mutable=True, initialize=0)
    model.loop_limit = pyo.Constraint(expr=goals[1] <= model.loop_level)
    for share in np.linspace(0, 1 - 1e-6, points - 1)[1:]:
        model.loop_level = first[1] + share * (last[1] - first[1])
        yield solved()


def timed(work: Callable[[], Any]) -> tuple[Any, float]:
    began = time.perf_counter()
    return work(), time.perf_counter() - began


def ours(model: Any, **options: Any) -> tuple[Any, float]:
    return timed(lambda: pyo.SolverFactory("sdnbi").solve(model, progress=False, **options))


def minimised(result: Any) -> Any:
    return result.front * np.where(np.equal(result.senses, "minimize"), 1, -1)


def lead(rivals: Any, front: Any, sizes: Any) -> float:
    """The most that a rival gains on a point that it dominates, as a share of the sizes."""
    gains = (front - rivals[:, None]) / sizes
    return float(gains.max(axis=2)[gains.min(axis=2) >= 0].max(initial=0.0))


def race(build: Callable[[], Any], **options: Any) -> dict[str, float]:
    """The additive ε from the best points that any of the three runs has found, normalised."""
    steps = hand_loop(build(), pyo.SolverFactory("highs"), **MILP_LIMITS)
    points, seconds = timed(lambda: np.array(list(steps)))
    fronts = {"the loop's ε": points}
    for name, share in (("ours in its time", 1), ("in a quarter", 0.25)):
        result, _ = ours(build(), time_limit=share * seconds, **options)
        fronts[name] = minimised(result)
    best = moocore.filter_dominated(np.vstack(list(fronts.values())))
    span = np.ptp(best, axis=0)
    own = fronts["ours in its time"]
    figures = {"the loop's seconds": seconds, "ours are beaten by": lead(points, own, abs(own))}
    return figures | {
        name: moocore.epsilon_additive(z / span, ref=best / span) if len(z) else np.inf
        for name, z in fronts.items()
    }


def flowsheet(build: Callable[[], Any], **options: Any) -> dict[str, float]:
    """Against a warm loop on the same IPOPT. What it beats ours by is a share of the ranges."""
    figures = {}
    for count in (POINTS, 100):
        result, seconds = ours(model := build(), points=count, **options)
        assert pyo.check_optimal_termination(result), result
        steps = hand_loop(model, pyo.SolverFactory("embedded.ipopt"), count)
        points, loop = timed(functools.partial(list, steps))
        leads = (minimised(result) - np.array(points)[:, None]) / np.ptp(result.front, axis=0)
        figures[f"the loop's seconds for {count}"] = loop
        figures[f"points={count}, over that"] = seconds / loop
        figures[f"the {count} are beaten by"] = max(leads.min(axis=2).max(), 0.0)
    return figures


def one_solve(build: Callable[[], Any], **options: Any) -> dict[str, float]:
    """A front of an LP, against HiGHS on its first objective alone."""
    result, seconds = ours(model := build(), points=POINTS, **options)
    assert pyo.check_optimal_termination(result), result
    model.objectives[2].deactivate()
    _, plain = timed(lambda: pyo.SolverFactory("highs").solve(model))
    return {"seconds for one solve": plain, f"points={POINTS}, over that": seconds / plain}


def building(build: Callable[[], Any], **options: Any) -> dict[str, float]:
    """A front, against the time that Pyomo takes to build the model."""
    model, building = timed(build)
    result, seconds = ours(model, **options)
    assert pyo.check_optimal_termination(result), result
    figures = {"seconds to build": building, "ours, over that": seconds / building}
    return figures | {"points": len(result.points)}


def five_solves(build: Callable[[], Any], **options: Any) -> dict[str, float]:
    """A MINLP, against a loop on the bundled SCIP in which a solve has 100 s at most."""
    result, seconds = ours(model := build(), points=5, **options)
    assert pyo.check_optimal_termination(result), result
    steps = hand_loop(model, pyo.SolverFactory("scip_direct"), 5, timelimit=100)
    _, loop = timed(lambda: list(steps))
    return {"the loop's seconds": loop, "points=5, over that": seconds / loop}


def explaining(build: Callable[[], Any], **options: Any) -> dict[str, float]:
    """The explanation of all points, against the run that has found them."""
    result, seconds = ours(model := build(), **options)
    explanation, spent = timed(lambda: result.explain(model))
    unknown = explanation.tradeoffs.isna().any(axis=1).sum()
    figures = {"points": len(result.points), "without prices": unknown, "seconds": seconds}
    return figures | {"explaining, over that": spent / seconds}


def ends(build: Callable[[], Any], **options: Any) -> dict[str, float]:
    """What a run has found in three times the time of two plain solves, as shares of the ranges."""
    steps = hand_loop(build(), pyo.SolverFactory("embedded.ipopt"))
    plain, seconds = timed(lambda: np.array([next(steps), next(steps)]))
    result, spent = ours(build(), time_limit=3 * seconds, **options)
    front = minimised(result)
    misses = (front.min(axis=0, initial=np.inf) - plain.min(axis=0)) / np.ptp(plain, axis=0)
    figures = {"seconds for two solves": seconds, "ours, over that": spent / seconds}
    return figures | {"points": len(front), "the ends are off by": misses.max()}


def serial_seconds(build: Callable[[], Any], options: dict[str, Any]) -> float:
    return ours(build(), **options)[1]


def workers(build: Callable[[], Any], **options: Any) -> dict[str, float]:
    """The machine's own ceiling is the speed-up of two unrelated serial runs, side by side."""
    model = build()
    (serial, one), (parallel, two) = (ours(model, workers=n, **options) for n in (1, 2))
    assert pyo.check_optimal_termination(serial) and pyo.check_optimal_termination(parallel)
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        side_by_side = np.mean(list(pool.map(serial_seconds, [build] * 2, [options] * 2)))
    figures = {"points": len(serial.points), "seconds, 1 worker": one, "speed-up": one / two}
    return figures | {"the machine's ceiling": 2 * one / side_by_side}


def warm(build: Callable[[], Any], **options: Any) -> dict[str, float]:
    """A warm start against a cold one, after the first term of the first objective has risen 5%."""
    model = build()
    earlier, _ = ours(model, **options)
    term = cost = model.objectives[1].expr
    while term.is_named_expression_type() or isinstance(term, pyo.expr.SumExpression):
        term = next(part for part in term.args if pyo.is_potentially_variable(part))
    model.objectives[1].expr = cost + 0.05 * term
    (cold, before), (again, after) = (ours(model, warmstart=w, **options) for w in (None, earlier))
    assert pyo.check_optimal_termination(cold) and pyo.check_optimal_termination(again)
    figures = {"cold seconds": before, "warm, over that": after / before}
    calls = {"cold calls": cold.solver_calls, "warm calls": again.solver_calls}
    return figures | calls | {"ε between them": pyomo_sdnbi.metrics.additive_epsilon(again, cold)}


def main() -> None:
    parts = {
        part.__name__: part
        for part in (
            race,
            flowsheet,
            one_solve,
            building,
            five_solves,
            explaining,
            ends,
            workers,
            warm,
        )
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=parts)
    parser.add_argument("models", nargs="+")
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--options", type=ast.literal_eval, default={}, help="a dict, for our runs")
    arguments = parser.parse_args()
    for spec in arguments.models:
        build, measure = functools.partial(built, spec), parts[arguments.part]
        runs = [measure(build, **arguments.options) for _ in range(arguments.repeats)]
        cells = (f"{name}: {np.median([run[name] for run in runs]):.3g}" for name in runs[0])
        print("|", " | ".join([spec.split(":", 1)[1], *cells]), "|", flush=True)


if __name__ == "__main__":
    main()
