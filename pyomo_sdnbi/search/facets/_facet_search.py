"""What the methods share: first the anchors, then one open facet per iteration."""

from __future__ import annotations

import contextlib
import dataclasses
import math
from collections import defaultdict, deque
from collections.abc import Callable, Iterable

from ...messages import Design, Outcome, Scalarisation, Solution, Status, Subproblem
from .. import Engine, Findings, Settings, Standing, Steps, Unsolved, Visit, is_usable, solve
from . import _reporting as reporting
from ._acceptance import accept, follow_candidate
from ._anchors import Anchors
from ._approximation import Approximation
from ._front import Facet
from ._geometry import separates
from ._looking_again import SecondLook

#: Most corrections in one iteration. Any left over are made in the next.
_REPAIRS = 12
#: The same for the last iteration.
_LAST_REPAIRS = 200


class FacetSearch(Engine):
    """Finds the anchors, then leaves each open facet to ``explore``."""

    #: What it means that no facet is left open.
    verdict = "The front has converged."
    objectives = 2

    def __init__(self, settings: Settings) -> None:
        if settings.certify and settings.is_hull_only:
            raise ValueError(
                "certify=True needs a method that reaches the whole front, and weighted sums "
                "do not. Use moo.sdnbi."
            )
        self.settings = settings
        self.approximation = Approximation(settings, self.rank)
        super().__init__(settings.max_iterations, self.approximation.changes)
        self.front = self.approximation.front
        self.scalariser = self.approximation.scalariser
        self.starts = self.approximation.starts
        self.anchors = Anchors(self.approximation)
        #: Whatever else a method must remember when it is resumed.
        self.counters: dict[str, float] = {}
        self.second_look = SecondLook(self.approximation, self.counters)
        #: Subproblems that are solved for their points alone, each as an iteration.
        self.probes: deque[Subproblem] = deque()
        self._anchors_begun: set[int] = set()
        #: Facets that wait for a subproblem which is about to split them.
        self._parked: dict[Subproblem, list[Facet]] = defaultdict(list)
        self._is_repairing = False
        self._unconfirmed: list[Solution] = []

    def explore(self, facet: Facet) -> Steps[None]:
        raise NotImplementedError

    def spread(self, facet: Facet, most: int) -> list[Subproblem]:
        """Up to ``most`` probes, for workers that would be idle while the facet is explored."""
        return []

    def rank(self, facet: Facet, usual: float) -> float | None:
        """The open facet that ranks highest is visited next."""
        return usual

    def subproblem(
        self,
        kind: str,
        facet: Facet,
        scalarisation: Scalarisation,
        fraction: float | None = None,
        share: float = 1.0,
    ) -> Subproblem:
        """With the usual starts for a solution at about ``fraction`` of the way along a facet.

        It gets the global starts that ``share`` of the facet's length is worth.
        """
        samples = self.starts.routine(share * math.hypot(*self.front.size(facet)))
        starts = self.approximation.starts_near(facet, None if samples else fraction)
        return Subproblem(kind, scalarisation, starts, samples)

    def add_solution_of(self, subproblem: Subproblem, facet: Facet) -> Steps[Solution | None]:
        """Solve a subproblem that is about ``facet``. Returns its point if that is new."""
        outcome = yield from solve(subproblem, self.starts, facet.ends)
        return (yield from accept(self.approximation, subproblem, outcome))

    @property
    def has_converged(self) -> bool:
        """Whether nothing is left to visit. Some facets may have failed."""
        is_anchored = len(self.anchors.solved) == 2
        return (
            self.is_idle
            and is_anchored
            and self.is_confirmed
            and not self.approximation.queue.has_open_facets
        )

    @property
    def waiting(self) -> int:
        """How many more iterations are known to be needed."""
        return self.approximation.queue.open

    def next_visit(self, idle: int) -> Visit | None:
        anchors = self.anchors
        if any(
            failure.is_fatal or failure.status != Status.FAILED
            for failure in anchors.failures.values()
        ):
            return None
        for axis in (0, 1):
            if axis not in {*self._anchors_begun, *anchors.solved, *anchors.failures}:
                self._anchors_begun.add(axis)
                return Visit("anchor", self._visit_anchor(axis))
        if not anchors.are_known or (self._anchors_begun and not anchors.are_nearly_final):
            return None
        while self._unconfirmed:
            if self.front.index(point := self._unconfirmed.pop()) is not None:
                return Visit("facet", self._visit_again(point))
        if self.probes:
            return Visit("facet", self._visit_probe(self.probes.popleft()))
        if (facet := self._take_facet()) is None:
            return None
        workers = int(min(idle, self.iterations_left))
        if workers > 1:
            self.probes += self.spread(facet, workers // (1 + self.approximation.queue.untaken) - 1)
        return Visit("facet", self._visit_facet(facet))

    def complete(self, subproblem: Subproblem) -> Subproblem:
        is_open = subproblem.starts and subproblem.kind not in ("audit", "second stage", "survey")
        best = self.approximation.best_candidate(subproblem.scalarisation) if is_open else None
        designs = () if best is None or best.design in subproblem.starts else (best.design,)
        return dataclasses.replace(subproblem, anchors=self.anchors.designs, candidates=designs)

    def reexamine(self, is_feasible: Callable[[Design], bool]) -> None:
        """Trust nothing that earlier solves have claimed: forget their cones, and solve again."""
        approximation, front = self.approximation, self.front
        for index in reversed(range(len(front.points))):
            if not is_feasible(front.points[index].design):
                approximation.remove(range(index, index + 1))
        self.starts.candidates = [
            candidate for candidate in self.starts.candidates if is_feasible(candidate.design)
        ]
        approximation.proofs.clear()
        for facet in front.facets:
            facet.cones, facet.is_exhausted = [], False
        approximation.review(front.facets)
        approximation.changes.clear()
        self.anchors.solved.clear()
        self.anchors.failures.clear()
        self.anchors.is_scaling_checked = False
        self._unconfirmed = front.points[1:-1]

    @property
    def is_confirmed(self) -> bool:
        """Whether ``reexamine`` has left no point unchecked."""
        return not self._unconfirmed

    def tell(self, subproblem: Subproblem, outcome: Outcome) -> None:
        self.approximation.keep_candidates(outcome.candidates)
        super().tell(subproblem, outcome)
        for facet in self._parked.pop(subproblem, ()):
            self.approximation.queue.release(facet)

    def _take_facet(self) -> Facet | None:
        while (facet := self.approximation.queue.take()) is not None:
            ends = facet.left.z, facet.right.z
            claim = next((s for s in self.under_way if separates(s.scalarisation, *ends)), None)
            if claim is None:
                return facet
            self._parked[claim].append(facet)
        return None

    @property
    def standing(self) -> Standing:
        return reporting.standing(self.approximation, self.anchors)

    @property
    def may_be_local(self) -> bool:
        """Whether there is evidence of several optima, and no proof that the best were found."""
        if self.settings.is_global:
            return self.approximation.is_left_open
        return self.starts.is_multimodal and not self.settings.is_convex

    def finish(self, incumbents: Iterable[Solution] = ()) -> Findings:
        """What is known to be dominated is left out, should the run end before its repair."""
        for incumbent in incumbents:
            if self.approximation.known(incumbent.z) is None:
                self.approximation.add(incumbent)
        for candidate in self.starts.candidates:
            self.approximation.evict_dominated_by(candidate.z)
        return reporting.findings(self.approximation, self.anchors)

    def _visit_anchor(self, axis: int) -> Steps[None]:
        yield from self.second_look.first()
        yield from self.anchors.find(axis)
        if axis in self.anchors.solved:
            yield from self.anchors.find_from_the_other()
        if self.anchors.are_known:
            yield from self._repair()
        self._anchors_begun.discard(axis)

    def _visit_facet(self, facet: Facet) -> Steps[None]:
        self.second_look.note_progress()
        try:
            yield from self.explore(facet)
        except Unsolved as failure:
            facet.failure = str(failure)
        self.approximation.queue.release(facet)
        yield from self._repair()

    def _visit_again(self, point: Solution) -> Steps[None]:
        yield from follow_candidate(self.approximation, point)
        yield from self._repair()

    def _visit_probe(self, subproblem: Subproblem) -> Steps[None]:
        """If it fails, the facet that it was aimed at is still open."""
        outcome = yield subproblem
        if is_usable(subproblem, outcome, self.front.points):
            with contextlib.suppress(Unsolved):
                yield from accept(self.approximation, subproblem, outcome)
        yield from self._repair()

    def _repair(self) -> Steps[None]:
        """Mend what local solves got wrong, and look again if the search would end here."""
        if self._is_repairing:  # in another iteration, which will come to this too
            return
        self._is_repairing, approximation = True, self.approximation
        for count in range(_LAST_REPAIRS):
            is_final = self.is_idle and not self.probes and not approximation.queue.has_open_facets
            if not self.anchors.are_known or (count >= _REPAIRS and not is_final):
                break
            if (candidate := approximation.strongest_contradiction()) is not None:
                self.second_look.note_progress()
                yield from follow_candidate(approximation, candidate)
            elif (axis := self.anchors.doubtful()) is not None and count < _LAST_REPAIRS // 2:
                yield from self.anchors.refine(axis)
            elif self.second_look.is_due(is_final):
                yield from self.second_look.look(is_final)
            else:
                break
        self._is_repairing = False
