"""The zones below the local upper bounds, their boxes, and which is most in need of an iteration.

All that no point weakly dominates lies strictly below one of these corners. Negated, the same
structure gives the local lower bounds of a set of empty cones.

A zone's keys only fall as points and cones come in. So they are kept as upper estimates,
and only the zone that seems to be first is measured again.
"""

from __future__ import annotations

import enum
import sys
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...messages import Array, Mask, Vector, vector
from ..ledger import Ledger, Region, Regions

#: In resolutions. A thinner box of a continuous front is not searched.
_THINNEST = 2.0
#: Shares of the range. A box with no upper bound is taken to end this far beyond the worst value,
#: and to be at least that wide.
_RIM, _THINNEST_RIM = 0.1, 0.05
#: In ranges. What stands for infinity in the choice of a zone to sweep.
_ENDLESS = 1e3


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


class Key(enum.IntEnum):
    #: The largest of the boxes' shortest sides, or the depth to the planes if that is less.
    ERROR = 0
    #: The priority of the best open box, or 0 if there is none.
    NEED = 1
    #: For an open zone of a discrete front, its largest projection along an objective.
    SHADOW = 2


class Box(NamedTuple):
    """A part of the enclosure. Pareto points that are still unknown may lie in it."""

    low: Array
    #: The zone's corner, which may be infinite in some objectives.
    high: Array
    #: The same, brought to a finite value.
    top: Array
    #: Its shortest side, normalised.
    error: float
    #: The objective along which its zone casts the largest shadow.
    axis: int

    @property
    def centre(self) -> Array:
        return (self.low + self.top) / 2


def _rounded(number: float) -> float:
    """Round to five digits, so that solver noise does not decide between mirror-image boxes."""
    return float(f"{number:.5g}")


