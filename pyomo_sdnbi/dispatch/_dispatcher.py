"""What a run needs of the place where its subproblems are solved, and the simplest such place."""

from __future__ import annotations

from typing import Protocol

from ..messages import Outcome, Subproblem
from ..subsolvers import Budget, Effort, Gateway, Stopped

Answer = tuple[Subproblem, Outcome, Effort]


class Dispatcher(Protocol):
    @property
    def idle(self) -> int:
        """How many more subproblems could be under way."""

    def submit(self, subproblems: list[Subproblem], budget: Budget) -> None: ...

    def receive(self, budget: Budget) -> Answer | None:
        """Any one answer, or ``None`` after a short wait. May raise ``Stopped``."""

    def close(self) -> None: ...


class InProcess:
    def __init__(self, gateway: Gateway) -> None:
        self._gateway = gateway
        self._queue: list[Subproblem] = []

    @property
    def idle(self) -> int:
        return 1 - len(self._queue)

    def submit(self, subproblems: list[Subproblem], budget: Budget) -> None:
        self._queue += subproblems

    def receive(self, budget: Budget) -> Answer:
        subproblem, effort = self._queue.pop(), Effort()
        try:
            return subproblem, self._gateway.solve(subproblem, budget, effort), effort
        except Stopped:
            budget.effort += effort
            raise

    def close(self) -> None:
        self._queue.clear()
