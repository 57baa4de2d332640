"""The subproblems of SDNBI, and the cones that their solutions show to be empty."""

from __future__ import annotations

import math

from ...messages import Scalarisation, Vector
from ..course import Settings, Stages
from ..course import tolerances as common
from ._front import Facet, Front
from ._geometry import along


class FacetScalariser(Stages):
    """Writes the subproblems about a facet, each scaled by that facet's box."""

    def __init__(self, front: Front, settings: Settings) -> None:
        super().__init__(settings)
        self._front = front

    @property
    def steps(self) -> Vector:
        return self._front.steps

    def box(self, facet: Facet) -> Vector:
        """The sides of a facet's box in the objectives' units, widened where they are tiny."""
        size, scale = self._front.size(facet), self._front.scale
        return tuple(max(size[i], common.SMALLEST_BOX) * scale[i] for i in (0, 1))

    def _gap(self, axis: int, unit: float) -> float:
        """The optimality gap that is a tenth of the resolution on ``axis``, counted in ``unit``."""
        return common.GAP * self._settings.resolution * self._front.scale[axis] / unit

    def _widest(self, gap: float) -> float:
        """The widest optimality gap that will do in place of ``gap``, in the same unit."""
        return gap * self._settings.widest_abs_gap / (common.GAP * self._settings.resolution)

    def mnbi(self, facet: Facet, fraction: float = 0.5) -> Scalarisation:
        """mNBI along the facet's outer normal, from ``fraction`` of the way along the facet."""
        left, right = facet.left.z, facet.right.z
        origin = (
            left[0] + fraction * (right[0] - left[0]),
            left[1] + fraction * (right[1] - left[1]),
        )
        width, height = self._front.size(facet)
        return self.ray(origin, (height, width), self.box(facet))

    def ray(self, origin: Vector, normal: Vector, scale: Vector | None = None) -> Scalarisation:
        """mNBI from ``origin`` against ``normal``, which is in normalised space."""
        span = self._front.scale
        scale = scale or span
        rates = [normal[i] * span[i] / scale[i] for i in (0, 1)]
        direction = (-rates[0] * scale[0] / max(rates), -rates[1] * scale[1] / max(rates))
        gap = min(self._gap(i, -direction[i]) for i in (0, 1))
        return Scalarisation(
            origin, scale, gap, direction=direction, widest_abs_gap=self._widest(gap)
        )

    def reference_ray(self, beta: float, facet: Facet) -> Scalarisation:
        """mNBI from ``beta`` of the way between the anchors, aimed through ``facet``."""
        first, span = self._front.anchor(0).z, self._front.scale
        origin = (first[0] + beta * span[0], first[1] - beta * span[1])
        return self.ray(origin, (1.0, 1.0), self.box(facet))

    def through(self, z: Vector) -> Scalarisation:
        return self.ray(z, (1.0, 1.0))

    def fathom(self, facet: Facet, side: int) -> Scalarisation:
        """The nearest point beyond one end of a facet: the paper's (a) for ``side`` 0, (b) for 1.

        Beyond the cut the mNBI row of the cut objective is slack, which leaves minimising the
        other objective.
        """
        end, box, axis = facet.ends[side].z, self.box(facet), 1 - side
        cut = end[axis] - self._settings.resolution * self._front.scale[axis]
        gap = self._gap(side, box[side])
        return Scalarisation(
            origin=end,
            scale=box,
            weights=along(side, 1.0, 0.0),
            limits=along(axis, cut, math.inf),
            abs_gap=gap,
            widest_abs_gap=self._widest(gap),
        )

    def weighted_sum(self, normal: Vector, origin: Vector) -> Scalarisation:
        weights = (normal[0] / max(normal), normal[1] / max(normal))
        gap = common.GAP * self._settings.resolution * min(weights)
        return Scalarisation(
            origin, self._front.scale, gap, weights=weights, widest_abs_gap=self._widest(gap)
        )

    def apexes(self, scalarisation: Scalarisation, merit: float, z: Vector) -> list[Vector]:
        """The apexes of the cones that are empty if no feasible point has a merit below ``merit``.

        ``z`` is any feasible point, which fixes the grid of an objective that has a step.
        """
        if scalarisation.direction is not None:
            return [self.snap(scalarisation.apex(merit), z)]
        limits, apexes = scalarisation.limits, []
        if any(scalarisation.augmentation):
            return []
        for axis in (0, 1):
            other = 1 - axis
            if not scalarisation.weights[axis]:
                continue
            # With both weights in play, the half-plane holds a cone for each choice of depth.
            reach = limits[other]
            if scalarisation.weights[other] and reach == math.inf:
                reach = z[other]
            level = min(_level(scalarisation, merit, axis, reach), self.beyond(limits, z)[axis])
            apex = along(axis, level, self.beyond(along(axis, 0.0, reach), z)[other])
            apexes.append(self.snap(apex, z))
        return apexes


def _level(s: Scalarisation, merit: float, axis: int, other: float) -> float:
    """The objective on ``axis`` that, with the other at ``other``, sums to ``merit``."""
    j = 1 - axis
    if s.weights[j]:
        merit -= s.weights[j] * (other - s.origin[j]) / s.scale[j]
    return s.origin[axis] + merit * s.scale[axis] / s.weights[axis]
