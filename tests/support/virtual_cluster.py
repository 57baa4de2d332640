"""A simulated executor: the solves are real, but the workers and the clock are not."""

from __future__ import annotations

import heapq
import itertools
from concurrent.futures import Executor, Future
from types import SimpleNamespace
from typing import Any
from unittest import mock

import numpy as np
import pyomo.environ as pyo

from pyomo_sdnbi.dispatch import _parallel


class VirtualCluster(Executor):
    """Each start takes a lognormal time whose mean is 1 and whose logarithm has ``spread``."""

    def __init__(self, workers: int, spread: float = 0.5, seed: int = 0) -> None:
        self._max_workers = workers
        self._spread, self._random = spread, np.random.default_rng(seed)
        self._running: list[tuple[float, int, Future, Any]] = []
        self._serial = itertools.count()
        self.now = 0.0

    def submit(self, function: Any, /, *arguments: Any) -> Future:
        assert len(self._running) < self._max_workers
        report, future = function(*arguments), Future()
        calls = report.outcome.effort.calls if report.outcome else 0
        times = self._random.lognormal(-(self._spread**2) / 2, self._spread, calls)
        heapq.heappush(self._running, (self.now + times.sum(), next(self._serial), future, report))
        return future

    def _wait(self, *_: Any) -> Any:
        self.now, _, future, report = heapq.heappop(self._running)
        future.set_result(report)
        return SimpleNamespace(done={future})

    def solve(self, model: Any, method: str = "sdnbi", **options: Any) -> Any:
        with mock.patch.object(_parallel, "wait", self._wait):
            return pyo.SolverFactory(method).solve(model, executor=self, **options)
