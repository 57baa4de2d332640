"""What the methods share: first the anchors, then one open facet per iteration."""

from __future__ import annotations

import math
from collections import defaultdict

from ...messages import Kind, Outcome, Scalarisation, Solution, Task
from .. import Findings, Resumable, Settings, Standing, Steps, Unsolved, solve
from . import _reporting as reporting
from ._acceptance import accept, follow_candidate
from ._approximation import Approximation
from ._front import Facet
from ._geometry import separates


class FacetSearch(Resumable):
    """Finds the anchors, then leaves each open facet to ``explore``."""

    part = "facet"

    def __init__(self, settings: Settings) -> None:
        if settings.certify and settings.is_hull_only:
            raise ValueError(
                "certify=True needs a method that reaches the whole front, and weighted sums "
                "do not. Use moo.sdnbi."
            )
        self.approximation = Approximation(settings, self.rank)
        super().__init__(self.approximation)
        self.front = self.approximation.front
        self.scalariser = self.approximation.scalariser
        #: Facets that wait for a subproblem which is about to split them.
        self._parked: dict[Task, list[Facet]] = defaultdict(list)

    def explore(self, facet: Facet) -> Steps[None]:
        raise NotImplementedError

    def spread(self, facet: Facet, most: int) -> list[Task]:
        """Up to ``most`` probes, for workers that would be idle while the facet is explored."""
        return []

    def rank(self, facet: Facet, usual: float) -> float | None:
        """The open facet that ranks highest is visited next."""
        return usual

    def task(
        self,
        kind: Kind,
        facet: Facet,
        scalarisation: Scalarisation,
        fraction: float | None = None,
        share: float = 1.0,
    ) -> Task:
        """With the usual starts for a solution at about ``fraction`` of the way along a facet.

        It gets the global starts that ``share`` of the facet's length is worth.
        """
        samples = self.starts.routine(share * math.hypot(*self.front.size(facet)))
        starts = self.approximation.starts_near(facet, None if samples else fraction)
        return Task(kind, scalarisation, starts, samples)

    def add_solution_of(self, task: Task, facet: Facet) -> Steps[Solution | None]:
        """Solve a subproblem that is about ``facet``. Returns its point if that is new."""
        outcome = yield from solve(task, self.starts, facet.ends)
        return (yield from accept(self.approximation, task, outcome))

    @property
    def waiting(self) -> int:
        return self.approximation.queue.open

    def _next_part(self, idle: int) -> Steps[None] | None:
        if (facet := self._take_facet()) is None:
            return None
        workers = int(min(idle, self.iterations_left))
        if workers > 1:
            self.probes += self.spread(facet, workers // (1 + self.approximation.queue.untaken) - 1)
        return self._visit_facet(facet)

    def tell(self, task: Task, outcome: Outcome) -> None:
        super().tell(task, outcome)
        for facet in self._parked.pop(task, ()):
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

    def _findings(self) -> Findings:
        return reporting.findings(self.approximation, self.anchors)

    def _accept(self, task: Task, outcome: Outcome) -> Steps[Solution | None]:
        return accept(self.approximation, task, outcome)

    def _solve_from(self, candidate: Solution) -> Steps[None]:
        return follow_candidate(self.approximation, candidate)

    def _visit_facet(self, facet: Facet) -> Steps[None]:
        self.second_look.note_progress()
        try:
            yield from self.explore(facet)
        except Unsolved as failure:
            facet.failure = str(failure)
        self.approximation.queue.release(facet)
