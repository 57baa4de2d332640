"""Say what the box search has found: its points, its errors, and a tree of its boxes."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from .. import Findings, Node, Stretch
from .. import tolerances as common
from ._anchors import Anchors
from ._archive import vector
from ._corners import Array, LowerBounds
from ._enclosure import Enclosure


def findings(enclosure: Enclosure, anchors: Anchors) -> Findings:
    points = sorted(enclosure.points, key=lambda point: point.z)
    is_measured = anchors.are_known and enclosure.is_anchored
    boxes = list(_hulls(enclosure, enclosure.zones.lower)) if is_measured else []
    return Findings(
        points=points,
        slopes=[None] * len(points),
        gaps=[],
        failures=list(_failures(enclosure, anchors)),
        missing_anchors=anchors.failures,
        tree=_tree(enclosure, boxes) if len(points) > 1 else None,
        error=max((error for *_, error in boxes), default=0.0) if is_measured else math.inf,
        error_bound=_error_bound(enclosure),
    )


def _hulls(enclosure: Enclosure, lower: LowerBounds) -> Iterator[tuple[Array, Array, float]]:
    """For each zone that is not empty, the corners round all its boxes, and its error."""
    archive, upper = enclosure.archive, enclosure.zones.upper
    # An objective with no range is measured against its own size.
    size = np.maximum(archive.guess, np.abs(archive.z[:, 0]))
    scale = np.where(archive.is_level, size, np.ptp(archive.z, axis=1))[:, None]
    for high in upper.values[:, upper.in_use].T:
        if (lows := enclosure.zones.lows(high, lower)).size:
            yield lows.min(axis=1), high, float(((high[:, None] - lows) / scale).min(axis=0).max())


def _error_bound(enclosure: Enclosure) -> float | None:
    """The additive ε within which the points are certain to cover the true front."""
    archive, settings = enclosure.archive, enclosure.settings
    if not (archive.points and enclosure.proofs):
        return None
    margin = -settings.resolution / 10 * archive.scale
    valid = [apex for apex in enclosure.proofs if archive.covering(apex, margin) is None]
    count = settings.objectives
    lower = LowerBounds(np.full(count, -np.inf), np.reshape(valid, (-1, count)).T)
    bound = max((error for *_, error in _hulls(enclosure, lower)), default=0.0)
    if settings.is_discrete and not archive.steps.all():  # boxes this thin were left out
        bound = max(bound, common.ROOM * common.DISCRETE_RESOLUTION * settings.resolution)
    return None if bound == math.inf else bound if bound > common.NO_ERROR else 0.0


def _failures(enclosure: Enclosure, anchors: Anchors) -> Iterator[tuple[Stretch, str, int | None]]:
    archive, zones = enclosure.archive, enclosure.zones
    for axis, failure in sorted(anchors.failures.items()):
        known = archive.points[archive.z[axis].argmin()].z if archive.points else None
        yield Stretch(None, known), failure.reason, axis
    for corner, reason in sorted(zones.given_up.items()):
        high = np.array(corner)
        is_zone = (zones.upper.values == high[:, None]).all(axis=0).any()
        lows = zones.lows(high)
        errors = ((high[:, None] - lows) / archive.scale[:, None]).min(axis=0)
        if reason is not None and is_zone and (errors > zones.tolerance).any():
            top = zones.tops(lows, high).max(axis=1)
            yield Stretch(vector(lows.min(axis=1)), vector(top)), reason, None
    for z, reason in enclosure.strays:
        if enclosure.known(z) is None and not anchors.failures:
            yield Stretch(z, z), reason, None


def _tree(enclosure: Enclosure, boxes: list[tuple[Array, Array, float]]) -> Node:
    """A leaf holds a point and the boxes that it bounds, and each other node holds two nodes."""
    archive = enclosure.archive
    z, shape = archive.z, "convex" if enclosure.settings.is_convex else "mixed"
    lows, highs, best, worst = z.copy(), z.copy(), z.min(axis=1), z.max(axis=1)
    owners = [dict(zip(row, range(len(row)), strict=True)) for row in z.tolist()]
    for low, high, _ in boxes:
        axis = int(((high - low) / archive.scale).argmin())
        owner = owners[axis][high[axis]]
        lows[:, owner] = np.minimum(lows[:, owner], np.maximum(low, best))
        highs[:, owner] = np.maximum(highs[:, owner], np.minimum(high, worst))

    def node(members: NDArray[np.intp]) -> Node:
        ends = Stretch(vector(lows[:, members].min(axis=1)), vector(highs[:, members].max(axis=1)))
        if len(members) == 1:
            return Node(ends, shape, [])
        axis = (np.ptp(z[:, members], axis=1) / archive.scale).argmax()
        halves = np.array_split(members[np.argsort(z[axis, members], kind="stable")], 2)
        return Node(ends, shape, sorted(map(node, halves), key=lambda child: child.ends))

    return node(np.arange(len(archive.points)))
