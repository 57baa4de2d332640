"""SDNBI: the body of the loop in Algorithm 1 of Lee, Jackson, Galindo and Adjiman."""

from __future__ import annotations

import math

from ...messages import Kind, Task, Vector
from .. import Settings, Steps, Unsolved, is_usable, solve, solve_thoroughly
from ._acceptance import accept
from ._facet_search import FacetSearch
from ._filling import fill
from ._front import Facet

#: Where along a facet to aim when its midpoint proves too hard a step from either end.
_SHORTER_STEPS = (1 / 4, 3 / 4, 1 / 16, 15 / 16)
#: How often a sweep may be split: at first, and then for each point. A split can waste one solve.
_FREE_SPLITS, _SPLITS_PER_POINT, _SPLITS_IF_DENSE = 6, 0.2, 4.0


class Sdnbi(FacetSearch):
    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self.assessor = self.approximation.assessor
        self.counters["splits"] = _FREE_SPLITS

    def explore(self, facet: Facet) -> Steps[None]:
        if self.settings.is_discrete:
            yield from self._sweep(facet)
            return
        if self.settings.is_polygon and (yield from self._find_vertex(facet)):
            return
        is_sliver = self.assessor.is_sliver(facet)
        side = None if is_sliver else self.assessor.hole(facet)
        if side is None:
            side = yield from self._bisect(facet)
        if side is not None and not (is_sliver or self.settings.is_convex):
            yield from self._fathom(facet, side)
        facet.is_exhausted = True

    def _find_vertex(self, facet: Facet) -> Steps[bool]:
        """Weights normal to a facet give a vertex, or else show that it is an edge."""
        if self.approximation.queue.assessments[facet].error:
            width, height = self.front.size(facet)
            s = self.scalariser.weighted_sum((height, width), facet.left.z)
            task = self.task(Kind.WEIGHTED_SUM, facet, s)
            outcome = yield from solve(task, self.starts, facet.ends)
            point = yield from accept(self.approximation, task, outcome)
            if point is not None or not self.front.holds(facet):
                return True
            if s.merit(outcome.solutions[0].z) < -s.abs_gap:  # a vertex too near an end to be kept
                return False
        fill(self.approximation, facet)
        return True

    def _bisect(self, facet: Facet) -> Steps[int | None]:
        """Solve mNBI at the midpoint. If that gives nothing new, say which end it gave."""
        task = self._mnbi(facet, 0.5)
        try:
            outcome = yield from solve(task, self.starts, facet.ends)
        except Unsolved:
            for fraction in _SHORTER_STEPS:
                task = self._mnbi(facet, fraction)
                outcome = yield task
                if is_usable(task, outcome, facet.ends) and (
                    yield from accept(self.approximation, task, outcome)
                ):
                    return None
            raise
        if (yield from accept(self.approximation, task, outcome)) or not self.front.holds(facet):
            return None
        if self.approximation.queue.assessments[facet].is_gap:
            return None
        merits = [task.scalarisation.merit(end.z) for end in facet.ends]
        return int(merits[1] < merits[0])

    def _mnbi(self, facet: Facet, fraction: float, share: float = 1.0) -> Task:
        scalarisation = self.scalariser.mnbi(facet, fraction)
        return self.task(Kind.MNBI, facet, scalarisation, fraction, share)

    def _fathom(self, facet: Facet, side: int) -> Steps[None]:
        """Find the far side of the gap at one end: a new point, or else the other end."""
        scalarisation = self.scalariser.fathom(facet, side)
        task = Task(Kind.FATHOM, scalarisation, self.approximation.starts_near(facet))
        outcome = yield from solve_thoroughly(task, self.starts, facet.ends)
        yield from accept(self.approximation, task, outcome)

    def _sweep(self, facet: Facet) -> Steps[None]:
        """On a discrete front, cut just past one end: that finds a point and closes a gap.

        A cut through the middle instead starts another sweep, which spreads the points.
        """
        number = self._next_cut(facet)
        self.counters["splits"] -= number > 1
        point = yield from self.add_solution_of(self._cut(facet, number), facet)
        facet.is_exhausted = number == 1
        if point is not None:
            # Where points lie closer than the tolerance, it is sweeping that wastes solves.
            near = facet.ends[1 - self.assessor.cut_axis]
            is_dense = self.front.distance(point.z, near.z) < 3 * self.settings.tolerance
            self.counters["splits"] += _SPLITS_IF_DENSE if is_dense else _SPLITS_PER_POINT

    def _cut_depths(self) -> Vector:
        first, second = (self.assessor.cut_depth(i) * self.front.scale[i] for i in (0, 1))
        return first, second

    def _count_cuts(self, facet: Facet) -> int:
        """How many different cuts pass through the unexplored part of a discrete facet."""
        axis = self.assessor.cut_axis
        height = facet.ends[1 - axis].z[axis] - self.assessor.floor(facet)
        return round(height / self._cut_depths()[axis])

    def _next_cut(self, facet: Facet) -> int:
        count = self._count_cuts(facet)
        return count // 2 if self.counters["splits"] >= 1 and count >= 4 else 1

    def _cut(self, facet: Facet, number: int) -> Task:
        axis, depths = self.assessor.cut_axis, self._cut_depths()
        near, depth = facet.ends[1 - axis], number - (0.5 if self.front.steps[axis] else 0.0)
        cut = near.z[axis] - depth * depths[axis]
        scalarisation = self.scalariser.sweep(facet, axis, cut, depths)
        starts = (facet.ends[axis].design, near.design)
        samples = self.starts.routine(math.hypot(*self.front.size(facet)))
        return Task(Kind.SWEEP, scalarisation, starts, samples, needs_tangent=False)

    def spread(self, facet: Facet, most: int) -> list[Task]:
        """Ranges of a sweep, or the midpoints that later iterations are sure to come to."""
        if self.settings.is_discrete:
            count, own = self._count_cuts(facet), self._next_cut(facet)
            parts = int(min(most + 1, count // 2, self.assessor.parts_needed(facet)))
            numbers = [1 + count * k // parts for k in range(parts)]
            numbers.sort(key=lambda number: abs(number - own))
            return [self._cut(facet, number) for number in numbers[1:]]
        if self.assessor.is_sliver(facet) or self.assessor.hole(facet) is not None:
            return []
        probes, parts, needed = [], 2, self.assessor.parts_needed(facet)
        while 2 * parts - 2 <= most and parts < needed:
            parts *= 2
            probes += [self._mnbi(facet, k / parts, 2 / parts) for k in range(1, parts, 2)]
        return probes
