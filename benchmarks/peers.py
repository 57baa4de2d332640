"""SDNBI beside what a user might pick instead, in one run and on one core.

    pip install ".[idaes]" pymoo "pyaugmecon>=2,<3"      # pyaugmecon needs Python 3.12
    python benchmarks/peers.py DATA_FOLDER [--repeats 3] [--only nsga2 augmecon loop]

The folder holds ``integer/NAME.json``. The contenders take turns, and the tables give medians.
"""

from __future__ import annotations

import argparse
import os
import statistics
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

if hasattr(os, "sched_setaffinity"):  # before the numerical libraries count the cores
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
sys.path.append(str(Path(__file__).parents[1] / "examples"))

import epsilon_loop
import published_models
import pyomo.environ as pyo

from pyomo_sdnbi import metrics, problems

SDNBI = pyo.SolverFactory("sdnbi", progress=False)


def race(repeats: int, *contenders: Callable[[int], Any]) -> list[tuple[float, list[Any]]]:
    """For each contender, its median seconds and what it returned for each seed."""
    seconds: list[list[float]] = [[] for _ in contenders]
    returned: list[list[Any]] = [[] for _ in contenders]
    for seed in range(repeats):
        for i, contender in enumerate(contenders):
            began = time.perf_counter()
            returned[i].append(contender(seed))
            seconds[i].append(time.perf_counter() - began)
    return list(zip(map(statistics.median, seconds), returned, strict=True))


def ours(model: Any, seed: int, **options: Any) -> Any:
    return SDNBI.solve(model, seed=seed, **options)


def row(*cells: Any) -> None:
    print("| " + " | ".join(f"{c:.2f}" if isinstance(c, float) else str(c) for c in cells) + " |")
    sys.stdout.flush()


def nsga2(name: str, population: int, seed: int) -> Any:
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.optimize import minimize
    from pymoo.problems import get_problem

    return minimize(get_problem(name), NSGA2(population), ("n_eval", 25_000), seed=seed).F


def against_nsga2(repeats: int, _: Path) -> None:
    row("Problem", "Method", "Points", "HV × 100", "Seconds", "Time over NSGA-II's")
    for name, iterations in (("tnk", 59), ("zdt3", 36)):
        model = getattr(problems, name)()
        run = partial(ours, model, tolerance=0, max_iterations=iterations)
        first = run(0)
        titles = ("NSGA-II", "SDNBI", "SDNBI, `reuse_model=True`")
        peer = partial(nsga2, name, len(first.points))
        raced = race(repeats, peer, run, partial(run, reuse_model=True))
        for title, (seconds, fronts) in zip(titles, raced, strict=True):
            volumes = [metrics.hypervolume(f, ideal=first.ideal, nadir=first.nadir) for f in fronts]
            points = statistics.median_low(map(metrics.unique_points, fronts))
            volume = 100 * statistics.median(volumes)
            row(name.upper(), title, points, volume, seconds, seconds / raced[0][0])


def augmecon(data: dict[str, Any], _: int) -> Any:
    from pyaugmecon import PyAugmecon

    model = published_models.binary_program(data)
    objectives = model.objectives
    model.del_component(objectives)
    model.obj_list = objectives
    objectives.deactivate()
    quiet = {"write_csv": False, "progress_bar": False, "log_to_console": False}
    with tempfile.TemporaryDirectory() as folder:
        config = {"workers": 1, "solver_options": {"mip_rel_gap": 0}, "artifact_folder": folder}
        return PyAugmecon(model, config | quiet).solve()


def against_augmecon(repeats: int, folder: Path) -> None:
    row("Instance", "Method", "Exact", "Solves", "Seconds", "Time over pyaugmecon's")
    for data in published_models.integer_instances(folder):
        run = partial(ours, published_models.binary_program(data), tolerance=0)
        (peer, (theirs, *_)), (seconds, (result, *_)) = race(repeats, partial(augmecon, data), run)
        for title, points, solves, spent in (
            ("pyaugmecon", theirs.points, theirs.models_solved, peer),
            ("SDNBI", result.front, result.solver_calls, seconds),
        ):
            is_exact = sorted([round(f) for f in z] for z in points) == sorted(data["front"])
            row(data["name"], title, "yes" if is_exact else "no", solves, spent, spent / peer)


def against_the_loop(repeats: int, _: Path) -> None:
    import recycle_study

    model = recycle_study.build()
    run = partial(ours, model, subsolver="embedded.ipopt", reuse_model=True)
    whole = run(0)
    volume = partial(metrics.hypervolume, ideal=whole.ideal, nadir=whole.nadir)
    row("Starts", "Method", "Points", "Calls", "HV × 100", "Seconds", "SDNBI's time over this")
    for starts in (0, 2, None):
        decisions = [variable.name for variable in recycle_study.decisions(model.fs)]
        loop = partial(epsilon_loop.sweep, model, decisions, len(whole.points), starts)
        target, found, iterations = volume(loop(0)[0]), [], 0
        for record in run(0, starts=starts, tolerance=1e-4).history:
            if not found or volume(found) < target:
                found, iterations = [*found, *record.added], record.iteration
        (seconds, (result, *_)), *loops = race(
            repeats,
            partial(run, starts=starts, tolerance=1e-4, max_iterations=iterations),
            loop,
            partial(loop, keeps_solver=False),
        )
        kind = "adaptive" if starts is None else starts
        figures = (len(result.points), result.solver_calls, 100 * volume(result), seconds)
        row(kind, "SDNBI", *figures, "")
        titles = ("Loop, one solver object", "Loop, a solver object per solve")
        for title, (spent, ((front, calls), *_)) in zip(titles, loops, strict=True):
            row(kind, title, len(front), calls, 100 * volume(front), spent, seconds / spent)


def main() -> None:
    contests = {"nsga2": against_nsga2, "augmecon": against_augmecon, "loop": against_the_loop}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data_folder", type=Path)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--only", nargs="+", choices=contests, default=list(contests))
    arguments = parser.parse_args()
    for name in arguments.only:
        contests[name](arguments.repeats, arguments.data_folder)
        print()


if __name__ == "__main__":
    main()
