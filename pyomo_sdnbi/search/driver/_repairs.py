"""Mend what local solves got wrong, at the end of each iteration."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ...messages import Kind, Solution, Task, Vector
from ..methods import Method
from ..solves import AnchorCorrections, Anchors, Steps, Unsolved, starts, subproblems
from ._global_searches import GlobalSearches

#: Most repairs in one iteration, and in the last. Any left over are made in the next.
_REPAIRS, _LAST_REPAIRS = 12, 200


class Repairs:
    def __init__(self, method: Method, anchors: Anchors) -> None:
        self._method, self._anchors = method, anchors
        self._view, self._ledger, self._points = method.view, method.ledger, method.points
        self.corrections = AnchorCorrections(anchors, method.view)
        self.global_searches = GlobalSearches(method)
        #: Designs that have been made candidates, because they beat a point.
        self._promoted: set[Solution] = set()
        self._sought: set[Vector] = set()
        self._are_under_way = self._may_be_owed = False

    def _next(self, is_final: bool, count: int = 0) -> Steps[None] | None:
        """The steps of the first rule that applies. Nothing changes until they are run.

        ``is_final`` says that the run would else converge.
        """
        return (
            self._follow_contradiction()
            or (self.corrections.next_steps() if count < _LAST_REPAIRS // 2 else None)
            or (self._promote() or self._seek_lost() if is_final else None)
            or self.global_searches.next_steps(is_final)
            or (self._method.last_steps() if is_final else None)
        )

    def make(self) -> Steps[None]:
        if self._are_under_way:  # in another iteration, which will come to these too
            return
        self._are_under_way, self._may_be_owed = True, False
        for count in range(_LAST_REPAIRS):
            if not self._anchors.are_known:
                break
            if is_last := not self._ledger.under_way:
                self._method.reopen()
            self._may_be_owed = not is_last  # what ends last may be a coarse iteration, with none
            is_final = is_last and not self._method.is_open
            is_allowed = is_final or count < _REPAIRS
            if not is_allowed or (steps := self._next(is_final, count)) is None:
                break
            yield from steps
        self._are_under_way = False

    def owe(self) -> None:
        """Note that the ledger has entries which no repairs have followed."""
        self._may_be_owed = True

    @property
    def are_owed(self) -> bool:
        return self._may_be_owed and self._next(is_final=True) is not None

    # Designs that contradict the front

    def _follow_contradiction(self) -> Steps[None] | None:
        """Solve from the candidate that beats the front by most, of those that show it wrong."""
        worst = max(self._view.suspects(), key=lambda d: self._points.lead_of(d.z), default=None)
        return None if worst is None else self._follow(worst)

    def _follow(self, candidate: Solution) -> Steps[None]:
        """A repair that has failed is not repeated from a design that is nearly the same."""
        ledger, z, failure = self._ledger, candidate.z, None
        near = ledger.options.resolution * self._points.scale
        failed = (old for (old,) in ledger.closures["design"])
        if not any((np.abs(np.subtract(z, old)) <= near).all() for old in failed):
            ledger.tally.is_searched = False
            s, samples = subproblems.through(ledger, z), starts.routine(ledger, 0.0)
            try:
                task = Task(Kind.REPAIR, s, (candidate.design,), samples)
                yield from self._method.add_solution_of(task, [candidate])
            except Unsolved as error:
                failure = str(error)
        ledger.retire(candidate)
        if self._points.standing_for(z) is None and self._view.is_promising(z):
            self._view.evict_beaten_by(z)
            ledger.refute(z)
            self._view.note_unreached(z, failure)

    def _promote(self) -> Steps[None] | None:
        """Make candidates of the other known designs that beat a point, once each."""

        def steps() -> Steps[None]:
            self._promoted.update(better)
            self._ledger.suggest(better)
            yield from ()

        others = [design for design in self._ledger.designs if design not in self._promoted]
        better = self.designs_that(self.clearly_beats_a_point, others)
        return steps() if better else None

    def _seek_lost(self) -> Steps[None] | None:
        """Solve once through each design of which an old checkpoint has only the objectives."""
        ledger = self._ledger

        def steps(z: Vector) -> Steps[None]:
            self._sought.add(z)
            s = subproblems.through(ledger, z)
            near = tuple(point.design for point in self._points.best_for(s, len(z)))
            yield from self._method.probe(Task(Kind.REPAIR, s, near, starts.thorough(ledger)))

        lost = (z for (z,) in ledger.closures["lost design"] if z not in self._sought)
        return next((steps(z) for z in lost if self._view.is_promising(z)), None)

    def clearly_beats_a_point(self, z: Vector) -> bool:
        """Whether a design dominates a point, and not just by using a solver's tolerances.

        On a curved row those can buy much in one objective, so it must be ahead in all.
        """
        margin = 0.0 if self._ledger.facts.is_linear else self._ledger.options.resolution
        z = tuple(z + margin * self._points.scale)
        return bool(self._points.beaten_by(z).any()) and self._view.is_promising(z)

    def designs_that(self, test: Callable[[Vector], bool], among: list[Solution]) -> list[Solution]:
        """The designs that pass a test and are no points, checked again in today's scaling."""
        held = {point.design for point in self._points}
        chosen = [design for design in among if design.design not in held and test(design.z)]
        return self._ledger.feasible_among(chosen, self._anchors.ends)
