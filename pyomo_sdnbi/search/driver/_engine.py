"""The ask-and-tell loop that every search runs on.

A search writes each iteration as a generator that yields subproblems and receives their
outcomes. Several may be under way at once, and their outcomes may arrive in any order.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections import deque
from dataclasses import dataclass, field, replace

from ...messages import Outcome, Solution, Status, Task
from ..ledger import Change, Entry, Ledger, Totals
from ..solves import Steps


@dataclass(eq=False)
class IterationSteps:
    """An iteration that is under way or has just ended, with all of its solves."""

    kind: str
    steps: Steps[None]
    solved: list[tuple[Task, Outcome]] = field(default_factory=list)
    added: list[Solution] = field(default_factory=list)
    evicted: list[Solution] = field(default_factory=list)


class Engine(ABC):
    """Runs a search's iterations side by side, and enters each solve in the ledger."""

    def __init__(self, ledger: Ledger) -> None:
        self.ledger = ledger
        self._ready: deque[Task] = deque()
        #: Tasks that were cut off, and that wait for their turn to be solved again.
        self._postponed: deque[Task] = deque()
        self._waiting: dict[Task, IterationSteps] = {}
        self._finished: list[IterationSteps] = []
        self._current: IterationSteps | None = None
        self._asked: list[int] = []
        ledger.under_way = self._waiting.keys()
        ledger.listeners.append(self._note_change)

    @abstractmethod
    def next_iteration(self, idle: int) -> IterationSteps | None:
        """The iteration to begin now, if there is one that need not wait for others."""

    @abstractmethod
    def complete(self, task: Task) -> Task:
        """Give a task its hints and its allowance, to be handed out."""

    @abstractmethod
    def totals(self, kind: str) -> Totals:
        """Where the search stands after an iteration of that kind."""

    @property
    @abstractmethod
    def is_over(self) -> bool:
        """Whether nothing is left to solve, however many iterations were allowed."""

    @property
    @abstractmethod
    def waiting(self) -> int:
        """About how many more iterations are known to be needed."""

    def must_repeat(self, task: Task, outcome: Outcome) -> bool:
        """Whether a task is set aside, to be solved again later. Its iteration waits for that."""
        return False

    def may_resume(self) -> bool:
        """Whether a postponed task may have its turn."""
        return True

    @property
    def is_idle(self) -> bool:
        return not self._waiting

    def ask(self, idle: int = 1) -> Task | None:
        """The next subproblem, or ``None`` until an outstanding one is answered.

        ``idle`` is the number of workers that have nothing to do. The answer is ``None`` also
        after an iteration that added a point with no solve, which ``take_finished`` then gives.
        """
        self._asked.append(idle)
        while not self._ready and (iteration := self.next_iteration(idle)):
            self._advance(iteration, None)
            if iteration.added and not self._ready:
                return None
        if not self._ready and self._postponed and self.may_resume():
            task = self._postponed.popleft()
            self._hand_out(task, self._waiting.pop(task))
        return self._ready.popleft() if self._ready else None

    def tell(self, task: Task, outcome: Outcome) -> None:
        asked, self._asked = self._asked, []
        self.ledger.record(task, outcome, asked)
        if self.must_repeat(task, outcome):
            self._postponed.append(task)
            return
        iteration = self._waiting.pop(task)
        iteration.solved.append((task, outcome))
        self._advance(iteration, outcome)

    def take_finished(self) -> list[IterationSteps]:
        """Remove and return the iterations that have ended since the last call."""
        finished, self._finished = self._finished, []
        return finished

    def unfinished(self) -> list[IterationSteps]:
        """The iterations that are under way, with the tasks that they wait for as failures."""
        stopped = Outcome(Status.FAILED, reason="the run was stopped")
        return [
            replace(iteration, solved=[*iteration.solved, (task, stopped)])
            for task, iteration in self._waiting.items()
        ]

    def _hand_out(self, asked: Task, iteration: IterationSteps) -> None:
        task = self.complete(asked)
        self._waiting[task] = iteration
        self._ready.append(task)

    def _advance(self, iteration: IterationSteps, outcome: Outcome | None) -> None:
        self._current = iteration
        try:
            asked = next(iteration.steps) if outcome is None else iteration.steps.send(outcome)
        except StopIteration:
            self._finished.append(iteration)
        else:
            self._hand_out(asked, iteration)
        self._current = None

    def _note_change(self, entry: Entry) -> None:
        if isinstance(entry, Change) and self._current is not None:
            self._current.added += entry.added
            self._current.evicted += entry.evicted
