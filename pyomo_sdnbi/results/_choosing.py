"""Pick one point of a front."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ._data import Array, ResultData, normalised, signs_of
from ._records import ParetoPoint

#: A front that comes no farther than this below the line between its ends has no bulge.
_STRAIGHT = 1e-4


def knee(result: ResultData) -> ParetoPoint:
    z = _normalised(result)
    has_bulge = z.sum(axis=1).min() < 1 - _STRAIGHT
    return result.points[int(np.argmin(z.sum(axis=1) if has_bulge else z.max(axis=1)))]


def best(result: ResultData, weights: Any, limits: Any) -> ParetoPoint:
    z, signs = _normalised(result), signs_of(result)
    bounds = _pair("limits", (None, None) if limits is None else limits)
    is_limited = ~np.isnan(bounds)
    if weights is None and is_limited.sum() != 1:
        raise ValueError("Give weights, or limits on just one objective, such as (None, 0.95).")
    shares = 1.0 * ~is_limited if weights is None else _pair("weights", weights)
    if not (np.isfinite(shares).all() and shares.min() >= 0 and shares.max() > 0):
        raise ValueError(f"weights must be nonnegative and not both zero, not {weights!r}.")
    rounding = 1e-9 * np.abs(result.nadir - result.ideal)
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


def _pair(name: str, numbers: Any) -> Array:
    """``None`` becomes NaN."""
    try:
        pair = np.array(numbers, dtype=float)
    except (TypeError, ValueError):
        pair = np.empty(0)
    if pair.shape != (2,):
        raise ValueError(f"{name} must hold one number for each objective, not {numbers!r}.")
    return pair
