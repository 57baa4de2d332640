"""The one place where a solver is called, counted and timed."""

from __future__ import annotations

import math
import time
from typing import Any

from ..search._messages import Design, Solution
from ._budget import Budget, Effort, Stopped
from ._instance import Instance
from ._subsolver import Reply, Subsolver

#: No solver can tell a merit this low from minus infinity.
_BOTTOMLESS = -1e18


class Caller:
    def __init__(self, instance: Instance, budget: Budget, effort: Effort) -> None:
        self.instance = instance
        self._budget, self._effort = budget, effort

    def call(
        self, subsolver: Subsolver, start: Design, options: dict[str, Any], is_warm: bool = False
    ) -> tuple[Reply, Solution | None]:
        """Solve from one start. The solution respects bounds and integrality, no more."""
        instance, budget = self.instance, self._budget
        instance.start_from(start)
        is_warm = is_warm and subsolver.warm_starts and instance.can_warm_start(start)
        if is_warm:
            options = subsolver.warmed(options)
        instance.exchange_multipliers(
            subsolver.gives_multipliers, subsolver.warm_starts, start if is_warm else None
        )
        seconds = budget.seconds_left()
        self._effort.calls += 1
        began = time.perf_counter()
        try:
            reply = subsolver.solve(instance.model, options, seconds)
        except Exception as error:
            reply = Reply("failed", f"{subsolver.name} raised {type(error).__name__}: {error}")
        self._effort.preparing += reply.preparing
        self._effort.solving += reply.solving or time.perf_counter() - began
        budget.is_interrupted |= reply.verdict == "interrupted"
        if budget.is_interrupted:
            raise Stopped
        if reply.verdict != "optimal":
            budget.seconds_left()
            return reply, None
        if (violation := instance.tidy()) is not None:
            return wrong_solution(subsolver, violation), None
        solution = instance.solution()
        if not all(map(math.isfinite, solution.z)):
            return wrong_solution(subsolver, "an objective cannot be evaluated"), None
        if instance.scalarisation.merit(solution.z) < _BOTTOMLESS:
            return Reply("unbounded", f"{subsolver.name} found no lower bound"), None
        return reply, solution


def wrong_solution(subsolver: Subsolver, violation: str) -> Reply:
    return Reply("failed", f"{subsolver.name}'s solution is wrong: {violation}")
