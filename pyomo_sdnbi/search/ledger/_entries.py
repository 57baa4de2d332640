"""What a ledger records, beside empty regions. A checkpoint stores these under their names."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from ...messages import Kind, Outcome, Scalarisation, Solution, Task, Vector
from ._regions import Region


@dataclass(frozen=True)
class Solve:
    """A subproblem, and what came of it."""

    kind: Kind
    scalarisation: Scalarisation
    attempt: int
    outcome: Outcome
    #: For each time that a task was asked for since the last solve, the workers that were idle.
    asked: list[int]

    def answers(self, task: Task) -> bool:
        own = self.kind, self.scalarisation, self.attempt
        return own == (task.kind, task.scalarisation, task.attempt)


@dataclass(frozen=True)
class Met:
    """Checked designs. Candidates are those that a repair may start from."""

    designs: list[Solution]
    are_candidates: bool = False
    #: Whether they come from outside the search, as from a warm start or an interrupted solve.
    is_given: bool = False


@dataclass(frozen=True)
class Change:
    """Points that join the front, and points that leave it."""

    added: list[Solution]
    evicted: list[Solution]
    #: Whether all points are anchors, so that their smallest differences are real.
    is_precise: bool = False


@dataclass(frozen=True)
class Withdrawal:
    """Regions that a feasible design has refuted."""

    regions: list[Region]


@dataclass(frozen=True)
class Units:
    """The scale of each objective for as long as it has no range on the front."""

    units: Vector


@dataclass(frozen=True)
class Anchor:
    """An objective's lexicographic optimum."""

    axis: int
    #: The point of the front that stands for it, and the scale of its latest solve.
    point: Solution
    scale: Vector
    #: The best that a solve has given, which the front may have dropped as a tie, and its scale.
    optimum: Solution
    optimum_scale: Vector
    #: That solve's first stage, before the ties were broken.
    first: Solution


@dataclass(frozen=True)
class EndTangent:
    """The tangent just inside the end of a piece of a curve, unless its solve has failed."""

    z: Vector
    tangent: Vector | None


@dataclass(frozen=True)
class Trace:
    """A configuration whose front is known wherever it comes near the points."""

    start: Solution
    #: Its best value of each objective.
    ideal: Vector
    #: How far below the points' segments it may still reach, in each objective's own units.
    error: Vector


#: What may be closed. Each has its own kind of place.
Part = Literal[
    "facet",  # its two ends
    "stretch",  # its two ends on the envelope of a mixed-integer LP
    "zone",  # its local upper bound
    "weights",  # a point of a lattice
    "box",  # the two corners around a failed solve
    "hull",  # the best point for a weighted sum
    "design",  # a candidate's objectives
    "lost design",  # the same, where an old checkpoint has not kept the design
]


@dataclass(frozen=True)
class Closure:
    """A part of the front that is not to be solved for again. With a reason, it is a failure."""

    part: Part
    place: tuple[Vector, ...]
    reason: str | None = None


@dataclass
class Tally:
    """What a run has counted and noticed, of the model and of the subsolver."""

    #: The global starts drawn, that number at the last find, and the share of one that is owed.
    starts_drawn: int = 0
    last_find: int = 0
    start_credit: float = 0.0
    has_several_optima: bool = False
    #: Whether global starts take so much work that they wait until the front has been traced.
    has_costly_starts: bool = False
    #: Whether the search for the least violation has told nothing, so that starts must.
    needs_all_starts: bool = False
    #: The evolutionary searches made, and the global searches that have corrected the front.
    evolutions: int = 0
    corrections: float = 0.0
    #: Whether a last global search has found nothing, and the front has not changed since.
    is_searched: bool = False
    #: Whether the last global starts were still coming upon new optima.
    is_doubtful: bool = False
    #: Whether the anchors' designs have been used to correct the scaling of the model.
    is_scaling_checked: bool = False
    #: How often a change of scale has had an anchor solved again.
    rescalings: int = 0
    #: Whether the anchors have shown the unit of an objective that seems constant.
    has_shown_units: bool = False
    #: Whether a global solve has been left out, or has ended far from its bound.
    is_left_open: bool = False
    #: Whether a limit that the user has set on the subsolver has ended a solve.
    has_met_limit: bool = False
    #: The longest time slice that a solve has outlasted.
    longest_slice: float = 0.0
    #: The seconds and the work of all solves.
    seconds: float = 0.0
    work: float = 0.0
    #: Whether the search has begun again, with only the designs of an earlier one.
    has_begun_again: bool = False


_OfPoints = Change | Anchor | Units | EndTangent | Trace
Entry = Solve | Met | _OfPoints | Region | Withdrawal | Closure | Tally
