"""One call of ``moo.lexicographic``, from the user's model and options to a result of one point."""

from __future__ import annotations

import contextlib
import dataclasses
import functools
import logging
import math

from pyomo.common.config import ConfigDict
from pyomo.opt import TerminationCondition as Condition

from ..messages import Solution, Status, Vector
from ..modeling import Formulation, Model, in_order
from ..results import Iteration, ParetoResult
from ..search import (
    Findings,
    LexicographicSearch,
    Node,
    Stretch,
    Totals,
    Unsolved,
    Visit,
)
from ..subsolvers import Budget, Stopped, own_design
from ._advice import on_local_optima
from ._ending import CALLED_OFF, INTERRUPTED, TIME_UP, Ending, infeasible
from ._packaging import Packager
from ._progress import Progress
from ._setup import accepts_certify, prepare, settings_for
from ._single_solves import SingleSolves, way_into_limits
from ._warm_start import earlier_designs

logger = logging.getLogger("pyomo_sdnbi")

_NAME = "moo.lexicographic"
#: Options that a user may count on, but that only a search for a front has a use for.
_IGNORED = ("checkpoint", "executor", "workers", "max_iterations", "points")


class LexicographicRun:
    def __init__(self, model: Model, config: ConfigDict) -> None:
        self._budget, self._config = Budget(config.time_limit), config
        self._read = functools.partial(Formulation, model, config.objectives, None)
        read = functools.partial(self._read, config.limits)
        self._formulation, self._subsolver = formulation, subsolver = prepare(read, config)
        slacks = [_per_objective(name, config, formulation) for name in ("slack", "absolute_slack")]
        settings = settings_for(config, formulation.problem, subsolver)
        self._settings = dataclasses.replace(settings, points=None)
        self._search = LexicographicSearch(self._settings, *slacks)
        self._search.keep(own_design(formulation.problem))
        self._search.keep(earlier_designs(formulation, config.warmstart).feasible)
        self._solves = SingleSolves(formulation, subsolver, config, self._budget)
        self._packager = Packager(self._settings, formulation)
        self._progress = Progress(_NAME, config, self._settings)
        self._history: list[Iteration] = []
        if ignored := [item.name() for item in config.user_values() if item.name() in _IGNORED]:
            logger.warning("%s computes no front, and ignores %s.", _NAME, ", ".join(ignored))

    def result(self) -> ParetoResult:
        search, budget = self._search, self._budget
        with budget.catching_interrupts(), contextlib.closing(self._progress):
            self._progress.begin(self._subsolver.name, 0, budget)
            try:
                ending = self._stages()
                if ending.condition == Condition.infeasible:
                    ending = self._from_outside_the_limits() or ending
            except (Stopped, KeyboardInterrupt):
                ending = INTERRUPTED if budget.is_interrupted else TIME_UP
        search.keep([*budget.incumbents, *(s for _, o in self._solves.solved for s in o.feasible)])
        point = search.point
        if len(search.optima) < self._settings.objectives:
            best = search.best_so_far() if ending.has_front else None
            point = best and dataclasses.replace(best, is_optimal=False)
        elif ending.condition != Condition.optimal and point is not None:
            point = dataclasses.replace(point, is_optimal=False)
        names = _NAME, self._subsolver.name
        can_certify = accepts_certify(self._config, self._formulation.problem, self._subsolver)
        advice = on_local_optima("design", search.local_reason, can_certify)
        result = self._packager.result(
            _findings(point), ending, names, budget, self._history, advice, can_certify
        )
        unknown = [math.nan] * (self._settings.objectives - len(search.optima))
        optima = self._formulation.to_user((*search.optima, *unknown))
        result = dataclasses.replace(result, optima=optima)
        result.tolerance = math.inf
        self._progress.end(result)
        return result

    def _stages(self) -> Ending:
        search, count = self._search, self._settings.objectives
        try:
            self._solves.run(search.explore())
            for axis in range(count):
                before, first = search.point, len(self._solves.solved)
                try:
                    self._solves.run(search.next_stage())
                finally:
                    record = self._record(before, first, count - axis - 1)
                is_called_off = self._config.callback and self._config.callback(record)
                if is_called_off and axis < count - 1:
                    return CALLED_OFF
        except Unsolved as failure:
            return self._failed(failure)
        if search.point is None or not search.point.is_optimal:
            return Ending(
                Condition.other, "Some solves met the limit that is set on the subsolver."
            )
        return Ending(Condition.optimal, "Each objective is at its best, given those before it.")

    def _from_outside_the_limits(self) -> Ending | None:
        reach = way_into_limits(self._formulation, self._read, self._config, self._budget)
        if not isinstance(reach, Solution):
            return None if reach is None else Ending(Condition.infeasible, reach)
        self._search.keep([reach])
        return self._stages()

    def _record(self, before: Solution | None, first: int, left: int) -> Iteration:
        """Record and show a stage, whose solves begin with that one."""
        point = self._search.point
        changes = [[one] if one and point is not before else [] for one in (point, before)]
        visit = Visit("stage", self._search.explore(), self._solves.solved[first:], *changes)
        totals = Totals(int(point is not None), 0, math.inf)
        record = self._packager.record(visit, len(self._history) + 1, totals, self._budget)
        self._history.append(record)
        self._progress.show(record, left)
        return record

    def _failed(self, failure: Unsolved) -> Ending:
        status, done = failure.outcome.status, len(self._search.optima)
        name = self._formulation.objective_names[done]
        if status == Status.UNBOUNDED:
            within = ", even with those before it held" if done else ""
            message = f"The objective '{name}' is unbounded{within}. Bound it with a constraint."
            return Ending(Condition.unbounded, message)
        if status == Status.INFEASIBLE and self._search.best_so_far() is None:
            return infeasible(str(failure), self._settings.is_global)
        return Ending(Condition.solverFailure, f"No optimum of '{name}' was found: {failure}.")


def _per_objective(option: str, config: ConfigDict, formulation: Formulation) -> Vector:
    names, given = formulation.objective_names, config[option]
    numbers = in_order(option, given, names, 0.0, formulation.objective_labels)
    numbers = [numbers] * len(names) if isinstance(numbers, float) else numbers
    if len(numbers) != len(names):
        raise ValueError(
            f"{option} must be one number, or one for each of the {len(names)} objectives, "
            f"not {len(numbers)}."
        )
    return tuple(numbers)


def _findings(point: Solution | None) -> Findings:
    if point is None:
        return Findings([], [], [], [], {}, None, math.inf, None)
    tree = Node(Stretch(point.z, point.z), "convex", [])
    return Findings([point], [None], [], [], {}, tree, math.inf, None)
