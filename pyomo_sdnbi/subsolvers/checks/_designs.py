"""Check designs that come from no solve, or from a solve in another scaling."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...messages import Design, Solution
from ...modeling import Problem, Scaling, scaled, violation
from .._tolerances import PLAINLY_FEASIBLE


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
