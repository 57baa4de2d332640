"""What the course of a search needs to know of a front, whatever geometry holds its points."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterable, Sequence
from typing import Any

from ...messages import Design, Kind, Outcome, Scalarisation, Solution, Task, Vector
from . import _tolerances as tolerances
from ._engine import Change, Steps
from ._findings import LocalReason
from ._settings import Settings
from ._stages import Stages
from ._starts import Starts
from ._stored import SearchState, StoredSolution, Units, VectorWithReason

#: A scalarisation, and what came of solving it.
Solved = tuple[Scalarisation, Outcome]
#: Writes a second stage for a level of slack.
SecondStage = Callable[[int], Scalarisation]


def anchor_noise(point: Solution, units: Iterable[float]) -> Vector:
    """Per objective, how far from an anchor a point must be to give the front a range."""
    return tuple(
        tolerances.SAME_AT_ANCHORS * unit + noise + 8 * math.ulp(value)
        for unit, noise, value in zip(units, point.noise, point.z, strict=True)
    )


class KnownFront(ABC):
    """The points found, the regions shown to be empty, and the candidates."""

    scalariser: Stages

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.starts = Starts(settings)
        #: The updates of the points that no iteration has yet taken into its record.
        self.changes: list[Change] = []
        #: Feasible designs that are no points, but that no point dominates.
        self.candidates: list[Solution] = []
        #: Candidates that contradict the front and from which the solve failed, with the reasons.
        self.unfollowed: list[tuple[Vector, str]] = []
        #: The apexes of the cones that the subsolver's own bounds show to be empty.
        self.proofs: list[Vector] = []
        #: Whether a global solve has been left out, or has ended far from its bound.
        self.is_left_open = False
        #: Whether a limit that the user has set on the subsolver has ended a solve.
        self.has_met_limit = False

    # The points and their scale

    @property
    @abstractmethod
    def points(self) -> Sequence[Solution]:
        """The points found so far, none of which dominates another."""

    @property
    @abstractmethod
    def is_open(self) -> bool:
        """Whether some part of the front is waiting for an iteration."""

    @property
    @abstractmethod
    def scale(self) -> Vector:
        """Each objective's range over the points, or its unit where they agree in it."""

    @property
    @abstractmethod
    def is_level(self) -> Sequence[bool]:
        """Per objective, whether the points agree in it to within ``anchor_noise``."""

    @property
    @abstractmethod
    def units(self) -> Vector:
        """The scale of an objective with no range yet: a guess, until the anchors show better."""

    @abstractmethod
    def use_units(self, units: Vector) -> None: ...

    @abstractmethod
    def best_in(self, axis: int) -> Solution | None:
        """The point that is best in one objective, if there is any point."""

    @abstractmethod
    def covering(self, z: Vector) -> Solution | None:
        """A point that is as good as ``z``, or too close to it for both to be kept."""

    @abstractmethod
    def add(self, point: Solution) -> None:
        """Add a point, and evict the points that it dominates."""

    @abstractmethod
    def evict_dominated_by(self, z: Vector) -> None: ...

    @abstractmethod
    def discard(self, points: Collection[Solution]) -> None:
        """Take points off the front, because there are more than are wanted."""

    @abstractmethod
    def use_tolerance(self, tolerance: float) -> None:
        """Open the parts with a larger error, and close the rest. Below zero, all are open."""

    @abstractmethod
    def beats_a_point(self, z: Vector) -> bool:
        """Whether a feasible design dominates a point, by more than the resolution."""

    @abstractmethod
    def fills_in(self, z: Vector) -> bool:
        """Whether a feasible design adds to a part of the front that has not converged."""

    # Anchors

    @abstractmethod
    def best_for(self, scalarisation: Scalarisation) -> Sequence[Solution]:
        """A few points, among which is the best for an anchor's first stage."""

    @abstractmethod
    def ends(self, anchors: list[Solution]) -> list[Solution]:
        """The points that span the front, given the anchors solved so far."""

    @abstractmethod
    def is_beaten(self, axis: int, anchor: Solution) -> bool:
        """Whether another point has taken an anchor's place."""

    def as_anchor(self, axis: int, point: Solution) -> Solution:
        """The point, with the tangent that it has as an anchor."""
        return point

    @abstractmethod
    def add_anchor(
        self, point: Solution, axis: int, old: Solution | None, stale: bool, others: list[Solution]
    ) -> Solution:
        """Add an anchor, and return the point of the front that stands for it.

        It replaces the ``old`` one, which is ``stale`` if it was solved at another scale.
        """

    @abstractmethod
    def exclude_beyond_anchor(self, axis: int, first: Solved, second: Solved) -> None:
        """Record what an anchor's two stages have shown to be empty."""

    # Accepting a solution

    @abstractmethod
    def second_stage(self, scalarisation: Scalarisation, point: Solution) -> SecondStage | None:
        """The subproblem that makes a solution efficient, or ``None`` if it is known to be."""

    @abstractmethod
    def with_tangent(self, found: Solution, start: Solution, stage: Scalarisation) -> Solution:
        """A second stage's solution, with the tangent that follows from the stage's start."""

    @abstractmethod
    def exclude(self, scalarisation: Scalarisation, outcome: Outcome, kind: Kind) -> None:
        """Record the region that a solve has shown to be empty."""

    @abstractmethod
    def audit(self, point: Solution, kind: Kind, starts: list[Design | None]) -> Steps[None]:
        """Test a new local optimum and the points near it against each other's branches.

        ``starts`` are the nearby designs from which the subsolver has reached the new point.
        """

    def _note_bound(self, scalarisation: Scalarisation, outcome: Outcome) -> bool:
        """Note a global solve that was left open, and say whether the bound proves the solution."""
        merit, bound = scalarisation.merit(outcome.solutions[0].z), outcome.bound
        is_proven = bound is not None and merit - bound <= 2 * scalarisation.abs_gap
        if self.settings.is_global and not self.settings.certify and not is_proven:
            # On a linear model, a tie-break's bound is that of the augmented merit.
            is_comparable = not (scalarisation.is_tie_break and self.settings.is_linear)
            is_far = bound is None or (is_comparable and merit - bound > tolerances.LEFT_OPEN)
            self.is_left_open |= is_far
        return is_proven

    def _claimed_merit(self, scalarisation: Scalarisation, outcome: Outcome) -> float | None:
        """The merit below which a solve claims that no design lies, if it claims any."""
        if outcome.solutions[0].is_optimal:
            return scalarisation.merit(outcome.solutions[0].z)
        return outcome.bound

    @property
    def local_reason(self) -> LocalReason | None:
        """Why there may be better optima than those found, if anything suggests that."""
        settings = self.settings
        if settings.certify or settings.is_convex:
            return None
        if settings.is_global:
            is_meant = settings.is_linear or settings.relative_gap
            return LocalReason.CUT_SHORT if self.is_left_open and not is_meant else None
        if settings.has_jumps:
            return LocalReason.JUMPS
        return LocalReason.SEVERAL_OPTIMA if self.starts.is_multimodal else None

    def note_solve(self, task: Task, outcome: Outcome) -> None:
        """Keep the bound of a solve that may lead to no point, and note a limit that it met."""
        s, is_coarse = task.scalarisation, task.kind is Kind.COARSE
        is_unfinished = outcome.is_cut_off or is_coarse or task.kind is Kind.ANCHOR
        if is_unfinished and outcome.bound is not None and s.has_cone and not task.excluded:
            merit = min([outcome.bound, *(s.merit(best.z) for best in outcome.solutions[:1])])
            self.proofs.append(s.apex(merit))
        if not (outcome.is_cut_off or is_coarse or task.excluded):
            self.has_met_limit |= not all(best.is_optimal for best in outcome.solutions[:1])

    # Candidates

    @abstractmethod
    def keep_candidates(self, solutions: Iterable[Solution]) -> None:
        """Keep as candidates the solutions that no point and no other candidate dominates."""

    def best_candidate(self, scalarisation: Scalarisation) -> Solution | None:
        """The candidate with the lowest merit among those within the subproblem's limits."""
        admitted = [point for point in self.candidates if scalarisation.admits(point.z)]
        return min(admitted, key=lambda point: scalarisation.merit(point.z), default=None)

    @abstractmethod
    def contradicts_front(self, z: Vector) -> bool:
        """Whether a feasible point shows the front to be wrong, rather than just incomplete."""

    @abstractmethod
    def strongest_contradiction(self) -> Solution | None:
        """Of the candidates that show the front to be wrong, the one that beats it by most."""

    def retire(self, candidate: Solution, failure: str | None) -> None:
        """Drop a candidate that has been solved from. ``failure`` says why that gave no point."""
        self.candidates = [other for other in self.candidates if other is not candidate]

    @abstractmethod
    def tasks_to_recheck(self) -> list[Task]:
        """The anchors and the widest empty stretches, as subproblems with no start."""

    def last_steps(self) -> Steps[None] | None:
        """The solves that the report needs once the points are final, if any are left."""
        return None

    # Checkpoints

    def captured(self, units: Units) -> dict[str, Any]:
        """The fields of the search's stored state that ``restore`` reads."""
        return {
            "points": [StoredSolution.of(point, units) for point in self.points],
            "spares": [StoredSolution.of(candidate, units) for candidate in self.candidates],
            "strays": [VectorWithReason(*pair) for pair in self.unfollowed],
            "proofs": self.proofs,
            "is_left_open": self.is_left_open,
            "has_met_limit": self.has_met_limit,
            "guess": self.units,
        }

    def restore(self, state: SearchState, units: Units) -> None:
        """Take over a stored state. The present settings decide which parts are open."""
        if not all(0 < unit < math.inf for unit in state.guess or ()):
            raise ValueError("a scale is not positive")
        self.candidates = [candidate.restored(units) for candidate in state.spares]
        self.unfollowed = [(stored.at, stored.reason or "") for stored in state.strays]
        self.proofs, self.is_left_open = state.proofs, state.is_left_open
        self.has_met_limit = state.has_met_limit
