"""Regions of objective space that hold no feasible design, and how far a place is from them."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...messages import Array, Kind, Mask, Scalarisation, Vector, vector
from .._tolerances import ON_GRID

#: Stands for an infinite objective, which a weight of zero must cancel.
_ENDLESS = 1e100
#: Pairs of a place and a region that are compared at a time.
_AT_A_TIME = 50_000


@dataclass(frozen=True)
class Region:
    """No design is below ``apex`` in every objective, with ``weights · f`` below ``level``.

    A cone has no weights. A plane, which supports the front's convex hull, has an infinite apex.
    """

    apex: Vector
    weights: Vector | None = None
    level: float = math.inf
    #: That of the solve. One of the kind ``CONFIGURATION`` leaves out the traced configurations.
    kind: Kind = Kind.MNBI
    #: Whether it follows from a dual bound. If not, it is a claim: a solve has found nothing there.
    is_proven: bool = False

    @property
    def is_plane(self) -> bool:
        return self.weights is not None and min(self.apex) == math.inf

    @property
    def is_floor(self) -> bool:
        """Whether it bounds one objective from below, whatever the others are."""
        return self.weights is None and sum(map(math.isfinite, self.apex)) == 1

    def holds(self, z: Array) -> Mask:
        """Mask the places that lie in it, which are given one a column."""
        is_inside = np.logical_and.reduce(z < np.array(self.apex)[:, None])
        return is_inside & (self.weights is None or np.dot(self.weights, z) < self.level)


class Regions:
    """Several regions, as arrays with a column for each."""

    def __init__(self, objectives: int, regions: Iterable[Region] = ()) -> None:
        self._count, self.items = objectives, list(regions)
        numbers = [self._column(region) for region in self.items]
        self._use(np.reshape(numbers, (-1, 2 * objectives + 1)).T.copy())

    def _column(self, region: Region) -> Vector:
        return (*region.apex, *(region.weights or (0.0,) * self._count), region.level)

    def _use(self, table: Array) -> None:
        self._table, self.levels = table, table[-1]
        self.apexes, self.weights = table[: self._count], table[self._count : -1]

    def __len__(self) -> int:
        return len(self.items)

    def __iter__(self) -> Iterator[Region]:
        return iter(self.items)

    def add(self, region: Region) -> None:
        self.items.append(region)
        self._use(np.concatenate([self._table, np.array(self._column(region))[:, None]], axis=1))

    def where(self, mask: Mask) -> Regions:
        chosen = Regions(self._count)
        chosen.items = list(itertools.compress(self.items, mask.tolist()))
        chosen._use(self._table[:, mask])
        return chosen

    def holding(self, z: Vector | Array) -> list[Region]:
        """The regions that a finite place lies in."""
        holds = np.logical_and.reduce(self.apexes > np.asarray(z)[:, None])
        holds &= z @ self.weights < self.levels
        return [self.items[i] for i in holds.nonzero()[0].tolist()]

    def distances(self, z: Array, scale: Array) -> Array:
        """By what share of the scale all objectives must fall, from a place, to reach each region.

        It is negative inside. Several places, one a row, give a row each.
        """
        z = np.minimum(z, _ENDLESS)
        with np.errstate(divide="ignore"):
            distances = (z @ self.weights - self.levels) / (scale @ self.weights)
        for axis, apexes in enumerate(self.apexes):
            np.maximum(distances, (z[..., axis, None] - apexes) / scale[axis], out=distances)
        return distances

    def distance(self, z: Vector | Array, scale: Array) -> float:
        """The least of those ``distances`` from one place."""
        least = float(self.distances(np.asarray(z), scale).min(initial=math.inf))
        return least if least < math.sqrt(_ENDLESS) else math.inf

    def farthest(self, places: Array, scale: Array) -> float:
        """The largest ``distance`` of some places, which are given one a row.

        Distances rise with each objective. So the two corners of the places' box tell which regions
        can be the nearest to any of them, and halving the box leaves ever fewer.
        """
        places = np.minimum(places, _ENDLESS)
        if len(places) * len(self) <= _AT_A_TIME or len(places) == 1:
            worst = self.distances(places, scale).min(axis=1, initial=math.inf).argmax()
            return self.distance(places[worst], scale)
        low, high = places.min(axis=0), places.max(axis=0)
        near = self.where(self.distances(low, scale) <= self.distances(high, scale).min())
        order = np.argsort(places[:, ((high - low) / scale).argmax()])
        return max(near.farthest(half, scale) for half in np.array_split(places[order], 2))

    def are_entered(self, places: Array) -> Mask:
        """Mask the regions that hold any of some places, which are given one a row."""
        ones, found = np.ones(self._count), np.zeros(len(self), dtype=bool)
        for part in np.array_split(places, 1 + len(places) * len(self) // _AT_A_TIME):
            if len(part):
                near = np.flatnonzero(self.distances(part.min(axis=0), ones) < 0)
                own = Regions(self._count)
                own._use(self._table[:, near])
                found[near] |= (own.distances(part, ones) < 0).any(axis=0)
        return found


class Grid(NamedTuple):
    """The values that objectives with a step can take: those a whole number of steps from ``z``."""

    steps: Array
    z: Vector

    def snapped(self, values: Vector | Array) -> Vector:
        """Each value, rounded up to the grid."""
        return tuple(
            known + step * math.ceil((value - known) / step - ON_GRID)
            if step and math.isfinite(value)
            else float(value)
            for value, known, step in zip(values, self.z, self.steps.tolist(), strict=True)
        )

    def beyond(self, limits: Vector | Array) -> Vector:
        """The least values that exceed the limits."""
        return self.snapped(limits + self.steps / 100)


def plane_below(s: Scalarisation, merit: float, tangent: Vector | None = None) -> Region:
    """All that has a lower merit in a weighted sum, or the plane of a tangent at mNBI's apex."""
    if tangent is None:
        rates = np.divide(s.weights, s.scale)
        return Region(s.limits, vector(rates), float(rates @ s.origin + merit))
    level = np.dot(tangent, np.where(np.greater(tangent, 0), s.apex(merit), 0.0))
    return Region(s.limits, tangent, float(level))


def cones_below(s: Scalarisation, merit: float, grid: Grid, ceilings: Vector) -> list[Region]:
    """Cones in which every design would have a lower merit, and be within the limits.

    Several weights leave a choice of cones. These are the ones that touch the design on the grid.
    """
    weighted = np.flatnonzero(s.weights).tolist()
    if s.direction is not None:
        return [Region(grid.snapped(s.apex(merit)))]
    rates, limits, cones = np.divide(s.weights, s.scale), np.array(s.limits), []
    heaviest = int(np.argmax(s.weights))
    for axis in weighted if len(weighted) == 2 else [heaviest]:
        is_capped = axis == heaviest and min(limits) < np.inf
        tops = np.minimum(limits, ceilings or np.inf) if is_capped else limits
        is_open = (rates > 0) & (tops == np.inf) & (np.arange(len(rates)) != axis)
        reach = np.where(is_open, grid.z, tops)
        apex = list(grid.beyond(np.where(is_open, grid.z, limits)))
        rest = sum(rates[i] * (reach[i] - s.origin[i]) for i in weighted if i != axis)
        apex[axis] = min(apex[axis], s.origin[axis] + (merit - rest) / rates[axis])
        cones.append(Region(grid.snapped(tuple(apex))))
    return cones
