"""What the benchmarks share: timing, fresh processes and medians."""

from __future__ import annotations

import multiprocessing
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import numpy as np
import pyomo.environ as pyo

from pyomo_sdnbi import problems

#: One line of a table, by the titles of its columns.
Row = dict[str, Any]
#: Builds a model whose objectives are in an ObjectiveList named ``objectives``.
Build = Callable[[], Any]


def timed(work: Callable[[], Any]) -> tuple[Any, float]:
    began = time.perf_counter()
    return work(), time.perf_counter() - began


def ours(model: Any, **options: Any) -> tuple[Any, float]:
    """A run's result, and its seconds."""
    return timed(lambda: pyo.SolverFactory("sdnbi").solve(model, progress=False, **options))


def converged(model: Any, **options: Any) -> tuple[Any, float]:
    """The same, where the time of a run that has not converged would mean nothing."""
    result, seconds = ours(model, **options)
    pyo.assert_optimal_termination(result)
    return result, seconds


def load_libraries() -> None:
    """So that no timed run pays for an import."""
    ours(problems.mop1(), points=3)


def minimised(result: Any) -> Any:
    return result.front * np.where(np.equal(result.senses, "minimize"), 1, -1)


def medians(repeats: int, measure: Callable[..., Row], *arguments: Any) -> Row:
    runs = [measure(*arguments) for _ in range(repeats)]
    return {title: np.median([run[title] for run in runs]) for title in runs[0]}


def processes(count: int) -> ProcessPoolExecutor:
    return ProcessPoolExecutor(count, multiprocessing.get_context("spawn"))


def apart(function: Callable[..., Any], *arguments: Any) -> Any:
    """Call a function in a new process."""
    with processes(1) as pool:
        return pool.submit(function, *arguments).result()
