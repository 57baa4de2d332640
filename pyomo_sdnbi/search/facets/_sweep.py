"""The whole of a discrete front, by lexicographic ε-constraint solves: about one for each point."""

from __future__ import annotations

import contextlib
import math

from ...messages import Kind, Scalarisation, Solution, Task, Vector
from ..course import Settings, Steps, Unsolved
from ..course import tolerances as common
from . import _tolerances as tolerances
from ._discrete import DiscreteAssessor
from ._facet_search import FacetSearch
from ._front import Facet
from ._geometry import along

#: How often a sweep may be split: at first, and then for each point. A split can waste one solve.
_FREE_SPLITS, _SPLITS_PER_POINT, _SPLITS_IF_DENSE = 6, 0.2, 4.0


class FacetSweep(FacetSearch):
    """Cuts just past one end of a facet, which finds the next point and empties the way to it.

    Some cuts go through the middle instead and begin another sweep, which spreads the points.
    """

    assessor: DiscreteAssessor

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._counters["splits"] = _FREE_SPLITS

    def explore(self, facet: Facet) -> Steps[None]:
        number, floor = self._next_cut(facet), self.assessor.floor(facet)
        self._counters["splits"] -= number > 1
        point = yield from self._solve_beyond(facet, number)
        is_stuck = self.has_met_limit and self.assessor.floor(facet) == floor
        if number == 1 or is_stuck:
            facet.exhaust()
        if point is not None:
            # Where points lie closer than the tolerance, it is sweeping that wastes solves.
            near = facet.ends[1 - self.assessor.cut_axis]
            is_dense = self.front.distance(point.z, near.z) < 3 * self.settings.tolerance
            self._counters["splits"] += _SPLITS_IF_DENSE if is_dense else _SPLITS_PER_POINT

    def _solve_beyond(self, facet: Facet, number: int) -> Steps[Solution | None]:
        """Solve with that cut, or a deeper one. What that skips stays in the facet's error."""
        deeper = (n for n in common.CUT_DEPTHS if number < n < self._count_cuts(facet))
        for deeper_number in () if self.front.steps[self.assessor.cut_axis] else deeper:
            with contextlib.suppress(Unsolved):
                return (yield from self.add_solution_of(self._cut(facet, number), facet))
            number = deeper_number
        return (yield from self.add_solution_of(self._cut(facet, number), facet))

    def spread(self, facet: Facet, most: int) -> list[Task]:
        """Cuts at equal steps through the facet, each of which begins a sweep of its own."""
        count, own = self._count_cuts(facet), self._next_cut(facet)
        parts = int(min(most + 1, count // 2, self.assessor.parts_needed(facet)))
        numbers = [1 + count * k // parts for k in range(parts)]
        numbers.sort(key=lambda number: abs(number - own))
        return [self._cut(facet, number) for number in numbers[1:]]

    def _cut_depths(self) -> Vector:
        """The smallest difference that matters in each objective, in its own units."""
        return tuple(self.assessor.cut_depth(i) * self.front.scale[i] for i in (0, 1))

    def _count_cuts(self, facet: Facet) -> int:
        """How many different cuts pass through the unexplored part of a facet."""
        axis = self.assessor.cut_axis
        height = facet.ends[1 - axis].z[axis] - self.assessor.floor(facet)
        return round(height / self._cut_depths()[axis])

    def _next_cut(self, facet: Facet) -> int:
        count = self._count_cuts(facet)
        if len(self.front.points) < (self.settings.points or 0):
            return max(round(count * self.fraction_for(facet)), 1)
        return count // 2 if self._counters["splits"] >= 1 and count >= 4 else 1

    def _cut(self, facet: Facet, number: int) -> Task:
        """The subproblem whose limit lies ``number`` cut depths past the facet's near end."""
        axis = self.assessor.cut_axis
        near, depth = facet.ends[1 - axis], number - (0.5 if self.front.steps[axis] else 0.0)
        s = self._lexicographic(facet, axis, near.z[axis] - depth * self._cut_depths()[axis])
        samples = self.starts.routine(math.hypot(*self.front.size(facet)))
        starts = (facet.ends[axis].design, near.design)
        return Task(Kind.SWEEP, s, starts, samples, needs_tangent=False)

    def _lexicographic(self, facet: Facet, axis: int, cut: float) -> Scalarisation:
        """Minimise the other objective with ``axis`` at most ``cut``, and break ties by ``axis``.

        One cut depth in the other objective outweighs all of the front that is below the cut.
        """
        front, depths, free = self.front, self._cut_depths(), 1 - axis
        room = max(cut - front.anchor(axis).z[axis], depths[axis])
        has_step = bool(front.steps[axis])
        tie = depths[axis] if has_step else max(depths[axis], room / 100)
        box = self.scalariser.box(facet)
        scale = along(axis, depths[axis] * (1 if has_step else 100), box[free])
        # Whole-number merits let a solver prune. Others are better kept small.
        unit = 1.0 if all(front.steps) else tolerances.SWEEP_UNIT
        tie_weight = unit * scale[axis] / tie
        main_weight = unit * 2 * math.floor(room / tie + 1) * box[free] / depths[free]
        return Scalarisation(
            origin=facet.ends[axis].z,
            scale=scale,
            weights=along(axis, tie_weight, main_weight),
            limits=along(axis, cut, math.inf),
            abs_gap=common.GAP_ON_GRID * unit,
        )
