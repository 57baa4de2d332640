"""All that is known of a two-objective front, kept consistent as points and empty cones come in."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...messages import Design, Kind, Outcome, Scalarisation, Solution, Task, Vector
from ..course import (
    SearchState,
    Settings,
    Steps,
    Units,
    Unsolved,
    accept,
)
from ..course import tolerances as common
from . import _tolerances as tolerances
from ._assessment import Assessor, Rank
from ._curve import Curve
from ._front import Cone, Facet, FacetChange
from ._queue import FacetQueue
from ._state import FacetState, StoredFacet
from ._subspaces import SubspaceTree

#: Times the rate of change nearby, beyond which a design has jumped to another branch.
_JUMP = 4
#: The widest gaps that are solved again from new starts before a run converges.
_RECHECKED = 4


class Approximation(Curve):
    """The paper's inner and outer approximations: points, facets, their errors and subspaces."""

    _assessor_type = Assessor

    def __init__(self, settings: Settings, rank: Rank) -> None:
        super().__init__(settings)
        self.assessor = self._assessor_type(self.front, settings, rank)
        self.queue = FacetQueue(self.assessor)
        self.subspaces = SubspaceTree(self.front, self.queue.assessments)

    # The points

    @property
    def is_open(self) -> bool:
        return self.queue.has_open_facets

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
        return self.front.holds(facet) and not self.queue.assessments[facet].is_empty

    # Accepting a solution

    def exclude(self, scalarisation: Scalarisation, outcome: Outcome, kind: Kind) -> None:
        z, apexes = outcome.solutions[0].z, self.scalariser.apexes
        proven = self._add_proofs(scalarisation, outcome)
        claimed = self._claimed_merit(scalarisation, outcome)
        if claimed is None:
            return
        # A point that is ahead of the solution only by solver noise must not refute the whole cone.
        noise = max(scalarisation.margin(outcome.solutions[0]), common.SAME_OPTIMUM)
        if (same := self.covering(z)) is not None and scalarisation.admits(same.z):
            claimed = min(claimed, max(scalarisation.merit(same.z), claimed - noise))
        for apex in apexes(scalarisation, claimed, z):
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

    def is_curved(self, left: Solution, right: Solution) -> bool:
        facet = self.front.facet_at(left.z)
        assert facet is not None
        assessment = self.queue.assessments[facet]
        return not (self.settings.is_discrete or facet.failure) and assessment.error > 0

    # Starts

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

    # Checkpoints

    def captured(self, units: Units) -> dict[str, Any]:
        facets = [
            StoredFacet(f.cones, f.failure, f.is_exhausted, f.untried, f.is_bridged)
            for f in self.front.facets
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
            points,
            [
                Facet(a, b, f.cones, f.failure, f.spent, f.untried, f.is_bridged)
                for a, b, f in stored
            ],
        )
        self.queue.review(front.facets)
        self.subspaces.restore(state.subspaces)
