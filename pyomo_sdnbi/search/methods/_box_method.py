"""What the methods for three or more objectives share, and SDNBI for those."""

from __future__ import annotations

import dataclasses
import functools
import heapq

import numpy as np

from ...messages import Array, Design, Kind, Scalarisation, Solution, Task, Vector, vector
from .._tolerances import FINEST_TOLERANCE
from ..ledger import Ledger
from ..solves import Steps, Unsolved, is_usable, solve, starts, subproblems
from ..surface import Box, Key, Surface
from ._audits import audit
from ._method import Method

#: What the tolerance is multiplied by while there are too few points.
_TIGHTENING = 0.8
#: Most emptied boxes that are searched again before the run converges.
_RECHECKED = 4


class BoxMethod(Method):
    view: Surface

    def __init__(self, ledger: Ledger, view: Surface | None = None) -> None:
        super().__init__(view or Surface(ledger))
        self.zones = self.view.zones

    def task(self, kind: Kind, s: Scalarisation, size: float) -> tuple[Task, list[Solution]]:
        """A task that starts from the points with the best merit, and those points.

        The task gets the global starts that a part of that normalised ``size`` is worth.
        """
        near = self.points.best_for(s, 1 if self.facts.is_lp else len(s.origin))
        designs = [point.design for point in near]
        is_blended = designs and not (self.facts.has_integers or self.facts.is_global)
        if is_blended:
            designs = [_mean(designs), *([] if self._is_watched else designs)]
        return Task(kind, s, tuple(designs) or (None,), starts.routine(self.ledger, size)), near

    @property
    def _is_watched(self) -> bool:
        """Whether other optima are unlikely, or are left to the evolutionary search."""
        return self.facts.uses_evolution or not self.ledger.tally.has_several_optima

    def audit(self, point: Solution, kind: Kind, starts: list[Design | None]) -> Steps[None]:
        if self.ledger.tally.is_left_open or not self.facts.is_global:
            yield from audit(self.view, point)


def _mean(designs: list[Design]) -> Design:
    others = enumerate(designs[1:], 2)
    return functools.reduce(
        lambda mean, item: mean.towards(item[1], 1 / item[0]), others, designs[0]
    )


class BoxSdnbi(BoxMethod):
    """Solves mNBI along the largest box's diagonal, which finds a point or empties the box."""

    #: The least tolerance that the wish for more points leads to.
    _finest = FINEST_TOLERANCE

    def __init__(self, ledger: Ledger, view: Surface | None = None) -> None:
        super().__init__(ledger, view)
        #: The centres of the boxes that are being solved, by their zones' corners.
        self._aims: dict[Vector, Array] = {}
        #: The apexes that closed the widest boxes with no new point, each after that box's error.
        self._emptied: list[tuple[float, Vector]] = []

    @property
    def is_open(self) -> bool:
        return self.view.is_open

    @property
    def waiting(self) -> int:
        return self.zones.open

    def reopen(self) -> None:
        """Lower the tolerance for as long as it is met with too few points."""
        super().reopen()
        view = self.view
        if self._aims or len(self.points) >= self.options.least_points:
            return
        while view.is_anchored and not view.is_open and view.tolerance > self._finest:
            if not self.zones.error:
                return
            lower = _TIGHTENING * view.tolerance
            view.use_tolerance(lower if lower > FINEST_TOLERANCE else self._finest)

    def next_part(self, idle: int) -> Steps[None] | None:
        key = self._order()
        if not self.is_open or (box := self.zones.first(key, self._aims.values())) is None:
            return None
        self._aims[vector(box.high)] = box.centre
        return self._iteration(box, key)

    def _order(self) -> Key:
        """The measure by which the next box is picked."""
        return Key.NEED

    def _iteration(self, box: Box, key: Key) -> Steps[None]:
        try:
            yield from self.explore(box, key)
            if self.zones.holds(box):
                self.ledger.close("zone", vector(box.high), reason=self.reason_if_stuck)
        except Unsolved as failure:
            self.ledger.close("zone", vector(box.high), reason=str(failure))
        del self._aims[vector(box.high)]

    def explore(self, box: Box, key: Key) -> Steps[None]:
        """Solve mNBI across a box. A local solve that empties it is repeated from other starts.

        An objective in which the zone has no end is left free, so that the cone has none either.
        """
        ledger, facts = self.ledger, self.facts
        units = subproblems.box_between(ledger, box.low, box.top)
        s = subproblems.ray(ledger, box.centre, box.top - box.low, units, np.isinf(box.high))
        task, near = self.task(Kind.MNBI, s, box.error)
        outcome = yield from solve(ledger, task, near)
        z = outcome.solutions[0].z
        is_watched = facts.uses_evolution and not ledger.tally.has_several_optima
        if self.points.standing_for(z) and not (facts.is_global or facts.is_convex or is_watched):
            others = tuple(point.design for point in near if point.design not in task.starts)
            again = dataclasses.replace(
                task, kind=Kind.FATHOM, starts=others, samples=starts.routine(ledger, 1.0)
            )
            second = (yield again) if others or again.samples else None
            if second is not None and is_usable(again, second, outcome.solutions):
                task, outcome = again, second
        if (yield from self.accept(task, outcome)) is None:
            self._emptied.append((box.error, s.apex(s.merit(z))))
            self._emptied = heapq.nlargest(_RECHECKED, self._emptied)

    def empty_parts(self) -> list[Task]:
        return [
            Task(Kind.MNBI, subproblems.through(self.ledger, apex)) for _, apex in self._emptied
        ]
