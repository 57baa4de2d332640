"""Get a usable answer to a scalarisation: this is where a failed solve is tried again."""

from __future__ import annotations

import dataclasses
import itertools
import math
from collections.abc import Callable, Sequence

from ...messages import Kind, Outcome, Scalarisation, Solution, Status, Task, Vector
from . import _tolerances as tolerances
from ._engine import Steps
from ._starts import Starts

_WORSE = Outcome(Status.FAILED, reason="the solution is worse than a known point")


class Unsolved(Exception):
    """A scalarisation that gave no usable solution however it was tried."""

    def __init__(self, outcome: Outcome) -> None:
        super().__init__(outcome.reason)
        self.outcome = outcome

    @property
    def is_beaten(self) -> bool:
        """Whether the subsolver converged, but on a solution worse than a known point."""
        return self.outcome is _WORSE


def _from_known_points(failed: Task, starts: Starts, known: Sequence[Solution]) -> Task:
    more = [point.design for point in known if point.design not in failed.starts]
    return dataclasses.replace(failed, starts=(*failed.starts, *more), samples=range(0))


def _from_global_starts(failed: Task, starts: Starts, known: Sequence[Solution]) -> Task:
    return dataclasses.replace(failed, samples=starts.thorough(has_failed=True))


#: How the starts change after each failure. The subsolver is told how many there have been.
RETRIES = (_from_known_points, _from_global_starts)
#: For each attempt at a second stage, its level of slack.
_SLACK_LEVELS = (0, 0, 1, 2)


def is_usable(task: Task, outcome: Outcome, known: Sequence[Solution]) -> bool:
    """Whether the outcome has a solution that none of the ``known`` points beats."""
    scalarisation = task.scalarisation
    merits = [scalarisation.merit(p.z) for p in known if scalarisation.admits(p.z)]
    # A known point may lie a feasibility tolerance beyond what a global subsolver has proven.
    least = 0.0 if outcome.bound is None else tolerances.SAME_OPTIMUM
    return any(
        scalarisation.merit(best.z) - max(scalarisation.margin(best), least)
        <= min(merits, default=math.inf)
        for best in outcome.solutions[:1]
    )


def solve(task: Task, starts: Starts, known: Sequence[Solution] = ()) -> Steps[Outcome]:
    """Solve a task, and retry while it fails or ends worse than a ``known`` point."""
    for attempt, retry in enumerate((None, *RETRIES)):
        if retry is not None:
            task = dataclasses.replace(retry(task, starts, known), attempt=attempt)
        outcome = yield task
        if outcome.status == Status.UNBOUNDED:
            # Asked again just as before: the options for a retry can make a solver run on and on.
            outcome = yield dataclasses.replace(task)
        if outcome.is_fatal or outcome.status == Status.UNBOUNDED:
            break
        if count_optima(task.scalarisation, outcome.solutions) > 1:
            starts.note_several_optima()
        if is_usable(task, outcome, known):
            return outcome
        if outcome.status == Status.SOLVED:
            outcome = _WORSE
    raise Unsolved(outcome)


def solve_thoroughly(
    task: Task, starts: Starts, known: Sequence[Solution] = (), is_last: bool = False
) -> Steps[Outcome]:
    """Solve a task from global starts, and from more of them while new optima keep showing.

    ``is_last`` says that no later search of the model will make up for starts that are saved now.
    """
    if is_last:
        samples = starts.for_one_design()
    else:
        samples = starts.for_anchor() if task.kind is Kind.ANCHOR else starts.thorough()
    task = dataclasses.replace(task, samples=samples)
    outcome = yield from solve(task, starts, known)
    scalarisation, tried = task.scalarisation, len(task.samples)
    solutions = list(outcome.solutions)
    while samples := starts.more(count_optima(scalarisation, solutions), tried):
        tried += len(samples)
        more = yield dataclasses.replace(task, starts=(), samples=samples)
        solutions += [dataclasses.replace(found, sources=()) for found in more.solutions]
    if count_optima(scalarisation, solutions) > 1:
        starts.note_several_optima()
    solutions.sort(key=lambda found: scalarisation.merit(found.z))
    return dataclasses.replace(outcome, solutions=tuple(solutions))


def solve_second_stage(
    point: Solution, at_level: Callable[[int], Scalarisation]
) -> Steps[tuple[Task, Outcome]]:
    """Solve a second stage from a feasible point, with more slack after each failure."""
    for attempt, level in enumerate(_SLACK_LEVELS):
        scalarisation = at_level(level)
        task = Task(
            Kind.SECOND_STAGE, scalarisation, (point.design,), attempt=attempt, needs_tangent=False
        )
        outcome = yield task
        if outcome.status == Status.SOLVED:
            z = outcome.solutions[0].z
            allowed = max(tolerances.SECOND_STAGE_LOSS, scalarisation.noise_in_merit(point))
            if scalarisation.merit(z) <= allowed or has_jumped(scalarisation, z):
                return task, outcome
            outcome = _WORSE
    if outcome.status == Status.INFEASIBLE:
        outcome = dataclasses.replace(outcome, status=Status.FAILED)
    raise Unsolved(outcome)


def has_jumped(second_stage: Scalarisation, z: Vector) -> bool:
    """Whether a second stage has ended at a point that is clearly better in the held objective."""
    augmented = dataclasses.replace(second_stage, weights=second_stage.augmented_weights)
    gain = tolerances.JUMP * max(second_stage.augmentation)
    return augmented.merit(z) < min(second_stage.merit(z) - gain, 0.0)


def count_optima(scalarisation: Scalarisation, solutions: Sequence[Solution]) -> int:
    merits = sorted(scalarisation.merit(solution.z) for solution in solutions)
    apart = max(10 * scalarisation.abs_gap, tolerances.SAME_OPTIMUM)
    return bool(merits) + sum(
        b - a > apart + tolerances.SAME_OPTIMUM_SHARE * abs(a)
        for a, b in itertools.pairwise(merits)
    )
