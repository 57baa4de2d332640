"""Where workers are: how many there are, and how the model gets to them."""

from __future__ import annotations

import logging
import os
from collections.abc import Iterable
from concurrent.futures import BrokenExecutor, Future
from typing import Any

from ..messages import Task
from . import _worker
from ._pool import Pool
from ._worker import Report, WorkerSetup

logger = logging.getLogger("pyomo_sdnbi")


def is_a(executor: object, name: str) -> bool:
    """By name, since the standard executors cannot be imported once the main thread has ended."""
    return any(kind.__name__ == name for kind in type(executor).__mro__)


class Site:
    """Any executor. A task carries the setup only when a worker has said that it lacks it."""

    def __init__(self, executor: Any, setup: WorkerSetup, workers: int | None) -> None:
        self._executor, self._setup = executor, setup
        if is_a(executor, "ThreadPoolExecutor"):  # its threads could only take turns
            workers = 1
        self._workers = workers or getattr(executor, "_max_workers", None) or os.cpu_count() or 1

    def capacity(self) -> int:
        return self._workers

    def submit(self, task: Task, seconds: float | None, with_setup: bool) -> Future[Report]:
        setup = self._setup if with_setup else None
        return self._executor.submit(_worker.work, self._setup.token, task, seconds, setup)

    def stranded(self, futures: Iterable[Future[Report]]) -> set[Future[Report]]:
        """The futures that will never be done, since the executor is gone."""
        return set()

    def close(self) -> None:
        _worker.forget(self._setup.token, wait=True)  # in case that the workers are threads


class LocalSite(Site):
    """Processes of our own, or else the user's ``ProcessPoolExecutor`` for as long as it lasts."""

    def submit(self, task: Task, seconds: float | None, with_setup: bool) -> Future[Report]:
        if self._executor is not None:
            try:
                return super().submit(task, seconds, with_setup)
            except BrokenExecutor:
                logger.warning("The executor broke when a worker died. New processes take over.")
        self._executor = Pool(self._workers, _worker.load, self._setup)
        return super().submit(task, seconds, with_setup)

    def start(self) -> list[Future[int]]:
        """Start processes of our own. Each future is done when one of them is ready."""
        self._executor = Pool(self._workers, _worker.load, self._setup)
        return self._executor.start_all()

    def close(self) -> None:
        if isinstance(self._executor, Pool):
            self._executor.close()
