"""A fresh interpreter that calls functions for this process, in the same way on every platform."""

from __future__ import annotations

import contextlib
import os
import pickle
import signal
import subprocess
import sys
from collections.abc import Callable
from typing import IO, Any

from . import _serve

_THREAD_LIMITS = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)


class Process:
    """Start it from a thread that outlasts it: on Linux, it ends with that thread.

    It runs ``script`` first, whose functions can then be called by name, without importing this
    package. What it prints goes to ``log``; without one, only its errors are shown.
    """

    #: What ``call`` raises once the process has ended.
    ENDED = (EOFError, OSError, pickle.UnpicklingError)

    def __init__(self, script: str | None = None, log: IO[bytes] | None = None) -> None:
        # In a group of its own, it is spared Ctrl-C and can be ended with all that it started.
        apart: dict[str, Any] = {"start_new_session": True}
        if sys.platform == "win32":
            flags = subprocess.CREATE_NEW_PROCESS_GROUP | subprocess.CREATE_NO_WINDOW
            apart = {"creationflags": flags}
        self._popen: Any = subprocess.Popen(
            [sys.executable, _serve.__file__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=log or _error_stream(),
            env={**dict.fromkeys(_THREAD_LIMITS, "1"), **os.environ},
            **apart,
        )
        self._greeting: object = (sys.path, script)

    @staticmethod
    def is_impossible() -> bool:
        """Whether there is no interpreter to start. Under PyInstaller, it is the user's program."""
        return bool(getattr(sys, "frozen", False)) or not sys.executable

    def call(self, function: Callable[..., object] | str, *arguments: object) -> Any:
        """What the function returns. What it raises comes back as a returned ``RuntimeError``."""
        if self._greeting is not None:
            _serve.send(self._popen.stdin, self._greeting)
            self._greeting = None
        _serve.send(self._popen.stdin, (function, arguments))
        return pickle.loads(pickle.load(self._popen.stdout))

    def kill(self) -> None:
        with contextlib.suppress(OSError):
            if sys.platform != "win32" and self._popen.returncode is None:
                os.killpg(self._popen.pid, signal.SIGKILL)
            self._popen.kill()

    def reap(self) -> int:
        """End it, and return its exit code."""
        self.kill()
        for stream in (self._popen.stdin, self._popen.stdout):
            with contextlib.suppress(OSError):
                stream.close()
        return int(self._popen.wait())


def _error_stream() -> int | None:
    """This process's own, unless that is closed or missing."""
    try:
        is_inherited = os.get_inheritable(2)  # or else its number has gone to some other file
    except OSError:
        is_inherited = False
    return None if is_inherited else subprocess.DEVNULL
