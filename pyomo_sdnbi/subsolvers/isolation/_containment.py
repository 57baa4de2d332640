"""Solve in a helper process, so that no crash or hang of a solver takes the run down.

The helper runs a script that has a function ``solve``, and a function ``get_ready`` that frees the
last solve's memory. It lasts for one run, and is replaced if it is lost.
"""

from __future__ import annotations

import contextlib
import ctypes
import math
import os
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from pathlib import Path, PurePosixPath
from types import ModuleType
from typing import Any

from ._process import Process
from ._threads import Threads
from ._transcript import scratch_file, tail_of
from ._turns import Turns

_MEMBERSHIPS, _CGROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")
#: Seconds beyond its limit that a solver has to stop by itself.
_GRACE = 2.0
#: Seconds for which a helper may free its last model, and for which it may start.
_FREEING, _STARTING = 0.5, 120.0
#: Seconds between looks at the clock, at the helper's memory and at Ctrl-C.
_POLL = 0.05
#: Of the memory that this process may use, for one solve.
_MEMORY_SHARE = 0.3


def memory_limit() -> int:
    """In bytes: the machine's memory, or the lowest limit that applies to this process."""
    import psutil

    return min(psutil.virtual_memory().total, *_cgroup_limits(), *_job_limits(), sys.maxsize)


def _cgroup_limits() -> Iterator[int]:
    """Those of this process's control group and of all groups above it, in either version."""
    with contextlib.suppress(OSError, ValueError):
        for line in _MEMBERSHIPS.read_text(encoding="utf-8").splitlines():
            _, controllers, name = line.split(":", 2)
            if controllers and "memory" not in controllers.split(","):
                continue
            group = PurePosixPath(name.lstrip("/"))
            file = "memory.limit_in_bytes" if controllers else "memory.max"
            for folder in (group, *group.parents):
                with contextlib.suppress(OSError, ValueError):  # "max" stands for no limit
                    yield int((_CGROUPS / controllers / folder / file).read_bytes())


def _job_limits() -> Iterator[int]:
    """Slurm's, which need not be in a control group, and that of a Windows job object."""
    names = ("MEM_PER_NODE", "MEM_PER_CPU", "CPUS_ON_NODE", "CPUS_PER_TASK")
    texts = (os.environ.get(f"SLURM_{name}", "") for name in names)
    per_node, per_cpu, on_node, per_task = (int(text) if text.isdigit() else 0 for text in texts)
    if megabytes := per_node or per_cpu * (on_node or per_task or 1):
        yield megabytes << 20
    if sys.platform == "win32":
        # JOBOBJECT_EXTENDED_LIMIT_INFORMATION, on 64 bits: the flags are its third word, and the
        # limits for a process and for the job are its fifteenth and sixteenth.
        words = (ctypes.c_uint64 * 18)()
        query = ctypes.WinDLL("kernel32").QueryInformationJobObject
        if query(None, 9, words, ctypes.sizeof(words), None):
            yield from (words[i] for i, flag in ((14, 0x100), (15, 0x200)) if words[2] & flag)


class Lost(Exception):
    """The helper has ended without an answer, or has had to be ended."""


class _Helper:
    def __init__(self, script: str) -> None:
        self._log = scratch_file()
        self._thread = Threads(1)
        self._process = self._thread.submit(Process, script, self._log).result()
        self._memory = _MEMORY_SHARE * memory_limit()
        self._pid: int | None = None
        self._ready = self._submit("get_ready")

    def _submit(self, *call: Any) -> Future[Any]:
        return self._thread.submit(self._process.call, *call)

    def is_usable(self) -> bool:
        """Whether it is new or ready. Freeing a model can take minutes, and is not waited for."""
        is_done = bool(wait([self._ready], 0.0 if self._pid is None else _FREEING).done)
        return self._pid is None or (is_done and self._ready.exception() is None)

    def solve(
        self, arguments: tuple[object, ...], seconds: float, must_stop: Callable[[], bool]
    ) -> Any:
        if self._pid is None:
            self._result(self._ready, _STARTING)
            # On Windows, the process that was started may only be a launcher.
            self._pid = self._result(self._submit(os.getpid), _STARTING)
            with contextlib.suppress(OSError):  # the first that Linux ends for lack of memory
                Path(f"/proc/{self._pid}/oom_score_adj").write_bytes(b"1000")
        result = self._result(self._submit("solve", *arguments), seconds + _GRACE, must_stop)
        self._ready = self._submit("get_ready")
        return result

    def _result(
        self, future: Future[Any], seconds: float, must_stop: Callable[[], bool] = bool
    ) -> Any:
        deadline = time.perf_counter() + seconds
        while not wait([future], _POLL).done:
            if time.perf_counter() > deadline or must_stop():
                raise Lost("it ran past its time limit, and was ended")
            if self._resident_bytes() > self._memory:
                raise Lost(f"it ran out of memory at {self._memory / 1e9:.2g} GB, and was ended")
        try:
            result = future.result()
        except Process.ENDED:
            code = self._process.reap()
            raise Lost(f"its process crashed or ran out of memory (code {code})") from None
        if isinstance(result, Exception):
            raise result
        return result

    def _resident_bytes(self) -> int:
        import psutil

        with contextlib.suppress(psutil.Error, OSError):
            return 0 if self._pid is None else int(psutil.Process(self._pid).memory_info().rss)
        return 0

    def pass_on_output(self) -> None:
        """Print what it has printed, which takes that to the caller's transcript."""
        print(tail_of(self._log), end="")

    def close(self) -> None:
        self._process.kill()
        self._thread.close()
        self._process.reap()
        self._log.close()


#: By the process that owns each, since a forked process must leave its parent's alone.
_helpers: dict[tuple[int, str], _Helper] = {}


def contained(
    module: ModuleType,
    *arguments: object,
    seconds: float | None = None,
    must_stop: Callable[[], bool] = bool,
) -> Any:
    """What the module's ``solve`` returns. Raises ``Lost``, or ``RuntimeError`` if that raises."""
    if Process.is_impossible():
        return module.solve(*arguments)
    script = str(module.__file__)
    key = os.getpid(), script
    if key in _helpers and not _helpers[key].is_usable():
        end_helpers()
    if key not in _helpers:
        _helpers[key] = _Helper(script)
    helper = _helpers[key]
    try:
        try:
            return helper.solve(arguments, math.inf if seconds is None else seconds, must_stop)
        finally:
            helper.pass_on_output()
    except BaseException:  # Ctrl-C too
        end_helpers()
        raise


def end_helpers() -> None:
    for key in [key for key in _helpers if key[0] == os.getpid()]:
        _helpers.pop(key).close()


_runs = Turns()


@contextlib.contextmanager
def turn_to_run() -> Iterator[None]:
    """Wait for the runs of other threads, and leave no helper behind after this one."""
    with _runs.take():
        try:
            yield
        finally:
            end_helpers()
