"""Solve one subproblem's clone from each of its starts, and gather what comes of that."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from ..messages import Design, Kind, Scalarisation, Solution, Task
from ..modeling import Problem
from . import _tolerances as tolerances
from ._choice import for_confirming, for_retries
from ._conventions import Options
from ._hybrid import Hybrid
from .calls import (
    Call,
    CallResult,
    OptionSets,
    Session,
    Step,
    node_limit,
    solve_with_remedies,
    trivial_request,
)
from .instances import Instance
from .interfaces import Reply, Subsolver

#: For each start of a flowsheet's first retry. One that takes more has strayed.
_RETRY_ITERATIONS = 300
#: Variables. With more, strict pivoting can fill the factors in, and one iteration take minutes.
_SMALL_FLOWSHEET = 6000


@dataclass
class StartResults:
    """What the starts of one subproblem have led to."""

    #: Distinct, and in the end from best to worst. They have yet to be checked.
    solutions: list[Solution] = field(default_factory=list)
    #: Feasible points at which the solver did not converge.
    unconverged: list[Solution] = field(default_factory=list)
    failures: list[Reply] = field(default_factory=list)
    #: A global solver's, on the merit.
    bound: float | None = None
    #: Whether the task's allowance has ended a solve, or left nothing for some starts.
    is_cut_off: bool = False


def merge(found: list[Solution], new: Solution, s: Scalarisation) -> None:
    """Add a solution, unless an earlier start has led to the same point."""
    for index, old in enumerate(found):
        if all(abs(old.z[i] - new.z[i]) <= tolerances.SAME_SOLUTION * s.scale[i] for i in s.axes):
            found[index] = replace(old, sources=old.sources + new.sources)
            return
    found.append(new)


def _best(instance: Instance, solution: Solution | None, start: Design) -> Solution | None:
    """The start if it is feasible and better, as it may be after a solve that has stopped early."""
    s, known = instance.scalarisation, instance.solution_at(start)
    is_better = solution is None or s.merit(known.z) < s.merit(solution.z)
    if s.is_on_ray or not is_better or instance.is_excluded(start):
        return solution
    return (
        known if math.isfinite(sum(known.z)) and not instance.violation(known.design) else solution
    )


class Multistart:
    def __init__(self, problem: Problem, subsolver: Subsolver) -> None:
        self._subsolver, traits = subsolver, problem.traits
        self._is_spatial = subsolver.is_global and not traits.is_linear
        #: Spatial branch and bound only closes in on an optimum in continuous variables.
        self.is_approximate = self._is_spatial and not problem.is_discrete
        self._confirmer = for_confirming(traits) if subsolver.backend.needs_confirming else None
        self._for_retries = for_retries(subsolver, traits)
        self._hybrid = Hybrid(problem) if subsolver.is_hybrid else None
        self._option_sets = OptionSets(len(self._for_retries.backend.retry_options))
        self._is_convex = problem.is_convex
        self._accepted: Options | None = None
        self._size = len(problem.algebra.rows) + 2 * len(problem.algebra.space.names)
        self._is_flowsheet = problem.is_flowsheet and not subsolver.is_global

    def is_loose(self, task: Task) -> bool:
        """Whether the task is solved to a wide optimality gap, be that the user's or ours."""
        return task.allowance.loose_gap is not None or self._subsolver.relative_gap > 0

    def solve(self, session: Session, task: Task) -> StartResults:
        s, results = task.scalarisation, StartResults()
        if self._hybrid is not None:
            self._solve_hybrid(self._hybrid, session, task, results)
        else:
            self._solve_from_each(session, task, results)
        results.solutions.sort(key=lambda solution: s.merit(solution.z))
        return results

    def _solve_from_each(self, session: Session, task: Task, results: StartResults) -> None:
        """Solve from each start. Until one has succeeded, a failure may change the options."""
        failures = task.attempt
        initial = Design(session.instance.scaled.algebra.space.initial)
        failed_with: dict[int, bool] = {}  # per set of options: has each given start failed?
        for source, start in enumerate(self._starts(session, task, results)):
            if source and self._is_spent(session, task):
                results.is_cut_off = True
                break
            number = failures if self._subsolver.is_global else self._option_sets.pick(failures)
            first = self._for_retries if task.attempt > 1 else self._subsolver
            for subsolver in filter(None, (first, self._confirmer)):
                call = self._call(session, task, subsolver, start or initial, number)
                if self._is_flowsheet:
                    is_known = start is not None and source < len(task.starts)
                    call = self._for_flowsheet(session, task, call, is_known, results)
                ended = self._solve_from(session, task, call, source, results)
                if ended.solution is None and ended.reply.verdict != "infeasible":
                    break  # no claim is left to confirm
            has_failed = ended.solution is None and ended.reply.verdict == "failed"
            # On a flowsheet the other options are slow, and stray to other branches.
            failures += has_failed and not (results.solutions or self._is_flowsheet)
            is_telling = not (self._subsolver.is_global or ended.is_cut_off or self._is_flowsheet)
            if source < len(task.starts) and is_telling:
                failed_with[number] = has_failed and failed_with.get(number, True)
        self._option_sets.note(failed_with)

    def _for_flowsheet(
        self, session: Session, task: Task, call: Call, is_known: bool, results: StartResults
    ) -> Call:
        """Suit a call to a flowsheet. From a known design, it first tries a short step."""
        subsolver, options = self._subsolver, call.options
        if not call.is_warm:  # with the options for a retry
            most = _RETRY_ITERATIONS if task.attempt == 1 else math.inf
            return replace(call, options=subsolver.within_iterations(options, most))
        # Once starts have failed or differed, rougher ones may reach further.
        if not (results.failures or results.solutions[1:]):
            options = subsolver.adding(options | self._accepted_options(session), "flowsheet")
            if len(session.instance.scaled.algebra.space.names) > _SMALL_FLOWSHEET:
                options = subsolver.without(options, subsolver.backend.strict_pivoting)
        steps: tuple[Step, ...] = ("short step", "long step") if is_known else ()
        return replace(call, options=options, steps=steps[:1] if task.kind is Kind.AUDIT else steps)

    def _accepted_options(self, session: Session) -> Options:
        """The further options for a flowsheet, if this build of the solver accepts them."""
        subsolver, unsure = self._subsolver, dict(self._subsolver.backend.unsure_options)
        if self._accepted is None:
            reply = subsolver.solve(trivial_request(unsure), session.transcript) if unsure else None
            self._accepted = unsure if reply and reply.verdict == "optimal" else {}
        return self._accepted

    def _is_spent(self, session: Session, task: Task) -> bool:
        effort, (work, seconds, _) = session.effort, task.allowance
        return effort.work > work or effort.solving > (seconds or math.inf)

    def _starts(
        self, session: Session, task: Task, results: StartResults
    ) -> Iterator[Design | None]:
        instance, s = session.instance, task.scalarisation
        if self._subsolver.is_global:
            yield from (task.hints.incumbent,) if task.hints.incumbent else task.starts[:1]
            return
        yield from task.starts
        yield from instance.scaled.sampler.designs(task.samples)
        for candidate in task.hints.candidates:
            merit = s.merit(instance.solution_at(candidate).z)
            if all(merit < s.merit(found.z) - s.margin(found) for found in results.solutions):
                yield candidate

    def _call(
        self, session: Session, task: Task, subsolver: Subsolver, start: Design, option_set: int
    ) -> Call:
        s, attempt = task.scalarisation, task.attempt
        is_near = start in task.starts or start in task.hints.candidates
        is_lone = task.kind is Kind.MNBI and task.starts == (start,)
        gap, instance = max(s.abs_gap, task.allowance.loose_gap or 0.0), session.instance
        options = subsolver.options(gap * instance.magnification, is_near, option_set)
        if not task.starts:  # a solve from nearby is always seen through
            most = task.allowance.work / instance.scaled.work_per_iteration
            options = subsolver.within_iterations(options, most)
        return Call(
            subsolver,
            start,
            subsolver.adding(options, "coarse") if task.kind is Kind.COARSE else options,
            s.weights if self._is_spatial or self.is_loose(task) else None,
            is_warm=not (attempt or option_set),
            is_retry=attempt > 0,
            is_interpolated=is_lone and not attempt and not subsolver.is_global,
            nodes=node_limit(session) if self.is_approximate and subsolver.may_stall else None,
            seconds=task.allowance.seconds,
        )

    def _solve_from(
        self, session: Session, task: Task, call: Call, source: int, results: StartResults
    ) -> CallResult:
        """Make one call, and add what comes of it to the results."""
        instance, subsolver, s = session.instance, call.subsolver, task.scalarisation
        reply, solution, unconverged, is_cut_off = ended = solve_with_remedies(session, call)
        is_limited = reply.is_limited and not (unconverged is None and reply.bound is None)
        is_stopped = subsolver.can_stop_early and (is_cut_off or is_limited) and not solution
        if solution is None and (is_stopped or call.is_optional):  # its bound tells how good it is
            solution, unconverged = unconverged, None
        if solution is not None or is_stopped:
            merit = instance.posed.merit(solution.z) if solution else math.inf
            bound = subsolver.bound(reply, merit, call.options)
            if self._is_convex and not (subsolver.is_global or s.is_on_ray or is_stopped):
                slack = subsolver.backend.convex_slack(reply.message, call.options, self._size)
                slack = reply.duality_gap if slack is None else slack
                bound = None if slack is None else merit - slack
            results.bound = instance.own_merit(bound)
        if is_stopped or (solution is not None and self.is_loose(task)):
            solution = _best(instance, solution, task.hints.incumbent or call.start)
        if is_stopped and solution is not None:
            is_closed = self._is_closed(instance, task, solution, results.bound)
            solution = replace(solution, is_optimal=is_closed)
            is_cut_off = is_cut_off and not is_closed
        results.is_cut_off |= is_cut_off and not call.is_optional
        if solution is not None:
            merge(results.solutions, replace(solution, sources=(source,)), s)
        else:
            results.failures.append(reply)
            if unconverged is not None:
                merge(results.unconverged, replace(unconverged, sources=(source,)), s)
        return ended

    def _is_closed(
        self, instance: Instance, task: Task, solution: Solution, bound: float | None
    ) -> bool:
        """Whether a solution that a limit has left is within the optimality gap allowed."""
        s, size = task.scalarisation, abs(instance.posed.merit(solution.z)) / instance.magnification
        if bound is None or (s.is_tie_break and not (self._is_spatial or self.is_loose(task))):
            return False  # the bound is that of the augmented merit
        loose_gap = task.allowance.loose_gap or 0.0
        allowed = max(s.abs_gap, loose_gap, self._subsolver.relative_gap * size)
        return s.merit(solution.z) - bound <= allowed

    def _solve_hybrid(
        self, hybrid: Hybrid, session: Session, task: Task, results: StartResults
    ) -> None:
        def solve_globally(
            within: Session, start: Design, seconds: float
        ) -> tuple[Reply, Solution | None]:
            call = self._call(session, task, self._subsolver, start, task.attempt)
            call = replace(call, seconds=seconds, is_optional=True)
            kept = results if within is session else StartResults()  # its bound proves nothing
            ended = self._solve_from(within, task, call, 0, kept)
            return ended.reply, ended.solution or ended.unconverged

        local: list[Solution] = []
        for solution in hybrid.solve(session, task, solve_globally):
            merge(local, solution, task.scalarisation)
        results.solutions[:0] = local
