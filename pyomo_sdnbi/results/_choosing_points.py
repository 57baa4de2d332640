"""Choose among the points of a front: its knee, the best for a preference, or a short list."""

from __future__ import annotations

import math
import numbers

import numpy as np
from scipy.spatial.distance import cdist

from . import _tolerances as tolerances
from ._contents import Array, ResultData, normalised
from ._faces import best_mixture
from ._preference import Numbers, Preference, require_points
from ._records import ParetoPoint

_BISECTIONS, _ROUNDS = 40, 30


def ends(z: Array) -> list[int]:
    """The index of the best point in each objective. Ties go to the farthest from other ends."""
    chosen: list[int] = []
    for column in z.T:
        tied = np.flatnonzero(column <= column.min() + tolerances.TIED)
        others = z[chosen] if chosen else z.mean(axis=0, keepdims=True)
        apart = np.linalg.norm(z[tied, None] - others, axis=2).min(axis=1)
        chosen.append(int(tied[apart.argmax()]))
    return list(dict.fromkeys(chosen))


def knee(result: ResultData) -> ParetoPoint:
    """The point where the front bulges most, or the minimax point if it has no bulge."""
    require_points(result)
    z = normalised(result)
    sums = z.sum(axis=1)
    has_bulge = sums.min() < sums[ends(z)].min() - tolerances.STRAIGHT
    return result.points[int(np.argmin(sums if has_bulge else z.max(axis=1)))]


def preferred(result: ResultData, preference: Preference) -> ParetoPoint | None:
    """The best-scoring point or mixture within the limits, or ``None`` if none is within them."""
    front = result.front
    merits = np.where(preference.excesses(front) > 0, math.inf, preference.merits(front))
    found = result.points[int(merits.argmin())] if merits.min() < math.inf else None
    return best_mixture(result, preference, float(merits.min())) or found


def best(
    result: ResultData, weights: Numbers | None, limits: Numbers | None, reference: Numbers | None
) -> ParetoPoint:
    """The point that ``ParetoResult.best`` returns. Raises ValueError if the limits allow none."""
    if (point := preferred(result, Preference.of(result, weights, limits, reference))) is None:
        reach = " and ".join(
            f"{value:.6g} for '{name}'"
            for name, value in zip(result.objective_names, result.ideal, strict=True)
        )
        raise ValueError(f"No point is within the limits {limits!r}. The best values are {reach}.")
    return point


def select(result: ResultData, k: object) -> list[ParetoPoint]:
    """Choose ``k`` points that minimise the largest distance to a chosen one (k-centre)."""
    if not isinstance(k, numbers.Integral) or isinstance(k, bool) or int(k) < 1:
        raise ValueError(f"k must be a whole number, 1 or more, not {k!r}.")
    if (count := int(k)) >= len(result.points):
        return list(result.points)
    if count == 1:
        return [knee(result)]
    z = normalised(result)
    fixed = ends(z)[:count]
    if z.shape[1] == 2:
        chosen = _farthest_first(z, _along_curve(z, count), count)
    else:
        chosen = _recentred(z, _farthest_first(z, fixed, count), len(fixed))
    return [result.points[i] for i in sorted(chosen)]


def _farthest_first(z: Array, chosen: list[int], count: int) -> list[int]:
    """Extend ``chosen`` to ``count`` indices, each time by the point farthest from those in it."""
    chosen, apart = list(chosen), cdist(z, z[chosen]).min(axis=1)
    while len(chosen) < count:
        apart[chosen] = -1.0
        chosen.append(int(apart.argmax()))
        apart = np.minimum(apart, cdist(z, z[chosen[-1:]])[:, 0])
    return chosen


def _along_curve(z: Array, count: int) -> list[int]:
    """Solve the k-centre problem on a front of two objectives, by bisection on the radius."""

    def reach(index: int, radius: float) -> int:
        apart = np.linalg.norm(z[index:] - z[index], axis=1)
        return index + int(np.searchsorted(apart, radius, side="right")) - 1

    def cover(radius: float) -> list[int]:
        chosen, last = [0], len(z) - 1
        while chosen[-1] < last and len(chosen) <= count:
            chosen.append(reach(min(reach(chosen[-1], radius) + 1, last), radius))
        return chosen

    low, high = 0.0, 2.0
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        low, high = (low, middle) if len(cover(middle)) <= count else (middle, high)
    return cover(high)


def _recentred(z: Array, chosen: list[int], fixed: int) -> list[int]:
    """Move each chosen index but the first ``fixed`` to the centre of its cluster of points."""
    for _ in range(_ROUNDS):
        owners, before = cdist(z, z[chosen]).argmin(axis=1), list(chosen)
        for place in range(fixed, len(chosen)):
            members = np.union1d(np.flatnonzero(owners == place), chosen[place])
            radii = cdist(z[members], z[members]).max(axis=1)
            if radii.min() < radii[members == chosen[place]][0] - tolerances.TIED:
                chosen[place] = int(members[radii.argmin()])
        if chosen == before:
            break
    return chosen
