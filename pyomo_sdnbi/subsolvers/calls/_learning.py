"""What a run learns of its solvers: which options fail, and which solver is slow or broken."""

from __future__ import annotations

import dataclasses
import re
from collections.abc import Callable

from pyomo.core import ConcreteModel, Constraint, Var

from ...messages import Design, Scalarisation
from ...modeling import Formulation
from .._conventions import Options
from ..instances import Instance, ScaledModel
from ..interfaces import Reply, Request

#: Subproblems in a row that fail, after which a set of options is no longer the first to be tried.
_STREAK = 2
#: The share of a run's effort that an optional solver may spend in vain.
_WASTE = 0.2
#: After this many calls that failed alike, a trivial model shows whether the solver is at fault.
_SUSPICIOUS = 3
#: After this many crashes, from all kinds of start, it is the model that the solver cannot take.
_HOPELESS = 24


class OptionSets:
    """Orders a local solver's sets of options. Set 0 is the usual one, and the rest are retries."""

    def __init__(self, retries: int) -> None:
        self._streaks = [0] * (1 + retries)

    def pick(self, failures: int) -> int:
        """The set for a subproblem on which that many have failed."""
        order = sorted(range(len(self._streaks)), key=lambda i: self._streaks[i] >= _STREAK)
        return order[failures % len(order)]

    def note(self, failed_with: dict[int, bool]) -> None:
        """Count one subproblem. However many of its starts fail, it says little of the others."""
        for number, has_failed in failed_with.items():
            self._streaks[number] = self._streaks[number] + 1 if has_failed else 0


def is_affordable(cost: float, wasted: float, total: float) -> bool:
    """Whether an optional solver that has wasted so much of the total may have another try."""
    return not wasted or wasted + cost <= _WASTE * total


class Broken(Exception):
    """Every call of the subsolver has failed in the same way."""


def trivial_request(options: Options) -> Request:
    """A linear problem in one variable, which any solver that works can solve."""
    model = ConcreteModel()
    model.x = Var(bounds=(0, 1), initialize=0.5)
    model.row = Constraint(expr=model.x >= 0.25)
    problem = Formulation(model, [model.x, -model.x]).problem
    s = Scalarisation((0.0, 0.0), (1.0, 1.0), 0.0, weights=(1.0, 0.0))
    instance = Instance(ScaledModel(problem, problem.algebra), s)
    request = instance.request(Design(problem.algebra.space.initial), s.weights)
    return dataclasses.replace(request, options=options)


def _pattern(reply: Reply) -> str:
    """Without the numbers and file names that differ between calls."""
    return re.sub(r"\S*[\d/\\]\S*", "", reply.message)


class Watchdog:
    def __init__(self, uses_starts: bool) -> None:
        self._patience = _HOPELESS if uses_starts else _SUSPICIOUS
        self._patterns: set[str] = set()
        self._failures = 0
        self._is_cleared = False
        #: Why the subsolver has been given up, once it has.
        self.verdict: str | None = None

    def note(self, reply: Reply, solve_trivial: Callable[[], Reply]) -> None:
        """Raises ``Broken``."""
        if self._is_cleared:
            return
        self._patterns.add(_pattern(reply))
        self._failures += 1
        self._is_cleared = reply.verdict != "failed" or len(self._patterns) > 1
        if self._is_cleared or self._failures < _SUSPICIOUS:
            return
        is_hopeless = reply.has_crashed and self._failures >= self._patience
        is_due = self._failures == _SUSPICIOUS
        if is_hopeless or (is_due and _pattern(solve_trivial()) in self._patterns):
            self.verdict = f"every call failed in the same way: {reply.message}"
            raise Broken(self.verdict)
