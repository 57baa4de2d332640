"""The care taken before a point joins the front, and after it has shown others to be wrong."""

from __future__ import annotations

import dataclasses

import numpy as np

from ...messages import Kind, Outcome, Scalarisation, Solution, Task
from .. import Steps, Unsolved, solve, solve_second_stage
from .. import tolerances as common
from ._audits import audit
from ._enclosure import Enclosure


def accept(enclosure: Enclosure, task: Task, outcome: Outcome) -> Steps[Solution | None]:
    """Enter what a solve found. Returns its point if that is new."""
    point = best = outcome.solutions[0]
    if enclosure.known(point.z) is None:
        point = yield from _make_efficient(enclosure, task.scalarisation, point)
    if is_new := enclosure.known(point.z) is None:
        enclosure.add(point)
        if min(best.sources, default=0) >= len(task.starts):
            enclosure.starts.note_find()
    enclosure.exclude(task.scalarisation, outcome)
    enclosure.keep_candidates(outcome.solutions[1:])
    is_proven = enclosure.settings.is_global and not enclosure.is_left_open
    if is_new and enclosure.starts.is_multimodal and not is_proven:
        yield from audit(enclosure, point)
    return point if is_new else None


def follow_candidate(enclosure: Enclosure, candidate: Solution) -> Steps[None]:
    """Replace a feasible point that contradicts the front by a Pareto point as good or better."""
    starts, scalarisation = enclosure.starts, enclosure.scalariser.through(candidate.z)
    task = Task(Kind.REPAIR, scalarisation, (candidate.design,), starts.routine(0.0))
    try:
        yield from accept(enclosure, task, (yield from solve(task, starts, [candidate])))
    except Unsolved as failure:
        enclosure.strays.append((candidate.z, str(failure)))
    enclosure.evict_dominated_by(candidate.z)
    enclosure.refute(candidate.z)
    starts.candidates = [other for other in starts.candidates if other is not candidate]


def _make_efficient(enclosure: Enclosure, s: Scalarisation, point: Solution) -> Steps[Solution]:
    """Run a second stage unless every objective is known to have had a weight."""
    archive, settings = enclosure.archive, enclosure.settings
    if all(s.augmented_weights):
        return point
    normal = None if settings.is_discrete else archive.normal(point)
    if normal is not None and normal.min() >= common.WEAK_WEIGHT:
        return point
    _, outcome = yield from solve_second_stage(
        point, lambda level: enclosure.scalariser.second_stage(s, point, level)
    )
    found = outcome.solutions[0]
    has_stayed = (np.abs(np.subtract(found.z, point.z)) < archive.depths).all()
    return dataclasses.replace(found, tangent=point.tangent) if has_stayed else found
