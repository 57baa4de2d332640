"""Plane geometry of fronts, in normalised objective space."""

from __future__ import annotations

import math
from typing import Literal

from ...messages import Vector
from .._tolerances import FLAT

Shape = Literal["convex", "nonconvex", "mixed"]

CONVEX: frozenset[Shape] = frozenset({"convex"})
NONCONVEX: frozenset[Shape] = frozenset({"nonconvex"})
EITHER = CONVEX | NONCONVEX
MIXED: frozenset[Shape] = frozenset({"mixed"})


def shapes_for_height(height: float) -> frozenset[Shape]:
    """The shapes of a front that has a point at ``height`` above one of its tangents."""
    return CONVEX if height > FLAT else NONCONVEX if height < -FLAT else EITHER


def box_error(width: float, height: float) -> float:
    """How far from a facet the front can be, given only that it stays in the facet's box."""
    return width * height / math.hypot(width, height)


def sandwich(
    width: float, height: float, left: Vector | None, right: Vector | None
) -> tuple[frozenset[Shape], float]:
    """The shapes that fit a facet, and the distance between its two approximations.

    ``left`` and ``right`` are the normals of the tangents at its ends. One that lies along an
    axis marks the end of a piece of the front: it fits either shape, and the side of the box
    stands in for it.
    """
    if left is None or right is None:
        return MIXED, box_error(width, height)
    chord = math.atan2(height, width)
    length = math.hypot(width, height)
    # The angle between the chord and each tangent, positive where the front bulges downwards.
    bulges = [
        None if 0.0 in normal else sign * (math.atan2(*normal) - chord)
        for sign, normal in ((1, left), (-1, right))
    ]
    shapes = EITHER
    for bulge in bulges:
        if bulge is not None:
            shapes &= shapes_for_height(length * math.sin(bulge))
    if not shapes:
        return MIXED, box_error(width, height)
    steep = math.pi / 2 - chord
    sides = (steep, chord) if "convex" in shapes else (chord, steep)
    a, b = (
        side if bulge is None else abs(bulge) for bulge, side in zip(bulges, sides, strict=True)
    )
    error = length * math.sin(a) * math.sin(b) / math.sin(a + b) if a and b else 0.0
    return shapes, error if error > FLAT else 0.0


def turn(before: Vector, point: Vector, after: Vector) -> frozenset[Shape]:
    """The shapes that three consecutive points fit."""
    across = (after[0] - before[0], after[1] - before[1])
    cross = (point[0] - before[0]) * across[1] - (point[1] - before[1]) * across[0]
    return shapes_for_height(cross / math.hypot(*across))
