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
        #: Tasks that were cut off, and that wait for their turn to be solved again.
        self._postponed: deque[Task] = deque()
        self._waiting: dict[Task, Visit] = {}
        self._finished: list[Visit] = []

    def next_visit(self, idle: int) -> Visit | None:
        """The iteration to begin now, if there is one that need not wait for others."""
        raise NotImplementedError

    def coarse_visit(self) -> Visit | None:
        """An iteration that comes before all others, and that ``max_iterations`` does not count."""
        raise NotImplementedError

    def may_resume(self, has_other_work: bool) -> bool:
        """Whether a postponed task may have its turn."""
        raise NotImplementedError

    def complete(self, task: Task) -> Task:
        """Give a task the anchors' designs, the best starts and its limits, to be handed out."""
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
        while not self._ready and (visit := self.coarse_visit() or self._counted_visit(idle)):
            self._advance(visit, None)
            if visit.added and not self._ready:
                return None
        if not self._ready and self._postponed and self.may_resume(has_other_work=False):
            task = self._postponed.popleft()
            self._hand_out(task, self._waiting.pop(task))
        return self._ready.popleft() if self._ready else None

    def _counted_visit(self, idle: int) -> Visit | None:
        if self.is_out_of_iterations or (self._postponed and self.may_resume(has_other_work=True)):
            return None
        visit = self.next_visit(idle)
        self.begun += visit is not None
        return visit

    def _hand_out(self, asked: Task, visit: Visit) -> None:
        task = self.complete(asked)
        self._waiting[task] = visit
        self._ready.append(task)

    def postpone(self, task: Task) -> None:
        """Set a task aside, to be handed out again later. Its iteration waits for that."""
        self._postponed.append(task)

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
            self._hand_out(asked, visit)
        for change in self._changes:
            visit.added += [change.added] if change.added else []
            visit.evicted += change.evicted
        self._changes.clear()
