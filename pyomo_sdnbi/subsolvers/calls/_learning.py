"""What a run learns of its solvers: which options keep failing, and which solver wastes time."""

from __future__ import annotations

import time

#: Subproblems in a row that fail, after which a set of options is no longer the first to be tried.
_STREAK = 2
#: The share of a run's time that an optional solver may spend in vain.
_WASTE = 0.2


class OptionSets:
    """Orders a local solver's sets of options. Set 0 is the usual one, and the rest are retries."""

    def __init__(self, retries: int) -> None:
        self._streaks = [0] * (1 + retries)

    def pick(self, failures: int) -> int:
        """The set for a subproblem on which that many have failed."""
        order = sorted(range(len(self._streaks)), key=lambda i: self._streaks[i] >= _STREAK)
        return order[failures % len(order)]

    def note(self, failed_with: dict[int, bool]) -> None:
        """Count one subproblem. However many of its starts fail, it says little of the others."""
        for number, has_failed in failed_with.items():
            self._streaks[number] = self._streaks[number] + 1 if has_failed else 0


class Allowance:
    """Rations a solver that others can stand in for, by the time that it has spent in vain."""

    def __init__(self) -> None:
        self._began, self.wasted = time.perf_counter(), 0.0

    def covers(self, seconds: float) -> bool:
        """Whether it may have that long. The first try is free."""
        elapsed = time.perf_counter() - self._began
        return not self.wasted or self.wasted + seconds <= _WASTE * elapsed
