"""Threads that make calls for a run, even one that has outlasted the main thread.

By then the standard library's ``ThreadPoolExecutor`` can be neither imported nor given work.
"""

from __future__ import annotations

import queue
import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, TypeVar

T = TypeVar("T")


class Threads:
    def __init__(self, count: int) -> None:
        self._calls: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._count, self._threads, self._is_closed = count, list[threading.Thread](), False

    def submit(self, function: Callable[..., T], *arguments: object) -> Future[T]:
        if len(self._threads) < self._count:
            self._threads.append(threading.Thread(None, self._work, "pyomo-sdnbi", daemon=True))
            self._threads[-1].start()
        future: Future[T] = Future()
        self._calls.put((future, function, arguments))
        return future

    def _work(self) -> None:
        for future, function, arguments in iter(self._calls.get, None):
            if self._is_closed:
                future.cancel()
            if future.set_running_or_notify_cancel():
                try:
                    future.set_result(function(*arguments))
                except BaseException as error:
                    future.set_exception(error)

    def close(self) -> None:
        """Wait for the calls that are under way, and cancel the others."""
        self._is_closed = True
        for _ in self._threads:
            self._calls.put(None)
        for thread in self._threads:
            thread.join()
