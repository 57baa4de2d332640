"""Share the starts of one subproblem among workers, and join what they find."""

from __future__ import annotations

import dataclasses
import itertools

from ..messages import Outcome, Solution, Status, Subproblem
from ..subsolvers import merge


def count_starts(subproblem: Subproblem) -> int:
    return 1 if subproblem.generations else len(subproblem.starts) + len(subproblem.samples)


def split(subproblem: Subproblem, parts: int) -> list[Subproblem]:
    """Consecutive runs of its starts."""
    if parts == 1:
        return [subproblem]
    total, near = count_starts(subproblem), len(subproblem.starts)
    return [
        dataclasses.replace(
            subproblem,
            starts=subproblem.starts[first:last],
            samples=subproblem.samples[max(first - near, 0) : max(last - near, 0)],
            candidates=() if first else subproblem.candidates,
        )
        for first, last in itertools.pairwise(-(-total * i // parts) for i in range(parts + 1))
    ]


def join(answers: list[tuple[Subproblem, Outcome]]) -> Outcome:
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
    solutions = tuple(found) if telling.status == Status.SOLVED else ()
    return dataclasses.replace(telling, solutions=solutions, candidates=candidates)
