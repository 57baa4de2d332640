"""Notice a subsolver that does not work at all, before a run has tried all its starts on it."""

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

#: After this many calls that failed alike, a trivial model shows whether the solver is at fault.
_SUSPICIOUS = 3
#: After this many crashes, from all kinds of start, it is the model that the solver cannot take.
_HOPELESS = 24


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
