"""One call of a ``moo`` solver, from the user's model and options to the result."""

from __future__ import annotations

import contextlib
import dataclasses
import functools
import logging
import math
import os
from abc import ABC, abstractmethod

from pyomo.common.config import ConfigDict
from pyomo.common.gc_manager import PauseGC
from pyomo.opt import SolverStatus, TerminationCondition

from ..messages import Effort, Solution, Status, Task, Vector
from ..modeling import Formulation, Model, in_order, quoted, stage, watched_by
from ..results import Iteration, ParetoResult
from ..search import (
    MOST_OBJECTIVES,
    Findings,
    FrontSearch,
    IterationSteps,
    LevelSearch,
    LexicographicSearch,
    Met,
    can_certify,
    method_for,
    starts_are_spared,
)
from ..subsolvers import Budget, Stopped, own_design
from ._checkpoint import Checkpoint
from ._conflict import least_miss
from ._decision_variables import named_decisions
from ._driver import Driver
from ._ending import (
    CALLED_OFF,
    CHECK_SENSES,
    INTERRUPTED,
    MET_LIMIT,
    Ending,
    infeasible,
    judge,
    on_failed_calls,
    on_local_optima,
    time_up,
)
from ._limits import way_into_limits
from ._packaging import Packager, unprepared
from ._pinning import what_pins
from ._progress import Progress
from ._setup import accepts_certify, front_options, ledger_for, prepare, search_options
from ._stored_designs import earlier_designs

logger = logging.getLogger("pyomo_sdnbi")

#: Options that a user may count on, but that only a search for a front has a use for.
_IGNORED = ("checkpoint", "executor", "workers", "max_iterations", "points", "levels")


class _CalledOff(Exception):
    """The callback has asked to stop."""


class _Unhurried:
    """Counts the stages of preparation, and lets them run to their end."""

    def __init__(self, budget: Budget) -> None:
        self.stage = budget.stage

    def check_in(self) -> None:
        pass


