"""Solve many subproblems that do not wait for each other, each from a design near its solution."""

from __future__ import annotations

import dataclasses
from collections.abc import Hashable, Sequence

from ...messages import Design, Outcome, Solution, Status, Task, Vector
from ..ledger import Ledger
from ..solves import Steps, Unsolved, solve, starts
from ._design_search import DesignSearch


class BatchSearch(DesignSearch[None]):
    is_parallel = True

    def __init__(self, ledger: Ledger, scale: Vector, ends: Sequence[Design]) -> None:
        super().__init__(ledger, scale, ends)
        #: By its key, each finished task's solution, or else its failure.
        self.answers: dict[Hashable, Solution | Outcome] = {}

    def add(self, key: Hashable, task: Task) -> None:
        self.plan(self._answer(key, task))

    def _answer(self, key: Hashable, task: Task) -> Steps[None]:
        ledger = self.ledger
        try:
            if task.held:
                self.answers[key] = yield from _with_one_retry(task)
            elif starts.are_costly(ledger):
                self.answers[key] = (yield from solve(ledger, task)).solutions[0]
            else:
                self.answers[key] = yield from self.optimum(task.scalarisation, task.starts)
        except Unsolved as failure:
            self.answers[key] = failure.outcome


def _with_one_retry(task: Task) -> Steps[Solution | Outcome]:
    """Global starts would not keep the values that a task holds."""
    outcome = yield task
    if outcome.status is Status.FAILED and not outcome.is_fatal:
        outcome = yield dataclasses.replace(task, attempt=1)
    return outcome.solutions[0] if outcome.solutions else outcome
