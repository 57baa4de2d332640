"""Judge one facet: its shape, its error, whether it is a gap, whether it is worth a visit."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

from .. import Settings
from .. import tolerances as common
from . import _geometry as geometry
from . import _tolerances as tolerances
from ._front import Cone, Facet, Front
from ._geometry import along


@dataclass(frozen=True)
class Assessment:
    shapes: frozenset[geometry.Shape]
    error: float
    is_gap: bool = False
    is_proven: bool = False
    #: ``None`` for a closed facet. The open facet with the highest is visited next.
    priority: float | None = None


#: A method's own priority for an open facet, given the usual one. ``None`` closes the facet.
Rank = Callable[[Facet, float], float | None]


class Assessor:
    def __init__(self, front: Front, settings: Settings, rank: Rank) -> None:
        self._rank = rank
        self._front = front
        self._settings = settings

    def cut_depth(self, axis: int) -> float:
        """The paper's ε_z for one objective, normalised."""
        settings = self._settings
        if self._front.steps[axis]:
            return self._front.steps[axis] / self._front.scale[axis]
        return settings.resolution * (common.DISCRETE_RESOLUTION if settings.is_discrete else 1.0)

    def _room(self, axis: int) -> float:
        """What may be left unexplored of a gap's box in one objective, normalised."""
        is_on_grid = self._front.steps[axis]
        return self.cut_depth(axis) * (common.ROOM_ON_GRID if is_on_grid else common.ROOM)

    def assess(self, facet: Facet) -> Assessment:
        if not self._settings.is_convex and self._is_emptied(facet, facet.cones):
            proven = self._is_emptied(facet, [cone for cone in facet.cones if cone.proven])
            return Assessment(geometry.MIXED, 0.0, is_gap=True, is_proven=proven)
        front, settings = self._front, self._settings
        width, height = front.size(facet)
        length = math.hypot(width, height)
        if settings.is_discrete:
            shapes, error = geometry.MIXED, self._bound(facet)
            wanted = settings.tolerance == 0
        else:
            normals = front.normal(facet.left), front.normal(facet.right)
            shapes, error = geometry.sandwich(width, height, *normals)
            wanted = self.hole(facet) is not None
        if settings.certify:  # leave room for the subsolver's own gap
            room = settings.resolution / 2 if settings.is_discrete else settings.widest_abs_gap
            wanted |= self._bound(facet) > settings.tolerance - room
        else:
            wanted |= error > settings.tolerance
        wanted |= settings.max_spacing is not None and length > settings.max_spacing
        too_short = not settings.is_discrete and length < 3 * settings.resolution
        if facet.is_exhausted and settings.is_hull_only:
            return Assessment(shapes, 0.0)
        if not wanted or too_short or facet.is_exhausted or facet.failure is not None:
            return Assessment(shapes, error)
        if settings.selection == "error":
            priority = error
        elif settings.is_discrete:
            priority = math.hypot(width, height) * self._unexplored_share(facet)
        else:
            priority = width + height
        # Rounded, so that solver noise does not decide between mirror-image facets.
        return Assessment(shapes, error, priority=self._rank(facet, float(f"{priority:.5g}")))

    def parts_needed(self, facet: Facet) -> float:
        """About how many parts the facet will have been split into when the run converges."""
        settings, length = self._settings, math.hypot(*self._front.size(facet))
        finest = math.inf if settings.is_discrete else length / (3 * settings.resolution)
        if not settings.tolerance:
            return finest
        # Halving a facet halves its box, and quarters the distance between its approximations.
        if settings.is_discrete or settings.certify:
            for_error = self._bound(facet) / settings.tolerance
        else:
            for_error = math.sqrt(self.assess(facet).error / settings.tolerance) / 2
        return min(finest, max(for_error, length / (settings.max_spacing or math.inf)))

    def _is_emptied(self, facet: Facet, cones: list[Cone]) -> bool:
        """Whether the cones leave no room in the facet's box. This is what declares a gap."""
        front, settings = self._front, self._settings
        size = front.size(facet)
        if any(self._front.steps[i] and size[i] < 1.5 * self.cut_depth(i) for i in (0, 1)):
            return settings.is_global or cones is facet.cones
        room = [self._room(i) for i in (0, 1)]
        corner = (facet.right.z[0], facet.left.z[1])
        # Any cone fills a sliver, so there the evidence is a jump or a fathoming solve.
        is_sliver = not settings.is_discrete and self.is_sliver(facet)
        if is_sliver and self._hole(facet, cones, max(size) / 4) is not None:
            return True
        for cone in cones:
            short = front.excess(corner, cone.apex)
            if short[0] <= room[0] and short[1] <= room[1] and (cone.fathomed or not is_sliver):
                return True
        return False

    def is_sliver(self, facet: Facet) -> bool:
        """Whether the box is too thin for a cut to tell a gap from a flat stretch."""
        return min(self._front.size(facet)) <= 2 * self._settings.resolution

    def hole(self, facet: Facet) -> int | None:
        """The end (0 or 1) next to which a stretch of the facet is known to be empty."""
        return None if self._settings.is_convex else self._hole(facet, facet.cones, 0.0)

    def _hole(self, facet: Facet, cones: list[Cone], least: float) -> int | None:
        resolution = self._settings.resolution
        if min(self._front.size(facet)) < resolution / 2:  # a flat stretch would pass for one
            return None
        least = max(least, 10 * resolution, self._settings.tolerance)
        for cone in cones:
            for side, end in enumerate(facet.ends):
                reach = self._front.excess(cone.apex, end.z)
                if reach[side] > least and reach[1 - side] > -tolerances.LEVEL:
                    return side
        return None

    @property
    def cut_axis(self) -> int:
        """The objective that a sweep of a discrete front limits: one with a step, if any."""
        steps = self._front.steps
        return 0 if steps[0] and not steps[1] else 1

    def floor(self, facet: Facet) -> float:
        """The value on the cut axis below which the facet is known to be empty."""
        axis = self.cut_axis
        far = facet.ends[axis].z
        room = self._room(1 - axis)
        return max(
            [far[axis]]
            + [
                cone.apex[axis]
                for cone in facet.cones
                if self._front.excess(far, cone.apex)[1 - axis] <= room
            ]
        )

    def _unexplored_share(self, facet: Facet) -> float:
        axis = self.cut_axis
        top, bottom = facet.ends[1 - axis].z[axis], facet.ends[axis].z[axis]
        return (top - self.floor(facet)) / (top - bottom)

    def _bound(self, facet: Facet) -> float:
        """How much better than both ends a point in the unexplored part of the box can be."""
        normalised = self._front.normalised
        apexes = [cone.apex for cone in facet.cones]
        apexes += [along(i, facet.ends[i].z[i], math.inf) for i in (0, 1)]
        left, right = normalised(facet.left.z), normalised(facet.right.z)
        return max(
            min(max(end[0] - z1, end[1] - z2, 0.0) for end in (left, right))
            for z1, z2 in geometry.open_corners(map(normalised, apexes))
        )
