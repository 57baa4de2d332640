"""Share the starts of one subproblem among workers, and join what they find."""

from __future__ import annotations

import dataclasses
import itertools

from ..messages import Effort, Evolution, Outcome, Solution, Status, Task
from ..subsolvers import merge


def count_starts(task: Task) -> int:
    return 1 if isinstance(task, Evolution) else len(task.starts) + len(task.samples)


def split(task: Task, parts: int) -> list[Task]:
    """Split a task into tasks that each have a consecutive run of its starts."""
    if parts == 1:
        return [task]
    total, near = count_starts(task), len(task.starts)
    return [
        dataclasses.replace(
            task,
            starts=task.starts[first:last],
            samples=task.samples[max(first - near, 0) : max(last - near, 0)],
            hints=task.hints._replace(candidates=()) if first else task.hints,
        )
        for first, last in itertools.pairwise(-(-total * i // parts) for i in range(parts + 1))
    ]


def join(answers: list[tuple[Task, Outcome]]) -> Outcome:
    """The outcome of the whole, from those of its shares in their order."""
    if len(answers) == 1:
        return answers[0][1]
    scalarisation = answers[0][0].scalarisation
    found: list[Solution] = []
    before = 0
    for share, outcome in answers:
        for solution in outcome.solutions:
            sources = tuple(
                before + source for source in solution.sources if source < count_starts(share)
            )
            merge(found, dataclasses.replace(solution, sources=sources), scalarisation)
        before += count_starts(share)
    found.sort(key=lambda solution: scalarisation.merit(solution.z))
    ranking = [Status.UNBOUNDED, Status.SOLVED, Status.INFEASIBLE, Status.FAILED]
    telling = min(
        (outcome for _, outcome in answers), key=lambda o: (ranking.index(o.status), not o.is_fatal)
    )
    candidates = tuple(point for _, outcome in answers for point in outcome.candidates)
    met = tuple(point for _, outcome in answers for point in outcome.met)
    solutions = tuple(found) if telling.status == Status.SOLVED else ()
    return dataclasses.replace(
        telling,
        solutions=solutions,
        candidates=candidates,
        met=met,
        is_cut_off=any(outcome.is_cut_off for _, outcome in answers),
        effort=sum((outcome.effort for _, outcome in answers), Effort()),
    )
