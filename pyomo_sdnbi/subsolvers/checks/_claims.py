"""Check designs that come from no solve, and hold a subsolver's claims against such designs."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from ...messages import Design, Kind, Outcome, Solution, Status, Task
from ...modeling import Problem, Scaling, scaled, violation
from .._tolerances import LEAST_DOUBT, PLAINLY_FEASIBLE
from ..instances import Instance


def own_design(problem: Problem) -> list[Solution]:
    """The design that the user's model holds, if it holds one and that is plainly feasible."""
    space = problem.original.space
    if problem.contradiction is not None or not space.is_initialised.any():
        return []
    values = problem.complete(space.initial)
    z = tuple(problem.algebra.objectives_at(values).tolist())
    own = [Solution(z, Design(values), is_optimal=False)] if np.isfinite(z).all() else []
    return _feasible(problem, problem.scaler.first, own, PLAINLY_FEASIBLE)


def still_feasible(
    problem: Problem, found: list[Solution], ends: Sequence[Design]
) -> list[Solution]:
    """The designs that are feasible in the scaling that the ends of the front call for."""
    z = np.array([solution.z for solution in found])
    ends = ends if len(ends) == z.shape[1] else [found[i].design for i in z.argmin(axis=0)]
    return _feasible(problem, problem.scaler.usual([end.values for end in ends]), found, 1.0)


def _feasible(
    problem: Problem, scaling: Scaling, found: list[Solution], share: float
) -> list[Solution]:
    algebra = scaled(problem.algebra, scaling.nodes, scaling.rows)
    factors = algebra.space.factors
    return [s for s in found if violation(algebra, s.design.values * factors, share) is None]


def contradiction(instance: Instance, task: Task, outcome: Outcome, is_global: bool) -> str | None:
    """What is wrong with a verdict of infeasible, or with an optimum and its bound.

    The witnesses are the starts, and the design halfway between the first two. In a convex
    model that one is feasible, and refutes any gap.
    """
    s = task.scalarisation
    if s.is_on_ray or outcome.status not in (Status.SOLVED, Status.INFEASIBLE):
        return None
    if outcome.status == Status.INFEASIBLE:
        is_refuted = any(map(instance.is_plainly_feasible, witnesses(instance, task, True)))
        return f"{outcome.reason}, although its start is feasible" if is_refuted else None
    if s.is_tie_break or not (is_global or task.kind in (Kind.MNBI, Kind.FATHOM)):
        return None
    best = outcome.solutions[0]
    if outcome.bound is None and not best.is_optimal:
        return None
    claim = s.merit(best.z) if outcome.bound is None else outcome.bound
    least = claim - max(s.margin(best), LEAST_DOUBT)
    is_refuted = s.merit(best.z) < least or any(
        s.merit(instance.solution_at(design).z) < least and instance.is_plainly_feasible(design)
        for design in witnesses(instance, task, is_global)
    )
    return "a feasible design is better than the optimum that it claims" if is_refuted else None


def witnesses(instance: Instance, task: Task, with_ends: bool) -> Iterator[Design]:
    """The designs that a claim is tested against: between the starts, and the starts themselves."""
    space = instance.scaled.algebra.space
    starts = [start or Design(space.initial) for start in task.starts]
    if len(starts) > 1:
        halfway = starts[0].towards(starts[1], 0.5)
        starts = [halfway, *starts] if with_ends else [halfway]
    return (Design(instance.tidied(start.values)) for start in starts)
