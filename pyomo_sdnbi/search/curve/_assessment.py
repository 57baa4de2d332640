"""Judge one facet: its shape, its error, whether it is a gap, whether it is worth an iteration."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from ...messages import Kind, Solution, Vector
from .._tolerances import FLAT
from ..ledger import Region
from ._curve import Curve

Shape = Literal["convex", "nonconvex", "mixed"]

CONVEX: frozenset[Shape] = frozenset({"convex"})
NONCONVEX: frozenset[Shape] = frozenset({"nonconvex"})
EITHER = CONVEX | NONCONVEX
MIXED: frozenset[Shape] = frozenset({"mixed"})
#: A share of the range. A cone that ends this little short of a point's level reaches it.
_LEVEL = 3e-7
#: In resolutions. A shorter facet of a continuous front is not split.
_SHORTEST = 3.0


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


@dataclass(frozen=True)
class Assessment:
    shapes: frozenset[Shape] = MIXED
    error: float = 0.0
    #: Whether solves have left no room in its box, and whether it is long enough to be reported so.
    is_empty: bool = False
    is_gap: bool = False
    #: ``None`` for a closed facet. The open facet with the highest is taken next.
    priority: float | None = None


@dataclass(eq=False)
class Facet:
    """The stretch between two neighbouring points."""

    left: Solution
    right: Solution
    assessment: Assessment = Assessment()
    #: For the methods that step through a parameter, the values that may give a point here.
    untried: Vector | None = None
    #: Whether its ends have other integers, but those of one end also reach the other.
    is_bridged: bool = False

    @property
    def ends(self) -> tuple[Solution, Solution]:
        """The two end points, of which ``ends[i]`` is the better in objective ``i``."""
        return self.left, self.right

    @property
    def place(self) -> tuple[Vector, Vector]:
        return self.left.z, self.right.z

    @property
    def corner(self) -> Vector:
        """The worst corner of its box."""
        return self.right.z[0], self.left.z[1]


class Assessor:
    """Judges each facet by its tangents and by the empty cones that reach into it.

    A discrete front has no tangents, so there the error is that of the box's unexplored part.
    """

    def __init__(self, curve: Curve, is_hull_only: bool) -> None:
        self._curve, self._ledger, self._points = curve, curve.ledger, curve.points
        self._options, self._facts, self._is_hull_only = curve.options, curve.facts, is_hull_only
        #: Whether a facet with no error is open too.
        self.needs_points = False
        #: A method's own priority for an open facet, given the usual one. ``None`` closes it.
        self.rank: Callable[[Facet, float], float | None] = lambda facet, usual: usual

    def size(self, facet: Facet) -> Vector:
        """The normalised width and height of a facet's box."""
        (a, b), (c, d), ranges = facet.left.z, facet.right.z, self._points.ranges
        return (c - a) / ranges[0], (b - d) / ranges[1]

    def length(self, facet: Facet) -> float:
        return math.hypot(*self.size(facet))

    def cones(self, facet: Facet) -> list[Region]:
        """The claimed cones that reach into a facet's box. A convex front has no use for those."""
        if self._facts.is_convex:
            return []
        reaching = self._ledger.claims.holding((facet.left.z[0], facet.right.z[1]))
        return [region for region in reaching if region.weights is None]

    def assess(self, facet: Facet) -> Assessment:
        options, length, cones = self._options, self.length(facet), self.cones(facet)
        if self._is_emptied(facet, cones):
            return Assessment(
                is_empty=True, is_gap=max(self.size(facet)) > self._curve.shortest_gap
            )
        if self._facts.is_discrete:
            shapes, error, is_wanted = MIXED, self._bound(facet), options.tolerance == 0
        else:
            shapes, error = self._sandwich(facet, self.may_jump(facet))
            is_wanted = self._empty_side(facet, cones) is not None
        if options.certify:  # a part of the tolerance is left for the subsolver's optimality gap
            share = options.resolution / 2 if self._facts.is_discrete else options.widest_abs_gap
            is_wanted |= self._bound(facet) > self._curve.tolerance - share
        else:
            is_wanted |= error > self._curve.tolerance
        is_wanted |= self.needs_points or length > (options.max_spacing or math.inf)
        if facet.place in (closures := self._ledger.closures["facet"]):
            is_on_hull = self._is_hull_only and closures[facet.place] is None
            return Assessment(shapes, 0.0 if is_on_hull else error)
        if not is_wanted or length < self._shortest:
            return Assessment(shapes, error)
        priority = error if options.selection == "error" else self.extent(facet)
        # Rounded, so that solver noise does not decide between mirror-image facets.
        return Assessment(shapes, error, priority=self.rank(facet, float(f"{priority:.5g}")))

    @property
    def _shortest(self) -> float:
        return 0.0 if self._facts.is_discrete else _SHORTEST * self._options.resolution

    def _sandwich(self, facet: Facet, may_jump: bool) -> tuple[frozenset[Shape], float]:
        (width, height), (left, right) = self.size(facet), map(self._points.normal, facet.ends)
        return sandwich(width, height, None if may_jump else left, right)

    def _bound(self, facet: Facet) -> float:
        """How much better than both ends a point in the unexplored part of the box can be."""
        distance = self._ledger.claims.distance(facet.corner, self._points.scale)
        return max(min(distance, *self.size(facet)), 0.0)

    def may_jump(self, facet: Facet) -> bool:
        """Whether the ends have other integers, so that tangents say nothing of what is between."""
        if not self._facts.has_integers or self._is_hull_only or facet.is_bridged:
            return False
        first, second = (self._ledger.measures.configuration_of(end.design) for end in facet.ends)
        return first != second

    def is_smooth_enough(self, facet: Facet) -> bool:
        """Whether the ends' tangents and the facet's length would close it."""
        is_short = self.length(facet) <= (self._options.max_spacing or math.inf)
        is_close = self._sandwich(facet, may_jump=False)[1] <= self._curve.tolerance
        return is_short and is_close and not self.needs_points

    def is_within_tolerance(self, facet: Facet) -> bool:
        """Whether a facet's box is so small that nothing in it could exceed the tolerance."""
        if self._facts.is_discrete:
            return self._bound(facet) <= self._options.tolerance < math.inf
        is_short = self.length(facet) <= (self._options.max_spacing or math.inf)
        return is_short and min(self.size(facet)) <= self._options.tolerance < math.inf

    def extent(self, facet: Facet) -> float:
        """The size by which facets are picked for an even spacing. What is swept does not count."""
        if not self._facts.is_discrete:
            return self.length(facet) if self._options.points else sum(self.size(facet))
        axis = self.cut_axis
        top, bottom = facet.ends[1 - axis].z[axis], facet.ends[axis].z[axis]
        return self.length(facet) * (top - self.floor(facet)) / (top - bottom)

    def parts_needed(self, facet: Facet) -> float:
        """About how many parts the facet will have been split into when the run converges."""
        options, length = self._options, self.length(facet)
        finest = length / self._shortest if self._shortest else math.inf
        if not options.tolerance:
            return finest
        # Halving a facet halves its box, and quarters the distance between its approximations.
        if options.certify or self._facts.is_discrete:
            for_error = self._bound(facet) / options.tolerance
        else:
            for_error = math.sqrt(facet.assessment.error / options.tolerance) / 2
        return min(finest, max(for_error, length / (options.max_spacing or math.inf)))

    # Gaps

    def _is_emptied(self, facet: Facet, cones: list[Region]) -> bool:
        """Whether the cones leave no room in the facet's box. This is what declares a gap."""
        points, (left, right) = self._points, facet.place
        if any(abs(left[i] - right[i]) < 1.5 * step for i, step in enumerate(points.steps)):
            return True  # its ends are one step apart
        # Any cone fills a sliver, so there the evidence is a jump or a fathoming solve.
        is_sliver = self.is_sliver(facet)
        if is_sliver and self._empty_side(facet, cones, max(self.size(facet)) / 4) is not None:
            return True
        inner = (facet.corner - points.room).tolist()
        filling = (cone for cone in cones if cone.apex[0] >= inner[0] and cone.apex[1] >= inner[1])
        return any(cone.kind is Kind.FATHOM or not is_sliver for cone in filling)

    def is_sliver(self, facet: Facet) -> bool:
        """Whether a facet's box is too thin for a cut to tell a gap from a flat stretch."""
        return min(self.size(facet)) <= 2 * self._options.resolution and not self._facts.is_discrete

    def empty_side(self, facet: Facet) -> int | None:
        """The end (0 or 1) next to which a stretch of the facet is known to be empty, if any."""
        return self._empty_side(facet, self.cones(facet))

    def _empty_side(self, facet: Facet, cones: list[Region], least: float = 0.0) -> int | None:
        resolution = self._options.resolution
        if min(self.size(facet)) < resolution / 2:  # a flat stretch would pass for one
            return None
        least = max(least, 10 * resolution, self._options.precision)
        for cone in cones:
            for side, end in enumerate(facet.ends):
                reach = self._points.excess(cone.apex, end.z)
                if reach[side] > least and reach[1 - side] > -_LEVEL:
                    return side
        return None

    @property
    def cut_axis(self) -> int:
        """The objective that a sweep limits: one with a step, if there is any."""
        first, second = self._points.steps
        return 0 if first and not second else 1

    def floor(self, facet: Facet) -> float:
        """The value on the cut axis below which a discrete facet is known to be empty."""
        axis = self.cut_axis
        far = facet.ends[axis].z
        least = far[1 - axis] - self._points.room[1 - axis]
        return max(
            [far[axis], *(c.apex[axis] for c in self.cones(facet) if c.apex[1 - axis] >= least)]
        )
