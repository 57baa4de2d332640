"""A surface between two convex approximations (Rennen, van Dam and den Hertog, 2011).

The points' convex hull is the inner one, and the planes of the weighted sums are the outer one.
"""

from __future__ import annotations

import math

import numpy as np

from ...messages import Array, Mixture, Solution, Vector, vector
from .._tolerances import ROUNDING
from ..ledger import Change, Closure, Entry, Failure, Ledger, Region, Stretch
from ._hull import WEIGHT_DIGITS, Hull, least_sums
from ._surface import Surface

#: Between two measurements of the facets, there are this many solves for each one so far.
_BETWEEN_MEASUREMENTS = 0.1
#: With the error this many times its target, all open facets are solved before the next.
_FAR_FROM_TARGET = 1000


class Sandwiched(Surface):
    """The facets of the hull, in the order of their distances from the outer approximation.

    With ``has_boxes``, the boxes between the points count towards the error too.
    """

    def __init__(self, ledger: Ledger, has_boxes: bool) -> None:
        super().__init__(ledger)
        self._has_boxes = has_boxes
        #: Points that only fill in between the vertices, and whether new points are such.
        self.filling: set[Vector] = set()
        self.is_filling_in = False
        #: The points that the hull was made from, and the numbers that normalised them.
        self.vertices: list[Solution] = []
        self._floor = self._units = self._first_units = np.empty(0)
        self._hull: Hull | None = None
        self._errors = np.empty(0)
        #: Whether the ledger has changed since then, and the normalised points that have come.
        self._has_changed, self._found = True, np.empty((0, self.options.objectives))
        #: The facets that are to be solved next, the last first, and the target they are for.
        self._queue: list[int] = []
        self._target = math.nan
        self._tried: set[bytes] = set()

    def follow(self, entry: Entry) -> None:
        super().follow(entry)
        for point in entry.added if isinstance(entry, Change) else ():
            if self.is_filling_in or isinstance(point.design, Mixture):
                self.filling.add(point.z)
            elif self._hull is not None:
                self._found = np.vstack([self._found, (point.z - self._floor) / self._units])
        self._has_changed |= isinstance(entry, Change | Region | Closure) and not self.is_filling_in

    @property
    def _is_stale(self) -> bool:
        return self._has_changed or self._units is not self.points.scale

    def hull(self) -> Hull:
        """The hull of the points as they are now, with its facets measured."""
        if self._hull is not None and not self._is_stale:
            return self._hull
        points, planes = self.points, self.zones.planes
        self.vertices = [point for point in points if point.z not in self.filling] or [points[0]]
        z = np.array([point.z for point in self.vertices])
        self._floor, self._units = np.minimum(self.zones.floor, z.min(axis=0)), points.scale
        self._first_units = self._first_units if self._hull else self._units
        self._hull = hull = Hull((z - self._floor) / self._units)
        sums = self._units @ planes.weights
        levels = (planes.levels - self._floor @ planes.weights) / sums
        least = least_sums(hull.weights, planes.weights.T * self._units / sums[:, None], levels)
        self._errors, self._has_changed, self._found = hull.levels - least, False, self._found[:0]
        self._target = math.nan
        return hull

    def _key(self, weights: Array) -> bytes:
        """The same for one plane, whatever the scale."""
        weights = weights / self._units * self._first_units
        return (weights / weights.sum()).round(WEIGHT_DIGITS).tobytes()

    @property
    def open_facets(self) -> int:
        return int(np.count_nonzero(self._errors > self._target))

    def has_open_facet(self, target: float) -> bool:
        """Whether a facet that has not been solved for has an error above the target."""
        target = max(target, self.options.resolution)
        if not self.is_anchored or (target == self._target and self._has_next()):
            return self.is_anchored
        if self._is_stale or target != self._target:
            hull, self._target = self.hull(), target
            order = np.argsort(-self._errors.round(10), kind="stable")[: self.open_facets].tolist()
            order = [i for i in order if self._key(hull.weights[i]) not in self._tried]
            if self._hull_error < _FAR_FROM_TARGET * target:
                share = int(_BETWEEN_MEASUREMENTS * len(self.zones.planes))
                order = order[: max(share, self.options.workers)]
            self._queue = order[::-1]
        return self._has_next()

    def _has_next(self) -> bool:
        """Drop from the queue's end the facets that a new point has cut off."""
        assert self._hull is not None
        weights, levels, queue = self._hull.weights, self._hull.levels, self._queue
        while queue and (self._found @ weights[queue[-1]] < levels[queue[-1]] - self._target).any():
            queue.pop()
        return bool(queue)

    def take_facet(self) -> tuple[Array, float]:
        """The normal and the error of the facet that ``has_open_facet`` has found."""
        assert self._hull is not None
        facet = self._queue.pop()
        self._tried.add(self._key(weights := self._hull.weights[facet]))
        return weights / self._units * self.points.scale, float(self._errors[facet])

    def mixture_below(self, top: Array) -> Solution:
        """The nondominated mixture of the vertices that is farthest below a place."""
        shares = self.hull().mixture_below((top - self._floor) / self._units)
        parts, weights = [self.vertices[i] for i in shares], list(shares.values())
        z, planes = np.dot(weights, [part.z for part in parts]), self.zones.planes
        tangent = (
            planes.items[planes.distances(z, self._units).argmin()].weights if len(planes) else None
        )
        design = Mixture(*(part.design for part in parts), shares=weights)
        noise = tuple(map(max, zip(*(part.noise for part in parts), strict=True)))
        return Solution(vector(z), design, tangent, noise=noise)

    # What a result says

    @property
    def _hull_error(self) -> float:
        """The largest distance of a facet from the outer approximation, when last measured."""
        if self._hull is None:
            self.hull()
        return error if (error := float(self._errors.max())) > ROUNDING else 0.0

    @property
    def error(self) -> float:
        if not self.is_anchored:
            return math.inf
        return max(self._hull_error, super().error) if self._has_boxes else self._hull_error

    def failures(self) -> list[Failure]:
        """A failed weighted sum counts, at its best known point, while the error is too large."""
        failed = [
            (Stretch(z, z), why, None) for (z,), why in self.ledger.closures["hull"].items() if why
        ]
        is_short = failed and self._hull_error > max(self.tolerance, self.options.resolution)
        return super().failures() + (failed if is_short and not self._has_boxes else [])

    def faces(self) -> list[tuple[Vector, ...]]:
        """This also measures the hull for the last time."""
        self._has_changed = True
        hull = self.hull()
        faces = hull.faces() if self.facts.is_convex else []
        return [tuple(self.vertices[i].z for i in face) for face in faces]
