"""Judge one facet: its shape, its error, whether it is a gap, whether it is worth a visit."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

from ..course import Settings
from ..course import tolerances as common
from . import _geometry as geometry
from . import _tolerances as tolerances
from ._front import Cone, Facet, Front
from ._geometry import along


@dataclass(frozen=True)
class Assessment:
    shapes: frozenset[geometry.Shape]
    error: float
    #: Whether solves have left no room in its box, and whether global ones vouch for that.
    is_empty: bool = False
    is_proven: bool = False
    #: Whether it is empty, and long enough to be reported.
    is_gap: bool = False
    #: ``None`` for a closed facet. The open facet with the highest is visited next.
    priority: float | None = None


#: A method's own priority for an open facet, given the usual one. ``None`` closes the facet.
Rank = Callable[[Facet, float], float | None]


class Assessor:
    """Judges each facet by its tangents and by the empty cones that reach into it."""

    #: In resolutions. A shorter facet is not split.
    _shortest = 3.0

    def __init__(self, front: Front, settings: Settings, rank: Rank) -> None:
        self._front, self._settings, self._rank = front, settings, rank
        self._tolerance = settings.tolerance

    def use_tolerance(self, tolerance: float) -> None:
        self._tolerance = tolerance

    def cut_depth(self, axis: int) -> float:
        """The smallest normalised difference that matters in one objective: the paper's ε_z."""
        return self._settings.resolution

    def _room(self, axis: int) -> float:
        """What may be left unexplored of a gap's box in one objective, normalised."""
        return self.cut_depth(axis) * common.ROOM

    @property
    def _solver_share(self) -> float:
        """The part of a certified tolerance that is left for the subsolver's optimality gap."""
        return self._settings.widest_abs_gap

    def _measure(self, facet: Facet) -> tuple[frozenset[geometry.Shape], float, bool]:
        """The shapes that fit a facet, its error, and whether it needs a solve whatever that is."""
        (width, height), (left, right) = (
            self._front.size(facet),
            map(self._front.normal, facet.ends),
        )
        if self.may_jump(facet):
            left = right = None
        return *geometry.sandwich(width, height, left, right), self.empty_side(facet) is not None

    def may_jump(self, facet: Facet) -> bool:
        """Whether the ends have other integers, so that tangents say nothing of what is between."""
        settings = self._settings
        if not settings.has_integers or settings.is_hull_only or facet.is_bridged:
            return False
        first, second = (settings.configuration_of(end.design) for end in facet.ends)
        return first != second

    def is_smooth_enough(self, facet: Facet) -> bool:
        """Whether the ends' tangents and the facet's length would close it."""
        (width, height), longest = self._front.size(facet), self._settings.max_spacing or math.inf
        _, error = geometry.sandwich(width, height, *map(self._front.normal, facet.ends))
        return error <= self._tolerance and math.hypot(width, height) <= longest

    def extent(self, facet: Facet) -> float:
        """The size by which facets are picked for an even spacing."""
        size = self._front.size(facet)
        return math.hypot(*size) if self._settings.points else sum(size)

    def assess(self, facet: Facet) -> Assessment:
        settings, length = self._settings, math.hypot(*self._front.size(facet))
        if not settings.is_convex and self._is_emptied(facet, facet.cones):
            proven = self._is_emptied(facet, [cone for cone in facet.cones if cone.proven])
            is_gap = max(self._front.size(facet)) > settings.shortest_gap
            return Assessment(geometry.MIXED, 0.0, True, proven, is_gap=is_gap)
        shapes, error, wanted = self._measure(facet)
        if settings.certify:
            wanted |= self._bound(facet) > self._tolerance - self._solver_share
        else:
            wanted |= error > self._tolerance
        wanted |= settings.max_spacing is not None and length > settings.max_spacing
        too_short = length < self._shortest * settings.resolution
        if facet.is_exhausted and settings.is_hull_only:
            return Assessment(shapes, 0.0)
        if not wanted or too_short or facet.is_exhausted or facet.failure is not None:
            return Assessment(shapes, error)
        priority = error if settings.selection == "error" else self.extent(facet)
        # Rounded, so that solver noise does not decide between mirror-image facets.
        return Assessment(shapes, error, priority=self._rank(facet, float(f"{priority:.5g}")))

    def is_within_tolerance(self, facet: Facet) -> bool:
        """Whether a facet's box is so small that nothing in it could exceed the tolerance."""
        size, settings = self._front.size(facet), self._settings
        is_short = math.hypot(*size) <= (settings.max_spacing or math.inf)
        return is_short and min(size) <= settings.tolerance < math.inf

    def parts_needed(self, facet: Facet) -> float:
        """About how many parts the facet will have been split into when the run converges."""
        settings, length = self._settings, math.hypot(*self._front.size(facet))
        finest = length / (self._shortest * settings.resolution) if self._shortest else math.inf
        if not settings.tolerance:
            return finest
        for_spacing = length / (settings.max_spacing or math.inf)
        return min(finest, max(self._parts_for_error(facet), for_spacing))

    def _parts_for_error(self, facet: Facet) -> float:
        # Halving a facet halves its box, and quarters the distance between its approximations.
        if self._settings.certify:
            return self._bound(facet) / self._settings.tolerance
        return math.sqrt(self.assess(facet).error / self._settings.tolerance) / 2

    def _is_emptied(self, facet: Facet, cones: list[Cone]) -> bool:
        """Whether the cones leave no room in the facet's box. This is what declares a gap."""
        front, room = self._front, [self._room(i) for i in (0, 1)]
        corner = (facet.right.z[0], facet.left.z[1])
        # Any cone fills a sliver, so there the evidence is a jump or a fathoming solve.
        is_sliver = self.is_sliver(facet)
        if is_sliver and self._empty_side(facet, cones, max(front.size(facet)) / 4) is not None:
            return True
        for cone in cones:
            short = front.excess(corner, cone.apex)
            if short[0] <= room[0] and short[1] <= room[1] and (cone.fathomed or not is_sliver):
                return True
        return False

    def is_sliver(self, facet: Facet) -> bool:
        """Whether a facet's box is too thin for a cut to tell a gap from a flat stretch."""
        return min(self._front.size(facet)) <= 2 * self._settings.resolution

    def empty_side(self, facet: Facet) -> int | None:
        """The end (0 or 1) next to which a stretch of the facet is known to be empty, if any."""
        return None if self._settings.is_convex else self._empty_side(facet, facet.cones, 0.0)

    def _empty_side(self, facet: Facet, cones: list[Cone], least: float) -> int | None:
        resolution = self._settings.resolution
        if min(self._front.size(facet)) < resolution / 2:  # a flat stretch would pass for one
            return None
        least = max(least, 10 * resolution, self._settings.precision)
        for cone in cones:
            for side, end in enumerate(facet.ends):
                reach = self._front.excess(cone.apex, end.z)
                if reach[side] > least and reach[1 - side] > -tolerances.LEVEL:
                    return side
        return None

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
