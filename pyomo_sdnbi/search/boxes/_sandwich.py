"""The sandwich algorithm for three or more objectives (Rennen, van Dam and den Hertog, 2011).

The points' convex hull is an inner approximation, and the planes of the weighted sums an outer
one. Each solve takes the normal of the inner facet that is farthest from the outer approximation.
"""

from __future__ import annotations

import dataclasses
import math

import numpy as np

from ...messages import Kind, Solution, Vector
from ..course import (
    HULL_ONLY,
    Failure,
    Findings,
    Settings,
    Steps,
    Stretch,
    Totals,
    Unsolved,
    accept,
    refuse_to_certify_hull,
    solve,
    vector,
)
from ..course import tolerances as common
from . import _tolerances as tolerances
from ._box_search import BoxSearch
from ._corners import Array
from ._hull import Hull, least_sums

#: Between two measurements of the facets, there are this many solves for each one so far.
_BETWEEN_MEASUREMENTS = 0.1
#: With the error this many times its target, all open facets are solved before the next.
_FAR_FROM_TARGET = 1000


class HullFacets:
    """The facets of a search's convex hull, in the order of their errors."""

    def __init__(self, search: BoxSearch) -> None:
        self._search, self._archive, self._zones = search, search.archive, search.zones
        #: Points of the front that are left out of the hull.
        self.filling: set[Solution] = set()
        #: The points that the hull was made from, and the numbers that normalised them.
        self.points: list[Solution] = []
        self.floor = self.scale = self._first_scale = np.empty(0)
        self._hull: Hull | None = None
        self._errors = np.empty(0)
        #: Whether a solve has ended since then, and the normalised points that those have found.
        self._has_changed, self._found = True, np.empty((0, search.settings.objectives))
        #: The facets that are to be solved next, the last first, and the target they are for.
        self._queue: list[int] = []
        self._target = math.nan
        self._tried: set[bytes] = set()
        self._under_way = 0
        self._failures: list[tuple[Vector, str]] = []

    @property
    def error(self) -> float:
        """The largest distance of a facet from the outer approximation, when last measured."""
        error = float(self._errors.max()) if self._hull else math.inf
        return error if error > common.ROUNDING else 0.0

    @property
    def waiting(self) -> int:
        return int(np.count_nonzero(self._errors > self._target))

    @property
    def is_busy(self) -> bool:
        return self._under_way > 0

    def note_change(self) -> None:
        self._has_changed = True

    @property
    def _is_stale(self) -> bool:
        """Whether the hull is out of date. An anchor that is solved again changes the scale."""
        return self._has_changed or self.scale is not self._archive.scale

    def hull(self) -> Hull:
        """The hull of the points as they are now, with its facets measured."""
        if self._hull is not None and not self._is_stale:
            return self._hull
        archive, planes = self._archive, self._zones.planes
        self.points = [p for p in archive.points if p not in self.filling] or archive.points[:1]
        z = np.array([point.z for point in self.points])
        self.floor, self.scale = np.minimum(self._zones.floor, z.min(axis=0)), archive.scale
        self._first_scale = self._first_scale if self._hull else self.scale
        self._hull = hull = Hull((z - self.floor) / self.scale)
        sums = planes.weights @ self.scale
        levels = (planes.levels - planes.weights @ self.floor) / sums
        least = least_sums(hull.weights, planes.weights * self.scale / sums[:, None], levels)
        self._errors, self._has_changed, self._found = hull.levels - least, False, self._found[:0]
        self._target = math.nan
        return hull

    def _key(self, weights: Array) -> bytes:
        """The same for one plane, whatever the scale."""
        weights = weights / self.scale * self._first_scale
        return (weights / weights.sum()).round(tolerances.WEIGHT_DIGITS).tobytes()

    def is_open(self, target: float) -> bool:
        """Whether a facet that has not been solved for has an error above the target."""
        target = max(target, self._search.settings.resolution)
        if target == self._target and self._has_next():
            return True
        if self._is_stale or target != self._target:
            hull, self._target = self.hull(), target
            order = np.argsort(-self._errors.round(10), kind="stable")[: self.waiting].tolist()
            order = [i for i in order if self._key(hull.weights[i]) not in self._tried]
            if self.error < _FAR_FROM_TARGET * target:
                share = int(_BETWEEN_MEASUREMENTS * len(self._zones.planes))
                order = order[: max(share, self._search.settings.workers)]
            self._queue = order[::-1]
        return self._has_next()

    def _has_next(self) -> bool:
        """Drop from the queue's end the facets that a new point has cut off."""
        assert self._hull is not None
        weights, levels, queue = self._hull.weights, self._hull.levels, self._queue
        while queue and (self._found @ weights[queue[-1]] < levels[queue[-1]] - self._target).any():
            queue.pop()
        return bool(queue)

    def next_part(self) -> Steps[None]:
        """The iteration for the facet that ``is_open`` has found."""
        assert self._hull is not None
        facet = self._queue.pop()
        self._under_way += 1
        self._tried.add(self._key(weights := self._hull.weights[facet]))
        return self._visit(weights / self.scale * self._archive.scale, float(self._errors[facet]))

    def _visit(self, weights: Array, error: float) -> Steps[None]:
        search = self._search
        search.global_searches.note_progress()
        s = search.scalariser.weighted_sum(vector(weights))
        task, near = search.task(Kind.WEIGHTED_SUM, s, error)
        try:
            outcome = yield from solve(task, search.starts, near)
            if (point := (yield from accept(search.enclosure, task, outcome))) is not None:
                self._found = np.vstack([self._found, (point.z - self.floor) / self.scale])
            else:
                self.filling.discard(search.enclosure.covering(outcome.solutions[0].z))
        except Unsolved as failure:
            self._failures.append((near[0].z, str(failure)))
        self._has_changed, self._under_way = True, self._under_way - 1

    def faces(self) -> list[tuple[Solution, ...]]:
        return [tuple(self.points[i] for i in face) for face in self.hull().faces()]

    def unresolved(self) -> list[Failure]:
        """The failed solves, each at its best known point, if the error is above its target."""
        is_short = self.error > max(self._zones.tolerance, self._search.settings.resolution)
        return [(Stretch(z, z), reason, None) for z, reason in self._failures if is_short]


