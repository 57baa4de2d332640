"""SDNBI for three or more objectives: mNBI across the largest box of the enclosure.

The enclosure is that of Eichfelder and Warnow (2022).
"""

from __future__ import annotations

import dataclasses

from ...messages import Kind, Vector
from ..course import Settings, Steps, Unsolved, is_usable, solve, vector
from . import _tolerances as tolerances
from ._box_search import BoxSearch
from ._corners import Array
from ._zones import Box, Key

#: What the tolerance is multiplied by while there are too few points.
_TIGHTENING = 0.8


class BoxSdnbi(BoxSearch):
    """Solves along one box's diagonal per iteration, which finds a point or empties the box."""

    #: The least tolerance that the wish for more points leads to.
    _finest = tolerances.FINEST

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        #: The centres of the boxes that are being visited, by their zones' corners.
        self._aims: dict[Vector, Array] = {}

    @property
    def waiting(self) -> int:
        return self.zones.open

    def _reopen(self) -> None:
        """Lower the tolerance for as long as it is met with too few points."""
        super()._reopen()
        zones, enclosure = self.zones, self.enclosure
        if self._aims or len(enclosure.points) >= self.settings.least_points:
            return
        while enclosure.is_anchored and not enclosure.is_open:
            if zones.tolerance <= self._finest or not zones.error:
                return
            lower = _TIGHTENING * zones.tolerance
            zones.use_tolerance(lower if lower > tolerances.FINEST else self._finest)

    def _next_part(self, idle: int) -> Steps[None] | None:
        key = self._order()
        if not self._is_open or (box := self.zones.first(key, self._aims.values())) is None:
            return None
        self._aims[vector(box.high)] = box.centre
        return self._visit(box, key)

    def _order(self) -> Key:
        """The measure by which the next box is picked."""
        return Key.NEED

    def _visit(self, box: Box, key: Key) -> Steps[None]:
        self.global_searches.note_progress()
        try:
            yield from self._explore(box, key)
            if self.zones.holds(box):
                is_abs_gap_too_wide = self.settings.certify or self.has_met_limit
                self.zones.give_up(
                    box, None if is_abs_gap_too_wide else "its solve made no progress"
                )
        except Unsolved as failure:
            self.zones.give_up(box, str(failure))
        del self._aims[vector(box.high)]

    def _explore(self, box: Box, key: Key) -> Steps[None]:
        """Solve mNBI across a box. A local solve that empties it is repeated from other starts."""
        s, enclosure, settings = self.scalariser.diagonal(box), self.enclosure, self.settings
        task, near = self.task(Kind.MNBI, s, box.error)
        outcome = yield from solve(task, self.starts, near)
        z = outcome.solutions[0].z
        is_watched = settings.uses_evolution and not self.starts.is_multimodal
        if enclosure.covering(z) and not (settings.is_global or settings.is_convex or is_watched):
            starts = tuple(p.design for p in near if p.design not in task.starts)
            samples = self.starts.routine(1.0)
            again = dataclasses.replace(task, kind=Kind.FATHOM, starts=starts, samples=samples)
            if starts or samples:
                second = yield again
                if is_usable(again, second, outcome.solutions):
                    task, outcome = again, second
        if (yield from self._accept(task, outcome)) is None:
            enclosure.note_emptied(box.error, s.apex(s.merit(z)))
