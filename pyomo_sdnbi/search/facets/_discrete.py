"""How the geometry of two objectives differs where the front is a finite set of points.

Such a front has no tangents, close points are distinct, and a facet's error is that of its box.
"""

from __future__ import annotations

import dataclasses
import math

from ...messages import Scalarisation, Solution, Vector
from ..course import DiscreteStages, SecondStage
from ..course import tolerances as common
from . import _geometry as geometry
from ._approximation import Approximation
from ._assessment import Assessor
from ._front import Cone, Facet
from ._scalarisations import FacetScalariser


class DiscreteAssessor(Assessor):
    """Judges a facet by the part of its box that no solve has emptied."""

    _shortest = 0.0

    def cut_depth(self, axis: int) -> float:
        step = self._front.steps[axis] / self._front.scale[axis]
        return step or self._settings.resolution * common.DISCRETE_RESOLUTION

    def _room(self, axis: int) -> float:
        return self.cut_depth(axis) * (
            common.ROOM_ON_GRID if self._front.steps[axis] else common.ROOM
        )

    @property
    def _solver_share(self) -> float:
        return self._settings.resolution / 2

    def _measure(self, facet: Facet) -> tuple[frozenset[geometry.Shape], float, bool]:
        return geometry.MIXED, self._bound(facet), self._settings.tolerance == 0

    def extent(self, facet: Facet) -> float:
        """The facet's length, times the share of it that is still unexplored."""
        axis = self.cut_axis
        top, bottom = facet.ends[1 - axis].z[axis], facet.ends[axis].z[axis]
        return math.hypot(*self._front.size(facet)) * ((top - self.floor(facet)) / (top - bottom))

    def _parts_for_error(self, facet: Facet) -> float:
        return self._bound(facet) / self._settings.tolerance

    def is_within_tolerance(self, facet: Facet) -> bool:
        return self._bound(facet) <= self._settings.tolerance < math.inf

    def is_sliver(self, facet: Facet) -> bool:
        return False

    def _is_emptied(self, facet: Facet, cones: list[Cone]) -> bool:
        size = self._front.size(facet)
        if any(self._front.steps[i] and size[i] < 1.5 * self.cut_depth(i) for i in (0, 1)):
            return self._settings.is_global or cones is facet.cones  # its ends are one step apart
        return super()._is_emptied(facet, cones)

    @property
    def cut_axis(self) -> int:
        """The objective that a sweep limits: one with a step, if there is any."""
        steps = self._front.steps
        return 0 if steps[0] and not steps[1] else 1

    def floor(self, facet: Facet) -> float:
        """The value on the cut axis below which the facet is known to be empty."""
        axis = self.cut_axis
        far, room = facet.ends[axis].z, self._room(1 - axis)
        apexes = (cone.apex for cone in facet.cones)
        reaching = (a[axis] for a in apexes if self._front.excess(far, a)[1 - axis] <= room)
        return max([far[axis], *reaching])


class _DiscreteFacetScalariser(DiscreteStages, FacetScalariser):
    pass


class DiscreteApproximation(Approximation):
    _assessor_type, _scalariser_type = DiscreteAssessor, _DiscreteFacetScalariser

    def normal(self, point: Solution) -> None:
        return None

    def as_anchor(self, axis: int, point: Solution) -> Solution:
        return dataclasses.replace(point, tangent=None)

    def covering(self, z: Vector) -> Solution | None:
        return self.front.covering(z)

    def _margin(self, axis: int) -> float:
        return self.assessor.cut_depth(axis) / 2 if len(self.points) > 1 else super()._margin(axis)

    def second_stage(self, scalarisation: Scalarisation, point: Solution) -> SecondStage | None:
        """Minimise the sum of the objectives below the point, unless both had a weight already."""
        if all(scalarisation.weights):
            return None
        z, steps, span = point.z, self.front.steps, self.front.scale
        below = Scalarisation(
            origin=z,
            scale=tuple(steps[i] or span[i] / 100 for i in (0, 1)),
            weights=(1.0, 1.0),
            limits=tuple(z[i] + (steps[i] / 2 or common.SLACK * span[i]) for i in (0, 1)),
            abs_gap=common.GAP_ON_GRID if all(steps) else 100 * common.SLACK,
        )
        return lambda level: below

    def with_tangent(self, found: Solution, start: Solution, stage: Scalarisation) -> Solution:
        return found