class BoxSandwich(BoxSearch):
    """Ends when the inner and the outer approximation are within the tolerance of each other."""

    tests_points = True

    def __init__(self, settings: Settings) -> None:
        refuse_to_certify_hull(settings)
        super().__init__(settings)
        self._sandwich = HullFacets(self)
        self.verdict = self.verdict if settings.is_convex else HULL_ONLY

    def _follow(self, candidate: Solution) -> Steps[None]:
        yield from super()._follow(candidate)
        self._sandwich.note_change()

    @property
    def waiting(self) -> int:
        return self._sandwich.waiting

    @property
    def _is_open(self) -> bool:
        target = self.zones.tolerance
        if len(self.archive.points) < self.settings.least_points:
            target = min(target, tolerances.FINEST)
        return self.enclosure.is_anchored and self._sandwich.is_open(target)

    def _next_part(self, idle: int) -> Steps[None] | None:
        return self._visit(self._sandwich.next_part()) if self._is_open else None

    def _visit(self, steps: Steps[None]) -> Steps[None]:
        yield from steps
        is_exact = self.settings.is_polygon and not self.settings.tolerance
        if is_exact and self.is_idle and not self._is_open:  # only the vertices are wanted
            vertices = {self._sandwich.points[i] for i in self._sandwich.hull().vertices}
            self.enclosure.discard(set(self.archive.points) - vertices)

    @property
    def totals(self) -> Totals:
        is_measured = self.anchors.are_known and self.enclosure.is_anchored
        if is_measured and self._sandwich.error == math.inf:
            self._sandwich.hull()
        return Totals(
            len(self.archive.points), 0, self._sandwich.error if is_measured else math.inf
        )

    def _failures(self) -> list[Failure]:
        return super()._failures() + self._sandwich.unresolved()

    def _faces(self) -> list[tuple[Solution, ...]]:
        return self._sandwich.faces()

    def _findings(self) -> Findings:
        self._sandwich.note_change()
        if (found := super()._findings()).error == math.inf:
            return found
        self._sandwich.hull()
        return dataclasses.replace(found, error=self._sandwich.error)
