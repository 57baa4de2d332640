"""Have the solver find the exact design for a preference, from the points nearest to it."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from pyomo.opt import SolverFactory

from ..modeling import Inputs, Model, Recipe
from . import _tolerances as tolerances
from ._choosing_points import ends, preferred
from ._contents import Array, ResultData, normalised, objectives_of, signs_of
from ._preference import Preference
from ._records import ParetoPoint

#: The most starts taken from within the limits. As many may come from beyond them.
_MOST_STARTS = 3


class Order(NamedTuple):
    """What the solver needs from a result in order to solve for the preferred design."""

    objectives: tuple[tuple[str, ...], list[int], dict[str, Recipe]]
    preference: Preference
    #: The points to start from, the most promising first.
    starts: list[ParetoPoint]
    #: The ends of the front, whose designs show how large the variables are.
    ends: list[ParetoPoint]
    inputs: Inputs | None


def solve_best(
    result: ResultData, model: Model, preference: Preference, options: Mapping[str, object]
) -> ParetoPoint:
    """Solve for the preferred design, and return the better of it and the best known one."""
    signs, z = signs_of(result), normalised(result)
    region = np.array(result.limits or preference.limits, dtype=float)
    limits = signs * np.fmin(signs * preference.limits, signs * region)
    preference = dataclasses.replace(preference, limits=limits)
    known, starts = preferred(result, preference), _starts(result, preference, z)
    mixture = [known] if known and not any(known is point for point in result.points) else []
    order = Order(
        objectives_of(result),
        preference,
        mixture + [result.points[i] for i in starts],
        [result.points[i] for i in ends(z)],
        result._inputs,
    )
    # The solver is reached by name, since it is built on this part of the package.
    found: ParetoPoint | None = SolverFactory("moo.sdnbi")._solve_best(model, order, options)
    points = [point for point in (known, found) if point is not None]
    if not points:
        raise RuntimeError("The exact design was not found. Try another subsolver.")
    merits = preference.merits(np.array([point.objectives for point in points]))
    return _with_tradeoff(result, points[int(merits.argmin())])


def _starts(result: ResultData, preference: Preference, z: Array) -> list[int]:
    """The indices of the points to start from: the best of each part that may hold the optimum."""
    front = result.front
    merits, excesses = preference.merits(front), preference.excesses(front)
    within = [i for i in np.argsort(merits, kind="stable").tolist() if not excesses[i]]
    least = merits[within[0]] if within else np.inf
    margin = min(max(result.error, tolerances.CLOSE_CALL), 1.0) * preference.weights.sum()
    beyond = [i for i in np.argsort(excesses, kind="stable").tolist() if excesses[i]]
    beyond = [i for i in beyond if merits[i] < least]
    return _distinct(z, [i for i in within if merits[i] <= least + margin]) + _distinct(
        z, [i for i in beyond if excesses[i] <= excesses[beyond[0]] + (z.shape[1] > 2) * margin]
    )


def _distinct(z: Array, ranked: list[int]) -> list[int]:
    """The first few ranked indices whose points lie in different parts of the front."""
    chosen: list[int] = []
    for i in ranked:
        is_apart = (np.abs(z[chosen] - z[i]).max(axis=1) > tolerances.OTHER_PART).all()
        chosen += [i] if is_apart and len(chosen) < _MOST_STARTS else []
    return chosen


def _with_tradeoff(result: ResultData, point: ParetoPoint) -> ParetoPoint:
    """Give a point the trade-off of a stored point next to it, if its multipliers give none.

    At the end of a piece a limit may bind together with the row that ends the piece. The two then
    share their multipliers in any proportion, so those tell nothing of the slope.
    """
    if len(result.senses) > 2:
        return point
    apart = np.abs(normalised(result) - normalised(result, point.objectives)).sum(axis=1)
    nearest = result.points[int(apart.argmin())]
    if apart.min() <= tolerances.AT_END and _ends_a_piece(result, nearest):
        return dataclasses.replace(point, tradeoff=nearest.tradeoff, tangent=nearest.tangent)
    if point.tradeoff is None and apart.min() <= tolerances.CLOSE_CALL:
        return dataclasses.replace(point, tradeoff=nearest.tradeoff)
    return point


def _ends_a_piece(result: ResultData, point: ParetoPoint) -> bool:
    is_outermost = point is result.points[0] or point is result.points[-1]
    return is_outermost or any(point.objectives in (gap.left, gap.right) for gap in result.gaps)
