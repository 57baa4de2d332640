"""What every method has: a view to choose from, and the way that a solution becomes a point."""

from __future__ import annotations

import contextlib
import dataclasses
import itertools
import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import ClassVar

from ...messages import Design, Kind, Outcome, Solution, Task
from .. import _tolerances as tolerances
from ..curve import Curve
from ..ledger import EndTangent, Ledger, View
from ..solves import Steps, Unsolved, efficient, is_usable, solve, subproblems, ties_of

#: The verdict of a method that solves only weighted sums.
HULL_ONLY = "The convex hull of the front has converged. Weighted sums reach nothing above it."
#: In resolutions. The error of a part that is too small to be split.
_UNSPLIT = 3.0
#: In resolutions. A solution this close to the end of a piece has that end's trade-off.
_BESIDE = 10


class Method(ABC):
    """Picks the next part of the front once the anchors are known, and solves for it."""

    #: The message of a run that has nothing left open.
    verdict = "The front has converged."
    #: Whether some of its points are mixtures or traced vertices, which only it goes on to test.
    tests_points: ClassVar[bool] = False

    def __init__(self, view: View) -> None:
        self.view, self.ledger, self.points = view, view.ledger, view.points
        self.options, self.facts = view.options, view.facts
        self._aim = view.tolerance, False

    @abstractmethod
    def next_part(self, idle: int) -> Steps[None] | None:
        """The iteration for the part that needs one most, or ``None`` if all must wait."""

    @property
    @abstractmethod
    def is_open(self) -> bool:
        """Whether some part of the front is waiting for an iteration."""

    @property
    @abstractmethod
    def waiting(self) -> int:
        """About how many more iterations are known to be needed."""

    def resume(self) -> None:  # noqa: B027
        """Adjust to a ledger that another run, with other options, has filled."""

    def reopen(self) -> None:
        """Open and close parts, by the number of points wanted and by the user's optimality gap."""
        tolerance = self.options.tolerance and max(
            self.options.tolerance, min(self.ledger.gap_shares)
        )
        aim = (0.0, True) if self.ledger.lacks_points else (tolerance, False)
        if aim != self._aim:
            self._aim = aim
            self.view.use_tolerance(*aim)

    @property
    def allowed_error(self) -> float:
        """The largest error with which the run may be called converged."""
        cut = tolerances.ROOM * tolerances.DISCRETE_RESOLUTION
        finest = self.options.resolution * (cut if self.facts.is_discrete else _UNSPLIT)
        return max(self.options.tolerance or finest, *self.ledger.gap_shares)

    @property
    def reason_if_stuck(self) -> str | None:
        """The failure of a part that its solve leaves whole, unless an optimality gap is why."""
        is_gap_too_wide = self.options.certify or self.ledger.tally.has_met_limit
        return None if is_gap_too_wide else "its solve made no progress"

    def accept(self, task: Task, outcome: Outcome) -> Steps[Solution | None]:
        """Add a solve's best solution to the front, and claim the region that it has emptied.

        A solution that may be only weakly efficient goes through a second stage first. Returns the
        point, or ``None`` if the front had it already. Raises ``Unsolved``.
        """
        ledger, point = self.ledger, outcome.solutions[0]
        own_starts = [start for i, start in enumerate(task.starts) if i in point.sources]
        may_tie = point.is_optimal and self.points.standing_for(point.z) is None
        if may_tie and (ties := ties_of(ledger, task, point)) is not None:
            point = yield from efficient(ledger, ties)
        if is_new := self.points.standing_for(point.z) is None:
            self.view.add(point)
            if not own_starts:
                ledger.tally.last_find = ledger.tally.starts_drawn
        ledger.claim(task, outcome)
        ledger.suggest(outcome.solutions[1:])
        if is_new and ledger.tally.has_several_optima:
            yield from self.audit(point, task.kind, own_starts)
        return point if is_new else None

    def add_solution_of(self, task: Task, known: Sequence[Solution]) -> Steps[Solution | None]:
        """Solve a task, to a solution as good as the ``known`` points, and ``accept`` that."""
        return (yield from self.accept(task, (yield from solve(self.ledger, task, known))))

    def probe(self, task: Task, outcome: Outcome | None = None) -> Steps[None]:
        """Solve a task once, for its point alone. If that fails, its part simply stays open."""
        outcome = outcome or (yield task)
        if is_usable(task, outcome, self.points.best_for(task.scalarisation)):
            with contextlib.suppress(Unsolved):
                yield from self.accept(task, outcome)

    def audit(self, point: Solution, kind: Kind, starts: list[Design | None]) -> Steps[None]:
        """Test a new local optimum and the points near it against each other's branches.

        ``starts`` are the nearby designs from which the subsolver has reached the new point.
        """
        yield from ()

    def empty_parts(self) -> list[Task]:
        """The widest parts that local solves have emptied, as subproblems with no start."""
        return []

    def jumping_neighbours(self) -> list[tuple[Solution, Solution]]:
        """The neighbouring points that seem to lie on different branches, each pair both ways."""
        return []

    def last_steps(self) -> Steps[None] | None:
        """Solve for the trade-off at an end of a piece of a curve, whose chord is no true price."""
        if not isinstance(curve := self.view, Curve):
            return None
        links = itertools.pairwise([False, *curve.are_curved(), False])
        for index, (point, (before, after)) in enumerate(zip(self.points, links, strict=False)):
            is_end, is_priced = before != after, point.z in self.ledger.end_tangents
            if is_end and point.is_optimal and not is_priced and curve.tangent_at(point) is None:
                return self._solve_beside(point, self.points[index + (1 if after else -1)])
        return None

    def _solve_beside(self, end: Solution, neighbour: Solution) -> Steps[None]:
        resolution = self.options.resolution
        share = min(resolution / math.hypot(*self.points.excess(neighbour.z, end.z)), 0.5)
        s = subproblems.across(self.ledger, end, neighbour, share)
        tangent = None
        outcome = yield Task(Kind.TRACE, s, (end.design,), keeps_choices=self.facts.has_integers)
        for found in outcome.solutions[:1]:
            is_beside = max(map(abs, self.points.excess(found.z, end.z))) < _BESIDE * resolution
            if is_beside and found.tangent is not None and all(found.tangent):
                tangent = found.tangent
        self.ledger.append(EndTangent(end.z, tangent))


def refuse_to_certify(ledger: Ledger, what: str = "weighted sums do") -> None:
    """Raise ``ValueError`` if a method that reaches only a part of the front is to certify it."""
    if ledger.options.certify:
        raise ValueError(
            f"certify=True needs a method that reaches the whole front, and {what} not. "
            "Use moo.sdnbi."
        )


def from_boundary(task: Task) -> Steps[Task]:
    """Solve NBI for an mNBI task. Returns the task with that boundary point as its first start.

    Das and Dennis's point may be dominated. mNBI then confirms it, or finds the one that beats it.
    """
    on_ray = dataclasses.replace(task.scalarisation, is_on_ray=True, augmentation=())
    outcome = yield dataclasses.replace(task, kind=Kind.NBI, scalarisation=on_ray)
    if not outcome.solutions:
        return task
    return dataclasses.replace(
        task, starts=(outcome.solutions[0].design, *task.starts), samples=range(0)
    )
