"""The default run beside what a user would write or tune, as ratios within one run.

    python benchmarks/speed.py [--repeats 5] [--only lp growth flowsheet] [--model FILE:NAME ...]

``--model`` adds a linear or nonlinear model of your own: a function that takes no argument.
"""

from __future__ import annotations

import argparse
import multiprocessing
import re
import runpy
import statistics
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pyomo.environ as pyo
from published_models import storage

import pyomo_sdnbi  # noqa: F401

sys.path.append(str(Path(__file__).parents[1] / "examples"))
SDNBI = pyo.SolverFactory("sdnbi", progress=False)


def seconds_of(function: Callable[[], Any]) -> float:
    began = time.perf_counter()
    function()
    return time.perf_counter() - began


def spread(numbers: Any) -> str:
    return f"{statistics.median(numbers):.2f} ({min(numbers):.2f} to {max(numbers):.2f})"


def hand_loop(model: Any, points: int) -> None:
    """Equal steps in a limit on the second objective, with one HiGHS object throughout."""
    first, second = (goal.expr for goal in model.objectives.values())
    model.objectives.deactivate()
    highs, ends = pyo.SolverFactory("highs"), []
    for expression in (second, first):
        model.del_component("goal")
        model.goal = pyo.Objective(expr=expression)
        highs.solve(model)
        ends.append(pyo.value(second))
    model.most = pyo.Param(initialize=ends[1], mutable=True)
    model.limit = pyo.Constraint(expr=second <= model.most)
    for most in np.linspace(ends[1], ends[0], points)[1:-1]:
        model.most = float(most)
        highs.solve(model)


def against_the_loop(name: str, build: Callable[[], Any], repeats: int) -> None:
    ours, theirs = [], []
    for _ in range(repeats):
        result = SDNBI.solve(model := build())
        ours.append(result.solver.wallclock_time)
        theirs.append(seconds_of(partial(hand_loop, model, len(result.points))))
    ratios = np.divide(ours, theirs)
    print(
        f"| {name} | {len(result.points)} | {spread(ours)} | {spread(theirs)} | {spread(ratios)} |"
    )


def against_tuning(name: str, build: Callable[[], Any], repeats: int) -> None:
    run = partial(SDNBI.solve, build())
    run(max_iterations=1)  # loads the libraries
    ways = ({"reuse_model": True, "starts": 0}, {"starts": 0}, {})
    tuned, *others = np.array(
        [[seconds_of(partial(run, **way)) for way in ways] for _ in range(repeats)]
    ).T
    print(f"| {name} | {spread(tuned)} | " + " | ".join(spread(t / tuned) for t in others) + " |")


def peak_kilobytes() -> int:
    """Linux's own figure. That of ``getrusage`` would include the parent's peak."""
    return int(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0])


def own_cost(hours: int) -> tuple[float, float]:
    """Seconds outside the solver for 30 points, and the megabytes that the run adds."""
    SDNBI.solve(storage(24, 100))
    before = peak_kilobytes()
    report = SDNBI.solve(storage(hours, 100), tolerance=0, max_iterations=30).solver
    added = peak_kilobytes() - before
    return report.wallclock_time - report.subsolver_time, added / 1024


def growth(repeats: int) -> None:
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        runs = [[pool.apply(own_cost, (hours,)) for hours in (500, 5000)] for _ in range(repeats)]
    seconds, memory = np.array([np.divide(large, small) for small, large in runs]).T
    print(f"Ten times the LP: {spread(seconds)} times the time, {spread(memory)} the memory")


def main() -> None:
    parts = ("lp", "growth", "flowsheet")
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--only", nargs="*", choices=parts, default=parts)
    parser.add_argument("--model", nargs="+", default=[])
    arguments = parser.parse_args()
    linear, nonlinear = {}, {}
    if "lp" in arguments.only:
        linear["storage(2000, 100)"] = partial(storage, 2000, 100)
    if "flowsheet" in arguments.only:
        import recycle_study

        nonlinear["Recycle study"] = recycle_study.build
    for path, _, name in (model.rpartition(":") for model in arguments.model):
        build = runpy.run_path(path)[name]
        is_linear = SDNBI.solve(build(), max_iterations=1, starts=0).solver.subsolver == "highs"
        (linear if is_linear else nonlinear)[name] = build
    print("| Model | Points | Seconds | The loop's seconds | Ratio |")
    for name, build in linear.items():
        against_the_loop(name, build, arguments.repeats)
    print("| Model | Seconds, tuned | Ratio, `starts=0` | Ratio, default |")
    for name, build in nonlinear.items():
        against_tuning(name, build, arguments.repeats)
    if "growth" in arguments.only:
        growth(arguments.repeats)


if __name__ == "__main__":
    main()
