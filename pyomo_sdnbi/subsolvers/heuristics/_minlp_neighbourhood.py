"""The configurations of a superstructure that lie nearest to a given one."""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np
from scipy import sparse

from ...messages import Scalarisation
from ...modeling import Algebra, Array

#: Seconds for finding one.
_SECONDS = 5.0
#: The weight of the merit's terms in the integers, beside a distance of 1 for each that changes.
_TIE_BREAK = 0.4


class Neighbours:
    """A small MILP in the integers alone: their own linear rows, and no configuration twice."""

    def __init__(self, algebra: Algebra, s: Scalarisation, tried: Iterable[Array]) -> None:
        import highspy

        space, rows, goals = algebra.space, algebra.rows, algebra.objectives
        self._columns = columns = np.flatnonzero(space.is_integer & algebra.is_used)
        self._is_binary = (space.lower[columns] >= 0) & (space.upper[columns] <= 1)
        self._indices = np.arange(len(columns), dtype=np.int32)
        self._highs = highs = highspy.Highs()
        highs.setOptionValue("output_flag", False)
        highs.addVars(len(columns), space.lower[columns], space.upper[columns])
        kinds = np.full(len(columns), highspy.HighsVarType.kInteger)
        highs.changeColsIntegrality(len(columns), self._indices, kinds)
        self._solved = highspy.HighsModelStatus.kOptimal
        unlimited = np.full(len(goals), -math.inf)
        for sums, low, high in (
            (rows, rows.lower, rows.upper),
            (goals, unlimited, np.array(s.limits)),
        ):
            own = sparse.csr_array(sums.matrix[:, columns])
            kept = np.flatnonzero(np.diff(own.indptr) == np.diff(sums.matrix.indptr))
            own, shift = own[kept], sums.constants[kept]
            highs.addRows(
                len(kept),
                low[kept] - shift,
                high[kept] - shift,
                own.nnz,
                own.indptr[:-1],
                own.indices,
                own.data,
            )
        slope = (np.array(s.weights) / s.scale) @ goals.matrix[:, columns]
        self._slope = _TIE_BREAK * slope / (np.abs(slope).sum() or 1.0)
        for values in tried:
            self._exclude(values[columns])

    def _changes(self, choices: Array) -> Array:
        """The coefficients of the Hamming distance from these values of the binaries."""
        return np.where(self._is_binary, 1 - 2 * np.round(choices), 0.0)

    def _exclude(self, choices: Array) -> None:
        least = 1 - np.round(choices)[self._is_binary].sum()
        self._highs.addRow(least, math.inf, len(choices), self._indices, self._changes(choices))

    def nearest(self, centre: Array, seconds: float | None) -> Array | None:
        """The centre, with the nearest values of the integers that have not been given yet."""
        highs, costs = self._highs, self._changes(centre[self._columns]) + self._slope
        highs.changeColsCost(len(costs), self._indices, costs)
        highs.setOptionValue("time_limit", min(seconds or math.inf, _SECONDS))
        highs.run()
        if highs.getModelStatus() != self._solved:
            return None
        values = centre.copy()
        values[self._columns] = np.round(highs.getSolution().col_value) + 0.0
        self._exclude(values[self._columns])
        return values
