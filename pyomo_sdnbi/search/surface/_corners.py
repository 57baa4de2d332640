"""The local upper bounds of a set of points (Klamroth, Lacour and Vanderpooten, 2015).

All that no point weakly dominates lies strictly below one of these corners. Negated, the same
structure gives the local lower bounds of a set of empty cones.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...messages import Array, Mask


class Corners:
    """The local upper bounds, one a column. An unused column is minus infinity throughout."""

    def __init__(self, first: ArrayLike, keys: int = 0) -> None:
        """Begin with one corner. Each corner carries ``keys`` numbers for the caller.

        The first corner's are infinite, and a new corner inherits those of the one it was cut from.
        """
        self._count = np.size(first)
        self._table = np.r_[first, np.full(keys, np.inf)][:, None]
        self._used = 1
        self._free: list[int] = []

    @property
    def values(self) -> Array:
        return self._table[: self._count, : self._used]

    @property
    def keys(self) -> Array:
        return self._table[self._count :, : self._used]

    @property
    def in_use(self) -> NDArray[np.intp]:
        return np.flatnonzero(self.values[0] > -np.inf)

    def above(self, z: Array) -> Mask:
        return np.logical_and.reduce(self.values > z[:, None])

    def cut(self, z: Array) -> None:
        """Replace each corner above ``z`` by its projections, less those that another covers."""
        columns = np.flatnonzero(np.logical_and.reduce(self.values >= z[:, None]))
        touched = self.values[:, columns]
        is_cut = (touched > z[:, None]).all(axis=0)
        if not is_cut.any():
            return
        parents = touched[:, is_cut]
        exceeds = parents[:, :, None] > touched[:, None, :]
        is_covered = (exceeds & (exceeds.sum(axis=0, dtype=np.uint8) == 1)).any(axis=2)
        axes, origins = np.nonzero(~is_covered & np.isfinite(z)[:, None])
        children = self._table[:, columns[is_cut][origins]]
        children[axes, np.arange(len(axes))] = z[axes]
        self._table[:, columns[is_cut]] = -np.inf
        self._free += columns[is_cut].tolist()
        self._store(children)

    def _store(self, corners: Array) -> None:
        if (missing := corners.shape[1] - len(self._free)) > 0:
            self._free += range(self._used, self._used + missing)
            self._used += missing
        if self._used > self._table.shape[1]:
            self._table = np.hstack([self._table, np.full((len(self._table), self._used), -np.inf)])
        columns = [self._free.pop() for _ in range(corners.shape[1])]
        self._table[:, columns] = corners


def upper_bounds(points: Array, keys: int = 0) -> Corners:
    """The local upper bounds of points, which are given one a column."""
    corners = Corners(np.full(len(points), np.inf), keys)
    for z in points.T:
        corners.cut(z)
    return corners


class LowerBounds:
    """The local lower bounds: all that is above the floor and in no empty cone is above one."""

    def __init__(self, floor: Array, apexes: Array) -> None:
        self._negated = Corners(-floor)
        for apex in apexes.T:
            self.exclude(apex)

    def exclude(self, apex: Array) -> None:
        self._negated.cut(-apex)

    def below(self, z: Array) -> Array:
        return -self._negated.values[:, self._negated.above(-z)]
