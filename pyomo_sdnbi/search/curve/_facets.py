"""The paper's inner and outer approximations: facets, their errors, and which is next."""

from __future__ import annotations

import heapq
import itertools
import math
from collections.abc import Iterable

import numpy as np

from ...messages import Solution, Vector
from ..ledger import Change, Closure, Entry, Failure, Ledger, Node, Region, Stretch, Withdrawal
from ._assessment import Assessment, Assessor, Facet
from ._curve import Curve
from ._subspaces import SubspaceTree

_Ranked = tuple[float, float, int, Facet, Assessment]


class Facets(Curve):
    """A facet for each pair of neighbours, in heaps from which outdated assessments drop lazily."""

    def __init__(self, ledger: Ledger, is_hull_only: bool = False) -> None:
        super().__init__(ledger)
        #: ``facets[i]`` lies between ``points[i]`` and ``points[i + 1]``.
        self.facets: list[Facet] = []
        self.assessor = Assessor(self, is_hull_only)
        self.subspaces = SubspaceTree(self.points, self.facets)
        #: The facets that are open, the gaps, and those that an iteration has taken.
        self.open: set[Facet] = set()
        self._gaps: set[Facet] = set()
        self.taken: set[Facet] = set()
        self._by_priority: list[_Ranked] = []
        self._by_error: list[_Ranked] = []
        self._serial, self._ranges = itertools.count(), self.points.ranges

    def follow(self, entry: Entry) -> None:
        match entry:
            case Change():
                self._follow_change(entry)
            case Region(is_proven=False):
                self.review(self._reached_by(entry))
            case Withdrawal(regions):
                self.review(facet for region in regions for facet in self._reached_by(region))
            case Closure("facet", place):
                self.review(filter(None, [self.facet_at(place[0])]))

    def _follow_change(self, change: Change) -> None:
        points, firsts = self.points, [point.z[0] for point in (*change.added, *change.evicted)]
        start = max(int(points.z[0].searchsorted(min(firsts))) - 1, 0)
        stop = int(points.z[0].searchsorted(max(firsts), "right")) + 1
        places = slice(start, len(self.facets) - max(len(points) - stop, 0))
        old = self.facets[places]
        self.facets[places] = new = [
            Facet(*e) for e in itertools.pairwise(points.designs[start:stop])
        ]
        for facet in old:
            self._rank(facet, Assessment())
        is_rescaled, self._ranges = self._ranges != points.ranges, points.ranges
        for facet in self.facets if is_rescaled else new:
            self._rank(facet, self.assessor.assess(facet))
        self.subspaces.follow(change, old, new)

    def _reached_by(self, region: Region) -> list[Facet]:
        is_reached = region.holds(np.array([self.points.z[0, :-1], self.points.z[1, 1:]]))
        return [self.facets[i] for i in np.flatnonzero(is_reached).tolist()]

    def use_tolerance(self, tolerance: float, needs_points: bool = False) -> None:
        self.tolerance, self.assessor.needs_points = tolerance, needs_points
        self.review(self.facets)

    def facet_at(self, z: Vector) -> Facet | None:
        """The facet whose span in the first objective holds ``z``."""
        return None if (index := self.index_before(z)) is None else self.facets[index]

    def holds(self, facet: Facet) -> bool:
        """Whether a facet is still part of the front, rather than split or evicted."""
        return self.facet_at(facet.left.z) is facet

    def close(self, facet: Facet, reason: str | None = None) -> None:
        """Record that a facet cannot be split at this resolution, or why its solves have failed."""
        if self.holds(facet) and not (reason is None and facet.assessment.is_empty):
            self.ledger.close("facet", *facet.place, reason=reason)

    # The order of the iterations

    def review(self, facets: Iterable[Facet]) -> None:
        """Assess facets again, if they are still part of the front."""
        current = [facet for facet in facets if self.holds(facet)]
        for facet in current:
            self._rank(facet, self.assessor.assess(facet))
        self.subspaces.check(current)

    def _rank(self, facet: Facet, assessment: Assessment) -> None:
        facet.assessment = assessment
        rest = facet.left.z[0], next(self._serial), facet, assessment
        (self._gaps.add if assessment.is_gap else self._gaps.discard)(facet)
        (self.open.discard if assessment.priority is None else self.open.add)(facet)
        if assessment.error:
            heapq.heappush(self._by_error, (-assessment.error, *rest))
        if assessment.priority is not None and facet not in self.taken:
            heapq.heappush(self._by_priority, (-assessment.priority, *rest))

    def _first(self, heap: list[_Ranked]) -> Facet | None:
        while heap and heap[0][3].assessment is not heap[0][4]:
            heapq.heappop(heap)
        return heap[0][3] if heap else None

    def take(self) -> Facet | None:
        """Take the open facet of highest priority. It is not offered again until it is released."""
        if (facet := self._first(self._by_priority)) is not None:
            heapq.heappop(self._by_priority)
            self.taken.add(facet)
        return facet

    def release(self, facet: Facet) -> None:
        self.taken.discard(facet)
        self.review([facet])

    # Designs that are no points

    def is_contradicted_by(self, z: Vector) -> bool:
        points, resolution = self.points, self.options.resolution
        if not self.is_promising(z):
            return False
        if (facet := self.facet_at(z)) is None or points.dominated_by(z, points.rounding).any():
            return True
        if self.ledger.claims.holding(z + resolution * points.scale):
            return True
        (width, height), (across, down) = self.assessor.size(facet), points.excess(facet.left.z, z)
        depth = (height * across + width * down) / math.hypot(width, height)
        return facet not in self.open and depth > facet.assessment.error + resolution

    def is_filled_in_by(self, z: Vector) -> bool:
        facet = self.facet_at(z)
        if facet is not None and facet not in self.open and self._failure(facet) is None:
            return False
        return len(self.points) < 2 or self.is_promising(z)

    def note_unreached(self, z: Vector, reason: str | None) -> None:
        """Between two points, it is their facet that has failed."""
        if reason is not None and (facet := self.facet_at(z)) is not None:
            self.close(facet, reason)
            reason = None
        super().note_unreached(z, reason)

    # What a result says

    @property
    def error(self) -> float:
        """The paper's d_max."""
        return 0.0 if (facet := self._first(self._by_error)) is None else facet.assessment.error

    @property
    def gap_count(self) -> int:
        return len(self._gaps)

    def gaps(self) -> list[tuple[Solution, Solution]]:
        return [facet.ends for facet in self.facets if facet in self._gaps]

    def _failure(self, facet: Facet) -> str | None:
        return self.ledger.closures["facet"].get(facet.place)

    def failures(self) -> list[Failure]:
        return [
            (Stretch(*facet.place), reason, None)
            for facet in self.facets
            if (reason := self._failure(facet))
            and not (facet.assessment.is_empty or self.assessor.is_within_tolerance(facet))
        ]

    def are_joined(self) -> list[bool]:
        return [not facet.assessment.is_empty for facet in self.facets]

    def are_curved(self) -> list[bool]:
        is_smooth = not self.facts.is_discrete
        return [is_smooth and f.assessment.error > 0 and not self._failure(f) for f in self.facets]

    def faces(self) -> list[tuple[Vector, ...]]:
        return [facet.place for facet in self.facets] if self.facts.is_convex else []

    def tree(self) -> Node | None:
        return self.subspaces.as_nodes()
