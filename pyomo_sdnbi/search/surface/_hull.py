"""The convex hull of some points and all that they dominate, by Qhull.

The map y / (1 + Σy) brings the unbounded directions to finite points, and keeps planes flat.
Objectives are normalised here, so that no point is below zero.
"""

from __future__ import annotations

import functools
from collections import defaultdict
from typing import TYPE_CHECKING

import numpy as np

from ...messages import Array

if TYPE_CHECKING:
    from scipy.spatial import ConvexHull

#: Facets that are compared with all points at a time, to bound the memory.
_AT_A_TIME = 512
#: A share of a facet's largest weight. A smaller weight is rounding.
_NO_WEIGHT = 1e-8
#: Facets whose normalised weights agree to this many decimals are one.
WEIGHT_DIGITS = 8
#: A share of the range. A point this close to a facet is on it.
_ON_FACET = 1e-8


def _qhull(points: Array) -> ConvexHull:
    """Points that are too nearly degenerate for Qhull to merge are moved by rounding errors."""
    from scipy.spatial import ConvexHull, QhullError  # slow to import

    try:
        return ConvexHull(points, qhull_options="Qx" * (points.shape[1] > 4))
    except QhullError:
        return ConvexHull(points, qhull_options="QJ")


def _least(first: Array, second: Array) -> Array:
    """For each row of ``first``, its least product with a row of ``second``."""
    parts = np.array_split(first, 1 + len(first) // _AT_A_TIME)
    return np.concatenate([(part @ second.T).min(axis=1) for part in parts])


def least_sums(weights: Array, planes: Array, levels: Array) -> Array:
    """For each row of weights, the least sum over ``y >= 0`` with ``planes @ y >= levels``.

    All weights sum to one. By duality that sum is the concave envelope of the levels over the
    planes' weights, whose facets are the vertices of the outer approximation.
    """
    count = planes.shape[1]
    known = np.column_stack([planes[:, :-1], np.maximum(levels, 0.0)])
    corners, below = np.eye(count) * (np.arange(count) < count - 1), np.full(count, 1 / count)
    below[-1] = -1.0
    equations = _qhull(np.vstack([known, corners, below])).equations
    upper = equations[equations[:, -2] > _NO_WEIGHT]
    vertices = -np.delete(upper, -2, axis=1) / upper[:, [-2]]
    return _least(np.column_stack([weights[:, :-1], np.ones(len(weights))]), vertices)


class Hull:
    """The facets ``weights @ y >= levels`` of the points ``y``, which are given one a row."""

    def __init__(self, y: Array) -> None:
        self._y, count = y, y.shape[1]
        hull = _qhull(np.vstack([y / (1 + y.sum(axis=1, keepdims=True)), np.eye(count)]))
        #: The indices of the points that are no mixture of others.
        self.vertices = hull.vertices[hull.vertices < len(y)]
        is_finite = hull.simplices.min(axis=1) < len(y)
        weights = -(hull.equations[:, :-1] + hull.equations[:, -1:])[is_finite]
        largest = weights.max(axis=1, keepdims=True)
        weights = np.where(weights > _NO_WEIGHT * largest, weights, 0.0)[largest[:, 0] > 0]
        weights /= weights.sum(axis=1, keepdims=True)
        _, distinct = np.unique(weights.round(WEIGHT_DIGITS), axis=0, return_index=True)
        self.weights: Array = weights[distinct]
        self.levels = _least(self.weights, y)

    @functools.cached_property
    def _members(self) -> list[frozenset[int]]:
        """For each facet, the points on it."""
        members = []
        for start in range(0, len(self.levels), _AT_A_TIME):
            part = slice(start, start + _AT_A_TIME)
            heights = self.weights[part] @ self._y[self.vertices].T - self.levels[part, None]
            members += [frozenset(self.vertices[on].tolist()) for on in heights < _ON_FACET]
        return members

    def faces(self) -> list[tuple[int, ...]]:
        """The largest faces in which no mixture is dominated by another mixture of the points.

        Such a face lies in facets whose weights add up to a positive one for each objective.
        """
        members, is_weighted, facets_at = self._members, self.weights > 0, defaultdict(set)
        for facet, points in enumerate(members):
            for point in points:
                facets_at[point].add(facet)
        waiting, seen, faces_at = list(members), set(), defaultdict(set)
        while waiting:
            if len(face := waiting.pop()) < 2 or face in seen:
                continue
            seen.add(face)
            around = [facets_at[point] for point in face]
            if (has_weight := is_weighted[list(set.intersection(*around))].any(axis=0)).all():
                for point in face:
                    faces_at[point].add(face)
            else:
                others = (f for f in set.union(*around) if is_weighted[f, has_weight.argmin()])
                waiting += [face & members[facet] for facet in others]
        found = set().union(*faces_at.values())
        largest = (face for face in found if not any(face < other for other in faces_at[min(face)]))
        return sorted(tuple(sorted(face)) for face in largest)

    def mixture_below(self, top: Array) -> dict[int, float]:
        """The shares of the points in the nondominated mixture that is farthest below ``top``."""
        from scipy.optimize import nnls  # slow to import

        y, is_free = top, np.ones(len(top), dtype=bool)
        while is_free.any():
            rates, heights = self.weights @ is_free, self.weights @ y - self.levels
            steps = np.divide(heights, rates, out=np.full(len(rates), np.inf), where=rates > 0)
            facet = int(steps.argmin())
            y, is_free = y - steps[facet] * is_free, is_free & (self.weights[facet] == 0)
        points = sorted(self._members[facet])
        shares = nnls(np.vstack([self._y[points].T, np.ones(len(points))]), np.append(y, 1.0))[0]
        return {i: share for i, share in zip(points, shares / shares.sum(), strict=True) if share}
