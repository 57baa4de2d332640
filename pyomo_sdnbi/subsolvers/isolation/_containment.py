"""Solve in a forked process, so that no crash or hang of a solver takes the run down."""

from __future__ import annotations

import contextlib
import ctypes
import os
import pickle
import select
import signal
import sys
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import NoReturn, TypeVar

T = TypeVar("T")

#: Elsewhere, forking is unsafe or impossible.
CAN_FORK = sys.platform == "linux"
#: Seconds beyond its limit that a solver has to stop by itself.
_GRACE = 2.0
#: Of the machine's memory, for one solve.
_MEMORY_SHARE = 0.3
_PR_SET_PDEATHSIG = 1


class Lost(Exception):
    """The process ended without an answer."""


def contained(function: Callable[[], T], seconds: float | None) -> T:
    """What ``function`` returns. Whatever else it changes is lost."""
    reader, writer = os.pipe()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)  # the child needs no other thread
        pid = os.fork()
    if pid == 0:
        _serve(function, writer)
    os.close(writer)
    try:
        answer = _read(reader, seconds)
    finally:
        os.close(reader)
        with contextlib.suppress(ProcessLookupError):
            os.kill(pid, signal.SIGKILL)
        code = _reap(pid)
    if answer is None:
        raise Lost("it ran past its time limit, and was ended")
    try:
        result: T = pickle.loads(answer)
    except (EOFError, pickle.UnpicklingError):
        raise Lost(f"its process crashed or ran out of memory (code {code})") from None
    return result


def _reap(pid: int) -> int | None:
    try:
        return os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])
    except ChildProcessError:  # the program ignores SIGCHLD
        return None


def _read(descriptor: int, seconds: float | None) -> bytes | None:
    """All that is written, or ``None`` if the time runs out first."""
    began, chunks, poll = time.perf_counter(), list[bytes](), select.poll()
    poll.register(descriptor, select.POLLIN)
    while seconds is None or time.perf_counter() - began < seconds + _GRACE:
        if poll.poll(100):
            if not (chunk := os.read(descriptor, 1 << 20)):
                return b"".join(chunks)
            chunks.append(chunk)
    return None


def _serve(function: Callable[[], object], descriptor: int) -> NoReturn:
    try:
        import resource

        library = ctypes.CDLL(None)
        library.prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
        with contextlib.suppress(OSError, ValueError):
            Path("/proc/self/oom_score_adj").write_text("1000")
        with contextlib.suppress(OSError, ValueError):
            pages = int(Path("/proc/self/statm").read_text().split()[0])
            pages += int(_MEMORY_SHARE * os.sysconf("SC_PHYS_PAGES"))
            resource.setrlimit(resource.RLIMIT_AS, (pages * resource.getpagesize(),) * 2)
        answer = pickle.dumps(function())
        with os.fdopen(descriptor, "wb") as stream:
            stream.write(answer)
    finally:
        os._exit(1)  # without freeing the solver's model, which can take minutes
