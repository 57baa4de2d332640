"""The whole of a discrete front with three or more objectives (Tamby and Vanderpooten, 2021)."""

from __future__ import annotations

import contextlib

import numpy as np

from ...messages import Kind, Scalarisation, Solution, Status, Task
from ..course import Settings, Steps, Unsolved, solve, vector
from ..course import tolerances as common
from . import _tolerances as tolerances
from ._corners import Array
from ._sdnbi import BoxSdnbi
from ._zones import Box, Key

#: A sweep wastes no solve, but works inwards from the rim. A split spreads the points, and costs
#: a solve. There are this many at first, and then this share of the points for each objective
#: beyond two, squared.
_FREE_SPLITS, _SPLITS_PER_POINT = 7, 0.04
#: Normalised. Points this close show a front too large to finish soon, so each earns a split.
_DENSE = 0.01
#: Above this tolerance few of the points are needed, and it is sweeping that wastes solves.
_COARSE = 0.01
#: With fewer iterations left than this for each open zone, the front will not be finished.
_ITERATIONS_PER_ZONE = 4
#: Where in its box a split puts the limits.
_SPLIT_AT = 0.6


class ZoneSweep(BoxSdnbi):
    """Minimises one objective below a zone's corner in the others, or splits the largest box."""

    _finest = 0.0

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._counters["splits"] = _FREE_SPLITS

    def _order(self) -> Key:
        """Pick the largest box if it may be split, or else the zone with the largest projection."""
        is_short = self.iterations_left < _ITERATIONS_PER_ZONE * (self.begun + self.zones.open)
        is_short = is_short or self.lacks_points
        may_split = is_short or self._counters["splits"] >= 1 or self.zones.tolerance >= _COARSE
        return Key.NEED if may_split else Key.SHADOW

    def _explore(self, box: Box, key: Key) -> Steps[None]:
        if key is Key.NEED and (yield from self._split(box)):
            return
        known = self.archive.z
        if (point := (yield from self._minimise_below(box.axis, box.high))) is not None:
            apart = np.abs(known - np.array(point.z)[:, None]) / self.archive.scale[:, None]
            share = _SPLITS_PER_POINT * (self.settings.objectives - 2) ** 2
            self._counters["splits"] += 1.0 if apart.max(axis=0).min() < _DENSE else share

    def _split(self, box: Box) -> Steps[bool]:
        """Sweep the lower part of a box, and say whether that has found a point in its zone."""
        self._counters["splits"] = max(self._counters["splits"] - 1, 0)
        archive = self.archive
        middle = box.low + np.maximum(
            _SPLIT_AT * (box.top - box.low), 2 * archive.depths * (archive.steps == 0)
        )
        high = np.minimum(self.scalariser.beyond(middle, archive.points[0].z), box.high)
        point = yield from self._minimise_below(box.axis, high)
        return point is not None and bool((point.z < box.high).all())

    def _minimise_below(self, axis: int, high: Array) -> Steps[Solution | None]:
        """Solve for the best point in ``axis`` below ``high`` in the others, and return it if new.

        A solve that fails gets deeper cuts. What those skip stays in the zone's error.
        """
        archive = self.archive
        *first, last = (
            high - (count - 1) * archive.depths * (archive.steps == 0)
            for count in common.CUT_DEPTHS[: 1 if archive.steps.all() else None]
        )
        for corner in first:
            with contextlib.suppress(Unsolved):
                return (yield from self._solve_below(axis, corner))
        return (yield from self._solve_below(axis, last))

    def _solve_below(self, axis: int, high: Array) -> Steps[Solution | None]:
        """Solve one ε-constraint problem.

        Only where no known point is within those limits can the subproblem be infeasible.
        """
        s = self._lexicographic(axis, high)
        near = self.archive.best_for(s, 2)
        starts = tuple(point.design for point in near or self.archive.points[-1:])
        task = Task(Kind.SWEEP, s, starts, self.starts.routine(0.0), needs_tangent=False)
        outcome = None if near else (yield task)
        if outcome is not None and outcome.status == Status.INFEASIBLE:
            self.enclosure.exclude_infeasible(s)
            return None
        if outcome is None or not outcome.solutions:
            outcome = yield from solve(task, self.starts, near)
        return (yield from self._accept(task, outcome))

    def _lexicographic(self, axis: int, high: Array) -> Scalarisation:
        """The ε-constraint problem, with whole-number weights to break its ties where they can."""
        archive, is_main = self.archive, np.arange(len(high)) == axis
        steps, depths = archive.steps, archive.depths
        limits = np.where(is_main, np.inf, high - np.where(steps > 0, steps / 2, depths))
        room = (np.minimum(limits, self.scalariser.ceilings) - self.zones.floor) / depths
        weight = 2 * np.ceil(np.maximum(room[~is_main], 0.0).sum() + 1)
        is_lexicographic = steps.all() and weight <= tolerances.HEAVIEST
        return Scalarisation(
            origin=vector(archive.z[:, archive.z[axis].argmin()]),
            scale=vector(np.where(steps > 0, steps, 100 * depths)),
            weights=vector(np.where(is_main, weight, 1.0) if is_lexicographic else 1.0 * is_main),
            limits=vector(limits),
            abs_gap=common.GAP_ON_GRID / (1 if steps[axis] else 100),
        )
