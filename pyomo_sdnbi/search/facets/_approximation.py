"""All that is known of a two-objective front, kept consistent as points and empty cones come in."""

from __future__ import annotations

import dataclasses
import math
import sys
from collections.abc import Collection, Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...messages import Design, Kind, Outcome, Scalarisation, Solution, Task, Vector
from ..course import (
    KnownFront,
    SearchState,
    SecondStage,
    Settings,
    Solved,
    Steps,
    Units,
    Unsolved,
    accept,
    has_jumped,
)
from ..course import tolerances as common
from . import _geometry as geometry
from . import _tolerances as tolerances
from ._assessment import Assessor, Rank
from ._front import Cone, Facet, FacetChange, Front
from ._queue import FacetQueue
from ._scalarisations import FacetScalariser
from ._state import FacetState, StoredFacet
from ._subspaces import SubspaceTree

#: Times the rate of change nearby, beyond which a design has jumped to another branch.
_JUMP = 4
#: The widest gaps that are solved again from new starts before a run converges.
_RECHECKED = 4


class Approximation(KnownFront):
    """The paper's inner and outer approximations: points, facets, their errors and subspaces."""

    _assessor_type, _scalariser_type = Assessor, FacetScalariser
    scalariser: FacetScalariser

    def __init__(self, settings: Settings, rank: Rank) -> None:
        super().__init__(settings)
        self.front = Front(settings.scale_guess, settings.steps)
        self.assessor = self._assessor_type(self.front, settings, rank)
        self.queue = FacetQueue(self.assessor)
        self.subspaces = SubspaceTree(self.front, self.queue.assessments)
        self.scalariser = self._scalariser_type(self.front, settings)

    # The points and their scale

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

    def add(self, point: Solution) -> None:
        self._update(self.front.scale, self.front.insert(point))
        self.candidates = [s for s in self.candidates if self._is_promising(s.z)]

    def add_on_edge(self, point: Solution) -> None:
        """Add a point that lies on a straight edge of an LP's front, with the cone below it."""
        self.add(point)
        if self.settings.is_global:
            margin = common.GAP * self.settings.resolution + tolerances.FLAT
            self.proofs.append(apex := tuple(point.z[i] - margin * self.scale[i] for i in (0, 1)))
            self.review(self.front.exclude(Cone(apex, proven=True)))

    def evict_dominated_by(self, z: Vector) -> None:
        if dominated := self.front.dominated_by(z):
            self._update(self.front.scale, self.front.remove(dominated))

    def discard(self, points: Collection[Solution]) -> None:
        for point in points:
            if (index := self.front.index(point)) is not None:
                self._update(self.front.scale, self.front.remove(range(index, index + 1)))

    def use_tolerance(self, tolerance: float) -> None:
        self.assessor.use_tolerance(tolerance)
        self.queue.review(self.front.facets)

    def beats_a_point(self, z: Vector) -> bool:
        return bool(self.front.dominated_by(z)) and self._is_promising(z)

    def fills_in(self, z: Vector) -> bool:
        facet = self.front.facet_at(z)
        is_closed = facet and not facet.failure and self.queue.assessments[facet].priority is None
        return not is_closed and (len(self.points) < 2 or self._is_promising(z))

    def _update(self, old_scale: Vector, change: FacetChange) -> None:
        """Bring the facets' assessments and the subspaces into line with a change of the points."""
        self.queue.drop(change.old_facets)
        self.queue.review(change.new_facets if old_scale == self.scale else self.front.facets)
        self.subspaces.follow(change)
        self.changes.append(change)

    def review(self, facets: Iterable[Facet]) -> None:
        """Assess facets again, if they are still part of the front."""
        current = [facet for facet in facets if self.front.holds(facet)]
        self.queue.review(current)
        self.subspaces.check(current)

    def is_unexplained(self, facet: Facet) -> bool:
        """Whether a facet has neither been split nor been shown to be a gap."""
        return self.front.holds(facet) and not self.queue.assessments[facet].is_gap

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

    def exclude(self, scalarisation: Scalarisation, outcome: Outcome, kind: Kind) -> None:
        z = outcome.solutions[0].z
        merit, apexes = scalarisation.merit(z), self.scalariser.apexes
        proven = self._note_bound(scalarisation, outcome)
        if outcome.bound is not None:
            self.proofs += apexes(scalarisation, min(outcome.bound, merit), z)
        claimed = self._claimed_merit(scalarisation, outcome)
        for apex in () if claimed is None else apexes(scalarisation, claimed, z):
            self.review(self.front.exclude(Cone(apex, proven, fathomed=kind is Kind.FATHOM)))

    def audit(self, point: Solution, kind: Kind, starts: list[Design | None]) -> Steps[None]:
        """Follow a new point's branch outwards, for as long as it beats the points there."""
        # The evolutionary search watches the neighbours, unless this point is of another branch.
        if kind is Kind.AUDIT or (
            self.settings.uses_evolution and starts and kind is not Kind.REPAIR
        ):
            return
        front = self.front
        for step in (-1, 1):
            source: Solution | None = point
            while source is not None and (index := front.index(source)) is not None:
                if not 0 <= index + step < len(front.points):
                    break
                if (neighbour := front.points[index + step]).design in starts:
                    break
                task = Task(Kind.AUDIT, self.scalariser.through(neighbour.z), (source.design,))
                outcome, source = (yield task), None
                if outcome.solutions and self.contradicts_front(outcome.solutions[0].z):
                    self.keep_candidates(outcome.solutions)
                    try:
                        source = yield from accept(self, task, outcome)
                    except Unsolved:
                        break  # it stays a candidate, and the repairs come back to it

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

    def contradicts_front(self, z: Vector) -> bool:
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
        def gain(candidate: Solution) -> float:
            return min((max(self.front.excess(p.z, candidate.z)) for p in self.points), default=0.0)

        wrong = [point for point in self.candidates if self.contradicts_front(point.z)]
        return max(wrong, key=gain, default=None)

    def retire(self, candidate: Solution, failure: str | None) -> None:
        if failure is not None:
            self.evict_dominated_by(candidate.z)
            if (facet := self.front.facet_at(candidate.z)) is None:
                self.unfollowed.append((candidate.z, failure))
            else:
                facet.fail(failure, is_refuted=True)
                self.review([facet])
        super().retire(candidate, failure)

    def tasks_to_recheck(self) -> list[Task]:
        front, scalariser = self.front, self.scalariser
        gaps = [facet for facet in front.facets if self.queue.assessments[facet].is_gap]
        widest = sorted(gaps, key=lambda facet: -sum(front.size(facet)))[:_RECHECKED]
        tasks = [Task(Kind.ANCHOR, scalariser.first_stage(axis, front.scale)) for axis in (0, 1)]
        return tasks + [Task(Kind.MNBI, scalariser.mnbi(facet)) for facet in widest]

    # Starts and the guaranteed error

    def starts_near(self, facet: Facet, fraction: float | None = None) -> tuple[Design, ...]:
        """The designs at a facet's ends, or if they are alike the one ``fraction`` between them."""
        left, right = facet.left.design, facet.right.design
        is_watched = self.settings.uses_evolution and not self.settings.is_global
        if fraction is not None and (
            not self.starts.is_multimodal or (is_watched and not self._joins_branches(facet))
        ):
            return (left.towards(right, fraction),)
        return left, right

    def _joins_branches(self, facet: Facet) -> bool:
        """Whether some variable changes much faster along a facet than along its neighbours."""
        front, index = self.front, self.front.index(facet.left) or 0

        def rates(of: Facet) -> NDArray[np.float64]:
            return np.abs(of.right.design.values - of.left.design.values) / sum(front.size(of))

        beside = [rates(f) for f in front.facets[max(index - 1, 0) : index + 2] if f is not facet]
        noise = tolerances.SAME_VALUE * np.abs(facet.left.design.values).max(initial=0.0)
        return not beside or bool((rates(facet) > _JUMP * np.max(beside, axis=0) + noise).any())

    def error_bound(self) -> float | None:
        """The additive ε within which the points are certain to cover the true front."""
        front = self.front
        valid = [apex for apex in self.proofs if not self._is_refuted(apex)]
        if not front.points or not (corners := geometry.open_corners(map(front.normalised, valid))):
            return None
        if len(front.points) == 1:  # with no range, it is relative to the point's own size
            size = np.maximum(np.abs(front.points[0].z) / front.scale, 1.0)
            corners = [(z1 / size[0], z2 / size[1]) for z1, z2 in corners]
        bound = geometry.shortfall([front.normalised(p.z) for p in front.points], corners)
        if len(front.points) > 1 and not all(front.steps):  # no solver's bound is finer than this
            return max(bound, common.SLACK)
        return bound if bound > common.NO_ERROR else 0.0

    def _is_refuted(self, apex: Vector) -> bool:
        margin, scale = self.settings.resolution / 10, self.scale
        inner = tuple(min(apex[i] - margin * scale[i], sys.float_info.max) for i in (0, 1))
        return self.front.covering(inner) is not None

    # Checkpoints

    def captured(self, units: Units) -> dict[str, Any]:
        facets = [
            StoredFacet(f.cones, f.failure, f.is_exhausted, f.untried) for f in self.front.facets
        ]
        return super().captured(units) | {"facets": facets, "subspaces": self.subspaces.captured()}

    def restore(self, state: SearchState, units: Units) -> None:
        assert isinstance(state, FacetState)
        super().restore(state, units)
        front = self.front
        front.use_units(state.guess or front.units)
        points = [point.restored(units) for point in state.points]
        stored = zip(points[:-1], points[1:], state.facets, strict=True)
        front.restore(
            points, [Facet(a, b, f.cones, f.failure, f.spent, f.untried) for a, b, f in stored]
        )
        self.queue.review(front.facets)
        self.subspaces.restore(state.subspaces)
