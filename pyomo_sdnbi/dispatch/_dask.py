"""Workers of a Dask cluster, which may come and go during a run."""

from __future__ import annotations

import contextlib
import math
import time
import uuid
from collections.abc import Iterable
from concurrent.futures import Future
from typing import Any

from distributed import Worker, WorkerPlugin
from distributed.cfexecutor import ClientExecutor

from ..messages import Task
from . import _worker
from ._sites import Site
from ._worker import Report, WorkerSetup

#: Seconds for which a count of the workers holds.
_RECOUNT = 2.0
#: Tasks that are offered to a cluster that can grow, however few workers it has yet.
_BACKLOG = 16


class _Delivery(WorkerPlugin):
    """The scheduler hands a plugin to each worker once, to late ones too."""

    def __init__(self, setup: WorkerSetup) -> None:
        self._setup = setup

    def setup(self, worker: Worker) -> None:
        _worker.keep(self._setup)

    def teardown(self, worker: Worker) -> None:
        _worker.forget(self._setup.token)


def _work(serial: str, *arguments: Any) -> Report:
    """Solve a task. ``serial`` keeps Dask from answering a retry with the first result."""
    return _worker.work(*arguments)


class DaskSite(Site):
    def __init__(self, executor: ClientExecutor, setup: WorkerSetup, workers: int | None) -> None:
        super().__init__(executor, setup, workers)
        self._client, self._name = executor._client, f"pyomo-sdnbi-{setup.token}"
        self._next_count = 0.0 if workers is None else math.inf
        self._is_delivered = False

    def capacity(self) -> int:
        """One task for each process, and a backlog if the cluster may grow to meet it."""
        if not self._is_delivered:
            self._deliver()
        if time.monotonic() >= self._next_count and self._client.status == "running":
            with contextlib.suppress(OSError):
                processes = [a for a in self._client.nthreads() if not a.startswith("inproc:")]
                count = len(processes)
                self._workers = max(count, int(min(max(2 * count, _BACKLOG), self._largest())), 1)
            self._next_count = time.monotonic() + _RECOUNT
        return self._workers

    def _largest(self) -> float:
        """How many workers it may grow to. Of a cluster known only by address, nothing is known."""
        cluster = self._client.cluster
        if cluster is None:
            return math.inf
        adaptive = getattr(cluster, "_adaptive", None)
        is_adapting = adaptive is not None and adaptive.periodic_callback is not None
        return adaptive.maximum if adaptive is not None and is_adapting else 0

    def _deliver(self) -> None:
        self._is_delivered = True
        try:
            self._client.register_plugin(_Delivery(self._setup), name=self._name)
        except Exception as error:
            raise ValueError(
                f"Cannot reach the executor's Dask workers: {error!r}. The client must be open, "
                "and the workers must have the same pyomo-sdnbi as this process."
            ) from error

    def submit(self, task: Task, seconds: float | None, with_setup: bool) -> Future[Report]:
        arguments = (self._setup.token, task, seconds, self._setup if with_setup else None)
        return self._executor.submit(_work, uuid.uuid4().hex, *arguments)

    def stranded(self, futures: Iterable[Future[Report]]) -> set[Future[Report]]:
        return set(futures) if self._client.status == "closed" else set()

    def close(self) -> None:
        if self._is_delivered and self._client.status == "running":
            # Not waited for: a worker whose solver holds the interpreter lock cannot answer.
            with contextlib.suppress(Exception):
                remove = self._client.scheduler.unregister_worker_plugin
                self._client.loop.add_callback(remove, name=self._name)
        super().close()
