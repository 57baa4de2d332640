"""Pick a short list of points that leaves no other point far from all of them."""

from __future__ import annotations

import numbers

import numpy as np
from scipy.spatial.distance import cdist

from . import _tolerances as tolerances
from ._choosing import ends, knee
from ._data import Array, ResultData, normalised
from ._records import ParetoPoint

_BISECTIONS, _ROUNDS = 40, 30


def select(result: ResultData, k: object) -> list[ParetoPoint]:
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
    chosen, apart = list(chosen), cdist(z, z[chosen]).min(axis=1)
    while len(chosen) < count:
        apart[chosen] = -1.0
        chosen.append(int(apart.argmax()))
        apart = np.minimum(apart, cdist(z, z[chosen[-1:]])[:, 0])
    return chosen


def _along_curve(z: Array, count: int) -> list[int]:
    """The exact optimum, since along a front of two objectives distances only grow."""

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
    """Move each point but the first ``fixed`` to the centre of those that it stands for."""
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
