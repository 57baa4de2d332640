"""How long each solve may take, and how exact it must be.

While a solver that branches closes its solves quickly, they are exact. Once one has outlasted its
time slice, the model counts as slow: later solves are only as exact as the tolerance needs.
"""

from __future__ import annotations

import dataclasses
import math

import numpy as np

from ...messages import Kind, Outcome, Task
from . import _tolerances as tolerances
from ._incumbents import Incumbents
from ._known_front import KnownFront

#: Seconds of the first time slice, at most and at least. In between it is that share of the limit.
_LONGEST_FIRST, _SHORTEST, _SHARE_OF_LIMIT = 2.0, 0.05, 1 / 40
#: A solve that was cut off begins anew, so each slice is this many times the last.
_GROWTH = 4
#: With this many points the front is spanned, and a solve may take as long as all before it.
_SPANNING = 10
#: Seconds for the global starts of one subproblem. If those take longer, starts count as costly.
_FOR_STARTS = 2.0


class Pacing:
    """Gives each task its time slice, its optimality gap and its incumbent."""

    def __init__(
        self, known: KnownFront, incumbents: Incumbents, counters: dict[str, float]
    ) -> None:
        self._known, self._incumbents, self._counters = known, incumbents, counters
        self._settings = known.settings
        #: The time that all solves have taken so far, and its value when the pause ends.
        self.seconds = self._end_of_pause = 0.0

    def resume(self, seconds: float) -> None:
        self.seconds = seconds

    @property
    def is_slow(self) -> bool:
        """Whether a solve has outlasted its time slice."""
        return "longest slice" in self._counters

    @property
    def is_pausing(self) -> bool:
        """Whether other work is still owed as much time as the last solve that was cut off."""
        return self.seconds < self._end_of_pause

    def must_repeat(self, task: Task, outcome: Outcome) -> bool:
        """Whether a task has to be solved again with more time, since its slice has ended it.

        One with cuts is solved again without them, which may be much easier.
        """
        is_needed = task.kind is not Kind.COARSE and not task.excluded
        return outcome.is_cut_off and self._settings.can_stop_early and is_needed

    def note(self, task: Task, outcome: Outcome) -> None:
        self.seconds += outcome.seconds
        if self.must_repeat(task, outcome):
            longest = max(self._counters.get("longest slice", 0.0), task.seconds or 0.0)
            self._counters["longest slice"] = longest
            self._end_of_pause = self.seconds + outcome.seconds
        elif outcome.is_cut_off and not self._settings.can_stop_early:
            self._known.starts.note_costly()

    def paced(self, task: Task) -> Task:
        """The task with its time slice, its optimality gap and its incumbent."""
        settings, s = self._settings, task.scalarisation
        if not settings.can_stop_early:
            is_capped = task.starts and task.samples and self._known.starts.may_be_costly
            is_capped = is_capped and not task.attempt
            return dataclasses.replace(task, seconds=_FOR_STARTS) if is_capped else task
        if task.kind is Kind.EVOLUTION or task.keeps_choices:
            return task
        best = None if s.is_on_ray or not settings.is_global else self._incumbents.best_for(s)
        task = dataclasses.replace(task, incumbent=best.design if best else None)
        if task.kind is Kind.COARSE:
            return task
        is_loose = self.is_slow or self._known.has_met_limit
        gap = self._loose_gap(task) if is_loose else None
        return dataclasses.replace(task, seconds=self._slice(), loose_gap=gap)

    def _slice(self) -> float:
        first = min(_LONGEST_FIRST, _SHARE_OF_LIMIT * self._settings.time_limit)
        earned = self.seconds if len(self._known.points) >= _SPANNING else 0.0
        return max(first, _SHORTEST, earned, _GROWTH * self._counters.get("longest slice", 0.0))

    def _loose_gap(self, task: Task) -> float:
        """The optimality gap that the tolerance needs, in the task's merit."""
        settings, designs = self._settings, self._incumbents.efficient()
        if not designs:
            return 0.0
        span = np.ptp([design.z for design in designs], axis=0)
        if task.kind is Kind.ANCHOR and task.incumbent is not None:  # a penalty may stretch a range
            span = np.minimum(span, settings.sizes_at(task.incumbent))
        # Ties that are worth less than the tolerance cannot matter.
        share = 1.0 if task.kind is Kind.SECOND_STAGE else tolerances.LOOSE_GAP
        gap = task.scalarisation.change_in_merit(tuple(share * settings.precision * span))
        return float(gap) if math.isfinite(gap) else 0.0
