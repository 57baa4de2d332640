"""The care taken before a point joins the front, and after it has shown others to be wrong."""

from __future__ import annotations

import dataclasses

from ...messages import Design, Kind, Outcome, Scalarisation, Solution, Task
from .. import Steps, Unsolved, has_jumped, solve, solve_second_stage
from .. import tolerances as common
from . import _tolerances as tolerances
from ._approximation import Approximation
from ._geometry import along


def accept(approximation: Approximation, task: Task, outcome: Outcome) -> Steps[Solution | None]:
    """Enter what a solve found. Returns its point if that is new."""
    point = best = outcome.solutions[0]
    if approximation.known(point.z) is None:
        point = yield from _make_efficient(approximation, task.scalarisation, point)
    is_new = approximation.known(point.z) is None
    agreed = [start for i, start in enumerate(task.starts) if i in best.sources]
    if is_new:
        approximation.add(point)
        if not agreed:
            approximation.starts.note_find()
    approximation.exclude(task.scalarisation, outcome, task.kind is Kind.FATHOM)
    approximation.keep_candidates(outcome.solutions[1:])
    # A survey watches the neighbours too, unless this point is of another branch than they are.
    is_routine = approximation.settings.uses_evolution and agreed and task.kind is not Kind.REPAIR
    if (
        is_new
        and approximation.starts.is_multimodal
        and task.kind is not Kind.AUDIT
        and not is_routine
    ):
        yield from _audit_neighbours(approximation, point, agreed)
    return point if is_new else None


def follow_candidate(approximation: Approximation, candidate: Solution) -> Steps[None]:
    """Replace a feasible point that contradicts the front by a Pareto point as good or better."""
    front, starts = approximation.front, approximation.starts
    scalarisation = approximation.scalariser.through(candidate.z)
    task = Task(Kind.REPAIR, scalarisation, (candidate.design,), starts.routine(0.0))
    try:
        yield from accept(approximation, task, (yield from solve(task, starts, [candidate])))
    except Unsolved as failure:
        approximation.evict_dominated_by(candidate.z)
        if (facet := front.facet_at(candidate.z)) is not None:
            facet.failure, facet.cones = str(failure), []
            approximation.review([facet])
        else:
            approximation.strays.append((candidate, str(failure)))
    starts.candidates = [other for other in starts.candidates if other is not candidate]


def _make_efficient(
    approximation: Approximation, scalarisation: Scalarisation, point: Solution
) -> Steps[Solution]:
    """Run a second stage unless the tangent shows that neither objective can improve alone."""
    front = approximation.front
    if approximation.settings.is_discrete:
        if not all(scalarisation.weights):
            below = approximation.scalariser.below(point.z)
            point = (yield from solve_second_stage(point, lambda _: below))[1].solutions[0]
        return point
    normal = front.normal(point)
    if normal is not None and min(normal) >= common.WEAK_WEIGHT:
        return point
    if scalarisation.direction is None:
        corner = scalarisation.limits
        axis = int(scalarisation.weights[1] > scalarisation.weights[0])
    else:
        corner = scalarisation.apex(scalarisation.merit(point.z))
        slack = front.excess(corner, point.z)
        axis = int(slack[1] < slack[0] if normal is None else normal[1] > normal[0])
    other, scale = 1 - axis, front.scale
    limit = max(corner[other], point.z[other] + tolerances.OTHER_SLACK * scale[other])
    second, outcome = yield from solve_second_stage(
        point, lambda level: approximation.scalariser.second_stage(axis, point, scale, limit, level)
    )
    found = outcome.solutions[0]
    is_flat = normal is not None and not has_jumped(second.scalarisation, found.z)
    return dataclasses.replace(found, tangent=along(axis, 1.0, 0.0) if is_flat else None)


def _audit_neighbours(
    approximation: Approximation, point: Solution, agreed: list[Design | None]
) -> Steps[None]:
    """Follow a new point's branch of solutions outwards, while it beats the points there."""
    front = approximation.front
    for step in (-1, 1):
        source: Solution | None = point
        while source is not None and (index := front.index(source)) is not None:
            if not 0 <= index + step < len(front.points):
                break
            neighbour = front.points[index + step]
            if neighbour.design in agreed:
                break
            audit = Task(
                Kind.AUDIT, approximation.scalariser.through(neighbour.z), (source.design,)
            )
            outcome = yield audit
            source = None
            if outcome.solutions and approximation.contradicts_front(outcome.solutions[0].z):
                approximation.keep_candidates(outcome.solutions)
                try:
                    source = yield from accept(approximation, audit, outcome)
                except Unsolved:
                    break  # it stays a candidate, and the repairs come back to it
