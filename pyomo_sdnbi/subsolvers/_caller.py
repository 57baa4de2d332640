"""The one place where a solver is called, counted and timed."""

from __future__ import annotations

import math
import time
from dataclasses import dataclass

from ..modeling._types import Model
from ..search._messages import Design, Solution
from ._budget import Budget, Effort, Stopped
from ._capabilities import Options
from ._instance import Instance
from ._subsolver import Reply, Subsolver
from ._transcript import Transcript
from ._watchdog import Watchdog, trivial_model

#: No solver can tell a merit this low from minus infinity.
_BOTTOMLESS = -1e18


@dataclass
class Caller:
    instance: Instance
    budget: Budget
    effort: Effort
    transcript: Transcript
    watchdog: Watchdog

    def call(
        self, subsolver: Subsolver, start: Design, options: Options, is_warm: bool = False
    ) -> tuple[Reply, Solution | None]:
        """Solve from one start. The solution respects bounds and integrality, no more."""
        instance = self.instance
        instance.start_from(start)
        is_warm = is_warm and subsolver.warm_starts and instance.can_warm_start(start)
        if is_warm:
            options = subsolver.warmed(options)
        instance.exchange_multipliers(
            subsolver.gives_multipliers, subsolver.warm_starts, start if is_warm else None
        )
        reply = self._solve(subsolver, instance.model, options)
        self.watchdog.note(reply, lambda: self._solve(subsolver, trivial_model(), options))
        if reply.verdict != "optimal":
            return reply, None
        solution = instance.solution()
        if isinstance(solution, str):
            return wrong_solution(subsolver, solution), None
        if not all(map(math.isfinite, solution.z)):
            return wrong_solution(subsolver, "an objective cannot be evaluated"), None
        if instance.scalarisation.merit(solution.z) < _BOTTOMLESS:
            return Reply("unbounded", f"{subsolver.name} found no lower bound"), None
        return reply, solution

    def _solve(self, subsolver: Subsolver, model: Model, options: Options) -> Reply:
        budget, effort = self.budget, self.effort
        seconds = budget.seconds_left()
        effort.calls += 1
        began = time.perf_counter()
        reply = subsolver.solve(model, options, seconds, self.transcript)
        effort.preparing += reply.preparing
        effort.solving += reply.solving or time.perf_counter() - began
        budget.is_interrupted |= reply.verdict == "interrupted"
        if budget.is_interrupted:
            raise Stopped
        if reply.verdict != "optimal":
            budget.seconds_left()
        return reply


def wrong_solution(subsolver: Subsolver, violation: str) -> Reply:
    return Reply("failed", f"{subsolver.name}'s solution is wrong: {violation}")