class Run(ABC):
    """A subclass makes the search and its driver, and says how the search has ended."""

    #: What it computes, and the most objectives that it takes.
    subject: str
    most_objectives: int | None = None
    search: FrontSearch | LexicographicSearch | LevelSearch
    driver: Driver

    @classmethod
    def solve(cls, name: str, model: Model, config: ConfigDict) -> ParetoResult:
        """Prepare a run and make it. The time limit, Ctrl-C and the progress bar cover both."""
        budget = Budget(config.time_limit)
        # Only a model that is read to its end can return the points of its checkpoint.
        is_resuming = config.checkpoint is not None and os.path.exists(config.checkpoint)
        with contextlib.closing(progress := Progress(name, config, budget)):
            try:
                with (
                    watched_by(_Unhurried(budget) if is_resuming else budget),
                    stage("analysing it"),
                ):
                    run = cls(name, model, config, budget)
            except (Stopped, KeyboardInterrupt) as stop:
                ending = time_up(budget) if isinstance(stop, Stopped) else INTERRUPTED
                result = unprepared(name, model, config, ending, budget.total)
            else:
                result = run.result(progress)
        progress.end(result)
        return result

    def __init__(self, name: str, model: Model, config: ConfigDict, budget: Budget) -> None:
        self.name, self.config, self.budget = name, config, budget
        self._read = functools.partial(Formulation, model, config.objectives, self.most_objectives)
        self.formulation, self.subsolver = prepare(
            functools.partial(self._read, config.limits), config
        )
        self.history: list[Iteration] = []
        #: Tasks that a resumed search has handed out, and iterations that it has finished.
        self.asked: list[Task] = []
        self.unrecorded: list[IterationSteps] = []
        self._model, self._conflict, given = model, "", config.decisions
        self._decisions = [] if given is None else named_decisions(self.formulation, given)

    @abstractmethod
    def finish(self, stop: Ending | None) -> tuple[Findings, Ending]:
        """What the search has found, and how it has ended if nothing has stopped it."""

    def may_certify(self) -> bool:
        return accepts_certify(self.config, self.formulation.problem, self.driver.subsolver)

    def result(self, progress: Progress) -> ParetoResult:
        budget, ledger, self._progress = self.budget, self.search.ledger, progress
        self.packager = Packager(ledger, self.formulation, self._decisions)
        with budget.catching_interrupts():
            with contextlib.closing(self.driver):
                self._keep(own_design(self.formulation.problem))
                budget.spend(Effort(preparing=budget.elapsed))
                progress.begin(self.subsolver.name, len(self.history), ledger.options)
                stop = self._drive()
            self._keep(budget.incumbents)
            with PauseGC():  # or it would take most of the time, on a front of many points
                return self.completed(self._packaged(stop))

    def _packaged(self, stop: Ending | None) -> ParetoResult:
        (found, ending), may_certify = self.finish(stop), self.may_certify()
        advice = on_local_optima(self.subject, self.search.ledger.local_reason, may_certify)
        names = self.name, self.driver.subsolver.name
        return self.packager.result(
            found,
            self._diagnosed(stop or ending, found),
            names,
            self.budget,
            self.history,
            advice,
            may_certify,
        )

    def _diagnosed(self, ending: Ending, found: Findings) -> Ending:
        """An ending, with why the run has no point. Its unfinished subproblems are then kept."""
        if found.points or ending.condition == TerminationCondition.unbounded:
            return ending
        Run.record(self, self.search.unfinished())
        is_settled = ending.condition == TerminationCondition.infeasible
        subproblems = [one for record in self.history for one in record.subproblems]
        calls = "" if is_settled else on_failed_calls(self.budget, subproblems)
        return ending._replace(message=f"{ending.message} {self._conflict or calls}".rstrip())

    def completed(self, result: ParetoResult) -> ParetoResult:
        return result

    def _keep(self, designs: list[Solution]) -> None:
        ledger = self.search.ledger
        if new := [design for design in designs if ledger.designs.covering(design.z) is None]:
            ledger.append(Met(new, is_given=True))

    def _drive(self) -> Ending | None:
        """Run the search. If the model seems infeasible, approach it from outside."""
        try:
            self.record(self.unrecorded)
            self.driver.run(self.search, self._show, self.asked)
            if not self.search.seems_infeasible:
                return None
            reach = way_into_limits(self.formulation, self._read, self.config, self.budget)
            if isinstance(reach, str):
                return Ending(TerminationCondition.infeasible, reach)
            if reach is None and self.formulation.problem.contradiction is None:
                reach = self._least_miss()
            if reach is None and (self._conflict or not starts_are_spared(self.search.ledger)):
                return None
            self.search.ledger.tally.needs_all_starts = True
            self.search.restart_from([] if reach is None else [reach])
            self.driver.run(self.search, self._show)
        except _CalledOff:
            return CALLED_OFF
        except Stopped:
            return INTERRUPTED if self.budget.is_interrupted else time_up(self.budget)
        except KeyboardInterrupt:
            return INTERRUPTED
        return None

    def _least_miss(self) -> Solution | None:
        """A feasible design after all. Without one, note what conflicts, if the time allows."""
        try:
            found = least_miss(self.formulation, self.config, self.budget)
        except Stopped:
            if self.budget.is_interrupted or starts_are_spared(self.search.ledger):
                raise
            return None
        self._conflict = found if isinstance(found, str) else ""
        return None if isinstance(found, str) else found

    def record(self, iterations: list[IterationSteps]) -> list[Iteration]:
        """Add iterations that have ended to the history."""
        first = len(self.history)
        for number, iteration in enumerate(iterations, first + 1):
            totals = self.search.totals(iteration.kind)
            self.history.append(self.packager.record(iteration, number, totals, self.budget))
        return self.history[first:]

    def _show(self, iterations: list[IterationSteps]) -> None:
        search, callback, records = self.search, self.config.callback, self.record(iterations)
        for record in records:
            self._progress.show(record, search.waiting + len(search.ledger.under_way))
        if callback and any([callback(record) for record in records]) and not search.is_over:  # noqa: C419
            raise _CalledOff


