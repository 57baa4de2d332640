"""Put one configuration's front in the place of the stretch of a front that it lies below."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Sequence

import numpy as np

from ...messages import Array, Mixture, Solution
from ._polylines import APART, ROUNDING, Frame


def mixture(left: Solution, right: Solution, share: float) -> Solution:
    """The point at that share of the way between two points of one configuration."""
    return Solution(
        tuple(a + share * (b - a) for a, b in zip(left.z, right.z, strict=True)),
        Mixture(left.design, right.design, shares=(1 - share, share)),
        (abs(left.z[1] - right.z[1]), abs(right.z[0] - left.z[0])),
        noise=tuple(map(max, left.noise, right.noise)),
        is_optimal=left.is_optimal and right.is_optimal,
    )


@dataclasses.dataclass(frozen=True)
class Splicer:
    frame: Frame
    #: Whether two neighbours have a segment between them.
    are_joined: Callable[[Solution, Solution], bool]
    #: How far before a jump a segment ends, whose end the point beyond the jump would dominate.
    before_jump: float

    def spliced(
        self, old: list[Solution], new: list[Solution], first: Array | None, last: Array | None
    ) -> list[Solution]:
        """The old points, with the new ones between the places where the two fronts cross."""
        left = self._trimmed(old, new, first, 1)
        kept = self._trimmed(old[::-1], left[::-1], last, -1)[::-1]
        if not kept:
            return old
        head = self._before(old, kept[0], kept[0] is new[0], 1)
        tail = self._before(old[::-1], kept[-1], kept[-1] is new[-1], -1)
        return head + kept + tail[::-1]

    def _leads(self, points: Sequence[Solution], y: Array, side: int) -> Array:
        """How far along the front each point is beyond ``y``, in each objective.

        On ``side`` -1 the front is walked from the right. The first column is always for the
        objective that rises along the walk.
        """
        return ((self.frame.inward([p.z for p in points]) - y) * (side, -side))[:, ::side]

    def _trimmed(
        self, old: list[Solution], new: list[Solution], crossing: Array | None, side: int
    ) -> list[Solution]:
        """The new points from a crossing on."""
        if crossing is None or not new:
            return new
        leads, behind = self._leads(new, crossing, side), self._leads(old, crossing, side)
        if count := int(np.count_nonzero(behind.sum(axis=1) <= ROUNDING)):
            last = old[count - 1]  # it must stay apart from them
            is_at_jump = count == len(old) or not self.are_joined(last, old[count])
            apart = self.before_jump if is_at_jump else 2 * APART
            if not self.are_joined(last, new[0]):
                leads[:, 1] -= max(behind[count - 1, 1] + apart, 0.0)
        if not (is_beyond := (leads >= -10 * ROUNDING).all(axis=1)).any():
            return []
        if not (i := int(is_beyond.argmax())):
            return new
        steps = leads[i] - leads[i - 1]
        share = float((-leads[i - 1] / steps).max())
        is_apart = ((1 - share) * steps).min() > APART
        return [mixture(new[i - 1], new[i], max(share, 0.0)), *new[i:]] if is_apart else new[i:]

    def _before(
        self, old: list[Solution], point: Solution, is_jump: bool, side: int
    ) -> list[Solution]:
        """The old points up to a new one, with the segment that leads there cut short."""
        leads = self._leads(old, self.frame.inward(point.z), side) + APART
        count = int(np.count_nonzero((leads <= 0).all(axis=1)))
        if not 0 < count < len(old) or not self.are_joined(old[count - 1], old[count]):
            return old[:count]
        steps = leads[count] - leads[count - 1]
        room = -leads[count - 1] - (self.before_jump * is_jump, 0.0)
        share = float((room / np.maximum(steps, math.ulp(1))).min())
        if (share * steps).min() <= APART or self.are_joined(old[count - 1], point):
            return old[:count]
        return [*old[:count], mixture(old[count - 1], old[count], share)]
