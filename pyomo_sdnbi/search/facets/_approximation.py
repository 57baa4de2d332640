"""All that is known of the front, kept consistent as points and empty cones come in."""

from __future__ import annotations

import dataclasses
import math
import sys
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from ...messages import Design, Kind, Outcome, Scalarisation, Solution, Task, Vector
from .. import KnownFront, Settings, Solved
from .. import tolerances as common
from . import _geometry as geometry
from . import _tolerances as tolerances
from ._assessment import Assessor, Rank
from ._front import Cone, Facet, FacetChange, Front
from ._queue import FacetQueue
from ._scalarisations import Scalariser
from ._subspaces import SubspaceTree

#: Times the rate of change nearby, beyond which a design has jumped to another branch.
_JUMP = 4


class Approximation(KnownFront):
    def __init__(self, settings: Settings, rank: Rank) -> None:
        super().__init__(settings)
        self.front = Front(settings.scale_guess, settings.steps)
        self.assessor = Assessor(self.front, settings, rank)
        self.queue = FacetQueue(self.assessor)
        self.subspaces = SubspaceTree(self.front, self.queue.assessments)
        self.scalariser = Scalariser(self.front, settings)
        #: Apexes of the cones that a global subsolver's own bounds show to be empty.
        self.proofs: list[Vector] = []
        #: Feasible points beyond the front's ends that no solve could follow, with the reasons.
        self.strays: list[tuple[Solution, str]] = []

    @property
    def points(self) -> list[Solution]:
        return self.front.points

    @property
    def is_open(self) -> bool:
        return self.queue.has_open_facets

    @property
    def scale(self) -> Vector:
        return self.front.scale

    @property
    def is_level(self) -> list[bool]:
        return [len(self.points) < 2] * 2

    @property
    def steps(self) -> Vector:
        return self.front.steps

    @property
    def units(self) -> Vector:
        return self.front.units

    def use_units(self, units: Vector) -> None:
        self.front.units = units

    def first_stage(self, axis: int, scale: Vector) -> Scalarisation:
        return self.scalariser.first_stage(axis, scale)

    def tie_break(self, axis: int, point: Solution, scale: Vector, level: int) -> Scalarisation:
        return self.scalariser.second_stage(axis, point, scale, level=level)

    def best_in(self, axis: int) -> Solution | None:
        return self.front.anchor(axis) if self.points else None

    def best_for(self, scalarisation: Scalarisation) -> list[Solution]:
        return self.ends([])

    def ends(self, anchors: list[Solution]) -> list[Solution]:
        return self.points[:1] + self.points[-1:]

    def is_beaten(self, axis: int, anchor: Solution) -> bool:
        return len(self.points) != 1 and self.best_in(axis) is not anchor

    def as_anchor(self, axis: int, point: Solution) -> Solution:
        tangent = None if self.settings.is_discrete else geometry.along(axis, 1.0, 0.0)
        return dataclasses.replace(point, tangent=tangent)

    def add_anchor(
        self,
        axis: int,
        point: Solution,
        old: Solution | None,
        is_rescaled: bool,
        others: list[Solution],
    ) -> Solution:
        front = self.front
        if old is not None and len(front.points) > 1:
            is_superseded = is_rescaled or self.known(point.z) is old
            if is_superseded and (index := front.index(old)) is not None:
                self.remove(range(index, index + 1))
        if front.covering(point.z) is None:
            self.add(point)
        return front.anchor(axis)

    def exclude_beyond_anchor(self, axis: int, first: Solved, second: Solved) -> None:
        self.exclude(*first, fathomed=False)
        self.exclude(*second, fathomed=False)

    def known(self, z: Vector) -> Solution | None:
        front = self.front
        if (point := front.covering(z)) is not None or self.settings.is_discrete:
            return point
        facet = front.facet_at(z)
        neighbours = facet.ends if facet else front.points[:1] + front.points[-1:]
        for point in neighbours:
            if front.distance(z, point.z) < self.settings.resolution:
                return point
        return None

    def add(self, point: Solution) -> None:
        self._follow(self.front.scale, self.front.insert(point))
        self.starts.candidates = [s for s in self.starts.candidates if self._is_promising(s.z)]

    def remove(self, indices: range) -> None:
        self._follow(self.front.scale, self.front.remove(indices))

    def evict_dominated_by(self, z: Vector) -> None:
        if dominated := self.front.dominated_by(z):
            self.remove(dominated)

    def _follow(self, scale: Vector, change: FacetChange) -> None:
        self.queue.drop(change.old_facets)
        self.queue.review(change.new_facets if scale == self.front.scale else self.front.facets)
        self.subspaces.follow(change)
        self.changes.append(change)

    def review(self, facets: Iterable[Facet]) -> None:
        current = [facet for facet in facets if self.front.holds(facet)]
        self.queue.review(current)
        self.subspaces.check(current)

    def keep_candidates(self, solutions: Iterable[Solution]) -> None:
        if not (new := [solution for solution in solutions if self._is_promising(solution.z)]):
            return
        kept: list[Solution] = []
        for candidate in sorted([*self.starts.candidates, *new], key=lambda point: point.z):
            if not kept or candidate.z[1] < kept[-1].z[1]:
                kept.append(candidate)
        if not set(kept).isdisjoint(new):
            self.starts.note_find()
        self.starts.candidates = kept

    def _is_promising(self, z: Vector) -> bool:
        if self.settings.is_discrete and len(self.front.points) > 1:
            margins = [self.assessor.cut_depth(i) * self.front.scale[i] / 2 for i in (0, 1)]
        else:
            margins = [self.settings.resolution * unit for unit in self.front.scale]
        return self.front.covering((z[0] + margins[0], z[1] + margins[1])) is None

    def exclude(self, scalarisation: Scalarisation, outcome: Outcome, fathomed: bool) -> None:
        """Record what a solve has shown to be empty."""
        z = outcome.solutions[0].z
        merit, apexes = scalarisation.merit(z), self.scalariser.apexes
        proven = self.note_bound(scalarisation, outcome)
        if outcome.bound is not None:
            self.proofs += apexes(scalarisation, min(outcome.bound, merit), z)
        for apex in apexes(scalarisation, merit, z):
            self.review(self.front.exclude(Cone(apex, proven, fathomed)))

    def contradicts_front(self, z: Vector) -> bool:
        """Whether a feasible point shows the front to be wrong, rather than just incomplete."""
        front, resolution = self.front, self.settings.resolution
        if not self._is_promising(z):
            return False
        facet = front.facet_at(z)
        if facet is None or front.dominated_by(z):
            return True
        if any(front.is_inside(z, cone.apex, resolution) for cone in facet.cones):
            return True
        assessment = self.queue.assessments[facet]
        width, height = front.size(facet)
        across, down = front.excess(facet.left.z, z)
        depth = (height * across + width * down) / math.hypot(width, height)
        return assessment.priority is None and depth > assessment.error + resolution

    def strongest_contradiction(self) -> Solution | None:
        front = self.front

        def gain(candidate: Solution) -> float:
            return min((max(front.excess(p.z, candidate.z)) for p in front.points), default=0.0)

        wrong = [point for point in self.starts.candidates if self.contradicts_front(point.z)]
        return max(wrong, key=gain, default=None)

    def starts_near(self, facet: Facet, fraction: float | None = None) -> tuple[Design, ...]:
        """The facet's ends, or where that is safe the design at ``fraction`` between them."""
        left, right = facet.left.design, facet.right.design
        is_watched = self.settings.uses_evolution and not self.settings.is_global
        if fraction is not None and (
            not self.starts.is_multimodal or (is_watched and not self._joins_branches(facet))
        ):
            return (left.towards(right, fraction),)
        return left, right

    def _joins_branches(self, facet: Facet) -> bool:
        """Whether some variable changes much faster along it than along the facets beside it."""
        front, index = self.front, self.front.index(facet.left) or 0

        def rates(of: Facet) -> NDArray[np.float64]:
            return np.abs(of.right.design.values - of.left.design.values) / sum(front.size(of))

        beside = [rates(f) for f in front.facets[max(index - 1, 0) : index + 2] if f is not facet]
        noise = tolerances.SAME_VALUE * np.abs(facet.left.design.values).max(initial=0.0)
        return not beside or bool((rates(facet) > _JUMP * np.max(beside, axis=0) + noise).any())

    def doubts(self) -> list[Task]:
        front, scalariser = self.front, self.scalariser
        gaps = [facet for facet in front.facets if self.queue.assessments[facet].is_gap]
        widest = sorted(gaps, key=lambda facet: -sum(front.size(facet)))[:4]
        tasks = [Task(Kind.ANCHOR, scalariser.first_stage(axis, front.scale)) for axis in (0, 1)]
        return tasks + [Task(Kind.MNBI, scalariser.mnbi(facet)) for facet in widest]

    def error_bound(self) -> float | None:
        """The additive ε within which the front is certain to cover the true one."""
        front = self.front
        if not front.points:
            return None
        valid = [apex for apex in self.proofs if not self._is_refuted(apex)]
        corners = geometry.open_corners(map(front.normalised, valid))
        if not corners:
            return None
        if len(front.points) == 1:  # with no range, it is relative to the point's own size
            sizes = [
                max(1.0, abs(z) / unit)
                for z, unit in zip(front.points[0].z, front.scale, strict=True)
            ]
            corners = [(z1 / sizes[0], z2 / sizes[1]) for z1, z2 in corners]
        bound = geometry.shortfall([front.normalised(p.z) for p in front.points], corners)
        if len(front.points) > 1 and not all(front.steps):  # no solver's bound is finer than this
            return max(bound, common.SLACK)
        return bound if bound > common.NO_ERROR else 0.0

    def _is_refuted(self, apex: Vector) -> bool:
        margin, scale = self.settings.resolution / 10, self.front.scale
        inner = [min(apex[i] - margin * scale[i], sys.float_info.max) for i in (0, 1)]
        return self.front.covering((inner[0], inner[1])) is not None
