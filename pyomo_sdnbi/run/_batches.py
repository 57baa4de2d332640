"""Drive batches of solves under one time limit, one progress bar and Ctrl-C."""

from __future__ import annotations

import contextlib
import dataclasses
from collections.abc import Iterator, Sequence

from pyomo.common.config import ConfigDict

from ..messages import Design, Vector
from ..modeling import Formulation, Model, Problem
from ..search import BatchSearch, IterationSteps
from ..subsolvers import Budget, Stopped, Subsolver
from ._driver import Driver
from ._progress import Progress
from ._setup import ledger_for, search_options


class Batches:
    def __init__(self, name: str, config: ConfigDict, budget: Budget) -> None:
        self._name, self._config, self._budget = name, config, budget
        self._done = 0
        #: Why the solves have ended early, if they have.
        self.why_stopped = ""

    @contextlib.contextmanager
    def running(self, total: int) -> Iterator[None]:
        """The time limit and Ctrl-C end what is within, and raise nothing."""
        budget, self._total = self._budget, total
        self._progress = Progress(self._name, self._config, budget)
        with contextlib.closing(self._progress), budget.catching_interrupts():
            try:
                yield
            except (Stopped, KeyboardInterrupt) as stop:
                is_late = isinstance(stop, Stopped) and not budget.is_interrupted
                self.why_stopped = "the time limit was reached" if is_late else "it was interrupted"

    def driver(self, formulation: Formulation, subsolver: Subsolver, model: Model) -> Driver:
        self._budget.seconds_left()
        return Driver(formulation, subsolver, self._config, self._budget, model)

    def search(
        self, problem: Problem, subsolver: Subsolver, scale: Vector, ends: Sequence[Design]
    ) -> BatchSearch:
        options = dataclasses.replace(search_options(self._config, problem, subsolver), points=None)
        return BatchSearch(ledger_for(options, problem, subsolver), scale, ends)

    def solve(self, driver: Driver, search: BatchSearch, is_last: bool = True) -> None:
        """Solve what a search has planned. Unless more is to come, close the driver."""

        def show(iterations: list[IterationSteps]) -> None:
            self._done += len(iterations)
            self._progress.count(self._done, max(self._total, self._done))

        with contextlib.closing(driver) if is_last else contextlib.nullcontext():
            driver.run(search, show)
