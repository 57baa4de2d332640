"""Find the variables that all objectives push one way, until an inequality stops them.

In an efficient design such a variable rests on one of its rows, or on its bound. So it follows from
the other variables, as a peak demand follows from the hourly demands.
"""

from __future__ import annotations

import numpy as np

from .._types import Array, Mask
from ..algebra import Algebra


class Epigraphs:
    def __init__(self, algebra: Algebra, among: Mask, may_stop: Mask | bool = True) -> None:
        """Those ``among`` some variables, that only the rows which ``may_stop`` them do stop."""
        formulas, rows, space = algebra.formulas, algebra.rows, algebra.space
        self._formulas, self._rows = formulas, rows
        costs = algebra.objectives.matrix[:, : formulas.variables].toarray()
        signs = (costs > 0).any(axis=0) * 1.0 - (costs < 0).any(axis=0)
        is_pushed = (signs != 0) & among
        inner = [node for step in formulas.steps for node in step.operands]
        members = [m.column for sos in algebra.sets for m in sos.members if m.column is not None]
        is_pushed[[node for node in inner + members if node < formulas.variables]] = False

        entries = rows.matrix[:, : formulas.variables].tocoo()
        row, column = entries.row, entries.col
        sides = np.where(signs[column] * entries.data > 0, rows.lower[row], rows.upper[row])
        stops = np.isfinite(sides) & (entries.data != 0)
        is_pushed[column[stops & ~(may_stop & ~rows.is_equality)[row]]] = False
        stops &= is_pushed[column]
        self.columns = np.unique(column[stops])
        #: Each row that stops one of them, with the position of that one in ``columns``.
        self.rows, self.owners = row[stops], np.searchsorted(self.columns, column[stops])
        self._matrix, self._slopes = rows.matrix[self.rows], entries.data[stops]
        self._signs = signs[self.columns]
        #: The bound towards which each is pushed.
        self.ends = np.where(signs > 0, space.lower, space.upper)[self.columns]

    def tightened(self, designs: Array) -> Array:
        """A design, or one in each column, with these variables as far as their rows allow."""
        if not len(self.columns):
            return designs
        designs = designs.copy()
        designs[self.columns] = 0.0
        levels = (self._matrix @ self._formulas.values(designs)).T
        stops = self._signs[self.owners] * (self._rows.sides[self.rows] - levels) / self._slopes
        reach = (designs[self.columns].T + self._signs * self.ends).T
        np.fmax.at(reach, self.owners, stops.T)
        designs[self.columns] = (self._signs * reach.T).T + 0.0
        return designs
