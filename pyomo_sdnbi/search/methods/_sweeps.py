"""The whole of a discrete front, by lexicographic ε-constraint solves: about one for each point.

A sweep wastes no solve, but works inwards from a known point. A split begins another sweep, which
spreads the points and can cost a solve. So splits are rationed by the points that have been found.
"""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Sequence

import numpy as np

from ...messages import Array, Kind, Solution, Status, Task
from ..curve import Facet
from ..ledger import Grid
from ..solves import Steps, Unsolved, starts, subproblems
from ..surface import Box, Key
from ._box_method import BoxSdnbi
from ._facet_method import FacetMethod

#: In the finest cuts. A solver whose tolerances let a known point through one gets the next.
_CUT_DEPTHS = (1, 10, 100)
#: On a curve, the splits that a point earns, and one that is closer than three tolerances.
_SPLITS_PER_POINT, _SPLITS_IF_DENSE = 0.2, 4.0
#: On a surface, the splits that a point earns for each objective beyond two, squared.
_SPLITS_ON_SURFACE = 0.04
#: Normalised. Points this close show a surface too large to finish soon, so each earns a split.
_DENSE = 0.01
#: Above this tolerance few of a surface's points are needed, and it is sweeping that wastes solves.
_COARSE = 0.01
#: With fewer iterations left than this for each open zone, the front will not be finished.
_ITERATIONS_PER_ZONE = 4
#: Where in its box a split puts the limits.
_SPLIT_AT = 0.6


def _with_deeper_cuts(
    solve_at: Callable[[int], Steps[Solution | None]], depths: Sequence[int]
) -> Steps[Solution | None]:
    """Solve with the first cut that the solver can. What a deeper one skips stays in the error."""
    for depth in depths[:-1]:
        with contextlib.suppress(Unsolved):
            return (yield from solve_at(depth))
    return (yield from solve_at(depths[-1]))


class FacetSweep(FacetMethod):
    """Cuts just past one end of a facet, which finds the next point and empties the way to it."""

    _splits = 6.0

    def explore(self, facet: Facet) -> Steps[None]:
        number, floor = self._next_cut(facet), self.assessor.floor(facet)
        axis = self.assessor.cut_axis
        self._splits -= number > 1
        deeper = () if self.points.steps[axis] else _CUT_DEPTHS
        depths = [number, *(n for n in deeper if number < n < self._count_cuts(facet))]
        point = yield from _with_deeper_cuts(
            lambda n: self.add_solution_of(self._cut(facet, n), facet.ends), depths
        )
        is_stuck = self.ledger.tally.has_met_limit and self.assessor.floor(facet) == floor
        if number == 1 or is_stuck:
            self.view.close(facet)
        if point is not None:
            # Where points lie closer than the tolerance, it is sweeping that wastes solves.
            apart = max(map(abs, self.points.excess(point.z, facet.ends[1 - axis].z)))
            is_dense = apart < 3 * self.options.tolerance
            self._splits += _SPLITS_IF_DENSE if is_dense else _SPLITS_PER_POINT

    def spread(self, facet: Facet, most: int) -> list[Task]:
        """Cuts at equal steps through the facet, each of which begins a sweep of its own."""
        count, own = self._count_cuts(facet), self._next_cut(facet)
        parts = int(min(most + 1, count // 2, self.assessor.parts_needed(facet)))
        numbers = sorted((1 + count * k // parts for k in range(parts)), key=lambda n: abs(n - own))
        return [self._cut(facet, number) for number in numbers[1:]]

    def _count_cuts(self, facet: Facet) -> int:
        """How many different cuts pass through the unexplored part of a facet."""
        axis = self.assessor.cut_axis
        height = facet.ends[1 - axis].z[axis] - self.assessor.floor(facet)
        return round(height / float(self.points.depths[axis]))

    def _next_cut(self, facet: Facet) -> int:
        count = self._count_cuts(facet)
        if len(self.points) < (self.options.points or 0):
            return max(round(count * self.fraction_for(facet)), 1)
        return count // 2 if self._splits >= 1 and count >= 4 else 1

    def _cut(self, facet: Facet, number: int) -> Task:
        """The subproblem whose limit lies ``number`` cut depths past the facet's near end."""
        axis = self.assessor.cut_axis
        far, near = facet.ends[axis], facet.ends[1 - axis]
        s = subproblems.sweep(
            self.ledger, 1 - axis, near.z - (number - 1) * self.points.depths, far.z
        )
        samples = starts.routine(self.ledger, self.assessor.length(facet))
        return Task(Kind.SWEEP, s, (far.design, near.design), samples)


class ZoneSweep(BoxSdnbi):
    """Minimises one objective below a corner in the others (Tamby and Vanderpooten, 2021)."""

    _finest, _splits = 0.0, 7.0

    def _order(self) -> Key:
        """Pick the largest box if it may be split, or else the zone with the largest projection."""
        ledger = self.ledger
        is_short = ledger.iterations_left < _ITERATIONS_PER_ZONE * (
            ledger.iterations + self.zones.open
        )
        is_coarse = self.view.tolerance >= _COARSE
        may_split = is_short or is_coarse or ledger.lacks_points or self._splits >= 1
        return Key.NEED if may_split else Key.SHADOW

    def explore(self, box: Box, key: Key) -> Steps[None]:
        if key is Key.NEED and (yield from self._split(box)):
            return
        known = self.points.z
        if (point := (yield from self._minimise_below(box.axis, box.high))) is not None:
            apart = np.abs(known - np.array(point.z)[:, None]) / self.points.scale[:, None]
            share = _SPLITS_ON_SURFACE * (self.options.objectives - 2) ** 2
            self._splits += 1.0 if apart.max(axis=0).min() < _DENSE else share

    def _split(self, box: Box) -> Steps[bool]:
        """Sweep the lower part of a box, and say whether that has found a point in its zone."""
        self._splits, points = max(self._splits - 1, 0), self.points
        least = 2 * points.depths * (points.steps == 0)
        middle = box.low + np.maximum(_SPLIT_AT * (box.top - box.low), least)
        high = np.minimum(Grid(points.steps, points[0].z).beyond(middle), box.high)
        point = yield from self._minimise_below(box.axis, high)
        return point is not None and bool((point.z < box.high).all())

    def _minimise_below(self, axis: int, high: Array) -> Steps[Solution | None]:
        """Solve for the best point in ``axis`` below ``high`` in the others. Return it if new."""
        fine = self.points.depths * (self.points.steps == 0)
        depths = _CUT_DEPTHS if fine.any() else (1,)
        return _with_deeper_cuts(lambda n: self._solve_below(axis, high - (n - 1) * fine), depths)

    def _solve_below(self, axis: int, high: Array) -> Steps[Solution | None]:
        """Only where no known point is within its limits can the subproblem be infeasible."""
        best = self.points.best_in(axis)
        s = subproblems.sweep(self.ledger, axis, high, best.z)
        near = self.points.best_for(s, 2)
        task = Task(
            Kind.SWEEP, s, tuple(p.design for p in near or [best]), starts.routine(self.ledger, 0.0)
        )
        outcome = None if near else (yield task)
        if outcome is not None and outcome.status == Status.INFEASIBLE:
            self.ledger.claim(task, outcome)
            return None
        if outcome is not None and outcome.solutions:
            return (yield from self.accept(task, outcome))
        return (yield from self.add_solution_of(task, near))
