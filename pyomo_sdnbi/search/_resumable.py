"""What a search must catch up on after it has been restored from a checkpoint."""

from __future__ import annotations

from abc import abstractmethod

from ..messages import Solution
from ._engine import Steps, Visit
from ._known_front import KnownFront
from ._search import Search


class Resumable(Search):
    """Repairs are made within iterations, and a restored search may have no part left to visit."""

    def __init__(self, known: KnownFront) -> None:
        super().__init__(known)
        #: Feasible designs that beat the front, and from which no solve has reached a Pareto point.
        self.unreached: list[Solution] = []
        #: Whether those are to be tried again.
        self.is_retry_due = False
        self.is_restored = False

    @abstractmethod
    def _solve_from(self, candidate: Solution) -> Steps[None]:
        """Replace a feasible point that contradicts the front by a Pareto point as good."""

    def _follow(self, candidate: Solution) -> Steps[None]:
        yield from self._solve_from(candidate)
        points = dict.fromkeys([*self.unreached, candidate])
        self.unreached = [point for point in points if self._known.known(point.z) is None]

    @property
    def is_confirmed(self) -> bool:
        if not (self.is_restored and self.is_idle and self.anchors.are_known) or self._is_open:
            return True
        return not (
            self.is_retry_due
            or self._known.strongest_contradiction() is not None
            or self.second_look.is_due(is_final=True)
        )

    def next_visit(self, idle: int) -> Visit | None:
        visit = super().next_visit(idle)
        if visit is None and not self.is_confirmed:
            self.is_restored = False
            return Visit(self.part, self._with_repairs(self._retry()))
        return visit

    def _retry(self) -> Steps[None]:
        for point in self.unreached if self.is_retry_due else ():
            if self._known.known(point.z) is None:
                yield from self._follow(point)
        self.is_retry_due = False
