"""A run's clock, the effort that it has spent, and Ctrl-C."""

from __future__ import annotations

import contextlib
import math
import signal
import threading
import time
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from ..messages import Effort, Solution

#: Seconds. However short the limit, a model that is read in this time has its faults named.
_SHORTEST_PREPARATION = 1.0


class Stopped(BaseException):
    """The run is out of time, or was interrupted. Like Ctrl-C, it passes handlers of errors."""


@dataclass
class Activity:
    """How far the solve or the stage of preparation that is under way in this process has come."""

    name: str
    #: The run's elapsed seconds when it began.
    began: float
    #: The optimality gap, in shares of the subproblem's scale, if the solver tells it.
    gap: float = math.inf


class Budget:
    def __init__(self, time_limit: float | None = None) -> None:
        self._began = time.monotonic()
        self._time_limit = time_limit
        self.effort = Effort()
        #: The seconds of the runs that this one resumes. They do not count against the limit.
        self._spent_before = 0.0
        self.is_interrupted = False
        #: The feasible designs that were met in the solves that a stop has ended.
        self.incumbents: list[Solution] = []
        self.activity: Activity | None = None
        #: The seconds of each stage of preparation.
        self.stages: dict[str, float] = defaultdict(float)
        #: How the failed calls of this process have ended, and the row that each missed most.
        self.endings: Counter[str] = Counter()
        self.missed_rows: Counter[str] = Counter()

    def spend(self, effort: Effort) -> None:
        self.effort += effort

    def resume(self, effort: Effort, seconds: float) -> None:
        """Take over what the earlier runs of a checkpoint have spent."""
        self.effort, self._spent_before = effort, seconds

    @contextlib.contextmanager
    def solving(self, kind: str) -> Iterator[None]:
        """Show a solve as the ``activity``, and let Ctrl-C abort it at any point."""
        try:
            self.activity = Activity(f"{kind} solve", self.elapsed)
            yield
        except KeyboardInterrupt:
            self.is_interrupted = True
            raise Stopped from None
        finally:
            self.activity = None

    @contextlib.contextmanager
    def stage(self, name: str) -> Iterator[None]:
        """Show a stage of preparation as the ``activity``, and count its time, less any inner's."""
        outer, began, counted = self.activity, self.elapsed, sum(self.stages.values())
        self.activity, _ = Activity(name, began), self.stages[name]
        try:
            yield
        finally:
            self.activity = outer
            self.stages[name] += self.elapsed - began - (sum(self.stages.values()) - counted)

    def check_in(self) -> None:
        """Raises ``Stopped`` when preparation must end."""
        if self.is_interrupted or self.elapsed > _SHORTEST_PREPARATION:
            self.seconds_left()

    def interrupt(self) -> None:
        self.is_interrupted = True

    def salvage(self, designs: Iterable[Solution], effort: Effort) -> None:
        """Keep the feasible designs, and count the effort, of a solve that a stop has ended."""
        self.incumbents += designs
        self.spend(effort)

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self._began

    @property
    def total(self) -> float:
        return self._spent_before + self.elapsed

    @property
    def is_over(self) -> bool:
        return self._time_limit is not None and self.elapsed >= self._time_limit

    def seconds_left(self) -> float | None:
        """``None`` without a limit. Raises ``Stopped`` when the run must end."""
        left = None if self._time_limit is None else self._time_limit - self.elapsed
        if self.is_interrupted or (left is not None and left <= 0):
            raise Stopped
        return left

    @contextlib.contextmanager
    def catching_interrupts(self) -> Iterator[None]:
        """Turn Ctrl-C into a request to stop, so that it never cuts an update in half."""
        is_main = threading.current_thread() is threading.main_thread()
        if not is_main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
            yield
            return
        signal.signal(signal.SIGINT, self._on_interrupt)
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, signal.default_int_handler)

    def _on_interrupt(self, *_: object) -> None:
        is_repeat, self.is_interrupted = self.is_interrupted, True
        if self.activity is not None or is_repeat:
            raise KeyboardInterrupt
