"""The one loop: ask a search for subproblems, have them solved, and tell it the outcomes."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import TypeVar

from pyomo.common.config import ConfigDict

from ..dispatch import dispatcher_for
from ..messages import Kind, Outcome, Status, Task
from ..modeling import Formulation, Model
from ..search import DesignSearch, Engine, IterationSteps, Steps
from ..subsolvers import Budget, Subsolver, fallback

T = TypeVar("T")

#: Subproblems that may fail from nearby starts, before an executable gives way.
_PATIENCE = 2


class Driver:
    """Only with the user's ``model`` does it use the workers that the options ask for."""

    def __init__(
        self,
        formulation: Formulation,
        subsolver: Subsolver,
        config: ConfigDict,
        budget: Budget,
        model: Model | None = None,
    ) -> None:
        self._formulation, self._config, self._budget = formulation, config, budget
        self._model, self.subsolver, self._failures = model, subsolver, 0
        self._dispatcher = dispatcher_for(model, formulation, subsolver, config)

    def run(
        self,
        search: Engine,
        on_finished: Callable[[list[IterationSteps]], None] = lambda iterations: None,
        asked: Iterable[Task] = (),
    ) -> None:
        """Go on until the search has nothing to ask. Raises ``Stopped``.

        ``on_finished`` is given the iterations as they end. ``asked`` are tasks that the search has
        handed out already.
        """
        budget, unsent, sent = self._budget, list(asked), list[Task]()

        def has_finished_any() -> bool:
            if iterations := search.take_finished():
                on_finished(iterations)
            return bool(iterations)

        while True:
            idle = self._dispatcher.idle
            batch, unsent = unsent[:idle], unsent[idle:]
            while len(batch) < idle:
                if (task := search.ask(idle - len(batch))) is not None:
                    batch.append(task)
                elif has_finished_any():
                    budget.seconds_left()
                else:
                    break
            sent += batch
            self._dispatcher.submit(batch, budget)
            if search.is_idle:
                return
            if (answer := self._dispatcher.receive(budget)) is None:
                continue
            task, outcome = answer
            budget.spend(outcome.effort)
            if outcome.status is Status.FAILED and self._fall_back(task, outcome):
                unsent, sent = sent + unsent, []
                continue
            sent.remove(task)
            search.tell(task, outcome)
            has_finished_any()

    def answer(self, search: DesignSearch[T], steps: Steps[T]) -> T:
        """What some steps return. Raises ``Unsolved`` and ``Stopped``."""
        search.plan(steps)
        self.run(search)
        if search.failure is not None:
            raise search.failure
        return search.answer  # type: ignore[return-value]

    def _fall_back(self, task: Task, outcome: Outcome) -> bool:
        """Replace an executable of our own choice that fails on an anchor, or keeps failing."""
        was_tried = bool(task.starts and outcome.effort.calls)  # a lost worker has made no call
        self._failures += was_tried and task.kind is not Kind.AUDIT
        is_stalled = was_tried and (task.kind is Kind.ANCHOR or self._failures > _PATIENCE)
        if self._config.subsolver is not None or not (outcome.is_fatal or is_stalled):
            return False
        config, kind = self._config, self._formulation.problem.traits.kind
        other = fallback(self.subsolver, kind, outcome.reason)
        if other is None:
            return False
        self.close()
        self.subsolver = other
        self._dispatcher = dispatcher_for(self._model, self._formulation, other, config)
        return True

    def close(self) -> None:
        self._dispatcher.close(self._budget)
