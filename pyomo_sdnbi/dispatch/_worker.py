"""What runs on a worker. Each process keeps the models of its latest runs."""

from __future__ import annotations

import contextlib
import threading
from dataclasses import dataclass, field
from typing import Literal

from ..messages import Outcome, Solution, Task
from ..subsolvers import Budget, Gateway, Stopped
from ._setup import WorkerSetup

#: An executor never says that a run has ended, so older ones are dropped.
_RUNS_KEPT = 3


@dataclass(frozen=True)
class Report:
    #: ``"unknown"`` asks for the setup, and ``"refused"`` says that it cannot be opened.
    kind: Literal["solved", "stopped", "unknown", "refused"]
    outcome: Outcome | None = None
    reason: str = ""
    incumbents: tuple[Solution, ...] = ()


@dataclass
class _LoadedRun:
    setup: WorkerSetup
    gateway: Gateway | None = None
    budget: Budget = field(default_factory=Budget)


_runs: dict[str, _LoadedRun] = {}
#: Neither Pyomo nor the solvers can be used by two threads at once.
_one_at_a_time = threading.Lock()


def keep(setup: WorkerSetup) -> None:
    _runs.setdefault(setup.token, _LoadedRun(setup))
    for token in list(_runs)[:-_RUNS_KEPT]:
        _runs.pop(token, None)


def load(setup: WorkerSetup) -> None:
    """Keep a run's setup and open it. If that fails, its first subproblem will say why."""
    keep(setup)
    with contextlib.suppress(ValueError):
        _runs[setup.token].gateway = setup.open()


def forget(token: str, wait: bool = False) -> None:
    """Drop a run's model. A subproblem that is under way ends with its current start."""
    if (run := _runs.pop(token, None)) is not None:
        run.budget.interrupt()
        if wait:
            with _one_at_a_time:
                pass


def work(token: str, task: Task, seconds: float | None, setup: WorkerSetup | None) -> Report:
    budget = Budget(seconds)
    with _one_at_a_time:
        if setup is not None:
            keep(setup)
        if (run := _runs.get(token)) is None:
            return Report("unknown")
        run.budget = budget
        try:
            run.gateway = run.gateway or run.setup.open()
        except ValueError as error:
            return Report("refused", reason=str(error))
        try:
            return Report("solved", run.gateway.solve(task, budget))
        except Stopped:
            return Report("stopped", None, "it was interrupted", tuple(budget.incumbents))
