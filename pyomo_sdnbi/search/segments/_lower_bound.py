"""The boundary below which MILPs have found no configuration that is not traced."""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Sequence

import numpy as np

from ...messages import Vector
from ._polylines import Array, Frame, Polyline
from ._state import Region


def _plane(frame: Frame, weights: Vector, level: float) -> Polyline:
    rates = np.multiply(weights, frame.scale)
    height = (level - float(np.dot(weights, frame.ideal))) / rates.sum()
    return Polyline.of_plane(rates / rates.sum(), height)


def _boundary(frame: Frame, weights: Vector, level: float, limits: Vector) -> Polyline:
    """That of the region within the limits and below a level."""
    axes = zip(((1.0, 0.0), (0.0, 1.0)), limits, strict=True)
    sides = (_plane(frame, axis, limit) for axis, limit in axes if limit < math.inf)
    return functools.reduce(Polyline.lower, sides, _plane(frame, weights, level))


def lower_bound(
    frame: Frame,
    regions: Sequence[Region],
    apexes: Sequence[Vector],
    is_proven: bool,
    known: Polyline | None = None,
) -> Polyline:
    """The highest of a ``known`` bound, the regions' boundaries and those of some empty cones."""
    bound = known or Polyline.of_plane(np.array([0.5, 0.5]), -1e3)
    for region in regions:
        if (level := region.proven if is_proven else region.level) > -math.inf:
            bound = bound.higher(_boundary(frame, region.weights, level, region.limits))
    for apex in apexes:
        if min(apex) > -math.inf:
            bound = bound.higher(_boundary(frame, (1.0, 1.0), math.inf, apex))
    return bound


def unrefuted(regions: list[Region], z: Array) -> list[Region]:
    """The regions that hold none of some feasible points, which are given one a row."""
    table = np.reshape([(*r.weights, *r.limits, r.level) for r in regions], (-1, 5))
    is_inside = (z[:, None] < table[:, 2:4]).all(axis=2) & (z @ table[:, :2].T < table[:, 4])
    return list(itertools.compress(regions, ~is_inside.any(axis=0)))
