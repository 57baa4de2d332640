"""How a solution becomes a point of the front. Every point but an anchor enters here."""

from __future__ import annotations

from ...messages import Kind, Outcome, Solution, Task
from ._engine import Steps
from ._known_front import KnownFront
from ._retries import Unsolved, solve, solve_second_stage


def accept(known: KnownFront, task: Task, outcome: Outcome) -> Steps[Solution | None]:
    """Add a solve's best solution to the front, and record the region that it shows to be empty.

    A solution that may be only weakly efficient goes through a second stage first. Returns the
    point, or ``None`` if the front had it already. Raises ``Unsolved``.
    """
    point = best = outcome.solutions[0]
    may_tie = point.is_optimal and known.covering(point.z) is None
    if may_tie and (stage := known.second_stage(task.scalarisation, point)):
        second, tied = yield from solve_second_stage(point, stage)
        point = known.with_tangent(tied.solutions[0], point, second.scalarisation)
    is_new = known.covering(point.z) is None
    own_starts = [start for i, start in enumerate(task.starts) if i in best.sources]
    if is_new:
        known.add(point)
        if not own_starts:
            known.starts.note_new_optimum()
    known.exclude(task.scalarisation, outcome, task.kind)
    known.keep_candidates(outcome.solutions[1:])
    if is_new and known.starts.is_multimodal:
        yield from known.audit(point, task.kind, own_starts)
    return point if is_new else None


def follow_candidate(known: KnownFront, candidate: Solution) -> Steps[None]:
    """Solve from a feasible design that contradicts the front, for a point at least as good."""
    starts, through, failure = known.starts, known.scalariser.through(candidate.z), None
    task = Task(Kind.REPAIR, through, (candidate.design,), starts.routine(0.0))
    try:
        yield from accept(known, task, (yield from solve(task, starts, [candidate])))
    except Unsolved as error:
        failure = str(error)
    known.retire(candidate, failure)
