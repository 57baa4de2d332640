"""The zones below the local upper bounds, their boxes, and which is most in need of a visit.

A zone's keys only fall as points and cones come in. So they are kept as upper estimates,
and only the zone that seems to be first is measured again.
"""

from __future__ import annotations

import enum
import sys
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...messages import Vector
from ..course import Settings, vector
from . import _tolerances as tolerances
from ._archive import Archive
from ._corners import Array, LowerBounds, upper_bounds
from ._planes import Planes
from ._state import BoxState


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

    _thinnest = tolerances.THINNEST

    def __init__(self, archive: Archive, settings: Settings) -> None:
        self._archive, self._settings = archive, settings
        count = settings.objectives
        #: A box with no longer shortest side is closed.
        self.tolerance = settings.tolerance
        #: The corners of zones that are not to be visited again, each with the failure if any.
        self.given_up: dict[Vector, str | None] = {}
        self.upper = upper_bounds(archive.z, len(Key))
        self.floor = np.full(count, -np.inf)
        self.lower = LowerBounds(self.floor, np.empty((count, 0)))
        self.planes = Planes(count)
        self._firsts: dict[Key, Box | None] = {}

    def add(self, z: Vector) -> None:
        for corner in self.given_up:  # what is cut from such a zone gets another chance
            if np.less(z, corner).all():
                self.upper.keys[:, self._is_at(np.array(corner))] = np.inf
        self.upper.cut(np.array(z))
        self._firsts.clear()

    def exclude(self, apex: Array) -> None:
        self.lower.exclude(apex)
        self._firsts.clear()

    def add_plane(self, weights: Array, level: float, proven: float) -> None:
        self.planes.add(weights, level, proven)
        self._firsts.clear()

    def redo_upper(self) -> None:
        self.upper = upper_bounds(self._archive.z, len(Key))
        self._firsts.clear()

    def redo_lower(self, apexes: Array, floor: Array) -> None:
        """Build the local lower bounds anew, from the empty cones and each objective's minimum."""
        self.floor = floor
        self.lower = LowerBounds(self.floor, apexes)
        self.measure_afresh()

    def measure_afresh(self) -> None:
        self.upper.keys[:, self.upper.in_use] = np.inf
        self._firsts.clear()

    def use_tolerance(self, tolerance: float) -> None:
        self.tolerance = tolerance
        self.measure_afresh()

    def restore(self, state: BoxState, cones: Array) -> None:
        self.given_up = {zone.at: zone.reason for zone in state.given_up}
        if self._settings.least_points:
            self.tolerance = min(self.tolerance, state.tolerance or self.tolerance)
        self.planes.restore(state.planes)
        self.redo_upper()
        self.redo_lower(cones, np.array(state.floor))

    def give_up(self, box: Box, failure: str | None) -> None:
        self.given_up[vector(box.high)] = failure
        self._firsts.clear()

    def holds(self, box: Box) -> bool:
        """Whether a box is still whole: neither a point nor a cone has cut it."""
        return self.has(box.high) and bool((box.low == self.lows(box.high).T).all(axis=1).any())

    def has(self, corner: Array) -> bool:
        return bool(self._is_at(corner).any())

    def _is_at(self, corner: Array) -> NDArray[np.bool_]:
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

    @property
    def room(self) -> Array:
        """Per objective, the width up to which a box can hold no new point."""
        return np.zeros(len(self.floor))

    def _shadow(self, high: Array) -> tuple[int, float]:
        """The objective along which a zone has its largest projection, and that projection."""
        return 0, 0.0

    def lows(self, high: Array) -> Array:
        """The lower corners of the boxes in the zone below ``high``."""
        return self.lower.below(high - self.room)

    def tops(self, lows: Array, high: Array) -> Array:
        """The upper corners of a zone's boxes, with a finite rim where the zone has no end."""
        scale = self._archive.scale[:, None]
        rim = self._archive.worst[:, None] + tolerances.RIM * scale
        rim = np.maximum(rim, lows + tolerances.THINNEST_RIM * scale)
        return np.where(high[:, None] < np.inf, high[:, None], rim)

    def _measure(self, column: int, key: Key | None) -> Box | None:
        """Bring a zone's keys up to date, and return the box that is first by ``key``."""
        settings, scale = self._settings, self._archive.scale
        high, keys = self.upper.values[:, column].copy(), self.upper.keys[:, column]
        lows, keys[:] = self.lows(high), 0.0
        if not lows.size:
            return None
        errors = ((high[:, None] - lows) / scale[:, None]).min(axis=0)
        errors = np.minimum(errors, max(self.planes.depth(high, scale), 0.0))
        keys[Key.ERROR] = min(errors.max(), sys.float_info.max)
        thinnest = self._thinnest * settings.resolution
        is_closed = keys[Key.ERROR] <= (thinnest if settings.max_spacing else self.tolerance)
        if is_closed and key != Key.ERROR:
            return None
        if not np.isfinite(lows).all():  # nothing bounds it from below
            return Box(lows[:, 0], high, high, float(errors.max()), 0)
        tops = self.tops(lows, high)
        sizes = ((tops - lows) / scale[:, None]).prod(axis=0) ** (1 / len(high))
        is_wanted = (errors > self.tolerance) | (sizes > (settings.max_spacing or np.inf))
        needs = (is_wanted & (errors > thinnest)) * (
            errors if settings.selection == "error" else sizes
        )
        axis = 0
        if needs.any() and vector(high) not in self.given_up:
            keys[Key.NEED] = _rounded(needs.max())
            axis, shadow = self._shadow(high)
            keys[Key.SHADOW] = _rounded(shadow)
        if key is None:
            return None
        ranks = errors if key == Key.ERROR else needs
        tied = np.flatnonzero(ranks == ranks.max())
        best = tied[np.lexsort(lows[:, tied])[0]]
        return Box(lows[:, best], high, tops[:, best], float(errors[best]), axis)
