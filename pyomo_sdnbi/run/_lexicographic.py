"""One call of ``moo.lexicographic``, whose result has one point."""

from __future__ import annotations

import dataclasses
import logging
import math

from pyomo.common.config import ConfigDict
from pyomo.opt import TerminationCondition as Condition

from ..messages import Status, Vector
from ..modeling import Model, in_order
from ..results import ParetoResult
from ..search import Findings, LexicographicSearch, Met
from ._driver import Driver
from ._ending import MET_LIMIT, Ending, infeasible
from ._run import Run
from ._setup import ledger_for, search_options
from ._warm_start import earlier_designs

logger = logging.getLogger("pyomo_sdnbi")

#: Options that a user may count on, but that only a search for a front has a use for.
_IGNORED = ("checkpoint", "executor", "workers", "max_iterations", "points")


class LexicographicRun(Run):
    subject = "design"
    search: LexicographicSearch

    def __init__(self, name: str, model: Model, config: ConfigDict) -> None:
        super().__init__(name, model, config)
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
                Condition.optimal, "Each objective is at its best, given those before it."
            )
        name = self.formulation.objective_names[done]
        if failure.outcome.status == Status.UNBOUNDED:
            within = ", even with those before it held" if done else ""
            message = f"The objective '{name}' is unbounded{within}. Bound it with a constraint."
            return Ending(Condition.unbounded, message)
        if search.seems_infeasible:
            return infeasible(str(failure), search.ledger.facts.is_global)
        return Ending(Condition.solverFailure, f"No optimum of '{name}' was found: {failure}.")

    def completed(self, result: ParetoResult) -> ParetoResult:
        unknown = [math.nan] * (len(result.senses) - len(self.search.optima))
        optima = self.formulation.to_user((*self.search.optima, *unknown))
        return dataclasses.replace(result, optima=optima, tolerance=math.inf)
