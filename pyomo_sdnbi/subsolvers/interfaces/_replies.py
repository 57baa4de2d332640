"""What a solver's statuses, bounds and last words mean."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Literal, NamedTuple

from pyomo.opt import TerminationCondition

from ...modeling import Array, Solver
from .._tolerances import INFINITE
from ..backends import Backend
from ..isolation import Transcript
from ._request import Multipliers, Response

Verdict = Literal["optimal", "infeasible", "unbounded", "either", "interrupted", "failed"]

_VERDICTS: dict[TerminationCondition, Verdict] = {
    TerminationCondition.optimal: "optimal",
    TerminationCondition.locallyOptimal: "optimal",
    TerminationCondition.globallyOptimal: "optimal",
    TerminationCondition.infeasible: "infeasible",
    TerminationCondition.unbounded: "unbounded",
    TerminationCondition.infeasibleOrUnbounded: "either",
    TerminationCondition.userInterrupt: "interrupted",
    TerminationCondition.resourceInterrupt: "interrupted",
}
#: These say why a solve ended. After any other failure, the solver's log is quoted.
_LIMITS = (
    TerminationCondition.maxIterations,
    TerminationCondition.maxEvaluations,
    TerminationCondition.maxTimeLimit,
)
#: What Pyomo makes of the limits that it does not know, such as one on nodes or on work.
_VAGUE = (
    TerminationCondition.error,
    TerminationCondition.unknown,
    TerminationCondition.other,
    TerminationCondition.minFunctionValue,
)


class Reply(NamedTuple):
    """What a solver's response means."""

    verdict: Verdict
    message: str
    bound: float | None = None
    #: The solution, or the point that a failed solve had reached if that may be of use.
    values: Array | None = None
    multipliers: Multipliers | None = None
    is_unique: bool = False
    #: Inside the solver proper, where it tells them.
    seconds: float = 0.0
    iterations: int = 0
    #: Whether a limit on nodes has ended it, and whether any limit has.
    is_out_of_nodes: bool = False
    is_limited: bool = False
    #: Whether it raised, or its process ended abnormally.
    has_crashed: bool = False
    duality_gap: float | None = None


@dataclass(frozen=True)
class Interpreter:
    """Turns the responses of one solver, on one kind of problem, into replies."""

    solver: Solver
    name: str
    backend: Backend
    is_global: bool
    has_gap: bool
    #: Whether the user has set a limit on a solver that branches.
    has_limit: bool

    def read(self, response: Response, transcript: Transcript, may_stall: bool) -> Reply:
        """Judge a response. With ``may_stall``, the node limit was ours."""
        condition = self._condition(response, transcript)
        is_out_of_nodes = condition == TerminationCondition.maxIterations
        has_stalled = is_out_of_nodes and may_stall
        verdict = _VERDICTS.get(condition, "failed")
        if has_stalled and response.values is not None:
            verdict = "optimal"
        bound = response.bound if isinstance(response.bound, int | float) else math.nan
        is_bounded = self.is_global and self.has_gap and self.backend.reports_bound
        if (
            verdict == "optimal"
            and is_bounded
            and not has_stalled
            and INFINITE <= abs(bound) < math.inf
        ):
            return Reply("failed", f"{self.name} claims an optimum, but its bound is infinite")
        is_of_use = verdict in ("optimal", "interrupted") or (
            (verdict == "failed" and condition in _LIMITS)
            or (verdict in ("failed", "infeasible") and not self.is_global)
        )
        message = f"{self.name} ended with {condition}"
        if response.message and not response.message.startswith("TerminationCondition."):
            message += f" ({' '.join(response.message.split())})"
        if verdict == "failed" and condition not in _LIMITS:
            message = quoting(message, transcript)
        return Reply(
            verdict,
            message,
            bound if abs(bound) < INFINITE else None,
            response.values if is_of_use else None,
            response.multipliers,
            response.is_unique,
            response.seconds,
            response.iterations or self.backend.iterations_in(transcript.tail()),
            is_out_of_nodes,
            condition in _LIMITS,
            duality_gap=response.duality_gap,
        )

    def _condition(self, response: Response, transcript: Transcript) -> TerminationCondition:
        """Pyomo's termination condition, unless the solver's own words tell better."""
        if _VERDICTS.get(response.condition) == "optimal":
            return response.condition
        if (known := self.backend.ending(self.solver, response.condition)) is not None:
            return known
        for text in (response.message, transcript.tail()):
            for phrase, condition in self.backend.phrases.items():
                if phrase in text:
                    return condition
        if response.condition in _VAGUE and self.has_limit and self.backend.reports_bound:
            is_at_limit = self.backend.is_at_limit(self.solver)
            if is_at_limit or (is_at_limit is None and isinstance(response.bound, float)):
                return TerminationCondition.maxIterations
        return response.condition


def quoting(message: str, transcript: Transcript) -> str:
    """The message, followed by the last that the solver has printed."""
    words = transcript.last_words()
    return f'{message}, after printing "{words}"' if words and words not in message else message
