"""A run with ``levels``: the best design within each, and no other."""

from __future__ import annotations

import dataclasses
import itertools
import math

from pyomo.common.config import ConfigDict
from pyomo.opt import TerminationCondition as Condition

from ..messages import Solution, Status, Vector
from ..modeling import Model, in_order
from ..results import ParetoResult
from ..search import MOST_OBJECTIVES, Findings, LevelSearch, Met
from ..subsolvers import Budget
from ._driver import Driver
from ._ending import MET_LIMIT, Ending, infeasible
from ._run import Run
from ._setup import ledger_for, search_options
from ._stored_designs import earlier_designs

#: Combinations of levels.
_MOST = 10_000
#: How many levels a message lists.
_LISTED = 6


class LevelsRun(Run):
    subject, most_objectives = "designs", MOST_OBJECTIVES
    search: LevelSearch

    def __init__(self, name: str, model: Model, config: ConfigDict, budget: Budget) -> None:
        for option in ("points", "checkpoint", "max_iterations"):
            if config[option] is not None:
                raise ValueError(f"{option} cannot go with levels, which say what is solved.")
        super().__init__(name, model, config, budget)
        formulation, subsolver = self.formulation, self.subsolver
        names, labels = formulation.objective_names, formulation.objective_labels
        listed = in_order("levels", config.levels, names, [None], labels)
        if listed.count([None]) != 1:
            raise ValueError(
                "levels must leave out just one objective, which is then optimised. "
                f"They are {list(names)}."
            )
        if (count := math.prod(map(len, listed))) > _MOST:
            raise ValueError(f"levels has {count:,} combinations, and {_MOST:,} is the most.")
        self._given = {formulation.minimised_limits(own): own for own in itertools.product(*listed)}
        problem = formulation.problem
        ledger = ledger_for(search_options(config, problem, subsolver), problem, subsolver)
        self.search = LevelSearch(ledger, list(self._given))
        ledger.append(Met(earlier_designs(formulation, config.warmstart).feasible))
        self.driver = Driver(formulation, subsolver, config, budget, model)

    def finish(self, stop: Ending | None) -> tuple[Findings, Ending]:
        return (found := self.search.finish()), self._ending(found)

    def _ending(self, found: Findings) -> Ending:
        search, is_global = self.search, self.search.ledger.facts.is_global
        if search.failure is not None and search.failure.outcome.status is Status.UNBOUNDED:
            return Ending(Condition.unbounded, "An objective is unbounded within the levels.")
        if search.failure is not None:
            return Ending(Condition.solverFailure, f"The run stopped, because {search.failure}.")
        if search.seems_infeasible:
            return infeasible(next(iter(search.failures.values())).reason, is_global)
        unmet = [level for level, why in search.failures.items() if why.status is Status.INFEASIBLE]
        failed = [level for level in search.failures if level not in unmet]
        words = [f"{len(search.found)} of the {len(search.levels)} levels have their best design."]
        if unmet:
            is_proven = is_global or search.ledger.facts.is_convex
            words.append(
                f"No design {'is' if is_proven else 'was found'} within {self._listed(unmet)}."
            )
            for axis, best in search.ideal.items():
                if isinstance(best, Solution):
                    name, z = (
                        self.formulation.objective_names[axis],
                        self.formulation.to_user(best.z),
                    )
                    words.append(f"The best '{name}' is {z[axis]:.6g}.")
        if failed:
            reason = search.failures[failed[0]].reason
            words.append(f"The subsolver failed at {self._listed(failed)}: {reason}.")
            return Ending(Condition.solverFailure, " ".join(words))
        if not all(point.is_optimal for point in found.points):
            return MET_LIMIT._replace(message=" ".join([*words, MET_LIMIT.message]))
        return Ending(Condition.optimal if found.points else Condition.infeasible, " ".join(words))

    def _listed(self, levels: list[Vector]) -> str:
        names = self.formulation.objective_names
        pairs = (zip(names, self._given[level], strict=True) for level in levels[:_LISTED])
        each = (" and ".join(f"{n} {x:.12g}" for n, x in own if x is not None) for own in pairs)
        return "; ".join(each) + (f"; and {len(levels) - _LISTED} more" if levels[_LISTED:] else "")

    def completed(self, result: ParetoResult) -> ParetoResult:
        return dataclasses.replace(result, tolerance=math.inf)
