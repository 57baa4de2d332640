"""The care taken before a point joins the front, and after it has shown others to be wrong."""

from __future__ import annotations

import dataclasses

from ._engine import Steps
from ._knowledge import Knowledge
from ._messages import Design, Outcome, Scalarisation, Solution, Subproblem, along
from ._solving import Unsolved, has_jumped, solve, solve_second_stage

#: With a tangent weight below this, a solution may be only weakly efficient.
_WEAK = 1e-4


def accept(
    knowledge: Knowledge, subproblem: Subproblem, outcome: Outcome
) -> Steps[Solution | None]:
    """Enter what a solve found. Returns its point if that is new."""
    point = best = outcome.solutions[0]
    if knowledge.known(point.z) is None:
        point = yield from _make_efficient(knowledge, subproblem.scalarisation, point)
    is_new = knowledge.known(point.z) is None
    agreed = [start for i, start in enumerate(subproblem.starts) if i in best.sources]
    if is_new:
        knowledge.add(point)
        if not agreed:
            knowledge.starts.note_find()
    knowledge.exclude(subproblem.scalarisation, outcome, subproblem.kind == "fathom")
    knowledge.keep_spares(outcome.solutions[1:])
    if is_new and knowledge.starts.is_multimodal and subproblem.kind != "audit":
        yield from _audit_neighbours(knowledge, point, agreed)
    return point if is_new else None


def follow_spare(knowledge: Knowledge, spare: Solution) -> Steps[None]:
    """Replace a feasible point that contradicts the front by a Pareto point as good or better."""
    front, starts = knowledge.front, knowledge.starts
    scalarisation = knowledge.scalariser.through(spare.z)
    subproblem = Subproblem("repair", scalarisation, (spare.design,), starts.routine(0.0))
    try:
        yield from accept(knowledge, subproblem, (yield from solve(subproblem, starts, [spare])))
    except Unsolved as failure:
        knowledge.evict_dominated_by(spare.z)
        if (facet := front.facet_at(spare.z)) is not None:
            facet.failure, facet.cones = str(failure), []
            knowledge.review([facet])
    starts.spares = [other for other in starts.spares if other is not spare]


def _make_efficient(
    knowledge: Knowledge, scalarisation: Scalarisation, point: Solution
) -> Steps[Solution]:
    """Run a second stage unless the tangent shows that neither objective can improve alone."""
    front = knowledge.front
    if knowledge.settings.is_discrete:
        if not all(scalarisation.weights):
            below = knowledge.scalariser.below(point.z)
            point = (yield from solve_second_stage(point, lambda _: below))[1].solutions[0]
        return point
    normal = front.normal(point)
    if normal is not None and min(normal) >= _WEAK:
        return point
    if scalarisation.direction is None:
        corner = scalarisation.limits
        axis = int(scalarisation.weights[1] > scalarisation.weights[0])
    else:
        corner = scalarisation.apex(scalarisation.merit(point.z))
        slack = front.excess(corner, point.z)
        axis = int(slack[1] < slack[0] if normal is None else normal[1] > normal[0])
    other, scale = 1 - axis, front.scale
    limit = max(corner[other], point.z[other] + 1e-6 * scale[other])
    second, outcome = yield from solve_second_stage(
        point, lambda level: knowledge.scalariser.second_stage(axis, point, scale, limit, level)
    )
    found = outcome.solutions[0]
    is_flat = normal is not None and not has_jumped(second.scalarisation, found.z)
    return dataclasses.replace(found, tangent=along(axis, 1.0, 0.0) if is_flat else None)


def _audit_neighbours(
    knowledge: Knowledge, point: Solution, agreed: list[Design | None]
) -> Steps[None]:
    """Follow a new point's branch of solutions outwards, while it beats the points there."""
    front = knowledge.front
    for step in (-1, 1):
        source: Solution | None = point
        while source is not None and (index := front.index(source)) is not None:
            if not 0 <= index + step < len(front.points):
                break
            neighbour = front.points[index + step]
            if neighbour.design in agreed:
                break
            audit = Subproblem("audit", knowledge.scalariser.through(neighbour.z), (source.design,))
            outcome = yield audit
            source = None
            if outcome.solutions and knowledge.is_news(outcome.solutions[0].z):
                knowledge.keep_spares(outcome.solutions)
                try:
                    source = yield from accept(knowledge, audit, outcome)
                except Unsolved:
                    break  # it stays a spare, and the repairs come back to it
