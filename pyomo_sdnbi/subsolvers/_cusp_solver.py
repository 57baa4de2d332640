"""Reach an optimum that lies on a cusp, where no multiplier is finite and a local solver fails."""

from __future__ import annotations

import functools
from typing import Any

from ..modeling._algebra import Algebra
from ..modeling._cusps import find_cusps
from ..search._messages import Design, Solution
from ._caller import Caller
from ._restrictions import bounds_restored, fixed
from ._subsolver import Reply, Subsolver

#: How far to keep off a cusp, as a share of the variable's size.
_MARGIN = 1e-5


class CuspSolver:
    """Keeps just off the cusps to see which ones the optimum is on, then fixes those variables."""

    def __init__(self, algebra: Algebra) -> None:
        self._algebra = algebra

    @functools.cached_property
    def _cusps(self) -> dict[int, tuple[float, float]]:
        """For each column its bound, and the signed margin that leads inside."""
        space, cusps = self._algebra.space, {}
        for i, bound in find_cusps(self._algebra).items():
            size = min(space.upper[i] - space.lower[i], max(1.0, abs(space.initial[i])))
            cusps[i] = bound, float(size) * (_MARGIN if bound == space.lower[i] else -_MARGIN)
        return cusps

    def call(
        self,
        caller: Caller,
        subsolver: Subsolver,
        start: Design,
        options: dict[str, Any],
        is_warm: bool = False,
        is_polishing: bool = False,
    ) -> tuple[Reply, Solution | None]:
        """As ``caller.call``, which is tried first."""
        reply, solution = caller.call(subsolver, start, options, is_warm)
        if solution is not None or reply.verdict == "unbounded" or not self._cusps:
            return reply, solution
        if reply.verdict == "failed":
            variables = [caller.instance.variables[i] for i in self._cusps]
            with bounds_restored(variables):
                for variable, (bound, margin) in zip(variables, self._cusps.values(), strict=True):
                    (variable.setlb if margin > 0 else variable.setub)(bound + margin)
                _, solution = caller.call(subsolver, start, options)
        # That a start is on a cusp says nothing of the optimum, unless it is one already.
        if solution is None and not (is_polishing or any(caller.instance.scalarisation.pull)):
            return reply, None
        values = (start if solution is None else solution.design).values.copy()
        reached = [
            i
            for i, (bound, margin) in self._cusps.items()
            if abs(values[i] - bound) <= 2 * abs(margin)
        ]
        if not reached:
            return reply, solution
        values[reached] = [self._cusps[i][0] for i in reached]
        exact = _solve_on(reached, caller, subsolver, Design(values), options)
        if exact is None or solution is None:
            return reply, exact
        # If the cusp is worse, the optimum lies within the margin and has not been found.
        s = caller.instance.scalarisation
        return reply, exact if s.merit(exact.z) <= s.merit(solution.z) + s.gap else None


def _solve_on(
    columns: list[int], caller: Caller, subsolver: Subsolver, start: Design, options: dict[str, Any]
) -> Solution | None:
    """A feasible solution with those variables as they are in the start."""
    instance = caller.instance
    if instance.is_all(columns):  # an executable would refuse a model with no variable
        solution: Solution | None = instance.solution_at(start)
    else:
        instance.start_from(start)
        with fixed([instance.variables[column] for column in columns]):
            solution = caller.call(subsolver, start, options)[1]
    return None if solution is None or instance.violation(solution.design) else solution
