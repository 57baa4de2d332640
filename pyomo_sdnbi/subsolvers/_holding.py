"""Solve a subproblem in which some variables keep the values that they have in its start."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ..messages import Outcome, Status, Task
from ..modeling import FEASIBILITY, Algebra, Array, Mask, most_missed, quoted
from .calls import Call, Session, node_limit, solve_with_remedies, wrong_solution
from .checks import diagnose
from .interfaces import Subsolver

#: How many limits a reason names.
_NAMED = 3


def solve_holding(
    session: Session, task: Task, subsolver: Subsolver, polisher: Subsolver | None
) -> Outcome:
    """The start stands, if it is feasible and no solution beats it."""
    instance, s, start = session.instance, task.scalarisation, task.starts[0]
    assert start is not None
    algebra, known = instance.scaled.algebra, instance.solution_at(start)
    is_held = np.isin(np.arange(algebra.formulas.variables), task.held)
    is_defined = math.isfinite(sum(known.z))
    fault = instance.violation(known.design) if is_defined else "an objective has no value"
    if instance.is_all(list(task.held)):
        return (
            Outcome(Status.INFEASIBLE, reason=fault) if fault else Outcome(Status.SOLVED, (known,))
        )
    if subsolver.is_hybrid and polisher and is_held[algebra.integers].all():
        subsolver = polisher
    within = session.holding(is_held, start)
    options = subsolver.adding(subsolver.options(s.abs_gap, True, task.attempt), "held")
    nodes = node_limit(within) if subsolver.may_stall and not algebra.traits.is_linear else None
    call = Call(subsolver, start, options, is_retry=task.attempt > 0, nodes=nodes, is_optional=True)
    reply, found, *_ = solve_with_remedies(within, call)
    if found and (wrong := instance.violation(found.design)):
        reply, found = wrong_solution(subsolver, wrong), None
    is_dominated = found and all(map(float.__le__, found.z, known.z))
    is_beaten = found and s.merit(found.z) < s.merit(known.z) - s.margin(found)
    if not (fault or is_dominated or is_beaten):
        found = known if found or reply.verdict == "infeasible" else None
    if found:
        return Outcome(Status.SOLVED, (found,))
    outcome = diagnose(within, subsolver, task, [reply])
    if reply.values is None:
        return outcome
    if names := _limits_met(algebra, reply.values, is_held) or most_missed(algebra, reply.values):
        return replace(outcome, reason=f"{outcome.reason} at {quoted(names, _NAMED)}")
    return outcome


def _limits_met(algebra: Algebra, values: Array, is_held: Mask) -> list[str]:
    """The inequalities and bounds that a design is on or beyond, the most violated first."""
    rows, space = algebra.rows, algebra.space
    levels = rows.at(algebra.formulas.values(values))
    slacks = np.minimum(levels - rows.lower, rows.upper - levels)
    is_met = (slacks < FEASIBILITY) & ~rows.is_equality & rows.are_on(values)
    names = [rows.names[i] for i in np.argsort(slacks, kind="stable") if is_met[i]]
    for ending, rooms in (("lb", values - space.lower), ("ub", space.upper - values)):
        columns = np.flatnonzero((rooms < FEASIBILITY) & ~is_held & algebra.is_used)
        names += [f"{space.names[column]}.{ending}" for column in columns]
    return names
