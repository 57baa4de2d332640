"""Pick one point of a front."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from . import _tolerances as tolerances
from ._data import Array, ResultData, normalised, signs_of
from ._records import ParetoPoint


def knee(result: ResultData) -> ParetoPoint:
    z = _normalised(result)
    has_bulge = z.sum(axis=1).min() < 1 - tolerances.STRAIGHT
    return result.points[int(np.argmin(z.sum(axis=1) if has_bulge else z.max(axis=1)))]


def best(
    result: ResultData, weights: Sequence[float] | None, limits: Sequence[float | None] | None
) -> ParetoPoint:
    z, signs = _normalised(result), signs_of(result)
    bounds = _vector("limits", [None] * len(signs) if limits is None else limits, len(signs))
    is_limited = ~np.isnan(bounds)
    if weights is None and is_limited.sum() != len(signs) - 1:
        raise ValueError("Give weights, or limits on just one objective, such as (None, 0.95).")
    shares = 1.0 * ~is_limited if weights is None else _vector("weights", weights, len(signs))
    if not (np.isfinite(shares).all() and shares.min() >= 0 and shares.max() > 0):
        raise ValueError(f"weights must be nonnegative and not all zero, not {weights!r}.")
    rounding = tolerances.AT_LIMIT * np.abs(result.nadir - result.ideal)
    is_allowed = ~(signs * (result.front - bounds) > rounding).any(axis=1)
    if not is_allowed.any():
        reach = " and ".join(
            f"{value:.6g} for '{name}'"
            for name, value in zip(result.objective_names, result.ideal, strict=True)
        )
        raise ValueError(f"No point is within the limits {limits!r}. The best values are {reach}.")
    return result.points[int(np.argmin(np.where(is_allowed, z @ shares, math.inf)))]


def _normalised(result: ResultData) -> Array:
    if not result.points:
        raise ValueError(f"The front has no point to choose. {result.solver.message}")
    return normalised(result)


def _vector(name: str, numbers: Sequence[float | None], length: int) -> Array:
    """``None`` becomes NaN."""
    try:
        vector = np.array(numbers, dtype=float)
    except (TypeError, ValueError):
        vector = np.empty(0)
    if vector.shape != (length,):
        raise ValueError(f"{name} must hold one number for each objective, not {numbers!r}.")
    return vector
