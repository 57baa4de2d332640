"""Have the solver find the exact design for a preference, from the points nearest to it."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from pyomo.opt import SolverFactory

from ..modeling import Model
from . import _tolerances as tolerances
from ._choosing_points import Preference, ends
from ._contents import Array, ResultData, normalised, signs_of
from ._records import ParetoPoint

#: Most starts from within the limits, and again from beyond them.
_MOST_STARTS = 3


class Order(NamedTuple):
    """All that the solver is told of a result."""

    objective_names: tuple[str, ...]
    signs: tuple[int, ...]
    preference: Preference
    #: The most promising first.
    starts: list[ParetoPoint]
    #: Their designs show how large the variables are.
    ends: list[ParetoPoint]


def solve_best(
    result: ResultData, model: Model, preference: Preference, options: Mapping[str, object]
) -> ParetoPoint:
    signs, z = signs_of(result), normalised(result)
    region = np.array(result.limits or preference.limits, dtype=float)
    limits = signs * np.fmin(signs * preference.limits, signs * region)
    preference = dataclasses.replace(preference, limits=limits)
    order = Order(
        result.objective_names,
        tuple(map(int, signs)),
        preference,
        [result.points[i] for i in _starts(result, preference, z)],
        [result.points[i] for i in ends(z)],
    )
    # The solver is reached by name, since it is built on this part of the package.
    found: ParetoPoint | None = SolverFactory("moo.sdnbi")._solve_best(model, order, options)
    points = [point for point in (preference.best(result), found) if point is not None]
    merits = preference.merits(np.array([point.objectives for point in points]))
    return _with_tradeoff(result, points[int(merits.argmin())])


def _starts(result: ResultData, preference: Preference, z: Array) -> list[int]:
    """The best points of each part of the front that may hold the optimum."""
    front = result.front
    merits, excesses = preference.merits(front), preference.excesses(front)
    within = [i for i in np.argsort(merits, kind="stable").tolist() if not excesses[i]]
    least = merits[within[0]] if within else np.inf
    doubt = min(max(result.error, tolerances.CLOSE_CALL), 1.0) * preference.weights.sum()
    beyond = [i for i in np.argsort(excesses, kind="stable").tolist() if excesses[i]]
    beyond = [i for i in beyond if merits[i] < least]
    return _distinct(z, [i for i in within if merits[i] <= least + doubt]) + _distinct(
        z, [i for i in beyond if excesses[i] <= excesses[beyond[0]] + (z.shape[1] > 2) * doubt]
    )


def _distinct(z: Array, ranked: list[int]) -> list[int]:
    chosen: list[int] = []
    for i in ranked:
        is_apart = (np.abs(z[chosen] - z[i]).max(axis=1) > tolerances.OTHER_PART).all()
        chosen += [i] if is_apart and len(chosen) < _MOST_STARTS else []
    return chosen


def _with_tradeoff(result: ResultData, point: ParetoPoint) -> ParetoPoint:
    """Where no multiplier gives it, the nearest point's stands in.

    At the end of a piece a limit may bind together with the row that ends the piece. The two then
    share their multipliers in any proportion, so those tell nothing of the slope.
    """
    if len(result.senses) > 2:
        return point
    span = np.abs(result.nadir - result.ideal)
    apart = (np.abs(result.front - point.objectives) / np.where(span, span, 1.0)).sum(axis=1)
    nearest = result.points[int(apart.argmin())]
    if apart.min() <= tolerances.AT_END and _ends_a_piece(result, nearest):
        return dataclasses.replace(point, tradeoff=nearest.tradeoff, tangent=nearest.tangent)
    if point.tradeoff is None:
        return dataclasses.replace(point, tradeoff=nearest.tradeoff)
    return point


def _ends_a_piece(result: ResultData, point: ParetoPoint) -> bool:
    is_outermost = point is result.points[0] or point is result.points[-1]
    return is_outermost or any(point.objectives in (gap.left, gap.right) for gap in result.gaps)
