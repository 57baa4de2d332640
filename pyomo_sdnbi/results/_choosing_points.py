"""Choose among the points of a front: its knee, the best for a preference, or a short list."""

from __future__ import annotations

import math
import numbers
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from . import _tolerances as tolerances
from ._contents import Array, ResultData, normalised, signs_of
from ._records import ParetoPoint

Numbers = Sequence[float | None]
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
    z = _normalised(result)
    sums = z.sum(axis=1)
    has_bulge = sums.min() < sums[ends(z)].min() - tolerances.STRAIGHT
    return result.points[int(np.argmin(sums if has_bulge else z.max(axis=1)))]


@dataclass(frozen=True)
class Preference:
    """What the user wants of a design. Objectives are in the user's units and senses."""

    #: The weights of the normalised objectives, scaled so that the largest is 1.
    weights: Array
    #: The worst value allowed of each objective, or NaN for no limit.
    limits: Array
    reference: Array | None
    ideal: Array
    #: Each objective's range, negative if it is maximised. One that has none gets its own size.
    span: Array

    @classmethod
    def of(
        cls,
        result: ResultData,
        weights: Numbers | None,
        limits: Numbers | None,
        reference: Numbers | None,
    ) -> Preference:
        """Validate the arguments of ``ParetoResult.best``, and raise ValueError if they are bad."""
        _normalised(result)
        count = len(result.senses)
        bounds = _vector("limits", [None] * count if limits is None else limits, count)
        is_limited = ~np.isnan(bounds)
        aim = None if reference is None else _vector("reference", reference, count)
        if aim is not None and not np.isfinite(aim).all():
            raise ValueError(f"reference must hold finite numbers, not {reference!r}.")
        if weights is None and aim is None and is_limited.sum() != count - 1:
            which = "just one objective" if count == 2 else "all objectives but one"
            example = ", ".join(["None"] + ["0.95"] * (count - 1))
            raise ValueError(
                f"Give weights, or limits on {which}, such as ({example}), or a reference."
            )
        shares = 1.0 * ~is_limited if aim is None else np.ones(count)
        shares = shares if weights is None else _vector("weights", weights, count)
        if not (np.isfinite(shares).all() and shares.min() >= 0 and shares.max() > 0):
            raise ValueError(f"weights must be nonnegative and not all zero, not {weights!r}.")
        span, sizes = result.nadir - result.ideal, np.maximum(np.abs(result.ideal), 1.0)
        span = np.where(span == 0, signs_of(result) * sizes, span)
        return cls(shares / shares.max(), bounds, aim, result.ideal, span)

    def merits(self, front: Array) -> Array:
        """Score each row (lower is better) by weighted sum or Wierzbicki's achievement function."""
        if self.reference is None:
            return (front - self.ideal) / self.span @ self.weights
        misses = (front - self.reference) / self.span
        worst = (misses * self.weights)[:, self.weights > 0].max(axis=1)
        return worst + tolerances.TIE_BREAK * misses.sum(axis=1)

    def excesses(self, front: Array) -> Array:
        """Each row's largest normalised violation of a limit, or 0 if it is within the limits."""
        beyond = np.nan_to_num((front - self.limits) / self.span, nan=0.0).max(axis=1)
        return np.where(beyond > tolerances.AT_LIMIT, beyond, 0.0)

    def best(self, result: ResultData) -> ParetoPoint | None:
        """The best-scoring point within the limits, or ``None`` if no point is within them."""
        front = result.front
        merits = np.where(self.excesses(front) > 0, math.inf, self.merits(front))
        return result.points[int(merits.argmin())] if merits.min() < math.inf else None


def best(
    result: ResultData, weights: Numbers | None, limits: Numbers | None, reference: Numbers | None
) -> ParetoPoint:
    """The point that ``ParetoResult.best`` returns. Raises ValueError if the limits allow none."""
    if (point := Preference.of(result, weights, limits, reference).best(result)) is None:
        reach = " and ".join(
            f"{value:.6g} for '{name}'"
            for name, value in zip(result.objective_names, result.ideal, strict=True)
        )
        raise ValueError(f"No point is within the limits {limits!r}. The best values are {reach}.")
    return point


def _normalised(result: ResultData) -> Array:
    """The normalised front. Raises ValueError if there is no point to choose."""
    if not result.points:
        raise ValueError(f"The front has no point to choose. {result.solver.message}")
    return normalised(result)


def _vector(name: str, given: Numbers, length: int) -> Array:
    """Convert an argument to an array with a number per objective. ``None`` becomes NaN."""
    try:
        vector = np.array(given, dtype=float)
    except (TypeError, ValueError):
        vector = np.empty(0)
    if vector.shape != (length,):
        raise ValueError(f"{name} must hold one number for each objective, not {given!r}.")
    return vector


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
