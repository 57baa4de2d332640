"""Local worker processes, each a fresh interpreter.

Unlike the standard library's pool, this one does not run the user's script again in each worker,
loses only one task when a worker dies, and can stop a solve that is under way.
"""

from __future__ import annotations

import contextlib
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, TypeVar

from . import _serve

T = TypeVar("T")

_THREAD_LIMITS = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)


class WorkerDied(Exception):
    pass


class _Process:
    def __init__(self) -> None:
        # In a group of its own, it is spared Ctrl-C and can be ended with all that it started.
        apart: dict[str, Any] = {"start_new_session": True}
        if sys.platform == "win32":
            apart = {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
        self._popen: Any = subprocess.Popen(
            [sys.executable, _serve.__file__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={**dict.fromkeys(_THREAD_LIMITS, "1"), **os.environ},
            **apart,
        )

    def send(self, message: object) -> None:
        _serve.send(self._popen.stdin, message)

    def call(self, function: Callable[..., T], *arguments: object) -> T:
        self.send((function, arguments))
        return pickle.loads(pickle.load(self._popen.stdout))

    def kill(self) -> None:
        with contextlib.suppress(OSError):
            if sys.platform != "win32" and self._popen.returncode is None:
                os.killpg(self._popen.pid, signal.SIGKILL)
            self._popen.kill()

    def reap(self) -> int:
        self.kill()
        for stream in (self._popen.stdin, self._popen.stdout):
            with contextlib.suppress(OSError):
                stream.close()
        return int(self._popen.wait())


class Pool:
    """Up to ``workers`` processes, each of which calls ``prepare(setup)`` first."""

    def __init__(self, workers: int, prepare: Callable[[T], None], setup: T) -> None:
        self._preparation = (prepare, setup)
        self._threads = ThreadPoolExecutor(workers, "pyomo-sdnbi")
        self._idle: queue.LifoQueue[_Process] = queue.LifoQueue()
        self._processes: set[_Process] = set()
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
                process.send(sys.path)
                process.call(*self._preparation)
            result = process.call(function, *arguments)
        except (EOFError, OSError, pickle.UnpicklingError):
            with self._lock:
                self._processes.discard(process)
                code = process.reap()
            raise WorkerDied(f"its process ended with code {code}") from None
        self._idle.put(process)
        if isinstance(result, Exception):
            raise result
        return result

    def _start(self) -> _Process:
        with self._lock:
            if self._is_closed:
                raise WorkerDied("the pool is closed")
            self._processes.add(process := _Process())
        return process

    def close(self) -> None:
        with self._lock:
            self._is_closed = True
            for process in self._processes:
                process.kill()
        self._threads.shutdown(cancel_futures=True)
        for process in self._processes:
            process.reap()
