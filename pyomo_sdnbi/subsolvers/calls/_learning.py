"""What a run learns of its solvers: which options keep failing, and which solver wastes time."""

from __future__ import annotations

#: Subproblems in a row that fail, after which a set of options is no longer the first to be tried.
_STREAK = 2
#: The share of a run's effort that an optional solver may spend in vain.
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


def is_affordable(cost: float, wasted: float, total: float) -> bool:
    """Whether an optional solver that has wasted so much of the total may have another try."""
    return not wasted or wasted + cost <= _WASTE * total
