"""One run: ask the search, solve, tell the search, until something says stop."""

from __future__ import annotations

import logging
from typing import Any

from pyomo.opt import TerminationCondition

from ._packaging import Ending, Packager
from .modeling._formulation import Formulation
from .results._records import Iteration
from .results._result import ParetoResult
from .search._search import Search
from .search._settings import Settings
from .subsolvers._budget import Budget, Stopped
from .subsolvers._choice import choose
from .subsolvers._gateway import Gateway

logger = logging.getLogger("pyomo_sdnbi")

_TIME_UP: Ending = (TerminationCondition.maxTimeLimit, "The time limit was reached.")
_INTERRUPTED: Ending = (TerminationCondition.userInterrupt, "The run was interrupted.")
_CALLED_OFF: Ending = (TerminationCondition.userInterrupt, "The callback stopped the run.")


class Run:
    def __init__(self, name: str, method: type[Search], model: Any, config: Any) -> None:
        self._budget = Budget(config.time_limit)
        self._config = config
        formulation = Formulation(model, config.objectives)
        subsolver = choose(formulation, config.subsolver, config.subsolver_options, config.certify)
        self._names = (name, subsolver.name)
        self._gateway = Gateway(formulation, subsolver, config.seed, config.reuse_model)
        self._search = method(_settings(config, formulation, subsolver.is_global))
        self._packager = Packager(self._search, formulation)
        self._history: list[Iteration] = []

    def result(self) -> ParetoResult:
        with self._budget.catching_interrupts():
            try:
                stop = self._loop()
            except Stopped:
                stop = _INTERRUPTED if self._budget.is_interrupted else _TIME_UP
            except KeyboardInterrupt:
                stop = _INTERRUPTED
            return self._packager.result(
                stop,
                self._names,
                self._budget.elapsed,
                effort=self._budget.effort,
                history=self._history,
            )

    def _loop(self) -> Ending | None:
        search = self._search
        while (subproblem := search.ask()) is not None:
            search.tell(subproblem, self._gateway.solve(subproblem, self._budget))
            if self._report_iterations() and not search.has_converged:
                return _CALLED_OFF
        return None

    def _report_iterations(self) -> bool:
        """Record the iterations that have just ended. True if the callback asks to stop."""
        wants_stop = False
        for visit in self._search.take_finished():
            number, calls = len(self._history) + 1, self._budget.effort.calls
            record = self._packager.record(visit, number, calls, self._budget.elapsed)
            self._history.append(record)
            logger.info("%s", record)
            if self._config.tee:
                print(record)
            if self._config.callback is not None:
                wants_stop |= bool(self._config.callback(record))
        return wants_stop


def _settings(config: Any, formulation: Formulation, is_global: bool) -> Settings:
    resolution = config.resolution
    if config.certify and config.tolerance:  # a gap's own error is one resolution
        resolution = min(resolution, config.tolerance / 4)
    return Settings(
        tolerance=config.tolerance,
        max_spacing=config.max_spacing,
        resolution=resolution,
        certify=config.certify,
        max_iterations=config.max_iterations,
        starts=config.starts,
        selection=config.selection,
        is_global=is_global,
        is_discrete=formulation.is_discrete,
        steps=formulation.steps,
        scale_guess=formulation.scale_guess,
    )
