"""Reach an optimum that lies on a cusp, where no multiplier is finite and a local solver fails."""

from __future__ import annotations

from dataclasses import replace

from ...messages import Design, Solution
from ..instances import bounds_restored, fixed
from ._session import Attempt, Call, Session


def step_off_cusps(session: Session, call: Call, attempt: Attempt) -> Attempt:
    """Keep just off the cusps to see which ones the optimum is on, then fix those variables."""
    instance, (reply, solution, _) = session.instance, attempt
    if call.subsolver.is_global or solution is not None or reply.verdict == "unbounded":
        return attempt
    if not (cusps := instance.scaled.cusps):
        return attempt
    call, s = replace(call, is_warm=False), instance.scalarisation
    if reply.verdict == "failed":
        solution = _solve_off(session, call)
    # That a start is on a cusp says nothing of the optimum, unless it is one already.
    if solution is None and not (call.is_polishing or s.is_tie_break):
        return attempt
    values = (call.start if solution is None else solution.design).values.copy()
    reached = [
        i for i, (bound, margin) in cusps.items() if abs(values[i] - bound) <= 2 * abs(margin)
    ]
    if not reached:
        return attempt._replace(solution=solution)
    values[reached] = [cusps[i][0] for i in reached]
    exact = _solve_on(reached, session, replace(call, start=Design(values)))
    # If the cusp is worse, the optimum lies within the margin and has not been found.
    is_worse = exact and solution and s.merit(exact.z) > s.merit(solution.z) + s.abs_gap
    return attempt._replace(solution=None if is_worse else exact)


def stay_on_cusps(session: Session, call: Call) -> Solution | None:
    """Between two points that are on the same cusps, the front is likely to be on them too."""
    cusps, values = session.instance.scaled.cusps, call.start.values
    reached = [i for i, (bound, _) in cusps.items() if values[i] == bound]
    return _solve_on(reached, session, replace(call, is_warm=False)) if reached else None


def _solve_off(session: Session, call: Call) -> Solution | None:
    """The start moves too, since an executable takes derivatives there before it heeds bounds."""
    instance, values = session.instance, call.start.values.copy()
    cusps = instance.scaled.cusps
    with bounds_restored([instance.variables[i] for i in cusps]):
        for i, (bound, margin) in cusps.items():
            variable = instance.variables[i]
            (variable.setlb if margin > 0 else variable.setub)(bound + margin)
            values[i] = (max if margin > 0 else min)(values[i], bound + margin)
        return session.solve(replace(call, start=Design(values))).solution


def _solve_on(columns: list[int], session: Session, call: Call) -> Solution | None:
    """A feasible solution with those variables as they are in the start."""
    instance = session.instance
    if instance.is_all(columns):  # an executable would refuse a model with no variable
        solution: Solution | None = instance.solution_at(call.start)
    else:
        instance.start_from(call.start)
        with fixed([instance.variables[column] for column in columns]):
            solution = session.solve(call).solution
    return None if solution is None or instance.violation(solution.design) else solution
