"""The points found, in order, with the facets between them and the cones shown to be empty."""

from __future__ import annotations

import bisect
import itertools
import math
from dataclasses import dataclass, field

from ...messages import Solution, Vector
from ..course import Change, anchor_noise
from ..course import tolerances as common
from . import _tolerances as tolerances


@dataclass(frozen=True)
class Cone:
    """A solve found no feasible point that is below ``apex`` in both objectives."""

    apex: Vector
    #: Whether a global subsolver vouches for it.
    proven: bool = False
    #: Whether the solve was made to find the far side of a gap.
    fathomed: bool = False


@dataclass(eq=False)
class Facet:
    """The stretch between two neighbouring points."""

    left: Solution
    right: Solution
    cones: list[Cone] = field(default_factory=list)
    #: Why the subsolver could not explore it.
    failure: str | None = None
    #: Whether an iteration has shown that it cannot be split at this resolution.
    is_exhausted: bool = False
    #: For the methods that step through a parameter, the values that may give a point here.
    untried: Vector | None = None
    #: Whether its ends have other integers, but those of one end also reach the other.
    is_bridged: bool = False

    @property
    def ends(self) -> tuple[Solution, Solution]:
        """The two end points, of which ``ends[i]`` is the better in objective ``i``."""
        return self.left, self.right

    def exhaust(self) -> None:
        self.is_exhausted = True

    def fail(self, reason: str, is_refuted: bool = False) -> None:
        """Mark the facet unresolved. ``is_refuted`` says that a feasible point belies its cones."""
        self.failure, self.cones = reason, [] if is_refuted else self.cones

    def narrow(self, low: float, high: float) -> None:
        """Leave only these values of the method's parameter to be tried here."""
        self.untried = (low, high)


@dataclass
class FacetChange(Change):
    """How one update altered the front."""

    old_facets: list[Facet] = field(default_factory=list)
    new_facets: list[Facet] = field(default_factory=list)


