"""Tell an infeasible or unbounded subproblem from one that merely failed."""

from __future__ import annotations

import dataclasses

import numpy as np

from ...messages import Design, Kind, Outcome, Solution, Status, Task
from ...modeling import implied_bounds
from .. import _tolerances as tolerances
from ..calls import Call, Session
from ..instances import Instance
from ..interfaces import Reply, Subsolver


def diagnose(session: Session, subsolver: Subsolver, task: Task, failures: list[Reply]) -> Outcome:
    verdicts = {reply.verdict: reply.message for reply in reversed(failures)}
    if "either" in verdicts and task.scalarisation.direction is None:
        verdict = _without_objective(session, subsolver).verdict
        if verdict in ("optimal", "infeasible"):
            status = Status.UNBOUNDED if verdict == "optimal" else Status.INFEASIBLE
            return Outcome(status, reason=verdicts["either"])
    if "unbounded" in verdicts:
        return Outcome(Status.UNBOUNDED, reason=verdicts["unbounded"])
    others = [reply.message for reply in failures if reply.verdict != "infeasible"]
    # A global solver's verdict counts as proof, so it must not stand beside a different one.
    if "infeasible" not in verdicts or (subsolver.is_global and others):
        return Outcome(
            Status.FAILED, reason=others[0] if others else "no local solve has converged"
        )
    # The attempts before a retry may have ended undecided.
    must_confirm = subsolver.is_global and task.kind is Kind.ANCHOR and task.attempt
    if must_confirm and _without_objective(session, subsolver).verdict != "infeasible":
        return Outcome(Status.FAILED, reason=f"{verdicts['infeasible']}, but not when asked again")
    return Outcome(Status.INFEASIBLE, reason=verdicts["infeasible"])


def _without_objective(session: Session, subsolver: Subsolver) -> Reply:
    """Ask for any feasible design, with the solver's usual options."""
    instance = session.instance
    start, none = Design(instance.scaled.algebra.space.initial), (0.0,) * len(instance.posed.axes)
    return session.solve(Call(subsolver, start, subsolver.options(1.0, False, 0), none)).reply


def runs_away(session: Session, subsolver: Subsolver, task: Task, found: list[Solution]) -> bool:
    """Whether the merit falls without end, from the best solution found or from a known design.

    A local solver seldom converges beside a pole, but its starts and last iterates show one.
    """
    designs = [
        *(best.design for best in found[:1]),
        *filter(None, task.starts),
        *task.hints.candidates,
    ]
    designs += session.met
    if any(_falls_into_pole(session.instance, design) for design in designs):
        return True
    return bool(found) and _falls_far_out(session, subsolver, found[0])


def _keeps_falling(merits: list[float]) -> bool:
    """Whether two pushes the same way have each gained about as much, as with a logarithm."""
    first, second = merits[0] - merits[1], merits[1] - merits[2]
    return bool(
        first > tolerances.FIRST_GAIN * abs(merits[0]) and second > tolerances.SECOND_GAIN * first
    )


def _falls_into_pole(instance: Instance, design: Design) -> bool:
    """Whether only a solver's distance from a pole, as of ``log(x)``, has stopped the merit."""
    algebra = instance.scaled.algebra
    if not (poles := [(node, domain) for node, domain in algebra.domains if domain.is_open]):
        return False
    levels = algebra.formulas.values(design.values)

    def merit_with(node: int, level: float) -> float:
        nodes = algebra.formulas.values_with(design.values, node, level)
        goals = algebra.objectives.at(instance.scaled.ties.settled(nodes))
        return instance.scalarisation.merit(tuple(goals.tolist()))

    for node, domain in poles:
        ends = [0.0] if domain.is_punctured else [domain.low, domain.high]
        pole = min(ends, key=lambda end: abs(end - levels[node]))
        if abs(distance := levels[node] - pole) < tolerances.AT_POLE:
            merits = [merit_with(node, pole + share * distance) for share in (1, 1e-3, 1e-6)]
            is_falling = merits[-1] == -np.inf or _keeps_falling(merits)
            if is_falling and not instance.violation(design):
                lower, upper = implied_bounds(algebra)
                if lower[node] <= pole <= upper[node]:
                    return True
    return False


def _falls_far_out(session: Session, subsolver: Subsolver, best: Solution) -> bool:
    """Whether a solver stopped only because the merit, like ``-log(x)``, falls ever more slowly."""
    instance, values = session.instance, best.design.values
    space, merit = instance.scaled.algebra.space, instance.scalarisation.merit
    is_free = np.isinf(np.where(values > 0, space.upper, space.lower))
    is_far = is_free & (np.abs(values) > tolerances.FAR * np.maximum(1.0, np.abs(space.initial)))
    if not is_far.any():
        return False
    column = int(np.argmax(is_far * np.abs(values)))
    if abs(values[column]) > tolerances.INFINITE:
        return True
    if instance.scaled.algebra.traits.is_linear:
        return False
    merits, options = [merit(best.z)], subsolver.options(tolerances.RUNAWAY_GAP, True, 0)
    for factor in (10, 100):
        start = Design(np.where(is_far, factor * values, values))
        (lower, upper), number = session.copy_of_bounds(), start.values[column]
        lower[column], upper[column] = (number, np.inf) if number > 0 else (-np.inf, number)
        farther = dataclasses.replace(session, bounds=(lower, upper))
        reply, found, *_ = farther.solve(Call(subsolver, start, options))
        if found is None or instance.violation(found.design) is not None:
            return reply.verdict == "unbounded"
        merits.append(merit(found.z))
    return _keeps_falling(merits)
