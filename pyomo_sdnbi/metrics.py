"""Measures of how good a front is.

Each takes a ``ParetoResult``, or an array with a row per point and a column per objective.
Points are first normalised so that ``ideal`` is 0 and ``nadir`` is 1, which also gives
the senses. Left out, the two come from the reference front if there is one, or else from the
front itself. An array alone is taken to be minimised.
"""

from __future__ import annotations

from typing import Any, Protocol, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .modeling import in_order

__all__ = ["additive_epsilon", "distribution", "hypervolume", "igd_plus", "unique_points"]

_Array = NDArray[np.float64]


class _Result(Protocol):
    @property
    def front(self) -> _Array: ...


_Front: TypeAlias = _Result | ArrayLike


def unique_points(
    front: _Front,
    *,
    ideal: ArrayLike | None = None,
    nadir: ArrayLike | None = None,
    tolerance: float = 1e-7,
) -> int:
    """Count the nondominated points that differ by more than ``tolerance`` in some objective.

    Args:
        front: A result, or an array with a row per point.
        ideal: The best value of each objective.
        nadir: The worst value of each objective.
        tolerance: A normalised distance.

    Raises:
        ValueError: An argument is not rows of finite numbers, or only one of ``ideal`` and
            ``nadir`` is given.
    """
    z = _nondominated(_normalise([front], ideal, nadir)[0])
    if z.shape[1] == 2 or not len(z):
        return min(len(z), 1) + int((np.abs(np.diff(z, axis=0)).max(axis=1) > tolerance).sum())
    from scipy.spatial import KDTree

    return len(z) - len({later for _, later in KDTree(z).query_pairs(tolerance, p=np.inf)})


def hypervolume(
    front: _Front, *, ideal: ArrayLike | None = None, nadir: ArrayLike | None = None
) -> float:
    """The area or volume that the points dominate, up to the nadir point. Larger is better.

    The arguments, and what it raises, are as for ``unique_points``.
    """
    import moocore

    (z,) = _normalise([front], ideal, nadir)
    return float(moocore.hypervolume(z, ref=np.ones(z.shape[1]))) if len(z) else 0.0


def distribution(
    front: _Front, *, ideal: ArrayLike | None = None, nadir: ArrayLike | None = None
) -> float:
    """The distribution metric DM of the SDNBI paper. Smaller is more evenly and widely spread.

    Per objective, it is the standard deviation over the mean of the steps between neighbours,
    divided by the points' range. These are added and divided by the number of points. It is
    NaN for fewer than three points. An objective that does not vary is left out.

    The arguments, and what it raises, are as for ``unique_points``.
    """
    z = _nondominated(_normalise([front], ideal, nadir)[0])
    if len(z) < 3:
        return float("nan")
    z = z[:, np.ptp(z, axis=0) > 0]
    steps = np.diff(np.sort(z, axis=0), axis=0)
    spread = steps.std(axis=0, ddof=1) / steps.mean(axis=0) / np.ptp(z, axis=0)
    return float(spread.sum() / len(z))


def igd_plus(
    front: _Front,
    reference: _Front,
    *,
    ideal: ArrayLike | None = None,
    nadir: ArrayLike | None = None,
) -> float:
    """IGD+: the mean distance from a reference point to the region that the front dominates.

    ``reference`` is another front, which must have a point. The other arguments, and what it
    raises, are as for ``unique_points``.
    """
    return _compare("igd_plus", front, reference, ideal, nadir)


def additive_epsilon(
    front: _Front,
    reference: _Front,
    *,
    ideal: ArrayLike | None = None,
    nadir: ArrayLike | None = None,
) -> float:
    """The least shift in all objectives with which the front covers every reference point.

    The arguments, and what it raises, are as for ``igd_plus``.
    """
    return _compare("epsilon_additive", front, reference, ideal, nadir)


def _compare(
    metric: str, front: _Front, reference: _Front, ideal: ArrayLike | None, nadir: ArrayLike | None
) -> float:
    """Evaluate the named moocore indicator of a front against a reference front."""
    import moocore

    targets, z = _normalise([reference, front], ideal, nadir)
    if not len(targets):
        raise ValueError("The reference front has no points.")
    return float(getattr(moocore, metric)(z, targets)) if len(z) else float("inf")


def _nondominated(z: _Array) -> _Array:
    import moocore

    kept = moocore.filter_dominated(z) if len(z) else z
    return kept[np.argsort(kept[:, 0])]


def _normalise(
    fronts: list[_Front], ideal: ArrayLike | None, nadir: ArrayLike | None
) -> list[_Array]:
    """Scale fronts so that ideal is 0 and nadir is 1. By default both come from the first front."""
    arrays = [_rows(getattr(front, "front", front), "A front") for front in fronts]
    senses = next((f.senses for f in fronts if hasattr(f, "senses")), ["minimize"])
    signs = np.array([1.0 if sense == "minimize" else -1.0 for sense in senses])
    if (ideal is None) != (nadir is None):
        raise ValueError("Give both ideal and nadir, or neither.")
    if ideal is None:
        if not len(arrays[0]):
            return arrays
        z = _nondominated(signs * arrays[0])
        ideal, nadir = signs * z.min(axis=0), signs * z.max(axis=0)
    result: Any = next((f for f in fronts if hasattr(f, "objective_names")), None)
    if result is not None:
        titles = result.objective_names, ..., result.objective_labels
        ideal, nadir = in_order("ideal", ideal, *titles), in_order("nadir", nadir, *titles)
    best, worst = _rows([ideal, nadir], "ideal and nadir")
    if any(array.size and array.shape[1] != len(best) for array in arrays):
        raise ValueError("The fronts, ideal and nadir must have the same number of objectives.")
    arrays = [array.reshape(-1, len(best)) for array in arrays]
    return [(array - best) / np.where(worst == best, signs, worst - best) for array in arrays]


def _rows(rows: object, what: str) -> _Array:
    try:
        array = np.array(rows, dtype=float)
    except (TypeError, ValueError):
        array = np.full(1, np.nan)
    if array.size and not (array.ndim == 2 and array.shape[1] > 1 and np.isfinite(array).all()):
        raise ValueError(f"{what} must be rows of finite numbers, one for each objective.")
    return array if array.size else np.empty((0, 2))
