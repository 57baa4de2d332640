"""What else is tried when one call of a solver does not give a finished solution.

Each remedy is given the call and what has come of it so far, and returns that or something
better. It does nothing where it does not apply. ``solve_with_remedies`` tries them in turn.

A cusp is a bound at which no multiplier is finite, such as 0 for a root. Local solvers fail there.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ...messages import Design, Solution
from ...modeling import Array
from ..interfaces import Reply
from ._session import Call, CallResult, Session

#: A share of a cusp's margin, within which a start is on the cusp.
_ROUNDING = 1e-6
#: Margins. A failure farther than this from every cusp has another cause.
_IN_REACH = 1e3


def step_off_cusps(session: Session, call: Call, result: CallResult) -> CallResult:
    """Keep just off the cusps to see which ones the optimum is on, then fix those variables."""
    instance, (reply, solution, *_) = session.instance, result
    if call.subsolver.is_global or solution is not None or reply.verdict == "unbounded":
        return result
    if not (cusps := instance.scaled.cusps):
        return result
    call, s = replace(call, is_warm=False, steps=()), instance.scalarisation
    if reply.verdict == "failed" and _may_be_at_cusp(session, call, reply):
        solution = _solve_off(session, call)
    # That a start is on a cusp says nothing of the optimum, unless it is one already.
    if solution is None and not (call.is_polishing or s.is_tie_break):
        return result
    values = (call.start if solution is None else solution.design).values.copy()
    if not (reached := _near_cusps(session, values, 2.0)):
        return result._replace(solution=solution)
    values[reached] = [cusps[i][0] for i in reached]
    exact = _solve_on(reached, session, replace(call, start=Design(values)))
    # If the cusp is worse, the optimum lies within the margin and has not been found.
    is_worse = exact and solution and s.merit(exact.z) > s.merit(solution.z) + s.abs_gap
    return result._replace(solution=None if is_worse else exact)


def stay_on_cusps(session: Session, call: Call) -> Solution | None:
    """Solve with the variables fixed that the start has on a cusp, where the front likely stays."""
    reached = _near_cusps(session, call.start.values, _ROUNDING)
    return _solve_on(reached, session, replace(call, is_warm=False, steps=())) if reached else None


def _may_be_at_cusp(session: Session, call: Call, reply: Reply) -> bool:
    """Whether a failed solve began or ended near a cusp, or does not say where it ended."""
    ends = (call.start.values, reply.values)
    return any(values is None or _near_cusps(session, values, _IN_REACH) for values in ends)


def _near_cusps(session: Session, values: Array, margins: float) -> list[int]:
    """The columns that are within so many margins of their cusps."""
    cusps = session.instance.scaled.cusps.items()
    return [i for i, (bound, margin) in cusps if abs(values[i] - bound) <= margins * abs(margin)]


def _solve_off(session: Session, call: Call) -> Solution | None:
    """Solve with the bounds and the start moved just off the cusps."""
    values, (lower, upper) = call.start.values.copy(), session.copy_of_bounds()
    for i, (bound, margin) in session.instance.scaled.cusps.items():
        if lower[i] < upper[i]:
            (lower if margin > 0 else upper)[i] = bound + margin
            values[i] = (max if margin > 0 else min)(values[i], bound + margin)
    off_cusps = replace(session, bounds=(lower, upper))
    return off_cusps.solve(replace(call, start=Design(values))).solution


def _solve_on(columns: list[int], session: Session, call: Call) -> Solution | None:
    """A feasible solution with those variables as they are in the start."""
    instance = session.instance
    if instance.is_all(columns):  # an executable would refuse a model with no variable
        solution: Solution | None = instance.solution_at(call.start)
    else:
        is_held = np.isin(range(len(call.start.values)), columns)
        solution = session.holding(is_held, call.start).solve(call).solution
    return None if solution is None or instance.violation(solution.design) else solution


#: Nodes in a row with no better solution that end a spatial branch and bound.
_STALL = 10_000
#: The same for a tie-break, and for a solve that is then repeated with a wider gap.
_SHORT_STALL = 2000


def _widen_gap(session: Session, call: Call, result: CallResult) -> CallResult:
    """Solve again to a wider optimality gap, if a bound is wanted and the first would not close."""
    s = session.instance.scalarisation
    must_close = s.widest_abs_gap < math.inf and not s.is_tie_break
    if call.nodes is None or not (result.reply.is_out_of_nodes and must_close):
        return result
    key = str(call.subsolver.backend.absolute_gap)
    options = {**call.options, key: max(s.widest_abs_gap, call.options[key])}
    return session.solve(replace(call, options=options, nodes=None))


def _keep_start(session: Session, call: Call, result: CallResult) -> CallResult:
    """Keep the start of a tie-break whose region is too thin for the solver to find anything."""
    reply, is_tie_break = result.reply, session.instance.scalarisation.is_tie_break
    is_empty = result.solution is None and (reply.verdict == "infeasible" or reply.is_out_of_nodes)
    if call.nodes is not None and is_empty and is_tie_break and call.is_retry:
        return CallResult(reply, session.instance.solution_at(call.start))
    return result


def _take_long_step(session: Session, call: Call, result: CallResult) -> CallResult:
    """Solve again from the interior, if the solution is not as near the start as it seemed."""
    if len(call.steps) < 2 or result.solution is not None:
        return result
    return session.solve(replace(call, steps=call.steps[1:]))


def solve_with_remedies(session: Session, call: Call) -> CallResult:
    if call.is_interpolated and (solution := stay_on_cusps(session, call)) is not None:
        return CallResult(Reply("optimal", ""), solution)
    result = session.solve(call)
    for remedy in (_take_long_step, step_off_cusps, _widen_gap, _keep_start):
        result = remedy(session, call, result)
    return result


def node_limit(session: Session) -> int:
    """The stall limit for spatial branch and bound, which may never close a tight gap."""
    s = session.instance.scalarisation
    return _SHORT_STALL if s.is_tie_break or s.widest_abs_gap < math.inf else _STALL
