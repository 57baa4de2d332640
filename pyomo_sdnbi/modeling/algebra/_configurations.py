"""A configuration is the values of all integer variables. No-good cuts exclude some of them."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy import sparse

from .._types import Array
from ._algebra import Algebra

#: Across a wider range, the tolerance on a binary would let the excluded value through.
_WIDEST_RANGE = 1e4


def configuration_of(algebra: Algebra, values: Array) -> bytes:
    """A design's configuration, as a hashable key."""
    return (np.round(values[algebra.integers]) + 0.0).tobytes()


class Cuts(NamedTuple):
    """The rows ``matrix @ x >= lower``. Columns beyond the model's variables are new binaries."""

    matrix: sparse.csr_array
    lower: Array


def no_good_cuts(algebra: Algebra, configurations: Iterable[bytes]) -> Cuts:
    """Rows that exclude just these configurations: in each, some variable must differ.

    For a value at a bound that is the cut of Balas and Jeroslow (1972). A value between the bounds
    takes one binary for "lower" and one for "higher". Where the bounds are too wide for that, the
    configuration is not excluded.
    """
    columns, count = algebra.integers, len(algebra.space.names)
    low, high = np.ceil(algebra.space.lower[columns]), np.floor(algebra.space.upper[columns])
    rows: list[tuple[list[int], list[float], float]] = []
    switches: dict[tuple[int, float], int] = {}
    for values in map(np.frombuffer, configurations):
        signs = 1.0 * (values == low) - (values == high)
        inner = np.flatnonzero((low < values) & (values < high)).tolist()
        if (high - low)[inner].max(initial=0.0) > _WIDEST_RANGE:
            continue
        for i in (i for i in inner if (i, values[i]) not in switches):
            switches[i, values[i]] = lower = count + 2 * len(switches)
            rows.append(([columns[i], lower], [-1.0, values[i] - 1 - high[i]], -high[i]))
            rows.append(([columns[i], lower + 1], [1.0, low[i] - values[i] - 1], low[i]))
        own = [switches[i, values[i]] + side for i in inner for side in (0, 1)]
        used = signs != 0
        terms = [*columns[used], *own], [*signs[used], *[1.0] * len(own)]
        rows.append((*terms, 1 + signs @ values))
    starts = np.cumsum([0, *(len(row[0]) for row in rows)])
    indices, data = [j for row in rows for j in row[0]], [c for row in rows for c in row[1]]
    matrix = sparse.csr_array(
        (np.array(data, float), np.array(indices, np.int32), starts),
        shape=(len(rows), count + 2 * len(switches)),
    )
    return Cuts(matrix, np.array([row[2] for row in rows]))
