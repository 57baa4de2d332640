"""Plane geometry for fronts with jumps, turned by 45 degrees.

With normalised objectives x and y, let u = x − y and v = (x + y) / √2. The boundary of all that a
front dominates is then a continuous function v(u), jumps and gaps included. The difference of two
such functions is their distance along the diagonal.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ...messages import Array, Mask, Vector
from ..ledger import Region

#: The slope of v(u) along an axis.
SLOPE = 1 / math.sqrt(2)
#: The front spans u from -1 to 1. Lower bounds are kept from minus this to this.
_REACH = 3.0
#: The least distance between two points in either objective, as where two segments cross.
APART = 4e-8
#: Two values that differ by less are equal but for rounding.
ROUNDING = 1e-9


class Frame(NamedTuple):
    """The ideal point and the ranges, by which objectives are normalised."""

    ideal: Vector
    scale: Vector

    def inward(self, z: Sequence[Vector] | Vector | Array) -> Array:
        return (np.asarray(z) - self.ideal) / self.scale

    def outward(self, y: Array) -> Vector:
        return tuple((self.ideal + y * self.scale).tolist())


def turned(y: Array) -> tuple[Array, Array]:
    """The u and the v of normalised points."""
    return y[..., 0] - y[..., 1], SLOPE * (y[..., 0] + y[..., 1])


class Polyline(NamedTuple):
    """A piecewise linear function, which rises along the axes beyond its ends."""

    u: Array
    v: Array

    @classmethod
    def through(cls, y: Array, is_joined: Mask | bool = True) -> Polyline:
        """The boundary of what points dominate, with the segments between those that are joined."""
        apart = np.flatnonzero(~np.broadcast_to(is_joined, len(y) - 1))
        corners = np.column_stack([y[apart + 1, 0], y[apart, 1]])
        return cls(*turned(np.insert(y, apart + 1, corners, axis=0)))

    @classmethod
    def of_plane(cls, weights: Array, level: float) -> Polyline:
        """The line ``weights · y = level``, for weights that sum to one."""
        u = np.array([-_REACH, _REACH])
        return cls(u, SLOPE * (2 * min(level, 10 * _REACH) - (weights[0] - weights[1]) * u))

    def at(self, u: Array) -> Array:
        beyond = np.maximum(np.maximum(self.u[0] - u, u - self.u[-1]), 0.0)
        return np.interp(u, self.u, self.v) + SLOPE * beyond

    def point(self, u: float) -> Array:
        """The normalised objectives at ``u``."""
        return (float(self.at(np.array(u))) / SLOPE + np.array([u, -u])) / 2

    def lower(self, other: Polyline) -> Polyline:
        return self._combined(other, np.minimum)

    def higher(self, other: Polyline) -> Polyline:
        return self._combined(other, np.maximum)

    def _combined(self, other: Polyline, pick: Callable[[Array, Array], Array]) -> Polyline:
        u = np.union1d(self.u, other.u)
        own, theirs = self.at(u), other.at(u)
        v, crossings = pick(own, theirs), zeros(u, own - theirs)
        is_bend = ((v == own) & np.isin(u, self.u)) | ((v == theirs) & np.isin(u, other.u))
        is_bend[[0, -1]] = True
        u = np.union1d(u[is_bend], crossings)
        return Polyline(u, pick(self.at(u), other.at(u)))


def boundary(frame: Frame, region: Region) -> Polyline:
    """The boundary of an empty region."""

    def of_plane(weights: Vector, level: float) -> Polyline:
        rates = np.multiply(weights, frame.scale)
        height = (level - float(np.dot(weights, frame.ideal))) / rates.sum()
        return Polyline.of_plane(rates / rates.sum(), height)

    axes = zip(((1.0, 0.0), (0.0, 1.0)), region.apex, strict=True)
    sides = (of_plane(axis, limit) for axis, limit in axes if limit < math.inf)
    return functools.reduce(
        Polyline.lower, sides, of_plane(region.weights or (1.0, 1.0), region.level)
    )


def zeros(u: Array, values: Array) -> Array:
    """Where a piecewise linear function turns positive, or stops being so."""
    i = np.flatnonzero((values[:-1] > 0) != (values[1:] > 0))
    return u[i] + (u[i + 1] - u[i]) * values[i] / (values[i] - values[i + 1])


def positive_parts(u: Array, values: Array) -> list[tuple[float, float, float]]:
    """The intervals on which such a function is positive: its largest value, and the two ends.

    An interval that reaches the first or the last breakpoint has no end there.
    """
    first = [-math.inf] if values[0] > 0 else []
    last = [math.inf] if values[-1] > 0 else []
    ends = [*first, *zeros(u, values).tolist(), *last]
    starts = np.flatnonzero((values > 0) & np.r_[True, values[:-1] <= 0])
    peaks = np.maximum.reduceat(values, starts).tolist() if len(starts) else []
    return list(zip(peaks, ends[::2], ends[1::2], strict=True))


def largest_leads(vertices: Array, y: Array) -> Array:
    """How far a convex front beats each point in one objective, at no loss in the other."""
    first, second = vertices.T
    below = y[:, 1] - np.interp(y[:, 0], first, second, left=np.inf)
    before = y[:, 0] - np.interp(y[:, 1], second[::-1], first[::-1], left=np.inf)
    return np.maximum(below, before)
