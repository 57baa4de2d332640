"""What the methods for two objectives share: each iteration takes one open facet."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections import defaultdict

from ...messages import Kind, Outcome, Scalarisation, Solution, Task
from ..course import (
    Findings,
    Search,
    Settings,
    Steps,
    Totals,
    Unsolved,
    refuse_to_certify_hull,
    solve,
)
from . import _reporting as reporting
from ._approximation import Approximation
from ._discrete import DiscreteApproximation
from ._front import Facet
from ._geometry import separates
from ._state import FacetState


class FacetSearch(Search):
    """Finds the anchors, then leaves each open facet to ``explore``."""

    part, state_type = "facet", FacetState

    def __init__(self, settings: Settings) -> None:
        if settings.is_hull_only:
            refuse_to_certify_hull(settings)
        geometry = DiscreteApproximation if settings.is_discrete else Approximation
        self.approximation = geometry(settings, self.rank)
        super().__init__(self.approximation)
        self.front, self.assessor = self.approximation.front, self.approximation.assessor
        self.scalariser = self.approximation.scalariser
        #: Facets that wait for a subproblem which is about to split them.
        self._parked: dict[Task, list[Facet]] = defaultdict(list)

    @abstractmethod
    def explore(self, facet: Facet) -> Steps[None]:
        """Solve for a point that splits an open facet, or else close the facet."""

    def spread(self, facet: Facet, most: int) -> list[Task]:
        """Up to ``most`` extra subproblems about a facet, for workers that would be idle."""
        return []

    def rank(self, facet: Facet, usual: float) -> float | None:
        """An open facet's priority under this method, or ``None`` to close the facet."""
        return usual

    def fraction_for(self, facet: Facet) -> float:
        """Where to split a facet: in the middle, or so that the points wanted end evenly spread."""
        if (missing := (self.settings.points or 0) - len(self.front.points)) < 2:
            return 0.5
        assessments = self.approximation.queue.assessments
        lengths = [
            self.assessor.extent(f) for f, a in assessments.items() if a.priority is not None
        ]
        spacing = sum(lengths) / (len(lengths) + missing)
        parts = max(round(self.assessor.extent(facet) / spacing), 2)
        return parts // 2 / parts

    def task(
        self,
        kind: Kind,
        facet: Facet,
        scalarisation: Scalarisation,
        fraction: float | None = None,
        share: float = 1.0,
    ) -> Task:
        """A task with starts for a solution at about ``fraction`` of the way along a facet.

        It gets the global starts that ``share`` of the facet's length is worth.
        """
        samples = self.starts.routine(share * math.hypot(*self.front.size(facet)))
        starts = self.approximation.starts_near(facet, None if samples else fraction)
        return Task(kind, scalarisation, starts, samples)

    def add_solution_of(self, task: Task, facet: Facet) -> Steps[Solution | None]:
        """Solve a subproblem about a facet and accept its point, which is returned if new."""
        outcome = yield from solve(task, self.starts, facet.ends)
        return (yield from self._accept(task, outcome))

    @property
    def waiting(self) -> int:
        return self.approximation.queue.open

    def _next_part(self, idle: int) -> Steps[None] | None:
        if (facet := self._take_facet()) is None:
            return None
        workers = int(min(idle, self.iterations_left))
        if workers > 1 and not self.settings.points:
            self._probes += self.spread(
                facet, workers // (1 + self.approximation.queue.untaken) - 1
            )
        return self._visit_facet(facet)

    def tell(self, task: Task, outcome: Outcome) -> None:
        super().tell(task, outcome)
        for facet in self._parked.pop(task, ()):
            self.approximation.queue.release(facet)

    def _take_facet(self) -> Facet | None:
        """Take the first open facet that no subproblem under way is about to split."""
        while (facet := self.approximation.queue.take()) is not None:
            ends = facet.left.z, facet.right.z
            claim = next((s for s in self.under_way if separates(s.scalarisation, *ends)), None)
            if claim is None:
                return facet
            self._parked[claim].append(facet)
        return None

    @property
    def totals(self) -> Totals:
        return reporting.totals(self.approximation, self.anchors)

    def _findings(self) -> Findings:
        return reporting.findings(self.approximation, self.anchors)

    def _visit_facet(self, facet: Facet) -> Steps[None]:
        self.global_searches.note_progress()
        try:
            yield from self.explore(facet)
        except Unsolved as failure:
            facet.fail(str(failure))
        self.approximation.queue.release(facet)
