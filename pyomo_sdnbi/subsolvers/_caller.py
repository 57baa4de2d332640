"""The one place where a solver is called, counted and timed."""

from __future__ import annotations

import math
from typing import Any

from ..search._messages import Design, Solution
from ._budget import Budget, Stopped
from ._instance import Instance
from ._subsolver import Reply, Subsolver

#: No solver can tell a merit this low from minus infinity.
_BOTTOMLESS = -1e18


class Caller:
    def __init__(self, instance: Instance, budget: Budget) -> None:
        self.instance = instance
        self._budget = budget

    def call(
        self, subsolver: Subsolver, start: Design, options: dict[str, Any]
    ) -> tuple[Reply, Solution | None]:
        """Solve from one start. The solution respects bounds and integrality, no more."""
        instance, budget = self.instance, self._budget
        instance.start_from(start)
        instance.ask_for_multipliers(subsolver.gives_multipliers)
        seconds = budget.seconds_left()
        budget.calls += 1
        try:
            reply = subsolver.solve(instance.model, options, seconds)
        except Exception as error:
            reply = Reply("failed", f"{subsolver.name} raised {type(error).__name__}: {error}")
        budget.is_interrupted |= reply.verdict == "interrupted"
        if budget.is_interrupted:
            raise Stopped
        if reply.verdict != "optimal":
            budget.seconds_left()
            return reply, None
        if (violation := instance.tidy()) is not None:
            return wrong_solution(subsolver, violation), None
        z = instance.objectives()
        if not all(map(math.isfinite, z)):
            return wrong_solution(subsolver, "an objective cannot be evaluated"), None
        if instance.scalarisation.merit(z) < _BOTTOMLESS:
            return Reply("unbounded", f"{subsolver.name} found no lower bound"), None
        return reply, Solution(z, instance.design(), instance.tangent())


def wrong_solution(subsolver: Subsolver, violation: str) -> Reply:
    return Reply("failed", f"{subsolver.name}'s solution is wrong: {violation}")