class Front:
    """Mutually nondominated points, ascending in the first objective."""

    def __init__(self, units: Vector, steps: Vector) -> None:
        self.points: list[Solution] = []
        #: ``facets[i]`` lies between ``points[i]`` and ``points[i + 1]``.
        self.facets: list[Facet] = []
        #: The scale, until there are two points.
        self.units = units
        self._steps = steps

    def use_units(self, units: Vector) -> None:
        self.units = units

    def restore(self, points: list[Solution], facets: list[Facet]) -> None:
        self.points, self.facets = points, facets

    @property
    def scale(self) -> Vector:
        """The range of each objective between the anchors."""
        if len(self.points) < 2:
            return self.units
        first, last = self.points[0].z, self.points[-1].z
        return last[0] - first[0], first[1] - last[1]

    @property
    def steps(self) -> Vector:
        """Per objective its step, or 0 if it has none that a solver could resolve."""
        first, second = (
            step if step >= common.FINEST_STEP * span else 0.0
            for step, span in zip(self._steps, self.scale, strict=True)
        )
        return first, second

    def anchor(self, axis: int) -> Solution:
        return self.points[-axis]

    def normalised(self, z: Vector) -> Vector:
        scale = self.scale
        return (z[0] - self.points[0].z[0]) / scale[0], (z[1] - self.points[-1].z[1]) / scale[1]

    def excess(self, z: Vector, base: Vector) -> Vector:
        """The difference ``z - base``, in shares of each objective's range."""
        scale = self.scale
        return (z[0] - base[0]) / scale[0], (z[1] - base[1]) / scale[1]

    def distance(self, z: Vector, other: Vector) -> float:
        return max(map(abs, self.excess(z, other)))

    def size(self, facet: Facet) -> Vector:
        """The normalised width and height of a facet's box."""
        width, drop = self.excess(facet.right.z, facet.left.z)
        return width, -drop

    def normal(self, point: Solution) -> Vector | None:
        """The point's tangent weights in normalised space, summing to one."""
        if point.tangent is None:
            return None
        w1, w2 = (weight * span for weight, span in zip(point.tangent, self.scale, strict=True))
        return w1 / (w1 + w2), w2 / (w1 + w2)

    def _count_up_to(self, z1: float) -> int:
        return bisect.bisect_right(self.points, z1, key=lambda point: point.z[0])

    def index(self, point: Solution) -> int | None:
        index = self._count_up_to(point.z[0]) - 1
        return index if index >= 0 and self.points[index] is point else None

    def facet_at(self, z: Vector) -> Facet | None:
        """The facet whose span in the first objective holds ``z``."""
        index = self._count_up_to(z[0]) - 1
        return self.facets[index] if 0 <= index < len(self.facets) else None

    def holds(self, facet: Facet) -> bool:
        """Whether a facet is still part of the front, rather than split or evicted."""
        return self.facet_at(facet.left.z) is facet

    def _noise(self, z: Vector) -> Vector:
        """The differences from ``z`` that count as rounding, wider while there is no range."""
        if len(self.points) == 1:
            return anchor_noise(self.points[0], self.units)
        first, second = (common.ROUNDING * self.scale[i] + 8 * math.ulp(z[i]) for i in (0, 1))
        return first, second

    def covering(self, z: Vector) -> Solution | None:
        """A point that is as good as ``z`` in both objectives, up to rounding."""
        noise = self._noise(z)
        index = self._count_up_to(z[0] + noise[0]) - 1
        if index >= 0 and self.points[index].z[1] <= z[1] + noise[1]:
            return self.points[index]
        return None

    def dominated_by(self, z: Vector) -> range:
        """The indices of the points that are no better than ``z``, up to rounding."""
        noise = self._noise(z)
        start = stop = self._count_up_to(z[0] - noise[0])
        while stop < len(self.points) and self.points[stop].z[1] >= z[1] - noise[1]:
            stop += 1
        return range(start, stop)

    def insert(self, point: Solution) -> FacetChange:
        """Add a point that nothing covers, evicting those that it dominates."""
        return self._replace(self.dominated_by(point.z), point)

    def remove(self, indices: range) -> FacetChange:
        return self._replace(indices, None)

    def _replace(self, indices: range, point: Solution | None) -> FacetChange:
        first = max(indices.start - 1, 0)
        change = FacetChange(point, self.points[indices.start : indices.stop])
        change.old_facets = self.facets[first : indices.stop]
        added = [] if point is None else [point]
        self.points[indices.start : indices.stop] = added
        ends = self.points[first : indices.start + len(added) + 1]
        change.new_facets = [Facet(*pair) for pair in itertools.pairwise(ends)]
        self.facets[first : indices.stop] = change.new_facets
        cones = dict.fromkeys(cone for facet in change.old_facets for cone in facet.cones)
        for cone in cones:
            if point is None or not self.is_inside(point.z, cone.apex):
                _attach(cone, change.new_facets)
        return change

    def is_inside(self, z: Vector, apex: Vector, margin: float = tolerances.INSIDE_CONE) -> bool:
        """Whether ``z`` is below ``apex`` in both objectives by more than ``margin``."""
        return min(self.excess(apex, z)) > margin

    def exclude(self, cone: Cone) -> list[Facet]:
        """Record an empty cone and return the facets that it reaches into."""
        index = self._count_up_to(cone.apex[0])
        if index and self.is_inside(self.points[index - 1].z, cone.apex):
            return []
        if index > 1 and self.is_inside(self.points[index - 2].z, cone.apex):
            return []
        return _attach(cone, self.facets[max(index - 2, 0) : index])


def _attach(cone: Cone, facets: list[Facet]) -> list[Facet]:
    reached = [f for f in facets if f.left.z[0] < cone.apex[0] and f.right.z[1] < cone.apex[1]]
    for facet in reached:
        facet.cones.append(cone)
    return reached