class FrontRun(Run):
    subject, most_objectives = "front", MOST_OBJECTIVES
    search: FrontSearch

    def __init__(self, name: str, model: Model, config: ConfigDict, budget: Budget) -> None:
        super().__init__(name, model, config, budget)
        formulation, subsolver = self.formulation, self.subsolver
        options = front_options(name, config, formulation.problem, subsolver)

        def new_search() -> FrontSearch:
            return FrontSearch(
                method_for(name, ledger_for(options, formulation.problem, subsolver))
            )

        self.search = new_search()
        self._earlier = earlier_designs(formulation, config.warmstart)
        self.driver = Driver(formulation, subsolver, config, self.budget, model)
        self._checkpoint = None
        if config.checkpoint is not None:
            with contextlib.ExitStack() as stack:
                stack.callback(self.driver.close)
                self._checkpoint = Checkpoint(config.checkpoint, name, formulation, subsolver)
                resumed = self._checkpoint.resume(new_search, self.budget)
                self.search, self.history, self.asked, self.unrecorded = resumed
                stack.pop_all()
        self.begin_from(config.warmstart)

    def begin_from(self, old: ParetoResult) -> None:
        """Take in what an earlier result has to offer."""
        self.search.warm_start(*self._earlier)

    def may_certify(self) -> bool:
        count = self.search.ledger.options.objectives
        return can_certify(self.name, count) and super().may_certify()

    def record(self, iterations: list[IterationSteps]) -> list[Iteration]:
        records = super().record(iterations)
        if records and self._checkpoint is not None:
            self._checkpoint.add_iterations(records, self.budget.effort, self.search)
        return records

    def finish(self, stop: Ending | None) -> tuple[Findings, Ending]:
        search, ledger, is_over = self.search, self.search.ledger, self.search.is_over
        if self._checkpoint is not None:
            self._checkpoint.close(ledger, has_news=bool(self.budget.incumbents))
        # A stop between iterations returns the points of those iterations, as the user has counted.
        holds_more = ledger.is_slow or ledger.tally.has_begun_again
        is_counted = stop in (None, CALLED_OFF) and not holds_more
        found = search.finish(fills_in=search.has_failed if is_over else not is_counted)
        unresolved, names = self.packager.unresolved(found), self.formulation.objective_names
        return found, judge(search, is_over, found, unresolved, names, self.packager.has_limits)

    def completed(self, result: ParetoResult) -> ParetoResult:
        if CHECK_SENSES not in (message := result.solver.message) or self.budget.is_over:
            return result
        cause = what_pins(self._model, self.config.objectives, result.points[0], self.budget)
        return _with_message(result, message.replace(CHECK_SENSES, cause or CHECK_SENSES))


class LexicographicRun(Run):
    subject = "design"
    search: LexicographicSearch

    def __init__(self, name: str, model: Model, config: ConfigDict, budget: Budget) -> None:
        super().__init__(name, model, config, budget)
        formulation, subsolver = self.formulation, self.subsolver
        options = dataclasses.replace(
            search_options(config, formulation.problem, subsolver), points=None
        )
        ledger = ledger_for(options, formulation.problem, subsolver)
        self.search = LexicographicSearch(
            ledger, *map(self._per_objective, ("slack", "absolute_slack"))
        )
        ledger.append(Met(earlier_designs(formulation, config.warmstart).feasible))
        self.driver = Driver(formulation, subsolver, config, self.budget)
        if ignored := [item.name() for item in config.user_values() if item.name() in _IGNORED]:
            logger.warning("%s computes no front, and ignores %s.", name, ", ".join(ignored))

    def _per_objective(self, option: str) -> Vector:
        names, labels = self.formulation.objective_names, self.formulation.objective_labels
        numbers = in_order(option, self.config[option], names, 0.0, labels)
        numbers = [numbers] * len(names) if isinstance(numbers, float) else numbers
        if len(numbers) != len(names):
            raise ValueError(
                f"{option} must be one number, or one for each of the {len(names)} objectives, "
                f"not {len(numbers)}."
            )
        return tuple(numbers)

    def finish(self, stop: Ending | None) -> tuple[Findings, Ending]:
        return self.search.finish(is_cut_short=stop is not None), self._ending()

    def _ending(self) -> Ending:
        search, failure, done = self.search, self.search.failure, len(self.search.optima)
        if failure is None:
            if search.answer is None or not search.answer.is_optimal:
                return MET_LIMIT
            return Ending(
                TerminationCondition.optimal,
                "Each objective is at its best, given those before it.",
            )
        name = self.formulation.objective_names[done]
        if failure.outcome.status == Status.UNBOUNDED:
            within = ", even with those before it held" if done else ""
            message = f"The objective '{name}' is unbounded{within}. Bound it with a constraint."
            return Ending(TerminationCondition.unbounded, message)
        if search.seems_infeasible:
            return infeasible(str(failure), search.ledger.facts.is_global)
        return Ending(
            TerminationCondition.solverFailure, f"No optimum of '{name}' was found: {failure}."
        )

    def completed(self, result: ParetoResult) -> ParetoResult:
        unknown = [math.nan] * (len(result.senses) - len(self.search.optima))
        optima = self.formulation.to_user((*self.search.optima, *unknown))
        if unknown and result.solver.status == SolverStatus.aborted:
            names, done = result.objective_names, len(self.search.optima)
            finished = (
                f"Finished: {quoted(names[:done], 6)}." if done else "No priority is finished."
            )
            message = f"{result.solver.message} {finished} Not finished: {quoted(names[done:], 6)}."
            result = _with_message(result, message)
        return dataclasses.replace(result, optima=optima, tolerance=math.inf)


def _with_message(result: ParetoResult, message: str) -> ParetoResult:
    return dataclasses.replace(result, solver=dataclasses.replace(result.solver, message=message))
