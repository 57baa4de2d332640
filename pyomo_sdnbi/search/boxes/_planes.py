"""Supporting planes: half-spaces ``w · f >= level`` that hold every feasible point."""

from __future__ import annotations

import numpy as np

from ...messages import Vector
from ..course import vector
from ._corners import Array
from ._state import StoredPlane

#: Stands for an infinite objective, which a weight of zero must cancel.
_ENDLESS = 1e100


class Planes:
    """The outer approximation of a front's convex hull. Weights are nonnegative."""

    def __init__(self, objectives: int) -> None:
        self.weights: Array = np.empty((0, objectives))
        #: The levels that the solves have claimed, and those that their bounds prove.
        self.levels: Array = np.empty(0)
        self.proven: Array = np.empty(0)

    def __len__(self) -> int:
        return len(self.levels)

    def add(self, weights: Array, level: float, proven: float) -> None:
        self.weights = np.concatenate([self.weights, weights[None]])
        self.levels, self.proven = np.append(self.levels, level), np.append(self.proven, proven)

    def depth(self, z: Array, scale: Array) -> float:
        """By what share of its scale each objective can fall from ``z`` before a plane is met."""
        return float(self._heights(z, scale).min()) if len(self) else np.inf

    def nearest(self, z: Array, scale: Array) -> Vector:
        """The weights of the plane that ``depth`` meets."""
        return vector(self.weights[self._heights(z, scale).argmin()])

    def _heights(self, z: Array, scale: Array) -> Array:
        return (self.weights @ np.minimum(z, _ENDLESS) - self.levels) / (self.weights @ scale)

    def lowest(self, high: Array) -> Array:
        """Per objective, the least value that the planes allow below ``high``."""
        with np.errstate(divide="ignore", invalid="ignore"):
            terms = self.weights * np.minimum(high, _ENDLESS)
            others = terms @ (1 - np.eye(len(high)))
            least = (self.levels[:, None] - others) / self.weights
        return np.where(self.weights > 0, least, -np.inf).max(axis=0, initial=-np.inf)

    def lower_to(self, z: Array) -> bool:
        """Lower the planes that a feasible point lies below, and say whether there were any."""
        heights = self.weights @ z
        if not (is_false := heights < self.levels).any():
            return False
        self.levels = np.where(is_false, heights, self.levels)
        self.proven = np.where(heights < self.proven, -np.inf, self.proven)
        return True

    def unproven(self, scale: Array) -> float:
        """The largest share of the scale by which a plane lies above its proof."""
        return float(((self.levels - self.proven) / (self.weights @ scale)).max(initial=0.0))

    def only_proven(self) -> Planes:
        planes, is_proven = Planes(self.weights.shape[1]), np.isfinite(self.proven)
        planes.weights = self.weights[is_proven]
        planes.levels = planes.proven = self.proven[is_proven]
        return planes

    def captured(self) -> list[StoredPlane]:
        numbers = zip(self.weights, self.levels.tolist(), self.proven.tolist(), strict=True)
        return [StoredPlane(vector(weights), *levels) for weights, *levels in numbers]

    def restore(self, stored: list[StoredPlane]) -> None:
        for plane in stored:
            self.add(np.array(plane.weights), plane.level, plane.proven)
