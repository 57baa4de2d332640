"""The one place where a solver is called, counted and timed."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

import numpy as np

from ...messages import Design, Effort, Solution, Vector
from ...modeling import Array, Mask, most_missed
from .. import _tolerances as tolerances
from .._budget import Budget
from .._conventions import Options
from ..instances import Instance
from ..interfaces import Bounds, Reply, Request, Subsolver
from ..isolation import Transcript
from ._learning import Watchdog, trivial_request

#: Times its own limit, after which a call is ended by force.
_OVERRUN = 3
#: A share of a time slice. A call that fails later than this has been ended by it.
_NEARLY = 0.8
#: What a call counts for if its solver reports no iterations.
_USUAL_ITERATIONS = 30
#: Seconds. A call that ends between two ticks of a coarse clock, such as Windows's, still counts.
_INSTANT = 1e-6

Step = Literal["short step", "long step"]


@dataclass(frozen=True)
class Call:
    """One solver, from one start."""

    subsolver: Subsolver
    start: Design
    options: Options
    #: In place of the subproblem's augmented weights.
    weights: Vector | None = None
    #: Whether the start's multipliers are to be used, where that can be done.
    is_warm: bool = False
    is_retry: bool = False
    #: Whether the start is a solution already.
    is_polishing: bool = False
    #: Whether the start lies between two neighbouring solutions.
    is_interpolated: bool = False
    #: On a flowsheet, how far from its start the solution is taken to be, at first and after that.
    steps: tuple[Step, ...] = ()
    #: How many nodes in a row may bring no better solution.
    nodes: int | None = None
    #: A limit of its own, within the run's.
    seconds: float | None = None
    #: Whether others stand in if it fails, so that its failures do not count against the solver.
    is_optional: bool = False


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
    #: What all earlier subproblems have cost in this process.
    earlier: Effort
    reuses_model: bool
    #: In place of the model's own.
    bounds: Bounds | None = None
    #: The designs that the calls have come upon, which are yet to be checked.
    met: list[Design] = field(default_factory=list)

    def meet(self, values: Array) -> None:
        self.met.append(Design(values))

    def note_gap(self, gap: float) -> None:
        if self.budget.activity is not None:
            self.budget.activity.gap = gap / self.instance.magnification

    @property
    def is_over(self) -> bool:
        return self.budget.is_over

    def seconds_left(self) -> float | None:
        return self.budget.seconds_left()

    def copy_of_bounds(self) -> Bounds:
        space = self.instance.scaled.posed.space
        lower, upper = self.bounds or (space.lower, space.upper)
        return lower.copy(), upper.copy()

    def holding(self, is_held: Mask, design: Design) -> Session:
        """A session in which these variables are fixed at their values in a design."""
        lower, upper = self.copy_of_bounds()
        lower[is_held] = upper[is_held] = self.instance.prepared(design)[is_held]
        return replace(self, bounds=(lower, upper))

    def solve(self, call: Call) -> CallResult:
        instance, subsolver = self.instance, call.subsolver
        weights = call.weights or instance.scalarisation.augmented_weights
        if instance.is_indifferent(weights) and instance.is_plainly_feasible(call.start):
            return self._as_it_stands(call.start)
        request = self._request(call, weights)
        reply, seconds = self._timed(subsolver, request, call.seconds)
        has_failed = reply.verdict == "failed"
        is_cut_off = has_failed and seconds >= _NEARLY * (call.seconds or math.inf)
        if reply.verdict != "optimal":
            if (reached := self._reached(reply, request)) is not None:
                self.met.append(reached.design)
            elif reply.values is not None and not subsolver.is_global:
                self.budget.missed_rows.update(most_missed(instance.scaled.algebra, reply.values))
            self.budget.endings[reply.message] += 1
            self.budget.seconds_left()
        if not (is_cut_off or (has_failed and call.is_optional)):
            self.watchdog.note(
                reply, lambda: self._timed(subsolver, trivial_request(request.options))[0]
            )
        if reply.verdict != "optimal":
            return CallResult(reply, None, reached, is_cut_off)
        values = request.start if reply.values is None else reply.values
        solution = instance.solution(values, reply, weights, request.wants_multipliers)
        if isinstance(solution, str):
            return CallResult(wrong_solution(subsolver, solution))
        if not all(map(math.isfinite, solution.z)):
            return CallResult(wrong_solution(subsolver, "an objective cannot be evaluated"))
        if instance.scalarisation.merit(solution.z) < tolerances.BOTTOMLESS:
            return CallResult(Reply("unbounded", f"{subsolver.name} found no lower bound"))
        self.met.append(solution.design)
        return CallResult(reply, solution)

    def _request(self, call: Call, weights: Vector) -> Request:
        subsolver, options = call.subsolver, call.options
        may_be_warm = call.is_warm and subsolver.warm_starts
        is_warm = may_be_warm and self.instance.can_warm_start(call.start)
        if is_warm:
            options = subsolver.adding(options, "multipliers")
        if call.steps:
            options = subsolver.adding(options, call.steps[0])
        if call.nodes is not None:
            options = {**options, str(subsolver.backend.stall_limit): call.nodes}
        if call.seconds is not None:
            options = options | subsolver.short_solve(call.seconds)
        return replace(
            self.instance.request(call.start, weights, is_warm),
            bounds=self.bounds,
            options=options,
            wants_multipliers=subsolver.warm_starts,
            is_retry=call.is_retry,
            reuses_model=self.reuses_model,
            listener=self,
        )

    def _as_it_stands(self, start: Design) -> CallResult:
        """Take the start as the optimum of a constant merit, which an executable would refuse."""
        solution = self.instance.solution_at(start)
        merit = self.instance.posed.merit(solution.z)
        return CallResult(Reply("optimal", "", merit), solution)

    def _reached(self, reply: Reply, request: Request) -> Solution | None:
        """The point at which a failed call has stopped, if it is feasible and not the start."""
        if reply.values is None or reply.verdict == "infeasible":
            return None
        point = self.instance.solution(reply.values, reply, request.weights, False)
        if isinstance(point, str) or not all(map(math.isfinite, point.z)):
            return None
        is_start = np.array_equal(point.design.values, request.start)
        if is_start or self.instance.violation(point.design):
            return None
        return Solution(point.z, point.design)

    def _timed(
        self, subsolver: Subsolver, request: Request, own_limit: float | None = None
    ) -> tuple[Reply, float]:
        """Call a solver within the time that is left. Returns its reply, and the seconds taken."""
        budget, effort = self.budget, self.effort
        limit, began = budget.seconds_left(), budget.elapsed
        if own_limit is not None:  # a solver's own clock leaves out the time to read the model
            patience = _OVERRUN if subsolver.short_solve(own_limit) else 1
            limit = min(limit or math.inf, patience * own_limit)
        effort.calls += 1
        reply = subsolver.solve(replace(request, seconds=limit), self.transcript)
        seconds = max(budget.elapsed - began, _INSTANT)
        effort.solving += min(reply.seconds or seconds, seconds)
        iterations = reply.iterations or _USUAL_ITERATIONS
        effort.work += iterations * self.instance.scaled.work_per_iteration
        if reply.verdict == "interrupted":
            budget.interrupt()
        return reply, seconds


def wrong_solution(subsolver: Subsolver, violation: str) -> Reply:
    return Reply("failed", f"{subsolver.name}'s solution is wrong: {violation}")
