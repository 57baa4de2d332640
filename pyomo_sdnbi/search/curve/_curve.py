"""What holds for any front of two objectives, however its stretches are judged."""

from __future__ import annotations

from abc import abstractmethod

import numpy as np

from ...messages import Array, Solution, Vector
from ..ledger import View

#: A normalised tangent weight. Below it, a point ends a piece of the front and has no slope.
_KINK = 1e-6


class Curve(View):
    """Its points ascend in the first objective, and descend in the second."""

    @property
    def corners(self) -> Array:
        first, second = self.points.z
        return np.column_stack([np.r_[first, np.inf], np.r_[np.inf, second]])

    @property
    def shortest_gap(self) -> float:
        """Normalised. A shorter stretch between two whole numbers is a step, and no gap."""
        return self.options.precision if self.facts.has_integers else 0.0

    def index_before(self, z: Vector) -> int | None:
        """That of the point after which ``z`` comes, if it lies between the front's ends."""
        index = int(self.points.z[0].searchsorted(z[0], "right")) - 1
        return index if 0 <= index < len(self.points) - 1 else None

    def has_replaced(self, anchor: Solution, axis: int) -> bool:
        return len(self.points) > 1 and self.points[-axis].z != anchor.z

    @abstractmethod
    def are_joined(self) -> list[bool]:
        """For each pair of neighbours, whether the front may run from one to the other."""

    @abstractmethod
    def are_curved(self) -> list[bool]:
        """For each pair of neighbours, whether it does so, and may stray from their chord."""

    def tangent_at(self, point: Solution) -> Vector | None:
        """The front's tangent, if the multipliers at a point or just beside it give one."""
        if (beside := self.ledger.end_tangents.get(point.z)) is not None:
            return beside
        return point.tangent if min(self.points.normal(point) or (0,)) > _KINK else None

    def slopes(self) -> list[float | None]:
        """From each point's tangent, or else from the neighbours that it is joined to, or has."""
        points, are_joined, slopes = self.points.designs, self.are_joined(), list[float | None]()
        for index, point in enumerate(points):
            sides = [i for i in (index - 1, index) if 0 <= i < len(are_joined)]
            if sides and (tangent := self.tangent_at(point)) is not None:
                slopes.append(-tangent[0] / tangent[1])
            elif sides := [i for i in sides if are_joined[i]] or sides:
                left, right = points[sides[0]].z, points[sides[-1] + 1].z
                slopes.append((right[1] - left[1]) / (right[0] - left[0]))
            else:
                slopes.append(None)
        return slopes
