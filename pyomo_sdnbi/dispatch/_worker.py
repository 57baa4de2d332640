"""What runs on a worker. Each process keeps the models of its latest runs."""

from __future__ import annotations

import threading
from dataclasses import dataclass, field
from typing import Literal

from ..search._messages import Outcome, Subproblem
from ..subsolvers._budget import Budget, Effort, Stopped
from ..subsolvers._gateway import Gateway
from ._parcel import Parcel

#: An executor never says that a run has ended, so older ones are dropped.
_RUNS_KEPT = 3


@dataclass(frozen=True)
class Report:
    #: ``"unknown"`` asks for the parcel, and ``"refused"`` says that it cannot be opened.
    kind: Literal["solved", "stopped", "unknown", "refused"]
    outcome: Outcome | None = None
    effort: Effort = field(default_factory=Effort)
    reason: str = ""


@dataclass
class _Guest:
    parcel: Parcel
    gateway: Gateway | None = None
    budget: Budget = field(default_factory=Budget)


_guests: dict[str, _Guest] = {}
#: Neither Pyomo nor the solvers can be used by two threads at once.
_one_at_a_time = threading.Lock()


def keep(parcel: Parcel) -> None:
    _guests.setdefault(parcel.token, _Guest(parcel))
    for token in list(_guests)[:-_RUNS_KEPT]:
        _guests.pop(token, None)


def forget(token: str, wait: bool = False) -> None:
    """Drop a run's model. A subproblem that is under way ends with its current start."""
    if (guest := _guests.pop(token, None)) is not None:
        guest.budget.is_interrupted = True
        if wait:
            with _one_at_a_time:
                pass


def work(
    token: str, subproblem: Subproblem, seconds: float | None, parcel: Parcel | None
) -> Report:
    budget, effort = Budget(seconds), Effort()
    with _one_at_a_time:
        if parcel is not None:
            keep(parcel)
        if (guest := _guests.get(token)) is None:
            return Report("unknown")
        guest.budget = budget
        try:
            guest.gateway = guest.gateway or guest.parcel.open()
        except ValueError as error:
            return Report("refused", reason=str(error))
        try:
            return Report("solved", guest.gateway.solve(subproblem, budget, effort), effort)
        except Stopped:
            return Report("stopped", effort=effort, reason="it was interrupted")
