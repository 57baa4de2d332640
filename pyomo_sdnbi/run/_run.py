"""One run: ask the search, solve, tell the search, until something says stop."""

from __future__ import annotations

import contextlib
import dataclasses
import functools
import time

from pyomo.common.config import ConfigDict
from pyomo.opt import TerminationCondition

from ..dispatch import Dispatcher, InProcess, dispatcher_for
from ..messages import Outcome, Solution, Status, Task
from ..modeling import Formulation, Model
from ..results import Iteration, ParetoResult
from ..search import MOST_OBJECTIVES, Findings, can_certify
from ..subsolvers import Budget, Effort, Stopped, fallback, own_design
from ._advice import on_local_optima
from ._checkpoint import Checkpoint
from ._ending import CALLED_OFF, INTERRUPTED, TIME_UP, Ending, judge
from ._packaging import Packager
from ._progress import Progress
from ._setup import accepts_certify, prepare, search_with
from ._single_solves import way_into_limits
from ._warm_start import earlier_designs


class _CalledOff(Exception):
    """The callback has asked to stop."""


class Run:
    """One call of a ``moo`` solver, from the user's model and options to the result."""

    def __init__(self, name: str, model: Model, config: ConfigDict) -> None:
        self._budget, began = Budget(config.time_limit), time.perf_counter()
        self._config = config
        self._name, self._model = name, model
        self._read = functools.partial(Formulation, model, config.objectives, MOST_OBJECTIVES)
        formulation, subsolver = prepare(functools.partial(self._read, config.limits), config)
        self._formulation, self._subsolver = formulation, subsolver
        #: Sent to the dispatcher, and not yet answered.
        self._outstanding: list[Task] = []
        self._search = search_with(name, config, formulation.problem, subsolver)
        self._search.warm_start(*earlier_designs(formulation, config.warmstart))
        self._dispatcher: Dispatcher = dispatcher_for(model, formulation, subsolver, config)
        self._packager = Packager(self._search.settings, formulation)
        self._progress = Progress(name, config, self._search.settings)
        self._history: list[Iteration] = []
        #: Why no design is within the limits, if none is.
        self._out_of_reach: Ending | None = None
        self._search.keep(own_design(formulation.problem))
        self._checkpoint = None
        if config.checkpoint is not None:
            is_parallel = not isinstance(self._dispatcher, InProcess)
            self._checkpoint = Checkpoint(
                config.checkpoint, name, formulation, self._search, subsolver, is_parallel
            )
            self._history = self._checkpoint.resume(self._budget)
        self._budget.spend(Effort(preparing=time.perf_counter() - began))

    def result(self) -> ParetoResult:
        budget = self._budget
        with budget.catching_interrupts():
            with contextlib.closing(self._progress):
                try:
                    self._progress.begin(self._subsolver.name, len(self._history), budget)
                    stop = self._loop_until_stopped()
                finally:
                    self._dispatcher.close(self._budget)
            names = (self._name, self._subsolver.name)
            found, packager = self._finish(stop), self._packager
            objectives, unresolved = self._formulation.objective_names, packager.unresolved(found)
            ending = (
                stop
                or self._out_of_reach
                or judge(self._search, found, unresolved, objectives, packager.has_limits)
            )
            may_certify = can_certify(self._name, len(objectives)) and accepts_certify(
                self._config, self._formulation.problem, self._subsolver
            )
            advice = on_local_optima("front", self._search.local_reason, may_certify)
            result = packager.result(
                found, ending, names, budget, self._history, advice, may_certify
            )
        self._progress.end(result)
        return result

    def _loop_until_stopped(self) -> Ending | None:
        stop = None
        try:
            self._loop()
            if self._finds_way_into_limits():
                self._loop()
        except _CalledOff:
            stop = CALLED_OFF
        except Stopped:
            stop = INTERRUPTED if self._budget.is_interrupted else TIME_UP
        except KeyboardInterrupt:
            stop = INTERRUPTED
        return stop

    def _finish(self, stop: Ending | None) -> Findings:
        """Save the search and take its findings, with any points that it has inherited."""
        search, checkpoint = self._search, self._checkpoint
        search.keep(self._budget.incumbents)
        # A stop between iterations returns the points of those iterations, as the user has counted.
        is_counted = stop is CALLED_OFF or (stop is None and not search.has_ended)
        is_cut_short = stop is not None or not search.has_ended
        fills_in = (search.is_slow or not is_counted) if is_cut_short else search.has_failed
        if checkpoint is None:
            return search.finish(fills_in=fills_in)
        checkpoint.close(self._history, self._budget, was_stopped=stop is not None)
        found = search.finish(checkpoint.inherited, fills_in)
        if set(checkpoint.inherited).isdisjoint(found.points):
            return found
        return dataclasses.replace(found, gaps=[])

    def _loop(self) -> None:
        budget = self._budget
        again: list[Task] = []
        while True:
            idle = self._dispatcher.idle
            batch, again = again[:idle], again[idle:]
            batch += self._ask(idle - len(batch))
            self._outstanding += batch
            self._dispatcher.submit(batch, budget)
            if self._search.is_idle:
                return
            if (answer := self._dispatcher.receive(budget)) is None:
                continue
            task, outcome, effort = answer
            if outcome.is_fatal and self._fall_back(outcome.reason):
                budget.spend(effort)
                again, self._outstanding = self._outstanding + again, []
                continue
            self._outstanding.remove(task)
            if self._checkpoint is not None and not outcome.is_fatal:
                self._checkpoint.add(*answer)
            self._tell(*answer)

    def _finds_way_into_limits(self) -> bool:
        """If the limits seem infeasible, approach them from outside, and say how near that gets."""
        search = self._search
        verdicts = {failure.status for failure in search.anchors.failures.values()}
        if search.totals.points or Status.INFEASIBLE not in verdicts:
            return False
        reach = way_into_limits(self._formulation, self._read, self._config, self._budget)
        if isinstance(reach, str):
            self._out_of_reach = Ending(TerminationCondition.infeasible, reach)
        elif reach is not None:
            search.restart_from(reach)
        return isinstance(reach, Solution)

    def _fall_back(self, reason: str) -> bool:
        """Replace an executable that does not work, if it was our own choice."""
        config, formulation = self._config, self._formulation
        kind = formulation.problem.traits.kind
        if (
            config.subsolver is not None
            or (other := fallback(self._subsolver, kind, reason)) is None
        ):
            return False
        self._dispatcher.close(self._budget)
        self._subsolver = other
        self._dispatcher = dispatcher_for(self._model, formulation, other, config)
        return True

    def _ask(self, wanted: int) -> list[Task]:
        """Ask the search for up to ``wanted`` tasks that the checkpoint has no answer to."""
        batch: list[Task] = []
        while len(batch) < wanted:
            if (task := self._search.ask(wanted - len(batch))) is None:
                if not self._close_iterations():
                    break
                self._budget.seconds_left()
            elif self._checkpoint is not None and (stored := self._checkpoint.recall(task)):
                self._tell(task, *stored)
            else:
                batch.append(task)
        return batch

    def _tell(self, task: Task, outcome: Outcome, effort: Effort) -> None:
        self._budget.spend(effort)
        self._search.tell(task, outcome)
        self._close_iterations()

    def _close_iterations(self) -> bool:
        """Record the iterations that have ended, and say whether there were any."""
        search, budget, callback = self._search, self._budget, self._config.callback
        visits, first = search.take_finished(), len(self._history)
        for visit in visits:
            number = len(self._history) + 1
            totals = search.coarse_totals if visit.kind == "coarse" else search.totals
            self._history.append(self._packager.record(visit, number, totals, budget))
            self._progress.show(self._history[-1], search.waiting + len(search.under_way))
        if self._checkpoint is not None:
            self._checkpoint.close_iterations(visits, self._history, budget)
        wishes = [callback(record) for record in self._history[first:]] if callback else []
        if any(wishes) and not search.has_converged:
            raise _CalledOff
        return bool(visits)
