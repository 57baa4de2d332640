"""All that is known of the front, kept consistent as points and empty cones come in."""

from __future__ import annotations

import itertools
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from ...messages import Kind, Outcome, Scalarisation, Solution, Task, Vector
from .. import Change, KnownFront, Settings, Solved
from . import _tolerances as tolerances
from ._archive import Archive, merits_of, vector
from ._corners import Array
from ._scalarisations import Scalariser
from ._zones import Key, Zones

#: Most emptied boxes that are searched again before the run converges.
_DOUBTS = 4


class Enclosure(KnownFront):
    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self.archive = Archive(settings)
        self.zones = Zones(self.archive, settings)
        self.scalariser = Scalariser(self.archive, settings)
        #: The apexes of the cones in which solves have found no feasible point, one a column.
        self.cones: Array = np.empty((settings.objectives, 0))
        #: Those that a subsolver's own bounds show to be empty.
        self.proofs: list[Vector] = []
        #: Per objective, the most by which a cone reaches beyond its proof.
        self.unproven: Array = np.zeros(settings.objectives)
        #: The apexes that closed the widest boxes with no new point, each after that box's error.
        self.emptied: list[tuple[float, Vector]] = []
        #: Feasible points that contradict the front and that no solve could follow, with reasons.
        self.strays: list[tuple[Vector, str]] = []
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
        if self.settings.is_discrete:
            return self.archive.depths / 2
        return np.minimum(self.settings.resolution * self.archive.scale, self.archive.depths)

    @property
    def depth(self) -> Array:
        """How deep inside a cone a point must be to refute it."""
        return self._margin * (1.0 if self.settings.is_discrete else tolerances.INSIDE_CONE)

    @property
    def scale(self) -> Vector:
        return vector(self.archive.scale)

    @property
    def is_level(self) -> list[bool]:
        return list(self.archive.is_level.tolist())

    @property
    def steps(self) -> Vector:
        return vector(self.archive.steps)

    @property
    def units(self) -> Vector:
        return vector(self.archive.guess)

    def use_units(self, units: Vector) -> None:
        self.archive.guess = np.array(units)
        self.rescale(is_precise=True)

    def first_stage(self, axis: int, scale: Vector) -> Scalarisation:
        return self.scalariser.first_stage(axis, scale)

    def tie_break(self, axis: int, point: Solution, scale: Vector, level: int) -> Scalarisation:
        return self.scalariser.tie_break(axis, point, scale, level)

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
        self,
        axis: int,
        point: Solution,
        old: Solution | None,
        is_rescaled: bool,
        others: list[Solution],
    ) -> Solution:
        is_early = all(p is old or p in others for p in self.points)
        if is_rescaled and old not in others:
            self.remove(np.array([p is old for p in self.points], dtype=bool))
        if (twin := self.archive.twin(point.z)) is None:
            self.add(point, is_anchor=is_early)
        elif is_early:
            self.rescale(is_precise=True)
        return twin or point

    def exclude_beyond_anchor(self, axis: int, first: Solved, second: Solved) -> None:
        least = self.archive.z[axis].min(initial=np.inf)
        self.zones.floor[axis] = min(self._claim(*first)[axis], least)
        self.zones.redo_lower(self.cones)
        self.suspect_all()

    def known(self, z: Vector) -> Solution | None:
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
        if self.known(z) is None:
            self.remove(self.archive.beaten_by(z))

    def refute(self, z: Vector) -> None:
        """Forget the claims that a feasible point shows to be false."""
        zones, inner = self.zones, z + self.depth
        is_false = np.logical_and.reduce(self.cones > inner[:, None])
        if is_false.any() or (inner < zones.floor).any():
            self.cones, zones.floor = self.cones[:, ~is_false], np.minimum(zones.floor, z)
            zones.redo_lower(self.cones)
            self.starts.is_multimodal |= not self.settings.is_convex

    def exclude(self, s: Scalarisation, outcome: Outcome) -> Vector:
        """Record the cone that a solve has shown to be empty, and return its apex."""
        self.add_cone(apex := self._claim(s, outcome))
        return vector(apex)

    def _claim(self, s: Scalarisation, outcome: Outcome) -> Array:
        """The apex to go by, which is the proven one if the front is to be certified."""
        z = outcome.solutions[0].z
        apex = self.scalariser.apex(s, s.merit(z), z)
        self.note_bound(s, outcome)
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
        """Record that no point is within its limits. Its origin must be a feasible point."""
        self.add_cone(apex := self.scalariser.beyond(s.limits, s.origin))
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
        self.emptied = sorted([*self.emptied, (error, apex)], reverse=True)[:_DOUBTS]

    def doubts(self) -> list[Task]:
        scale, scalariser = vector(self.archive.scale), self.scalariser
        return [
            *(Task(Kind.ANCHOR, scalariser.first_stage(k, scale)) for k in range(len(scale))),
            *(Task(Kind.MNBI, scalariser.through(apex)) for _, apex in self.emptied),
        ]

    def candidate_values(self) -> Array:
        if self._candidates[0] is not (candidates := self.starts.candidates):
            z = np.array([point.z for point in candidates]).reshape(-1, len(self.cones))
            self._candidates = candidates, np.ascontiguousarray(z.T)
        return self._candidates[1]

    def best_candidate(self, scalarisation: Scalarisation) -> Solution | None:
        merits = merits_of(scalarisation, self.candidate_values())
        return self.starts.candidates[merits.argmin()] if (merits < np.inf).any() else None

    def _suspect(self, which: NDArray[np.bool_]) -> None:
        self._suspects.update(self.starts.candidates[i] for i in np.flatnonzero(which))

    def suspect_all(self) -> None:
        self._suspects = set(self.starts.candidates)

    def _keep(self, which: NDArray[np.bool_]) -> None:
        if not which.all():
            z = self.candidate_values()[:, which]
            self.starts.candidates = list(
                itertools.compress(self.starts.candidates, which.tolist())
            )
            self._candidates = self.starts.candidates, np.ascontiguousarray(z)

    def keep_candidates(self, solutions: Iterable[Solution]) -> None:
        if not (new := [solution for solution in solutions if self.known(solution.z) is None]):
            return
        import moocore  # slow to import

        self.starts.candidates = [*self.starts.candidates, *new]
        self._keep(np.asarray(moocore.is_nondominated(self.candidate_values().T), dtype=bool))
        if kept := set(new).intersection(self.starts.candidates):
            self.starts.note_find()
            self._suspects |= kept

    def contradicts_front(self, z: Vector) -> bool:
        """Whether a feasible point shows the front to be wrong, rather than just incomplete."""
        if self.known(z) is not None:
            return False
        is_enclosed = self.zones.lower.below(z + self.depth).size
        return bool(self.archive.beaten_by(z).any() or not is_enclosed)

    def strongest_contradiction(self) -> Solution | None:
        if not self._suspects:
            return None
        archive, suspects = self.archive, self._suspects
        wrong = [c for c in self.starts.candidates if c in suspects and self.contradicts_front(c.z)]
        self._suspects = set(wrong)

        def gain(candidate: Solution) -> float:
            behind = (archive.z - np.array(candidate.z)[:, None]) / archive.scale[:, None]
            return float(behind.max(axis=0).min(initial=np.inf))

        return max(wrong, key=gain, default=None)
