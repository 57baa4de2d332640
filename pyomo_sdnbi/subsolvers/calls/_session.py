"""The one place where a solver is called, counted and timed."""

from __future__ import annotations

import contextlib
import functools
import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from ...messages import Design, Solution
from ...modeling import Array, Model
from .. import _tolerances as tolerances
from .._budget import Budget, Effort
from .._conventions import Options
from ..backends import on_disjunctions
from ..instances import Instance, sets_deactivated
from ..interfaces import Reply, Subsolver
from ..isolation import Transcript
from ._broken_solver import Watchdog, trivial_model

#: Times its own limit, after which a call is ended by force.
_OVERRUN = 3
#: A share of a time slice. A call that fails later than this has been ended by it.
_NEARLY = 0.8


@dataclass(frozen=True)
class Call:
    """One solver, from one start."""

    subsolver: Subsolver
    start: Design
    options: Options
    #: Whether the start's multipliers are to be used, where that can be done.
    is_warm: bool = False
    is_retry: bool = False
    #: Whether the start is a solution already.
    is_polishing: bool = False
    #: Whether the start lies between two neighbouring solutions.
    is_interpolated: bool = False
    #: How many nodes in a row may bring no better solution.
    nodes: int | None = None
    #: A limit of its own, within the run's.
    seconds: float | None = None
    #: Whether others stand in if it fails, so that its failures do not count against the solver.
    is_optional: bool = False
    #: Whether a later solve may start from this one's multipliers, which take time to read.
    is_future_start: bool = True


class CallResult(NamedTuple):
    reply: Reply
    #: It respects bounds and integrality, no more.
    solution: Solution | None = None
    #: Without one, a feasible point that the solver had reached.
    unconverged: Solution | None = None
    #: Whether the call's own limit has ended it.
    is_cut_off: bool = False


@dataclass
class Session:
    """The calls that are made on one subproblem's clone."""

    instance: Instance
    budget: Budget
    effort: Effort
    transcript: Transcript
    watchdog: Watchdog
    #: The designs that the calls have come upon, which are yet to be checked.
    met: list[Design] = field(default_factory=list)

    def meet(self, values: Array) -> None:
        self.met.append(Design(values))

    def note_gap(self, gap: float) -> None:
        if self.budget.activity is not None:
            self.budget.activity.note_gap(gap / self.instance.magnification)

    def solve(self, call: Call) -> CallResult:
        instance, subsolver, options = self.instance, call.subsolver, call.options
        if instance.is_indifferent and instance.is_plainly_feasible(call.start):
            return self._as_it_stands(call.start)
        is_warm = call.is_warm and subsolver.warm_starts and instance.can_warm_start(call.start)
        if is_warm:
            options = subsolver.adding(options, "multipliers")
        if call.nodes is not None:
            options = {**options, str(subsolver.backend.stall_limit): call.nodes}
        if call.seconds is not None:
            options = options | subsolver.short_solve(call.seconds)
        began = time.perf_counter()
        run = functools.partial(self._timed, subsolver, options=options, own_limit=call.seconds)
        if subsolver.takes_matrix:
            reply = run(instance.as_matrix(call.start, call.is_retry))
        else:
            reply = self._on_model(call, is_warm, run)
        has_failed, seconds = reply.verdict == "failed", time.perf_counter() - began
        is_cut_off = has_failed and seconds >= _NEARLY * (call.seconds or math.inf)
        if reply.verdict != "optimal":
            if (reached := self._reached(call) if reply.has_point else None) is not None:
                self.met.append(reached.design)
            self.budget.seconds_left()
        if not (is_cut_off or (has_failed and call.is_optional)):
            self.watchdog.note(reply, lambda: self._timed(subsolver, trivial_model(), options))
        if reply.verdict != "optimal":
            return CallResult(reply, None, reached, is_cut_off)
        solution = instance.solution()
        if isinstance(solution, str):
            return CallResult(wrong_solution(subsolver, solution))
        if not all(map(math.isfinite, solution.z)):
            return CallResult(wrong_solution(subsolver, "an objective cannot be evaluated"))
        if instance.scalarisation.merit(solution.z) < tolerances.BOTTOMLESS:
            return CallResult(Reply("unbounded", f"{subsolver.name} found no lower bound"))
        self.met.append(solution.design)
        return CallResult(reply, solution)

    def _on_model(self, call: Call, is_warm: bool, run: Callable[[Model], Reply]) -> Reply:
        """Run a solver on the subproblem's Pyomo components."""
        instance, subsolver = self.instance, call.subsolver
        with contextlib.ExitStack() as stack:
            model = stack.enter_context(instance.as_model(call.start))
            if call.is_polishing and instance.scaled.algebra.sets:  # their choices are held
                stack.enter_context(sets_deactivated(model))
            for_bounds = subsolver.warm_starts and (is_warm or call.is_future_start)
            instance.exchange_multipliers(
                subsolver.gives_multipliers, for_bounds, call.start if is_warm else None
            )
            if subsolver.backend.takes_disjunctions:
                return on_disjunctions(model, instance.scaled.algebra, run)
            return run(model)

    def _as_it_stands(self, start: Design) -> CallResult:
        """Take the start as the optimum of a constant merit, which an executable would refuse."""
        solution = self.instance.solution_at(start)
        merit = self.instance.posed.merit(solution.z)
        return CallResult(Reply("optimal", "", merit), solution)

    def _reached(self, call: Call) -> Solution | None:
        """The point at which a failed call has stopped, if it is feasible and not the start."""
        instance = self.instance
        point = instance.solution()
        if isinstance(point, str) or not all(map(math.isfinite, point.z)):
            return None
        has_moved = (point.design.values != instance.prepared(call.start)).any()
        if not has_moved or instance.violation(point.design):
            return None
        return Solution(point.z, Design(point.design.values))

    def _timed(
        self, subsolver: Subsolver, model: Model, options: Options, own_limit: float | None = None
    ) -> Reply:
        budget, effort = self.budget, self.effort
        seconds = budget.seconds_left()
        if own_limit is not None:  # a solver's own clock leaves out the time to read the model
            patience = _OVERRUN if subsolver.short_solve(own_limit) else 1
            seconds = min(seconds or math.inf, patience * own_limit)
        effort.calls += 1
        began = time.perf_counter()
        reply = subsolver.solve(model, options, seconds, self.transcript, self)
        effort.preparing += reply.preparing
        effort.solving += reply.solving or time.perf_counter() - began
        if reply.verdict == "interrupted":
            budget.interrupt()
        return reply


def wrong_solution(subsolver: Subsolver, violation: str) -> Reply:
    return Reply("failed", f"{subsolver.name}'s solution is wrong: {violation}")
