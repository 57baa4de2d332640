"""The points of a two-objective front, with their scale, anchors, ties and candidates."""

from __future__ import annotations

import dataclasses
import itertools
import math
import sys
from abc import abstractmethod
from collections.abc import Iterable
from typing import Any

import numpy as np

from ...messages import Kind, Outcome, Scalarisation, Solution, Task, Vector
from ..course import (
    KnownFront,
    SearchState,
    SecondStage,
    Settings,
    Solved,
    Steps,
    Units,
    has_jumped,
)
from ..course import tolerances as common
from . import _geometry as geometry
from . import _tolerances as tolerances
from ._front import Facet, Front
from ._scalarisations import FacetScalariser
from ._state import FacetState, StoredTangent


class Curve(KnownFront):
    """What is the same however the stretches between the points are judged."""

    _scalariser_type = FacetScalariser
    scalariser: FacetScalariser

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self.front = Front(settings.scale_guess, settings.steps)
        self.scalariser = self._scalariser_type(self.front, settings)
        #: By the point, the tangent just inside each end of a piece, unless its solve has failed.
        self._end_tangents: dict[Vector, Vector | None] = {}

    # The points and their scale

    @property
    def points(self) -> list[Solution]:
        return self.front.points

    @property
    def scale(self) -> Vector:
        return self.front.scale

    @property
    def is_level(self) -> list[bool]:
        return [len(self.points) < 2] * 2

    @property
    def units(self) -> Vector:
        return self.front.units

    def use_units(self, units: Vector) -> None:
        self.front.use_units(units)

    def best_in(self, axis: int) -> Solution | None:
        return self.front.anchor(axis) if self.points else None

    def normal(self, point: Solution) -> Vector | None:
        """The normalised weights of the front's tangent at a point, if it has one."""
        return self.front.normal(point)

    def covering(self, z: Vector) -> Solution | None:
        front = self.front
        if (point := front.covering(z)) is not None:
            return point
        neighbours = facet.ends if (facet := front.facet_at(z)) else self.ends([])
        return next(
            (p for p in neighbours if front.distance(z, p.z) < self.settings.resolution), None
        )

    # Trade-offs

    @abstractmethod
    def is_curved(self, left: Solution, right: Solution) -> bool:
        """Whether a curve runs between two neighbours, that may stray from their chord."""

    def slope_at(self, point: Solution) -> float | None:
        """The front's slope at a point, if the multipliers there or just beside it give one."""
        tangent = self._end_tangents.get(point.z) or self._own_tangent(point)
        return None if tangent is None else -tangent[0] / tangent[1]

    def _own_tangent(self, point: Solution) -> Vector | None:
        return point.tangent if min(self.normal(point) or (0,)) > tolerances.KINK else None

    def last_steps(self) -> Steps[None] | None:
        """Solve for the trade-off at an end of a piece. The chord there is no true price."""
        links = [self.is_curved(*pair) for pair in itertools.pairwise(self.points)]
        for index, point in enumerate(self.points if any(links) else ()):
            sides = [i for i in (index - 1, index) if 0 <= i < len(links) and links[i]]
            if len(sides) == 1 and point.z not in self._end_tangents and self._lacks_slope(point):
                return self._solve_beside(point, self.front.facets[sides[0]])
        return None

    def _lacks_slope(self, point: Solution) -> bool:
        return point.is_optimal and self.slope_at(point) is None

    def _solve_beside(self, end: Solution, facet: Facet) -> Steps[None]:
        share = min(self.settings.resolution / math.hypot(*self.front.size(facet)), 0.5)
        s = self.scalariser.mnbi(facet, share if end is facet.left else 1 - share)
        self._end_tangents[end.z] = None
        outcome = yield Task(Kind.TRACE, s, (end.design,), keeps_choices=self.settings.has_integers)
        for found in outcome.solutions[:1]:
            is_beside = (
                self.front.distance(found.z, end.z) < tolerances.BESIDE * self.settings.resolution
            )
            if is_beside and found.tangent is not None and all(found.tangent):
                self._end_tangents[end.z] = found.tangent

    # Anchors

    def best_for(self, scalarisation: Scalarisation) -> list[Solution]:
        return self.ends([])

    def ends(self, anchors: list[Solution]) -> list[Solution]:
        return self.points[:1] + self.points[-1:]

    def is_beaten(self, axis: int, anchor: Solution) -> bool:
        return len(self.points) != 1 and self.best_in(axis) is not anchor

    def as_anchor(self, axis: int, point: Solution) -> Solution:
        return dataclasses.replace(point, tangent=geometry.along(axis, 1.0, 0.0))

    def add_anchor(
        self, point: Solution, axis: int, old: Solution | None, stale: bool, others: list[Solution]
    ) -> Solution:
        front = self.front
        is_superseded = len(front.points) > 1 and (stale or self.covering(point.z) is old)
        if old is not None and is_superseded:
            self.discard([old])
        if front.covering(point.z) is None:
            self.add(point)
        return front.anchor(axis)

    def exclude_beyond_anchor(self, axis: int, first: Solved, second: Solved) -> None:
        self.exclude(*first, Kind.ANCHOR)
        self.exclude(*second, Kind.SECOND_STAGE)

    # Accepting a solution

    def second_stage(self, scalarisation: Scalarisation, point: Solution) -> SecondStage | None:
        """Hold the objective that was binding and minimise the other, unless both had a weight."""
        s, normal, scale = scalarisation, self.normal(point), self.scale
        if normal is not None and min(normal) >= common.WEAK_WEIGHT:
            return None
        if s.direction is None:
            corner, axis = s.limits, int(s.weights[1] > s.weights[0])
        else:
            corner = s.apex(s.merit(point.z))
            slack = self.front.excess(corner, point.z)
            axis = int(slack[1] < slack[0] if normal is None else normal[1] > normal[0])
        other = 1 - axis
        limit = max(corner[other], point.z[other] + tolerances.OTHER_SLACK * scale[other])
        return lambda level: self.scalariser.tie_break(axis, point, scale, level, limit)

    def with_tangent(self, found: Solution, start: Solution, stage: Scalarisation) -> Solution:
        is_flat = start.tangent is not None and not has_jumped(stage, found.z)
        return dataclasses.replace(found, tangent=stage.weights[::-1] if is_flat else None)

    # Candidates

    def keep_candidates(self, solutions: Iterable[Solution]) -> None:
        if not (new := [solution for solution in solutions if self._is_promising(solution.z)]):
            return
        kept: list[Solution] = []
        for candidate in sorted([*self.candidates, *new], key=lambda point: point.z):
            if not kept or candidate.z[1] < kept[-1].z[1]:
                kept.append(candidate)
        if not set(kept).isdisjoint(new):
            self.starts.note_new_optimum()
        self.candidates = kept

    def _margin(self, axis: int) -> float:
        """The normalised lead in one objective that makes a design worth keeping."""
        return self.settings.resolution

    def _is_promising(self, z: Vector) -> bool:
        scale = self.scale
        return self.front.covering(tuple(z[i] + self._margin(i) * scale[i] for i in (0, 1))) is None

    def strongest_contradiction(self) -> Solution | None:
        def gain(candidate: Solution) -> float:
            return min((max(self.front.excess(p.z, candidate.z)) for p in self.points), default=0.0)

        wrong = [point for point in self.candidates if self.contradicts_front(point.z)]
        return max(wrong, key=gain, default=None)

    # The guaranteed error

    def _add_proofs(self, scalarisation: Scalarisation, outcome: Outcome) -> bool:
        """Keep the cones that a solve's bound proves empty, and say if it proves the solution."""
        if (bound := outcome.bound) is not None:
            z = outcome.solutions[0].z
            self.proofs += self.scalariser.apexes(
                scalarisation, min(bound, scalarisation.merit(z)), z
            )
        return self._note_bound(scalarisation, outcome)

    def error_bound(self) -> float | None:
        """The additive ε within which the points are certain to cover the true front."""
        front = self.front
        valid = [apex for apex in self.proofs if not self.is_refuted(apex)]
        if not front.points or not (corners := geometry.open_corners(map(front.normalised, valid))):
            return None
        if len(front.points) == 1:  # with no range, it is relative to the point's own size
            size = np.maximum(np.abs(front.points[0].z) / front.scale, 1.0)
            corners = [(z1 / size[0], z2 / size[1]) for z1, z2 in corners]
        bound = geometry.shortfall([front.normalised(p.z) for p in front.points], corners)
        if len(front.points) > 1 and not all(front.steps):  # no solver's bound is finer than this
            return max(bound, common.SLACK)
        return bound if bound > common.NO_ERROR else 0.0

    def is_refuted(self, apex: Vector) -> bool:
        margin, scale = max(self.settings.resolution / 10, tolerances.FLAT), self.scale
        inner = tuple(min(apex[i] - margin * scale[i], sys.float_info.max) for i in (0, 1))
        return self.front.covering(inner) is not None

    # Checkpoints

    def captured(self, units: Units) -> dict[str, Any]:
        tangents = [StoredTangent(*pair) for pair in self._end_tangents.items()]
        return super().captured(units) | {"end_tangents": tangents}

    def restore(self, state: SearchState, units: Units) -> None:
        assert isinstance(state, FacetState)
        super().restore(state, units)
        self._end_tangents = {stored.at: stored.tangent for stored in state.end_tangents}
