"""What a run needs of the place where its subproblems are solved, and the simplest such place."""

from __future__ import annotations

from concurrent.futures import Future
from typing import Protocol

from ..messages import Outcome, Task
from ..subsolvers import Budget, Gateway

Answer = tuple[Task, Outcome]


class Dispatcher(Protocol):
    @property
    def idle(self) -> int:
        """How many more subproblems could be under way."""

    def submit(self, tasks: list[Task], budget: Budget) -> None: ...

    def receive(self, budget: Budget) -> Answer | None:
        """Any one answer, or ``None`` after a short wait. May raise ``Stopped``."""

    def close(self, budget: Budget) -> None: ...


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
        task = self._queue.pop()
        return task, self._gateway.solve(task, budget)

    def close(self, budget: Budget) -> None:
        self._queue.clear()


class HeadStart:
    """Solves in the calling process until the first of the workers is ready."""

    def __init__(self, here: InProcess, workers: Dispatcher, starting: list[Future[int]]) -> None:
        self._current: Dispatcher = here
        self._workers, self._starting = workers, starting

    @property
    def idle(self) -> int:
        return self._current.idle

    def submit(self, tasks: list[Task], budget: Budget) -> None:
        self._current.submit(tasks, budget)

    def receive(self, budget: Budget) -> Answer | None:
        answer = self._current.receive(budget)
        if any(future.done() for future in self._starting):
            self._current = self._workers
        return answer

    def close(self, budget: Budget) -> None:
        self._workers.close(budget)
