"""Follow a branch of local optima along a curve: predict its designs, and see where they jump."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...messages import Array, Design, Kind, Outcome, Solution, Task
from ..ledger import Ledger
from ..solves import Steps, approach, subproblems

#: Times the rate of change nearby, beyond which a design has jumped to another branch.
_JUMP = 4


def predicted(near: Sequence[Solution], index: int, fraction: float, scale: Array) -> Design:
    """The design at a fraction of the way from point ``index`` to the next, with its multipliers.

    Each number bends as it does on the straighter side, and not at all if the two sides disagree.
    So a kink or a jump nearby does no harm.
    """
    left, right = near[index : index + 2]
    straight = left.design.towards(right.design, fraction)
    if not 0 < index < len(near) - 2:
        return straight
    four = [near[i] for i in range(index - 1, index + 3)]
    y = np.subtract([point.z for point in four], left.z) / scale
    places = (y @ y[2] / (y[2] @ y[2]))[:, None]

    def bend(numbers: Array) -> Array:
        slopes = np.diff(numbers, axis=0) / np.diff(places, axis=0)
        curvatures = np.diff(slopes, axis=0) / (places[2:] - places[:-2])
        return fraction * (fraction - 1) * np.clip(0.0, *np.sort(curvatures, axis=0))

    values = straight.values + bend(np.array([point.design.values for point in four]))
    multipliers = [point.design.multipliers for point in four]
    if straight.multipliers is None or any(own is None for own in multipliers):
        return Design(values, straight.multipliers)
    return Design(values, (straight.multipliers + bend(np.array(multipliers))).astype("f4"))


def jumps(points: Sequence[Solution], index: int, scale: Array, noise: Array | float) -> int:
    """How many variables change far faster from point ``index`` to the next than on either side."""
    near = [points[i] for i in range(max(index - 1, 0), min(index + 3, len(points)))]
    lengths = np.abs(np.diff([point.z for point in near], axis=0) / scale).sum(axis=1)
    rates = np.abs(np.diff([point.design.values for point in near], axis=0)) / lengths[:, None]
    beside = np.delete(rates, own := min(index, 1), axis=0).max(axis=0)
    return int((rates[own] > _JUMP * beside + noise).sum())


def follow(ledger: Ledger, source: Solution, target: Solution) -> Steps[tuple[Task, Outcome]]:
    """Solve through a point from another one's design."""
    task = Task(Kind.AUDIT, subproblems.through(ledger, target.z), (source.design,))
    return task, (yield from approach(ledger, task.scalarisation, source))
