"""Make Ctrl-C stop a solver in this process, and then reach Python as it always does.

CasADi swallows a KeyboardInterrupt. Bonmin installs a handler of its own and never removes it;
once that has fired no later solve works, and the next Ctrl-C ends the process. Xpress takes
Python's handler away while it solves, so that the first one does.
"""

from __future__ import annotations

import contextlib
import contextvars
import ctypes
import signal
import sys
import threading
from collections.abc import Callable
from concurrent.futures import wait
from typing import TypeVar

from ._threads import Threads

T = TypeVar("T")

#: Seconds for which a solver may keep the signal to itself.
_POLL = 0.002

_get_handler = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.c_int)(("PyOS_getsig", ctypes.pythonapi))
_set_handler = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.c_int, ctypes.c_void_p)(
    ("PyOS_setsig", ctypes.pythonapi)
)


class InterruptGuard:
    """Holds back SIGINT for the length of a solve. ``poll`` must be called as it goes."""

    def __enter__(self) -> InterruptGuard:
        self._is_interrupted = False
        self._outer = signal.getsignal(signal.SIGINT)
        self._is_ours = callable(self._outer) and (
            threading.current_thread() is threading.main_thread()
        )
        if self._is_ours:
            signal.signal(signal.SIGINT, self._note)
        self._native = _get_handler(signal.SIGINT)
        return self

    def _note(self, *_: object) -> None:
        self._is_interrupted = True

    def poll(self) -> bool:
        """Take the signal back from the solver, and say whether it should stop."""
        _set_handler(signal.SIGINT, self._native)
        if sys.platform == "win32":  # CasADi's solvers set theirs in another C library
            ctypes.cdll.msvcrt.signal(signal.SIGINT, None)
        return self._is_interrupted

    def __exit__(self, *_: object) -> None:
        self.poll()
        if self._is_ours:
            signal.signal(signal.SIGINT, self._outer)
        if self._is_interrupted:
            signal.raise_signal(signal.SIGINT)


def solve_watched(solve: Callable[[], T], abort: Callable[[], None]) -> T:
    """Solve in another thread, while this one takes the signal back and acts on it."""
    with InterruptGuard() as guard, contextlib.closing(Threads(1)) as thread:
        future = thread.submit(contextvars.copy_context().run, solve)  # its output is ours
        while not wait([future], _POLL).done:
            if guard.poll():
                abort()
    return future.result()
