"""When to search the whole model for designs that the local solves have missed.

A model that can be evaluated without a solver gets evolutionary searches, and any other gets
global starts at the anchors and in the widest gaps.
"""

from __future__ import annotations

import dataclasses
import itertools

from ...messages import Allowance, Evolution, Kind, Task, Vector
from ..methods import Method, follow
from ..solves import Steps, count_optima, starts, subproblems

#: Generations of an evolutionary search: while all starts agree, and once they differ.
_BRIEF, _LONG = 25, 100
#: Global searches that may correct the front before the run gives up on converging.
_MOST_CORRECTIONS = 12
#: What a correction counts for if it is within the tolerance.
_SLIGHT = 0.25
#: Points of the front that an evolutionary search starts from.
_SEEDS = 100
#: Where starts are costly: the share of the work so far that they get, and the most for a task.
_SHARE_FOR_STARTS, _MOST_STARTS = 0.3, 8
#: That share for a user who wants only a few points.
_SHARE_BESIDE_POINTS = 0.1


class GlobalSearches:
    """Schedules the global searches of one run, and counts what they have found."""

    def __init__(self, method: Method) -> None:
        self._method, self._ledger, self._facts = method, method.ledger, method.facts
        self._tested: set[tuple[Vector, Vector]] = set()

    @property
    def is_unsettled(self) -> bool:
        """Whether so many global searches have corrected the front that the run gives up."""
        return self._ledger.tally.corrections >= _MOST_CORRECTIONS

    def first(self) -> Steps[None]:
        """Run a brief evolutionary search, once, to give the anchors good starts."""
        if self._facts.uses_evolution and not self._ledger.tally.evolutions:
            yield from self._evolve(_BRIEF)

    def next_steps(self, is_final: bool) -> Steps[None] | None:
        """A search, if one is due: once starts have differed, and before the run converges."""
        ledger, tally, uses_evolution = self._ledger, self._ledger.tally, self._facts.uses_evolution
        if is_final:
            has_differed = tally.has_several_optima and starts.are_adaptive(ledger)
            is_worth = uses_evolution or has_differed or starts.are_costly(ledger)
            is_due = is_worth and not tally.is_searched
        else:
            is_due = uses_evolution and tally.has_several_optima and tally.evolutions < 2
        is_of_use = not (self.is_unsettled or self._facts.is_convex)
        return self._search(is_final) if is_due and is_of_use else None

    def _search(self, is_final: bool) -> Steps[None]:
        """The designs that it finds become candidates."""
        ledger, tally, points = self._ledger, self._ledger.tally, self._ledger.points
        if self._facts.uses_evolution:
            yield from self._evolve(_LONG if tally.has_several_optima else _BRIEF)
        elif starts.are_costly(ledger):
            yield from self._test_branches()
            share = _SHARE_BESIDE_POINTS if ledger.options.points else _SHARE_FOR_STARTS
            yield from self._multistart_within(share * tally.work)
        else:
            yield from self._multistart()
        if found := self._method.view.suspects():
            leads = (points.lead_of(design.z) for design in found)
            tally.corrections += 1.0 if max(leads) > ledger.options.precision else _SLIGHT
            tally.has_several_optima = True
        tally.is_searched = is_final and not found

    def _evolve(self, generations: int) -> Steps[None]:
        ledger, points = self._ledger, self._ledger.points.designs
        seeds = [*points[:: 1 + len(points) // _SEEDS], *points[-1:], *ledger.candidates]
        ledger.tally.evolutions += 1
        yield Evolution.of(
            ledger.options.objectives, seeds, generations, ledger.tally.evolutions - 1
        )

    def _rechecks(self) -> list[Task]:
        """The anchors and the widest empty parts, as subproblems with no start."""
        ranges = self._ledger.points.ranges
        firsts = (subproblems.single_objective(self._ledger, i, ranges) for i in range(len(ranges)))
        return [*(Task(Kind.ANCHOR, s) for s in firsts), *self._method.empty_parts()]

    def _test_branches(self) -> Steps[None]:
        """Follow each branch of local optima past its last point, until one improves the front."""
        for source, target in self._method.jumping_neighbours():
            if self._method.view.suspects():
                return
            if (source.z, target.z) not in self._tested:
                self._tested.add((source.z, target.z))
                _, outcome = yield from follow(self._ledger, source, target)
                self._ledger.suggest(outcome.solutions)

    def _multistart_within(self, work: float) -> Steps[None]:
        """Give those subproblems new starts in turn, until one improves the front."""
        ledger, tasks, workers = self._ledger, self._rechecks(), self._ledger.options.workers
        for task in itertools.islice(itertools.cycle(tasks), _MOST_STARTS * len(tasks) // workers):
            if work <= 0 or self._method.view.suspects():
                return
            samples, allowance = starts.one_per_worker(ledger), Allowance(work / workers)
            outcome = yield dataclasses.replace(task, samples=samples, allowance=allowance)
            work -= outcome.effort.work
            ledger.suggest(outcome.solutions)

    def _multistart(self) -> Steps[None]:
        """Solve those subproblems again, from new starts and from inner points."""
        ledger = self._ledger
        ledger.tally.is_doubtful = False
        for task in self._rechecks():
            points, samples = ledger.points.designs, starts.thorough(ledger)
            others = tuple(point.design for point in points[1:-1][:: 1 + len(points) // 3])
            outcome = yield dataclasses.replace(task, starts=others, samples=samples)
            # Boender and Rinnooy Kan's estimate of the optima is then far above those seen.
            optima = count_optima(task.scalarisation, outcome.solutions)
            ledger.tally.is_doubtful |= 2 * optima > len(others) + len(samples) > 2
            ledger.suggest(outcome.solutions)
