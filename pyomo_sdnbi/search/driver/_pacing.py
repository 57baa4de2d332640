"""How much each solve may cost, and how exact it must be.

A solver that branches gets time slices. While it closes its solves within those, they are exact.
Once one has outlasted its slice, later solves are only as exact as the tolerance needs. Any other
solver is held to an amount of work, so that a run repeats on a slower machine.
"""

from __future__ import annotations

import dataclasses
import math

import numpy as np

from ...messages import Allowance, Kind, Outcome, Task
from ..ledger import Ledger
from ..solves import starts

#: Seconds of the first time slice, at most and at least. In between it is that share of the limit.
_LONGEST_FIRST, _SHORTEST, _SHARE_OF_LIMIT = 2.0, 0.05, 1 / 40
#: A solve that was cut off begins anew, so each slice is this many times the last.
_GROWTH = 4
#: With this many points the front is spanned, and a solve may take as long as all before it.
_SPANNING = 10
#: The work for the global starts of one subproblem. If those take more, starts count as costly.
_FOR_STARTS = 2.0
#: A share of the tolerance, which is the optimality gap on a model whose solves are slow.
_LOOSE_GAP = 0.1


class Pacing:
    """Gives each task its allowance and its incumbent."""

    def __init__(self, ledger: Ledger) -> None:
        self._ledger, self._facts = ledger, ledger.facts
        self._end_of_pause = 0.0

    @property
    def is_pausing(self) -> bool:
        """Whether other work is still owed as much time as the last solve that was cut off."""
        return self._ledger.tally.seconds < self._end_of_pause

    def must_repeat(self, task: Task, outcome: Outcome) -> bool:
        """Note a solve that its allowance has ended, and say whether it needs a longer slice.

        One with cuts is solved again without them, which may be much easier.
        """
        tally = self._ledger.tally
        if not (outcome.is_cut_off and self._facts.can_stop_early):
            tally.has_costly_starts |= outcome.is_cut_off
            return False
        if task.kind is Kind.COARSE or task.excluded:
            return False
        tally.longest_slice = max(tally.longest_slice, task.allowance.seconds or _SHORTEST)
        self._end_of_pause = tally.seconds + outcome.effort.seconds
        return True

    def paced(self, task: Task) -> Task:
        ledger, s = self._ledger, task.scalarisation
        if not self._facts.can_stop_early:
            if task.starts and task.samples and not task.attempt and starts.may_be_costly(ledger):
                return dataclasses.replace(task, allowance=Allowance(_FOR_STARTS))
            return task
        if task.kind is Kind.EVOLUTION or task.keeps_choices:
            return task
        for best in ledger.designs.best_for(s) if self._facts.is_global and not s.is_on_ray else ():
            task = dataclasses.replace(task, hints=task.hints._replace(incumbent=best.design))
        if task.kind is Kind.COARSE:
            return task
        gap = self._loose_gap(task) if ledger.is_slow or ledger.tally.has_met_limit else None
        return dataclasses.replace(task, allowance=Allowance(seconds=self._slice(), loose_gap=gap))

    def _slice(self) -> float:
        ledger = self._ledger
        first = min(_LONGEST_FIRST, _SHARE_OF_LIMIT * ledger.options.time_limit)
        earned = ledger.tally.seconds if len(ledger.points) >= _SPANNING else 0.0
        return max(first, _SHORTEST, earned, _GROWTH * ledger.tally.longest_slice)

    def _loose_gap(self, task: Task) -> float:
        """The optimality gap that the tolerance needs, in the task's merit."""
        ledger, incumbent = self._ledger, task.hints.incumbent
        if not (designs := ledger.designs.efficient()):
            return 0.0
        span = np.ptp([design.z for design in designs], axis=0)
        if task.kind is Kind.ANCHOR and incumbent is not None:  # a penalty may stretch a range
            span = np.minimum(span, ledger.measures.sizes_at(incumbent))
        # Ties that are worth less than the tolerance cannot matter.
        share = 1.0 if task.kind is Kind.SECOND_STAGE else _LOOSE_GAP
        gap = task.scalarisation.change_in_merit(tuple(share * ledger.options.precision * span))
        return float(gap) if math.isfinite(gap) else 0.0
