"""What a run needs of the place where its subproblems are solved, and the simplest such place."""

from __future__ import annotations

from typing import Protocol

from ..messages import Outcome, Task
from ..subsolvers import Budget, Effort, Gateway, Stopped

Answer = tuple[Task, Outcome, Effort]


class Dispatcher(Protocol):
    @property
    def idle(self) -> int:
        """How many more subproblems could be under way."""

    def submit(self, tasks: list[Task], budget: Budget) -> None: ...

    def receive(self, budget: Budget) -> Answer | None:
        """Any one answer, or ``None`` after a short wait. May raise ``Stopped``."""

    def close(self) -> None: ...


class InProcess:
    def __init__(self, gateway: Gateway) -> None:
        self._gateway = gateway
        self._queue: list[Task] = []

    @property
    def idle(self) -> int:
        return 1 - len(self._queue)

    def submit(self, tasks: list[Task], budget: Budget) -> None:
        self._queue += tasks

    def receive(self, budget: Budget) -> Answer:
        task, effort = self._queue.pop(), Effort()
        try:
            return task, self._gateway.solve(task, budget, effort), effort
        except Stopped:
            budget.spend(effort)
            raise

    def close(self) -> None:
        self._queue.clear()
