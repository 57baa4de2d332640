"""Local worker processes, each a fresh interpreter.

Unlike the standard library's pool, this one does not run the user's script again in each worker,
loses only one task when a worker dies, and can stop a solve that is under way.
"""

from __future__ import annotations

import os
import queue
import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import TypeVar

from ..subsolvers import Process, Threads

T = TypeVar("T")


class WorkerDied(Exception):
    pass


class Pool:
    """Up to ``workers`` processes, each of which calls ``prepare(setup)`` first."""

    def __init__(self, workers: int, prepare: Callable[[T], None], setup: T) -> None:
        self._preparation = (prepare, setup)
        self._threads = Threads(workers)
        self._idle: queue.LifoQueue[Process] = queue.LifoQueue()
        self._processes: set[Process] = set()
        self._is_closed = False
        self._lock = threading.Lock()
        self._workers = workers

    def start_all(self) -> list[Future[int]]:
        """Start the processes before their first calls. Each future is done when one is up."""
        return [self.submit(os.getpid) for _ in range(self._workers)]

    def submit(self, function: Callable[..., T], *arguments: object) -> Future[T]:
        return self._threads.submit(self._run, function, *arguments)

    def _run(self, function: Callable[..., T], *arguments: object) -> T:
        try:
            process, is_new = self._idle.get_nowait(), False
        except queue.Empty:
            process, is_new = self._start(), True
        try:
            if is_new:
                process.call(*self._preparation)
            result = process.call(function, *arguments)
        except Process.ENDED:
            with self._lock:
                self._processes.discard(process)
                code = process.reap()
            raise WorkerDied(f"its process ended with code {code}") from None
        self._idle.put(process)
        if isinstance(result, Exception):
            raise result
        return result

    def _start(self) -> Process:
        with self._lock:
            if self._is_closed:
                raise WorkerDied("the pool is closed")
            self._processes.add(process := Process())
        return process

    def close(self) -> None:
        with self._lock:
            self._is_closed = True
            for process in self._processes:
                process.kill()
        self._threads.close()
        for process in self._processes:
            process.reap()
