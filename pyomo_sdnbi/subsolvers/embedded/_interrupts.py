"""Make Ctrl-C stop an embedded solver and then reach Python as it always does.

CasADi swallows a KeyboardInterrupt. Bonmin installs a handler of its own and never removes it;
once that has fired no later solve works, and the next Ctrl-C ends the process.
"""

from __future__ import annotations

import ctypes
import signal
import threading
from typing import Any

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

    def _note(self, *_: Any) -> None:
        self._is_interrupted = True

    def poll(self) -> bool:
        """Take the signal back from the solver, and say whether it should stop."""
        _set_handler(signal.SIGINT, self._native)
        return self._is_interrupted

    def __exit__(self, *_: object) -> None:
        self.poll()
        if self._is_ours:
            signal.signal(signal.SIGINT, self._outer)
        if self._is_interrupted:
            signal.raise_signal(signal.SIGINT)
