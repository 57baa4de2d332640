"""Get a usable answer to a scalarisation: this is where a failed solve is tried again."""

from __future__ import annotations

import dataclasses
import itertools
import math
from collections.abc import Generator, Sequence
from typing import TypeVar

import numpy as np

from ...messages import Kind, Outcome, Scalarisation, Solution, Status, Task, vector
from .._tolerances import SAME_OPTIMUM
from ..ledger import Ledger
from . import _starts as starts

T = TypeVar("T")
#: A piece of a search. It yields subproblems, and is sent their outcomes.
Steps = Generator[Task, Outcome, T]

WORSE = Outcome(Status.FAILED, reason="the solution is worse than a known point")
#: A share of the merit, by which two optima that are far from one may differ and be the same.
_SAME_OPTIMUM_SHARE = 1e-5
#: Normalised. The longest step along a flowsheet's branch, and the most steps to a subproblem.
_STEP, _MOST_STEPS = 0.05, 4
#: From how many of the known points a flowsheet's failed subproblem is approached in such steps,
#: and how often a step may be halved on each way.
_APPROACHES, _HALVINGS = 2, 4


class Unsolved(Exception):
    """A scalarisation that gave no usable solution however it was tried."""

    def __init__(self, outcome: Outcome) -> None:
        super().__init__(outcome.reason)
        self.outcome = outcome

    @property
    def is_beaten(self) -> bool:
        """Whether the subsolver converged, but on a solution worse than a known point."""
        return self.outcome is WORSE


def is_usable(task: Task, outcome: Outcome, known: Sequence[Solution]) -> bool:
    """Whether the outcome has a solution that none of the ``known`` points beats."""
    s = task.scalarisation
    best_known = min((s.merit(point.z) for point in known if s.admits(point.z)), default=math.inf)
    # A known point may lie a feasibility tolerance beyond what a global subsolver has proven.
    least = 0.0 if outcome.bound is None else SAME_OPTIMUM
    return any(s.merit(p.z) - max(s.margin(p), least) <= best_known for p in outcome.solutions[:1])


def solve(ledger: Ledger, task: Task, known: Sequence[Solution] = ()) -> Steps[Outcome]:
    """Solve a task. If it fails, or ends worse than a ``known`` point, try from those points, and
    then from global starts. The subsolver is told how many attempts there have been.
    """
    for attempt in range(3):
        if attempt == 1:
            more = [point.design for point in known if point.design not in task.starts]
            task = dataclasses.replace(
                task, starts=(*task.starts, *more), samples=range(0), attempt=1
            )
        elif attempt == 2:
            samples = starts.thorough(ledger, is_needed=True)
            task = dataclasses.replace(task, samples=samples, attempt=2)
        outcome = yield task
        if outcome.status == Status.UNBOUNDED:
            # Asked again just as before: the options for a retry can make a solver run on and on.
            outcome = yield dataclasses.replace(task)
        if outcome.is_fatal or outcome.status == Status.UNBOUNDED:
            break
        is_whole = task.kind is Kind.ANCHOR and min(task.scalarisation.limits) == math.inf
        if (
            is_whole
            and starts.are_spared(ledger)
            and (attempt or outcome.status == Status.INFEASIBLE)
        ):
            raise Unsolved(dataclasses.replace(outcome, status=Status.INFEASIBLE))
        ledger.tally.has_several_optima |= count_optima(task.scalarisation, outcome.solutions) > 1
        if is_usable(task, outcome, known):
            return outcome
        if not attempt and ledger.facts.is_flowsheet and task.scalarisation.direction:
            reached = yield from _approach_from_each(ledger, task, known, outcome)
            if is_usable(task, reached, known):
                return reached
        if outcome.status == Status.SOLVED:
            outcome = WORSE
    raise Unsolved(outcome)


def approach(
    ledger: Ledger, s: Scalarisation, source: Solution, halvings: int = 0
) -> Steps[Outcome]:
    """Solve mNBI from a point's design. On a flowsheet, the ray moves there in short steps.

    Up to ``halvings`` times, a failure halves the length of the steps instead of ending the way.
    """
    way, start = np.subtract(s.origin, source.z), source.design
    length = math.hypot(*way / ledger.points.scale) if ledger.facts.is_flowsheet else _STEP
    count = min(math.ceil(length / _STEP), _MOST_STEPS) or 1
    left, step = float(count), 1.0
    while True:
        origin = vector(s.origin - (left - step) / count * way)
        outcome = yield Task(Kind.AUDIT, dataclasses.replace(s, origin=origin), (start,))
        if outcome.solutions and step < left:
            start, left = outcome.solutions[0].design, left - step
        elif outcome.solutions or outcome.is_fatal or not halvings:
            return outcome
        else:
            step, halvings = step / 2, halvings - 1


def _approach_from_each(
    ledger: Ledger, task: Task, known: Sequence[Solution], failed: Outcome
) -> Steps[Outcome]:
    """Follow the branches of the best known points, where one long step has failed or strayed.

    That takes a few iterations a step, while the options for a retry can take a thousand.
    """
    s, outcome, solutions = task.scalarisation, failed, list(failed.solutions)
    for source in sorted(known, key=lambda point: s.merit(point.z))[:_APPROACHES]:
        if (reached := (yield from approach(ledger, s, source, _HALVINGS))).solutions:
            outcome = reached
            solutions += [dataclasses.replace(found, sources=()) for found in reached.solutions]
    return _pooled(ledger, s, outcome, solutions)


def solve_thoroughly(
    ledger: Ledger, task: Task, samples: range, known: Sequence[Solution] = ()
) -> Steps[Outcome]:
    """Solve a task from those global starts too, and from more while new optima keep showing."""
    task = dataclasses.replace(task, samples=samples)
    outcome = yield from solve(ledger, task, known)
    s, tried, solutions = task.scalarisation, len(samples), list(outcome.solutions)
    while samples := starts.more(ledger, count_optima(s, solutions), tried):
        tried += len(samples)
        more = yield dataclasses.replace(task, starts=(), samples=samples)
        solutions += [dataclasses.replace(found, sources=()) for found in more.solutions]
    return _pooled(ledger, s, outcome, solutions)


def _pooled(
    ledger: Ledger, s: Scalarisation, outcome: Outcome, solutions: list[Solution]
) -> Outcome:
    """The outcome with the solutions of several solves of its subproblem, from best to worst."""
    ledger.tally.has_several_optima |= count_optima(s, solutions) > 1
    solutions.sort(key=lambda found: s.merit(found.z))
    return dataclasses.replace(outcome, solutions=tuple(solutions))


def count_optima(s: Scalarisation, solutions: Sequence[Solution]) -> int:
    merits = sorted(s.merit(solution.z) for solution in solutions)
    apart = max(10 * s.abs_gap, SAME_OPTIMUM)
    steps = (b - a > apart + _SAME_OPTIMUM_SHARE * abs(a) for a, b in itertools.pairwise(merits))
    return bool(merits) + sum(steps)
