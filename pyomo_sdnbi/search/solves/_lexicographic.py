"""Break the ties that a subproblem has left: hold what it has optimised, and minimise the rest.

This is the second stage of an anchor, of a point that may be only weakly efficient, of a preferred
design and of each priority.
"""

from __future__ import annotations

import dataclasses
from typing import NamedTuple

import numpy as np

from ...messages import (
    Array,
    Kind,
    Mask,
    Outcome,
    Scalarisation,
    Solution,
    Status,
    Task,
    Vector,
    vector,
)
from .. import _tolerances as tolerances
from ..ledger import Ledger
from ._retries import WORSE, Steps, Unsolved

#: For each attempt, its level of slack. Each level has that many times the slack of the last.
_SLACK_LEVELS, _SLACK_GROWTH = (0, 0, 1, 2), 30
#: A share of the objective's value, added to the slack: about what a long sum loses to rounding.
_SLACK_FOR_ROUNDING = 1e-12
#: Times the slack, for an objective that is held but does not bind, on a continuous front.
_LOOSELY = 10
#: The weight with which a binding objective resists using its slack. A steeper trade-off is a tie.
_AUGMENTATION = 1e5
#: Merit. A second stage may end this much worse than its start, as an interior-point method does.
_LOSS = 1e-2
#: A share of the range. A second stage that gains this much in a held objective has left the tie.
_JUMP = 1e-4
#: Merit. A known design among the ties must be this much better to be a start.
_BETTER_TIE = 1e-4
#: Normalised. A row of mNBI with less slack is tight.
_TIGHT = 1e-5


class Ties(NamedTuple):
    """The designs that are as good as a point in the objectives that are held, within limits."""

    point: Solution
    held: Mask
    #: Those of the held objectives that cannot improve together.
    binding: Mask
    #: No slack is added to these.
    limits: Vector | float = np.inf
    #: Of the sum to minimise. By default, each objective that does not bind has one.
    weights: Array | None = None

    @classmethod
    def in_objective(cls, point: Solution, axis: int) -> Ties:
        is_held = np.arange(len(point.z)) == axis
        return cls(point, is_held, is_held)


def ties_of(ledger: Ledger, task: Task, point: Solution) -> Ties | None:
    """The ties that a subproblem's solution may have, or ``None`` if it is surely efficient."""
    s, normal = task.scalarisation, ledger.points.normal(point)
    is_augmented = all(s.augmented_weights) and (task.kind is Kind.SWEEP or s.direction is not None)
    if point.is_unique or is_augmented or min(normal or (0,)) >= tolerances.WEAK_WEIGHT:
        return None
    if s.direction is None:
        binding = np.divide(s.weights, max(s.weights)) >= tolerances.WEAK_WEIGHT
        return None if binding.all() else Ties(point, np.greater(s.weights, 0), binding, s.limits)
    apex = np.array(s.apex(s.merit(point.z)))
    slack = (apex - point.z) / ledger.points.scale
    held, weights = slack <= slack.min() + _TIGHT, None
    if normal is not None:
        binding = np.greater_equal(normal, tolerances.WEAK_WEIGHT)
    else:
        binding = np.arange(len(slack)) == slack.argmin()
        weights = np.ones(len(slack)) if held.sum() > 1 else None  # any of those may be the one
    return Ties(
        point, held | binding, binding, vector(np.where(held | binding, np.inf, apex)), weights
    )


def _second_stage(ledger: Ledger, ties: Ties, scale: Array, level: int) -> Scalarisation:
    """On a grid the slack is half a step. Elsewhere each ``level`` allows for more noise."""
    point, held, binding, limits, weights = ties
    steps, is_discrete, count = ledger.points.steps, ledger.facts.is_discrete, len(scale)
    is_on_grid = steps[~binding if weights is None else weights > 0].all()
    if weights is None:  # unequal and rotating, so that a symmetric front has distinct anchors
        ranks = np.where(binding, 0.0, (binding.argmax() - np.arange(count)) % count)
        weights = np.divide(ranks, 1 if is_on_grid else ranks.max())
    growth = _SLACK_GROWTH**level
    share = np.where(binding | is_discrete, 1, _LOOSELY) * tolerances.SLACK
    slack = growth * (share * scale + _SLACK_FOR_ROUNDING * np.abs(point.z))
    slack += np.multiply(level, point.noise)
    own = point.z + np.where(steps > 0, steps / 2, slack)
    # On a discrete front no trade-off is infinitely steep, but close points must be told apart.
    units = scale * (tolerances.SMALLEST_BOX if is_discrete else 1.0)
    augmentation = 0.0 if is_discrete else _AUGMENTATION / growth
    return Scalarisation(
        origin=point.z,
        scale=vector(np.where((steps > 0) & (is_on_grid | (weights == 0)), steps, units)),
        weights=vector(weights),
        augmentation=vector(augmentation * (binding & (steps == 0))),
        limits=vector(np.minimum(np.where(held, own, np.inf), limits)),
        abs_gap=tolerances.GAP_ON_GRID
        if is_on_grid
        else (100 if is_discrete else 10) * tolerances.SLACK,
        widest_abs_gap=ledger.options.widest_abs_gap,
    )


def break_ties(ledger: Ledger, ties: Ties, scale: Vector) -> Steps[tuple[Task, Outcome]]:
    """Solve for the best of the ties, with more slack after each failure. Raises ``Unsolved``."""
    point = ties.point
    for attempt, level in enumerate(_SLACK_LEVELS):
        s = _second_stage(ledger, ties, np.array(scale), level)
        # Another local optimum may tie with the point, and do better here.
        rivals = [d.design for d in ledger.designs.best_for(s) if s.merit(d.z) < -_BETTER_TIE]
        task = Task(Kind.SECOND_STAGE, s, (*rivals, point.design), attempt=attempt)
        outcome = yield task
        if outcome.status == Status.SOLVED:
            z = outcome.solutions[0].z
            if s.merit(z) <= max(_LOSS, s.noise_in_merit(point)) or _has_jumped(s, z):
                return task, outcome
            outcome = WORSE
    if outcome.status == Status.INFEASIBLE:
        outcome = dataclasses.replace(outcome, status=Status.FAILED)
    raise Unsolved(outcome)


def _has_jumped(second_stage: Scalarisation, z: Vector) -> bool:
    """Whether a second stage has ended at a point that is clearly better in a held objective."""
    augmented = dataclasses.replace(second_stage, weights=second_stage.augmented_weights)
    return augmented.merit(z) < min(
        second_stage.merit(z) - _JUMP * max(second_stage.augmentation), 0.0
    )


def efficient(ledger: Ledger, ties: Ties) -> Steps[Solution]:
    """The best of a point's ties, with the tangent that follows from the point's."""
    task, outcome = yield from break_ties(ledger, ties, ledger.points.ranges)
    found, tangent = outcome.solutions[0], None
    if ledger.points.normal(ties.point) and not _has_jumped(task.scalarisation, found.z):
        weights = np.array(ties.point.tangent) * ties.binding
        tangent = vector(weights) if weights.any() else None
    return dataclasses.replace(found, tangent=tangent)
