"""SDNBI for three or more objectives: mNBI across the largest box, or a sweep of a zone.

The enclosure is that of Eichfelder and Warnow (2022). The sweep of a discrete front is that of
Tamby and Vanderpooten (2021).
"""

from __future__ import annotations

import dataclasses

import numpy as np

from ...messages import Kind, Scalarisation, Solution, Status, Task, Vector
from .. import Settings, Steps, Unsolved, is_usable, solve
from . import _tolerances as tolerances
from ._archive import vector
from ._box_search import BoxSearch
from ._corners import Array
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
#: What the tolerance is multiplied by while there are too few points.
_TIGHTENING = 0.8


class Sdnbi(BoxSearch):
    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self.counters["splits"] = _FREE_SPLITS
        #: The centres of the boxes that are being visited.
        self._aims: dict[Vector, Array] = {}

    @property
    def waiting(self) -> int:
        return self.zones.open

    @property
    def _is_open(self) -> bool:
        """The tolerance is lowered here, if it has been met with too few points."""
        zones, least = self.zones, self.settings.least_points
        finest = 0.0 if self.settings.is_discrete else tolerances.FINEST
        while not self.enclosure.is_open:
            is_short = self.enclosure.is_anchored and len(self.archive.points) < least
            if not is_short or self._aims or zones.tolerance <= finest or not zones.error:
                return False
            lower = _TIGHTENING * zones.tolerance
            zones.tolerance = lower if lower > tolerances.FINEST else finest
            zones.measure_afresh()
        return True

    def _next_part(self, idle: int) -> Steps[None] | None:
        if not self._is_open:
            return None
        is_sweep = self.settings.is_discrete and not self._may_split()
        box = self.zones.first(Key.SHADOW if is_sweep else Key.NEED, self._aims.values())
        if box is None:
            return None
        self._aims[vector(box.high)] = box.centre
        return self._visit(box, is_sweep)

    def _may_split(self) -> bool:
        is_short = self.iterations_left < _ITERATIONS_PER_ZONE * (self.begun + self.zones.open)
        return is_short or self.counters["splits"] >= 1 or self.zones.tolerance >= _COARSE

    def _visit(self, box: Box, is_sweep: bool) -> Steps[None]:
        self.second_look.note_progress()
        try:
            if not self.settings.is_discrete:
                yield from self._cross(box)
            elif is_sweep or not (yield from self._split(box)):
                yield from self._sweep(box)
            if self.zones.holds(box):
                is_gap_too_wide = self.settings.certify
                self.zones.give_up(box, None if is_gap_too_wide else "its solve made no progress")
        except Unsolved as failure:
            self.zones.give_up(box, str(failure))
        del self._aims[vector(box.high)]

    def _cross(self, box: Box) -> Steps[None]:
        s, enclosure = self.scalariser.diagonal(box), self.enclosure
        task, near = self.aimed(Kind.MNBI, s, box.error)
        outcome = yield from solve(task, self.starts, near)
        z = outcome.solutions[0].z
        if enclosure.known(z) is not None and self._is_in_doubt:
            starts = tuple(p.design for p in near if p.design not in task.starts)
            again = dataclasses.replace(
                task, kind=Kind.FATHOM, starts=starts, samples=self.starts.routine(1.0)
            )
            if again.starts or again.samples:
                second = yield again
                if is_usable(again, second, outcome.solutions):
                    task, outcome = again, second
        if (yield from self._accept(task, outcome)) is None:
            enclosure.note_emptied(box.error, s.apex(s.merit(z)))

    @property
    def _is_in_doubt(self) -> bool:
        """Whether one local solve is too little to call a box empty."""
        settings = self.settings
        is_watched = settings.uses_evolution and not self.starts.is_multimodal
        return not (settings.is_global or settings.is_convex or is_watched)

    def _split(self, box: Box) -> Steps[bool]:
        """Sweep the lower part of a box. Says whether that has cut its zone."""
        self.counters["splits"] = max(self.counters["splits"] - 1, 0)
        archive = self.archive
        middle = box.low + np.maximum(
            _SPLIT_AT * (box.top - box.low), 2 * archive.depths * (archive.steps == 0)
        )
        high = np.minimum(self.scalariser.beyond(vector(middle), archive.points[0].z), box.high)
        point = yield from self._limited(self.scalariser.sweep(box.axis, high, self.zones.floor))
        return point is not None and bool((point.z < box.high).all())

    def _sweep(self, box: Box) -> Steps[None]:
        archive = self.archive
        known = archive.z
        point = yield from self._limited(
            self.scalariser.sweep(box.axis, box.high, self.zones.floor)
        )
        if point is not None:
            apart = np.abs(known - np.array(point.z)[:, None]) / archive.scale[:, None]
            share = _SPLITS_PER_POINT * (self.settings.objectives - 2) ** 2
            self.counters["splits"] += 1.0 if apart.max(axis=0).min() < _DENSE else share

    def _limited(self, s: Scalarisation) -> Steps[Solution | None]:
        """It is feasible if a known point is within its limits, as one is in a whole zone."""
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
