"""What the kept HiGHS starts a subproblem from: an earlier basis or integer solution."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ...modeling import Array
from ._request import LinearBlock

if TYPE_CHECKING:
    import highspy

_BASES_KEPT, _SOLUTIONS_KEPT = 64, 256
_SAME_MERIT = 1e-7


class StoredBasis(NamedTuple):
    basis: highspy.HighsBasis
    #: The objectives at its vertex, and the direction of the cost for which it was optimal.
    z: list[float]
    cost: Array
    #: A digest of the variables' bounds, unless they were their own.
    held: bytes


class Bases:
    """The bases of the latest solves."""

    def __init__(self) -> None:
        self._stored: list[StoredBasis] = []

    def add(self, basis: highspy.HighsBasis, z: Array, cost: Array, held: bytes) -> StoredBasis:
        latest = StoredBasis(basis, z.tolist(), cost / (math.hypot(*cost) or 1.0), held)
        self._stored = [latest, *self._stored[: _BASES_KEPT - 1]]
        return latest

    def best_for(self, block: LinearBlock, held: bytes) -> StoredBasis | None:
        """The one with the best vertex. The ends of a facet tie for its normal, so costs decide."""
        if not (
            bases := [stored for stored in self._stored if stored.held == held] or self._stored
        ):
            return None
        merits = block.merits(np.array([stored.z for stored in bases]))[0]
        tied = np.flatnonzero(merits <= merits.min() + _SAME_MERIT).tolist()
        return max((bases[i] for i in tied), key=lambda stored: stored.cost @ block.cost)


def nondominated(designs: Iterable[Array], objectives: Array) -> list[Array]:
    """The first few designs that no other beats. ``objectives`` has a row of costs for each."""
    table = np.array(list(designs))
    z = table @ objectives.T
    is_beaten = (z[:, None] >= z).all(axis=2) & (
        (z[:, None] > z).any(axis=2) | np.tri(len(z), k=-1, dtype=bool)
    )
    return list(table[~is_beaten.any(axis=1)][:_SOLUTIONS_KEPT])
