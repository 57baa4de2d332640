"""Which facet to visit next, and the running totals over all facets."""

from __future__ import annotations

import heapq
import itertools
from collections.abc import Iterable

from ._assessment import Assessment, Assessor
from ._front import Facet

_Entry = tuple[float, float, int, Facet, Assessment]


class FacetQueue:
    """Each facet's latest assessment, in heaps from which outdated entries drop lazily."""

    def __init__(self, assessor: Assessor) -> None:
        self._assessor = assessor
        self.assessments: dict[Facet, Assessment] = {}
        self.gaps = 0
        #: How many facets are open, whether taken or not.
        self.open = 0
        self._open: list[_Entry] = []
        self._errors: list[_Entry] = []
        self._taken: set[Facet] = set()
        self._serial = itertools.count()

    def drop(self, facets: Iterable[Facet]) -> None:
        for facet in facets:
            if (assessment := self.assessments.pop(facet, None)) is not None:
                self.gaps -= assessment.is_gap
                self.open -= assessment.priority is not None

    def review(self, facets: Iterable[Facet]) -> None:
        for facet in facets:
            self.drop([facet])
            self.assessments[facet] = assessment = self._assessor.assess(facet)
            self.gaps += assessment.is_gap
            self.open += assessment.priority is not None
            rest = (facet.left.z[0], next(self._serial), facet, assessment)
            heapq.heappush(self._errors, (-assessment.error, *rest))
            if assessment.priority is not None and facet not in self._taken:
                heapq.heappush(self._open, (-assessment.priority, *rest))

    def _top(self, heap: list[_Entry]) -> _Entry | None:
        while heap and self.assessments.get(heap[0][3]) is not heap[0][4]:
            heapq.heappop(heap)
        return heap[0] if heap else None

    @property
    def has_open_facets(self) -> bool:
        return self._top(self._open) is not None

    @property
    def untaken(self) -> int:
        """How many open facets no iteration has taken."""
        taken = (self.assessments.get(facet) for facet in self._taken)
        return self.open - sum(a is not None and a.priority is not None for a in taken)

    @property
    def error(self) -> float:
        """The largest error of any facet: the paper's d_max."""
        top = self._top(self._errors)
        return 0.0 if top is None else top[4].error

    def take(self) -> Facet | None:
        """Take the open facet of highest priority. It is not offered again until it is released."""
        if self._top(self._open) is None:
            return None
        facet = heapq.heappop(self._open)[3]
        self._taken.add(facet)
        return facet

    def release(self, facet: Facet) -> None:
        self._taken.discard(facet)
        if facet in self.assessments:
            self.review([facet])
