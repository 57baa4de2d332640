"""Get a usable answer to a scalarisation: retry it, and widen its starts."""

from __future__ import annotations

import dataclasses
import itertools
import math
from collections.abc import Callable, Sequence

from ._engine import Steps
from ._messages import Outcome, Scalarisation, Solution, Status, Subproblem, Vector
from ._starts import Starts

#: Tries at one scalarisation before it counts as failed.
_ATTEMPTS = 3

_WORSE = Outcome(Status.FAILED, reason="the solution is worse than a known point")


class Unsolved(Exception):
    """A scalarisation that gave no usable solution however it was tried."""

    def __init__(self, outcome: Outcome) -> None:
        super().__init__(outcome.reason)
        self.outcome = outcome


def is_usable(subproblem: Subproblem, outcome: Outcome, rivals: Sequence[Solution]) -> bool:
    """Whether the outcome has a solution that none of the known ``rivals`` beats."""
    scalarisation = subproblem.scalarisation
    merits = [scalarisation.merit(r.z) for r in rivals if scalarisation.admits(r.z)]
    return any(
        scalarisation.merit(best.z) <= min(merits, default=math.inf) + scalarisation.doubt(best)
        for best in outcome.solutions[:1]
    )


def solve(
    subproblem: Subproblem, starts: Starts, rivals: Sequence[Solution] = ()
) -> Steps[Outcome]:
    """Solve, with more starts each time that it fails or does worse than a known point."""
    for attempt in range(1, _ATTEMPTS + 1):
        outcome = yield subproblem
        if outcome.is_fatal:
            break
        if outcome.status == Status.UNBOUNDED:
            # Asked again just as before: the options for a retry can make a solver run on and on.
            outcome = yield dataclasses.replace(subproblem)
            if outcome.status == Status.UNBOUNDED:
                break
        starts.is_multimodal |= _count_optima(subproblem.scalarisation, outcome.solutions) > 1
        if is_usable(subproblem, outcome, rivals):
            return outcome
        if outcome.status == Status.SOLVED:
            outcome = _WORSE
        known = [r.design for r in rivals if r.design not in subproblem.starts]
        subproblem = dataclasses.replace(
            subproblem,
            starts=(*subproblem.starts, *known),
            samples=starts.thorough() if attempt > 1 else range(0),
            attempt=attempt,
        )
    raise Unsolved(outcome)


def solve_thoroughly(
    subproblem: Subproblem, starts: Starts, rivals: Sequence[Solution] = ()
) -> Steps[Outcome]:
    """Solve from global starts, and from more of them while new optima keep showing."""
    subproblem = dataclasses.replace(subproblem, samples=starts.thorough())
    outcome = yield from solve(subproblem, starts, rivals)
    scalarisation, tried = subproblem.scalarisation, len(subproblem.samples)
    solutions = list(outcome.solutions)
    while samples := starts.more(_count_optima(scalarisation, solutions), tried):
        tried += len(samples)
        more = yield dataclasses.replace(subproblem, starts=(), samples=samples)
        solutions += [dataclasses.replace(found, sources=()) for found in more.solutions]
    starts.is_multimodal |= _count_optima(scalarisation, solutions) > 1
    solutions.sort(key=lambda found: scalarisation.merit(found.z))
    return dataclasses.replace(outcome, solutions=tuple(solutions))


def solve_second_stage(
    point: Solution, at_level: Callable[[int], Scalarisation]
) -> Steps[tuple[Subproblem, Outcome]]:
    """Solve from a feasible point, with more slack each time that it fails."""
    for attempt in range(_ATTEMPTS + 1):
        scalarisation = at_level(max(attempt - 1, 0))
        subproblem = Subproblem(
            "second stage", scalarisation, (point.design,), attempt=attempt, needs_tangent=False
        )
        outcome = yield subproblem
        if outcome.status == Status.SOLVED:
            z = outcome.solutions[0].z
            if scalarisation.merit(z) <= max(
                1e-2, scalarisation.doubt(point) - 10 * scalarisation.gap
            ) or has_jumped(scalarisation, z):
                return subproblem, outcome
            outcome = _WORSE
    if outcome.status == Status.INFEASIBLE:
        outcome = dataclasses.replace(outcome, status=Status.FAILED)
    raise Unsolved(outcome)


def has_jumped(second_stage: Scalarisation, z: Vector) -> bool:
    """Whether the pull has led to another Pareto point, clearly better in the held objective."""
    pulled = dataclasses.replace(second_stage, weights=second_stage.pulled_weights)
    return pulled.merit(z) < min(second_stage.merit(z) - 1e-4 * max(second_stage.pull), 0.0)


def _count_optima(scalarisation: Scalarisation, solutions: Sequence[Solution]) -> int:
    merits = sorted(scalarisation.merit(solution.z) for solution in solutions)
    apart = max(10 * scalarisation.gap, 1e-4)
    return bool(merits) + sum(b - a > apart + 1e-5 * abs(a) for a, b in itertools.pairwise(merits))
