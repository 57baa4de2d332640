"""SDNBI: the body of the loop in Algorithm 1 of Lee, Jackson, Galindo and Adjiman."""

from __future__ import annotations

import math

from ._acceptance import accept
from ._engine import Steps
from ._front import Facet
from ._messages import Subproblem
from ._search import Search
from ._settings import Settings
from ._solving import Unsolved, is_usable, solve, solve_thoroughly

#: Where along a facet to aim when its midpoint proves too hard a step from either end.
_SHORTER_STEPS = (1 / 4, 3 / 4, 1 / 16, 15 / 16)
#: A sweep may be split this often, plus once per five points. Each split can waste one solve.
_FREE_SPLITS = 6


class Sdnbi(Search):
    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self.assessor = self.knowledge.assessor
        self.counters["splits"] = _FREE_SPLITS

    def explore(self, facet: Facet) -> Steps[None]:
        if self.settings.is_discrete:
            yield from self._sweep(facet)
            return
        is_sliver = self.assessor.is_sliver(facet)
        side = None if is_sliver else self.assessor.hole(facet)
        if side is None:
            side = yield from self._bisect(facet)
        if side is not None and not is_sliver:
            yield from self._fathom(facet, side)
        facet.spent = True

    def _bisect(self, facet: Facet) -> Steps[int | None]:
        """Solve mNBI at the midpoint. If that gives nothing new, say which end it gave."""
        subproblem = self._mnbi(facet, 0.5)
        try:
            outcome = yield from solve(subproblem, self.starts, facet.ends)
        except Unsolved:
            for fraction in _SHORTER_STEPS:
                subproblem = self._mnbi(facet, fraction)
                outcome = yield subproblem
                if is_usable(subproblem, outcome, facet.ends) and (
                    yield from accept(self.knowledge, subproblem, outcome)
                ):
                    return None
            raise
        if (yield from accept(self.knowledge, subproblem, outcome)) or not self.front.holds(facet):
            return None
        if self.knowledge.agenda.assessments[facet].is_gap:
            return None
        merits = [subproblem.scalarisation.merit(end.z) for end in facet.ends]
        return int(merits[1] < merits[0])

    def _mnbi(self, facet: Facet, fraction: float) -> Subproblem:
        return self.subproblem("mnbi", facet, self.scalariser.mnbi(facet, fraction), fraction)

    def _fathom(self, facet: Facet, side: int) -> Steps[None]:
        """Find the far side of the gap at one end: a new point, or else the other end."""
        scalarisation = self.scalariser.fathom(facet, side)
        subproblem = Subproblem("fathom", scalarisation, self.starts.near(facet, scalarisation))
        outcome = yield from solve_thoroughly(subproblem, self.starts, facet.ends)
        yield from accept(self.knowledge, subproblem, outcome)

    def _sweep(self, facet: Facet) -> Steps[None]:
        """On a discrete front, cut just past one end: that finds a point and closes a gap.

        A cut through the middle instead starts another sweep, which spreads the points.
        """
        assessor, front = self.assessor, self.front
        axis = assessor.cut_axis
        near = facet.ends[1 - axis]
        depths = (assessor.cut_depth(0) * front.scale[0], assessor.cut_depth(1) * front.scale[1])
        count = round((near.z[axis] - assessor.floor(facet)) / depths[axis])
        if split := self.counters["splits"] >= 1 and count >= 4:
            self.counters["splits"] -= 1
        depth = (count // 2 if split else 1) - (0.5 if front.steps[axis] else 0.0)
        scalarisation = self.scalariser.sweep(
            facet, axis, near.z[axis] - depth * depths[axis], depths
        )
        starts = (facet.ends[axis].design, near.design)
        samples = self.starts.routine(math.hypot(*front.size(facet)))
        subproblem = Subproblem("sweep", scalarisation, starts, samples, needs_tangent=False)
        point = yield from self.add_solution_of(subproblem, facet)
        facet.spent = not split
        if point is not None:
            # Where points lie closer than the tolerance, it is sweeping that wastes solves.
            is_dense = front.distance(point.z, near.z) < 3 * self.settings.tolerance
            self.counters["splits"] += 4.0 if is_dense else 0.2