class Zones:
    """The local upper and lower bounds, and each zone's measures."""

    def __init__(self, ledger: Ledger) -> None:
        self._ledger, self._points, self._options = ledger, ledger.points, ledger.options
        self._is_discrete = ledger.facts.is_discrete
        #: A box with no longer shortest side is closed.
        self.tolerance = ledger.options.tolerance
        self._firsts: dict[Key, Box | None] = {}
        self.redo_upper()
        self.redo_lower()

    def add(self, z: Vector) -> None:
        for (corner,) in self._ledger.closures["zone"]:  # what is cut from one gets another chance
            if np.less(z, corner).all():
                self.upper.keys[:, self._is_at(np.array(corner))] = np.inf
        self.upper.cut(np.array(z))
        self.forget_order()

    def exclude(self, region: Region) -> None:
        if region.is_plane:
            self.planes.add(region)
        elif not region.is_floor:
            self.lower.exclude(np.array(region.apex))
        self.forget_order()

    def redo_upper(self) -> None:
        self.upper = upper_bounds(self._points.z, len(Key))
        self.forget_order()

    def redo_lower(self) -> None:
        """Build the local lower bounds anew, from the claims and each objective's minimum."""
        claims, count = self._ledger.claims, self._options.objectives
        floors = Regions(count, (region for region in claims if region.is_floor)).apexes
        claimed = np.where(floors < np.inf, floors, -np.inf).max(axis=1, initial=-np.inf)
        least = self._points.z.min(axis=1, initial=np.inf)
        least = np.where(claimed > -np.inf, np.minimum(claimed, least), least)
        #: Per objective its minimum, once it has an anchor.
        self.floor = np.where([i in self._ledger.anchors for i in range(count)], least, -np.inf)
        self.planes = Regions(count, (region for region in claims if region.is_plane))
        cones = (region for region in claims if region.weights is None and not region.is_floor)
        self.lower = LowerBounds(self.floor, Regions(count, cones).apexes)
        self.measure_afresh()

    def forget_order(self) -> None:
        self._firsts.clear()

    def measure_afresh(self) -> None:
        self.upper.keys[:, self.upper.in_use] = np.inf
        self.forget_order()

    def holds(self, box: Box) -> bool:
        """Whether a box is still whole: neither a point nor a cone has cut it."""
        return self.has(box.high) and bool((box.low == self.lows(box.high).T).all(axis=1).any())

    def has(self, corner: Array) -> bool:
        return bool(self._is_at(corner).any())

    def _is_at(self, corner: Array) -> Mask:
        return np.logical_and.reduce(self.upper.values == corner[:, None])

    @property
    def error(self) -> float:
        box = self.first(Key.ERROR)
        return 0.0 if box is None else box.error

    @property
    def open(self) -> int:
        """An upper estimate of the number of open zones."""
        return int(np.count_nonzero(self.upper.keys[Key.NEED] > 0))

    def first(self, key: Key, aims: Iterable[Array] = ()) -> Box | None:
        """The best box of the zone with the largest key, among those that hold none of ``aims``."""
        masks = [self.upper.above(aim) for aim in aims]
        if masks:
            return self._first(key, ~np.logical_or.reduce(masks))
        if key not in self._firsts:
            self._firsts[key] = self._first(key, None)
        return self._firsts[key]

    def _first(self, key: Key, is_allowed: Array | None) -> Box | None:
        keys, corners = self.upper.keys[key], self.upper.values
        columns = np.flatnonzero(keys == np.inf)
        for column in columns if is_allowed is None else columns[is_allowed[columns] > 0]:
            self._measure(column, None)
        while True:
            allowed = keys if is_allowed is None else np.where(is_allowed, keys, 0.0)
            if (largest := allowed.max()) <= 0:
                return None
            tied = np.flatnonzero(allowed == largest)
            column = tied[np.lexsort(corners[:, tied])[0] if len(tied) > 1 else 0]
            box = self._measure(column, key)
            if keys[column] >= largest:
                return box

    def _shadow(self, high: Array) -> tuple[int, float]:
        """The objective along which a zone has its largest projection, and that projection."""
        reach = np.minimum((high - self.floor) / self._points.scale, _ENDLESS)
        axis = int(np.where(high < np.inf, reach, np.inf).argmin())
        return axis, reach.prod() / reach[axis]

    def lows(self, high: Array) -> Array:
        """The lower corners of the boxes in the zone below ``high`` that can hold a new point."""
        return self.lower.below(high - self._points.room if self._is_discrete else high)

    def tops(self, lows: Array, high: Array) -> Array:
        """The upper corners of a zone's boxes, with a finite rim where the zone has no end."""
        scale = self._points.scale[:, None]
        rim = self._points.worst[:, None] + _RIM * scale
        rim = np.maximum(rim, lows + _THINNEST_RIM * scale)
        return np.where(high[:, None] < np.inf, high[:, None], rim)

    def _measure(self, column: int, key: Key | None) -> Box | None:
        """Bring a zone's keys up to date, and return the box that is first by ``key``."""
        options, scale = self._options, self._points.scale
        high, keys = self.upper.values[:, column].copy(), self.upper.keys[:, column]
        lows, keys[:] = self.lows(high), 0.0
        if not lows.size:
            return None
        errors = ((high[:, None] - lows) / scale[:, None]).min(axis=0)
        if len(self.planes):
            errors = np.minimum(errors, max(self.planes.distance(high, scale), 0.0))
        keys[Key.ERROR] = min(errors.max(), sys.float_info.max)
        thinnest = 0.0 if self._is_discrete else _THINNEST * options.resolution
        is_closed = keys[Key.ERROR] <= (thinnest if options.max_spacing else self.tolerance)
        if is_closed and key != Key.ERROR:
            return None
        if not np.isfinite(lows).all():  # nothing bounds it from below
            return Box(lows[:, 0], high, high, float(errors.max()), 0)
        tops = self.tops(lows, high)
        sizes = ((tops - lows) / scale[:, None]).prod(axis=0) ** (1 / len(high))
        is_wanted = (errors > self.tolerance) | (sizes > (options.max_spacing or np.inf))
        needs = (is_wanted & (errors > thinnest)) * (
            errors if options.selection == "error" else sizes
        )
        axis = 0
        if needs.any() and (vector(high),) not in self._ledger.closures["zone"]:
            keys[Key.NEED] = _rounded(needs.max())
            axis, shadow = self._shadow(high) if self._is_discrete else (0, 0.0)
            keys[Key.SHADOW] = _rounded(shadow)
        if key is None:
            return None
        ranks = errors if key == Key.ERROR else needs
        tied = np.flatnonzero(ranks == ranks.max())
        best = tied[np.lexsort(lows[:, tied])[0]]
        return Box(lows[:, best], high, tops[:, best], float(errors[best]), axis)
