"""All that is known of a front of three or more objectives, kept consistent as solves come in."""

from __future__ import annotations

import dataclasses
import itertools
from collections.abc import Collection, Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...messages import Design, Kind, Outcome, Scalarisation, Solution, Task, Vector
from ..course import (
    Change,
    KnownFront,
    SearchState,
    SecondStage,
    Settings,
    Solved,
    Steps,
    Units,
    VectorWithReason,
    vector,
)
from ..course import tolerances as common
from . import _tolerances as tolerances
from ._archive import Archive
from ._audits import audit
from ._corners import Array
from ._scalarisations import BoxScalariser
from ._state import BoxState, EmptiedBox
from ._zones import Key, Zones

#: Most emptied boxes that are searched again before the run converges.
_RECHECKED = 4


class Enclosure(KnownFront):
    """The points, the empty cones, and the boxes between them that may hold further points."""

    _archive_type, _zones_type, _scalariser_type = Archive, Zones, BoxScalariser
    _refuting_depth = tolerances.INSIDE_CONE
    scalariser: BoxScalariser

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self.archive = self._archive_type(settings)
        self.zones = self._zones_type(self.archive, settings)
        self.scalariser = self._scalariser_type(self.archive, settings)
        #: The apexes of the cones in which solves have found no feasible point, one a column.
        self.cones: Array = np.empty((settings.objectives, 0))
        #: Per objective, the most by which a cone reaches beyond its proof.
        self.unproven: Array = np.zeros(settings.objectives)
        #: The apexes that closed the widest boxes with no new point, each after that box's error.
        self.emptied: list[tuple[float, Vector]] = []
        #: The candidates that may contradict the front, given what has come in since they did.
        self._suspects: set[Solution] = set()
        self._candidates: tuple[list[Solution], Array] = ([], self.cones)

    @property
    def points(self) -> list[Solution]:
        return self.archive.points

    @property
    def is_anchored(self) -> bool:
        return bool(self.points) and bool(np.isfinite(self.zones.floor).all())

    @property
    def is_open(self) -> bool:
        return self.is_anchored and self.zones.first(Key.NEED) is not None

    @property
    def _margin(self) -> Array:
        """By how much a point must beat the others, in some objective, to be worth having."""
        return np.minimum(self.settings.resolution * self.archive.scale, self.archive.depths)

    @property
    def depth(self) -> Array:
        """How deep inside a cone a point must be to refute it."""
        return self._margin * self._refuting_depth

    @property
    def scale(self) -> Vector:
        return vector(self.archive.scale)

    @property
    def is_level(self) -> list[bool]:
        return list(self.archive.is_level.tolist())

    @property
    def units(self) -> Vector:
        return vector(self.archive.units)

    def use_units(self, units: Vector) -> None:
        self.archive.use_units(units)
        self.rescale(is_precise=True)

    def best_in(self, axis: int) -> Solution | None:
        return self.points[self.archive.z[axis].argmin()] if self.points else None

    def best_for(self, scalarisation: Scalarisation) -> list[Solution]:
        return self.archive.best_for(scalarisation, self.settings.objectives)

    def ends(self, anchors: list[Solution]) -> list[Solution]:
        return anchors

    def is_beaten(self, axis: int, anchor: Solution) -> bool:
        best = self.best_in(axis)
        return best is None or best.z[axis] + self.depth[axis] < anchor.z[axis]

    def add_anchor(
        self, point: Solution, axis: int, old: Solution | None, stale: bool, others: list[Solution]
    ) -> Solution:
        is_early = all(p is old or p in others for p in self.points)
        if stale and old not in others:
            self.remove(np.array([p is old for p in self.points], dtype=bool))
        if (same := self.archive.matching_anchor(point.z)) is None:
            self.add(point, is_anchor=is_early)
        elif is_early:
            self.rescale(is_precise=True)
        return same or point

    def exclude_beyond_anchor(self, axis: int, first: Solved, second: Solved) -> None:
        least = self.archive.z[axis].min(initial=np.inf)
        floor = self.zones.floor.copy()
        floor[axis] = least if (apex := self._claim(*first)) is None else min(apex[axis], least)
        self.zones.redo_lower(self.cones, floor)
        self._suspects = set(self.candidates)

    def covering(self, z: Vector) -> Solution | None:
        return self.archive.covering(z, self._margin)

    def add(self, point: Solution, is_anchor: bool = False) -> None:
        archive = self.archive
        evicted = archive.remove(archive.dominated_by(point.z))
        archive.append(point)
        if all(np.less_equal(point.z, old.z).all() for old in evicted):
            self.zones.add(point.z)
        else:
            self.zones.redo_upper()
        self.changes.append(Change(point, evicted))
        self.rescale(is_anchor)
        self.refute(point.z)
        if not self.candidates:
            return
        z, candidates = np.array(point.z)[:, None], self.candidate_values()
        self._suspect(np.logical_and.reduce(candidates <= z + archive.rounding[:, None]))
        self._keep(~np.logical_and.reduce(z <= candidates + self._margin[:, None]))

    def rescale(self, is_precise: bool) -> None:
        if self.archive.rescale(is_precise):
            self.zones.measure_afresh()

    def remove(self, are_leaving: NDArray[np.bool_]) -> None:
        if evicted := self.archive.remove(are_leaving):
            self.zones.redo_upper()
            self.changes.append(Change(None, evicted))
            self.rescale(is_precise=False)

    def evict_dominated_by(self, z: Vector) -> None:
        if self.covering(z) is None:
            self.remove(self.archive.beaten_by(z))

    def discard(self, points: Collection[Solution]) -> None:
        self.remove(np.array([point in points for point in self.points], dtype=bool))

    def use_tolerance(self, tolerance: float) -> None:
        self.zones.use_tolerance(tolerance)

    def beats_a_point(self, z: Vector) -> bool:
        return self.covering(z) is None and bool(self.archive.beaten_by(z).any())

    def fills_in(self, z: Vector) -> bool:
        tolerance = max(self.zones.tolerance, 0.0) if self.is_anchored else 0.0
        is_covered = self.archive.covering(z, tolerance * self.archive.scale) is not None
        return not (is_covered or self.archive.dominated_by(z).any())

    def refute(self, z: Vector) -> None:
        """Forget the empty cones that a feasible point lies inside, and lower the floor to it."""
        zones, inner = self.zones, z + self.depth
        is_false = np.logical_and.reduce(self.cones > inner[:, None])
        is_below_plane = zones.planes.lower_to(inner)
        if is_below_plane or is_false.any() or (inner < zones.floor).any():
            self.cones = self.cones[:, ~is_false]
            zones.redo_lower(self.cones, np.minimum(zones.floor, z))
            if not self.settings.is_convex:
                self.starts.note_several_optima()

    def normal(self, point: Solution) -> Array | None:
        """The normalised weights of the front's tangent at a point, if it has one."""
        return self.archive.normal(point)

    def second_stage(self, scalarisation: Scalarisation, point: Solution) -> SecondStage | None:
        normal = self.normal(point)
        has_weights = normal is not None and normal.min() >= common.WEAK_WEIGHT
        if has_weights or point.is_unique or all(scalarisation.augmented_weights):
            return None
        slack = 0.0 if self.settings.is_polygon else tolerances.SLACK  # so that it ends on a vertex
        return lambda level: self.scalariser.second_stage(scalarisation, point, level, slack)

    def with_tangent(self, found: Solution, start: Solution, stage: Scalarisation) -> Solution:
        has_stayed = (np.abs(np.subtract(found.z, start.z)) < self.archive.depths).all()
        return dataclasses.replace(found, tangent=start.tangent) if has_stayed else found

    def exclude(self, scalarisation: Scalarisation, outcome: Outcome, kind: Kind) -> None:
        if kind is Kind.WEIGHTED_SUM or self._has_true_tangent(scalarisation, outcome):
            self._add_plane(scalarisation, outcome)
        is_within_plane = kind is Kind.WEIGHTED_SUM and self.settings.is_convex
        if not is_within_plane and (apex := self._claim(scalarisation, outcome)) is not None:
            self.add_cone(apex)

    def _has_true_tangent(self, s: Scalarisation, outcome: Outcome) -> bool:
        """Whether the multipliers of an mNBI solve give a plane that supports the whole front."""
        settings, has_tangent = self.settings, outcome.solutions[0].tangent is not None
        is_trusted = settings.is_linear or not (settings.certify or settings.has_kinks)
        return has_tangent and s.direction is not None and settings.is_convex and is_trusted

    def _add_plane(self, s: Scalarisation, outcome: Outcome) -> None:
        """Record the plane of a weighted sum, or the one that mNBI's multipliers give."""
        best = outcome.solutions[0]
        if (claimed := self._claimed_merit(s, outcome)) is None:
            return
        weights = np.divide(s.weights, s.scale) if s.direction is None else np.array(best.tangent)

        def level(merit: float) -> float:
            if s.direction is None:
                return float(weights @ s.origin + merit)
            return float(weights @ np.where(weights > 0, s.apex(merit), 0.0))

        proven = -np.inf if outcome.bound is None else level(min(outcome.bound, claimed))
        self.zones.add_plane(weights, proven if self.settings.certify else level(claimed), proven)
        self._suspects = set(self.candidates)

    def audit(self, point: Solution, kind: Kind, starts: list[Design | None]) -> Steps[None]:
        if self.is_left_open or not self.settings.is_global:
            others = np.hstack([self.archive.z, self.candidate_values()])
            yield from audit(self, self.archive, point, others)

    def _claim(self, s: Scalarisation, outcome: Outcome) -> Array | None:
        """Record a solve's proof, and return its cone's apex: the proven one if certifying."""
        z = outcome.solutions[0].z
        self._note_bound(s, outcome)
        if (claimed := self._claimed_merit(s, outcome)) is None:
            return None
        apex = self.scalariser.apex(s, claimed, z)
        if outcome.bound is None or any(s.augmentation):
            self.unproven += np.inf
            return apex
        proven = self.scalariser.apex(s, min(outcome.bound, s.merit(z)), z)
        self.proofs.append(vector(proven))
        if self.settings.certify:
            return proven
        is_finite = np.isfinite(apex)
        self.unproven[is_finite] = np.maximum(
            self.unproven[is_finite], apex[is_finite] - proven[is_finite]
        )
        return apex

    def exclude_infeasible(self, s: Scalarisation) -> None:
        """Record that no design is within a subproblem's limits. Its origin must be feasible."""
        self.add_cone(apex := np.array(self.scalariser.beyond(s.limits, s.origin)))
        if self.settings.is_global:
            self.proofs.append(vector(apex))
        else:
            self.unproven += np.inf

    def add_cone(self, apex: Array) -> None:
        inner = apex - self.depth
        if self.archive.covering(vector(inner), np.zeros(len(apex))) is None:
            self.cones = np.column_stack([self.cones, apex])
            self.zones.exclude(apex)
            self._suspect(np.logical_and.reduce(self.candidate_values() < inner[:, None]))

    def note_emptied(self, error: float, apex: Vector) -> None:
        self.emptied = sorted([*self.emptied, (error, apex)], reverse=True)[:_RECHECKED]

    def tasks_to_recheck(self) -> list[Task]:
        scale, scalariser = vector(self.archive.scale), self.scalariser
        return [
            *(Task(Kind.ANCHOR, scalariser.first_stage(k, scale)) for k in range(len(scale))),
            *(Task(Kind.MNBI, scalariser.through(apex)) for _, apex in self.emptied),
        ]

    def candidate_values(self) -> Array:
        """The candidates' objectives, one candidate a column."""
        if self._candidates[0] is not (candidates := self.candidates):
            z = np.array([point.z for point in candidates]).reshape(-1, len(self.cones))
            self._candidates = candidates, np.ascontiguousarray(z.T)
        return self._candidates[1]

    def best_candidate(self, scalarisation: Scalarisation) -> Solution | None:
        merits = scalarisation.merits(self.candidate_values())
        return self.candidates[merits.argmin()] if (merits < np.inf).any() else None

    def _suspect(self, which: NDArray[np.bool_]) -> None:
        self._suspects.update(self.candidates[i] for i in np.flatnonzero(which))

    def _keep(self, which: NDArray[np.bool_]) -> None:
        if not which.all():
            z = self.candidate_values()[:, which]
            self.candidates = list(itertools.compress(self.candidates, which.tolist()))
            self._candidates = self.candidates, np.ascontiguousarray(z)

    def keep_candidates(self, solutions: Iterable[Solution]) -> None:
        if not (new := [solution for solution in solutions if self.covering(solution.z) is None]):
            return
        import moocore  # slow to import

        self.candidates = [*self.candidates, *new]
        self._keep(np.asarray(moocore.is_nondominated(self.candidate_values().T), dtype=bool))
        if kept := set(new).intersection(self.candidates):
            self.starts.note_new_optimum()
            self._suspects |= kept

    def contradicts_front(self, z: Vector) -> bool:
        if self.covering(z) is not None:
            return False
        inner = z + self.depth
        is_enclosed = self.zones.lower.below(inner).size
        is_enclosed = is_enclosed and self.zones.planes.depth(inner, self.archive.scale) >= 0
        return bool(self.archive.beaten_by(z).any() or not is_enclosed)

    def strongest_contradiction(self) -> Solution | None:
        if not self._suspects:
            return None
        archive, suspects = self.archive, self._suspects
        wrong = [c for c in self.candidates if c in suspects and self.contradicts_front(c.z)]
        self._suspects = set(wrong)

        def gain(candidate: Solution) -> float:
            behind = (archive.z - np.array(candidate.z)[:, None]) / archive.scale[:, None]
            return float(behind.max(axis=0).min(initial=np.inf))

        return max(wrong, key=gain, default=None)

    def retire(self, candidate: Solution, failure: str | None) -> None:
        if failure is not None:
            self.unfollowed.append((candidate.z, failure))
        self.evict_dominated_by(candidate.z)
        self.refute(candidate.z)
        super().retire(candidate, failure)

    def captured(self, units: Units) -> dict[str, Any]:
        archive, zones = self.archive, self.zones
        return super().captured(units) | {
            "scale": vector(archive.scale),
            "worst": vector(archive.worst),
            "level_axes": np.flatnonzero(archive.is_level).tolist(),
            "floor": vector(zones.floor),
            "cones": list(map(vector, self.cones.T)),
            "unproven": vector(self.unproven),
            "emptied": [EmptiedBox(*pair) for pair in self.emptied],
            "given_up": [VectorWithReason(*pair) for pair in zones.given_up.items()],
            "tolerance": zones.tolerance,
            "planes": zones.planes.captured(),
        }

    def restore(self, state: SearchState, units: Units) -> None:
        assert isinstance(state, BoxState)
        super().restore(state, units)
        self.archive.restore([point.restored(units) for point in state.points], state)
        self.cones = np.ascontiguousarray(np.reshape(state.cones, (-1, len(self.cones))).T)
        self.zones.restore(state, self.cones)
        for point in self.points:
            self.zones.planes.lower_to(point.z + self.depth)
        self.unproven, self._suspects = np.array(state.unproven), set(self.candidates)
        self.emptied = [(box.error, box.apex) for box in state.emptied]
