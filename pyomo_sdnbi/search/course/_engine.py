"""The ask-and-tell loop that every search runs on.

A search writes each iteration as a generator that yields subproblems and receives their
outcomes. Several may be under way at once, and their outcomes may arrive in any order.
"""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Collection, Generator
from dataclasses import dataclass, field
from typing import TypeVar

from ...messages import Outcome, Solution, Task

T = TypeVar("T")
Steps = Generator[Task, Outcome, T]


@dataclass
class Change:
    """How one update altered the set of points."""

    added: Solution | None = None
    evicted: list[Solution] = field(default_factory=list)


@dataclass(eq=False)
class Visit:
    """An iteration that is under way or has just ended, with all of its solves."""

    kind: str
    steps: Steps[None]
    solved: list[tuple[Task, Outcome]] = field(default_factory=list)
    added: list[Solution] = field(default_factory=list)
    evicted: list[Solution] = field(default_factory=list)


class Engine:
    """Runs a search's iterations side by side, and hands out their subproblems."""

    def __init__(self, max_iterations: int | None, changes: list[Change]) -> None:
        """The front appends to ``changes``, which are moved to the iteration that made them."""
        self._changes = changes
        self._max_iterations = max_iterations
        self.begun = 0
        self._ready: deque[Task] = deque()
        self._waiting: dict[Task, Visit] = {}
        self._finished: list[Visit] = []

    def next_visit(self, idle: int) -> Visit | None:
        """The iteration to begin now, if there is one that need not wait for others."""
        raise NotImplementedError

    def complete(self, task: Task) -> Task:
        """Add to a task the anchors' designs and the best candidate, before it is handed out."""
        raise NotImplementedError

    def count_earlier(self, iterations: int) -> None:
        """Count the iterations of a resumed run towards ``max_iterations``."""
        self.begun = iterations

    @property
    def is_idle(self) -> bool:
        return not self._waiting

    @property
    def is_out_of_iterations(self) -> bool:
        return self.iterations_left <= 0

    @property
    def iterations_left(self) -> float:
        return (self._max_iterations or math.inf) - self.begun

    @property
    def under_way(self) -> Collection[Task]:
        return self._waiting.keys()

    def ask(self, idle: int = 1) -> Task | None:
        """The next subproblem, or ``None`` until an outstanding one is answered.

        ``idle`` is the number of workers that have nothing to do. The answer is ``None`` also
        after an iteration that added a point with no solve, which ``take_finished`` then gives.
        """
        while not self._ready and not self.is_out_of_iterations:
            visit = self.next_visit(idle)
            if visit is None:
                break
            self.begun += 1
            self._advance(visit, None)
            if visit.added and not self._ready:
                break
        return self._ready.popleft() if self._ready else None

    def tell(self, task: Task, outcome: Outcome) -> None:
        visit = self._waiting.pop(task)
        visit.solved.append((task, outcome))
        self._advance(visit, outcome)

    def take_finished(self) -> list[Visit]:
        """Remove and return the iterations that have ended since the last call."""
        finished, self._finished = self._finished, []
        return finished

    def _advance(self, visit: Visit, outcome: Outcome | None) -> None:
        try:
            asked = next(visit.steps) if outcome is None else visit.steps.send(outcome)
        except StopIteration:
            self._finished.append(visit)
        else:
            task = self.complete(asked)
            self._waiting[task] = visit
            self._ready.append(task)
        for change in self._changes:
            visit.added += [change.added] if change.added else []
            visit.evicted += change.evicted
        self._changes.clear()
