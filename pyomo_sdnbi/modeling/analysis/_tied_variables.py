"""Find the variables that stand for an objective or a part of one, and the rows that tie them.

A solver holds such a row to a share of its largest terms, which may dwarf the objective's value,
and it spends that tolerance on the objective. So the variable is computed again from the row.
"""

from __future__ import annotations

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from .._types import Array, Indices
from ..algebra import Algebra

#: A sum with more terms is a sum in its own right, and no variable in it stands for it.
_FEW_TERMS = 10
_MOST_VARIABLES = 30


class _Tie(NamedTuple):
    column: int
    #: One equality, or the inequalities that keep the variable from improving the objective.
    rows: Indices
    slopes: Array


class TiedVariables:
    def __init__(self, algebra: Algebra, but: Collection[int]) -> None:
        """``but`` are the columns that have their exact values already."""
        self._algebra, self._ties = algebra, list[_Tie]()
        formulas, rows, goals = algebra.formulas, algebra.rows, algebra.objectives
        taken = {*but, *np.flatnonzero(algebra.space.is_integer).tolist()}
        taken.update(operand for step in formulas.steps for operand in step.operands)
        taken.update(m.column for s in algebra.sets for m in s.members if m.column is not None)
        #: Each column that may be tied, with the sign of its effect on the objective.
        queue: list[tuple[int, float]] = []

        def add_terms(nodes: Indices, coefficients: Array) -> None:
            for node, coefficient in zip(nodes.tolist(), coefficients, strict=True):
                if len(nodes) <= _FEW_TERMS and node < formulas.variables and node not in taken:
                    taken.add(node)
                    queue.append((node, np.sign(coefficient)))

        for objective in range(len(goals)):
            add_terms(*goals.terms(objective))
        is_used = np.zeros(len(rows), dtype=bool)
        for _, (column, sign) in zip(range(_MOST_VARIABLES), queue, strict=False):  # it grows
            uses = rows.matrix[:, [column]].tocoo()
            own, slopes = uses.row[~is_used[uses.row]], uses.data[~is_used[uses.row]]
            is_tie = rows.is_equality[own]
            if is_tie.sum() > 1:
                continue
            if is_tie.any():
                nodes, coefficients = rows.terms(own[is_tie][0])
                add_terms(nodes, -sign * coefficients / slopes[is_tie][0])
            else:
                sides = np.where(sign * slopes > 0, rows.lower[own], rows.upper[own])
                rivals = rows.matrix[own][:, [other for other, _ in queue]]
                is_tie = np.isfinite(sides) & (np.diff(rivals.indptr) == 1)
            is_used[own[is_tie]] = True
            if is_tie.any():
                self._ties.append(_Tie(column, own[is_tie], slopes[is_tie]))

    def __bool__(self) -> bool:
        return bool(self._ties)

    def settled(self, nodes: Array) -> Array:
        """The nodes' values, with each tied variable moved as far as its rows demand."""
        rows, space, nodes = self._algebra.rows, self._algebra.space, nodes.copy()
        for column, own, slopes in reversed(self._ties):
            levels = rows.matrix[own] @ nodes + rows.constants[own]
            moves = (np.clip(levels, rows.lower[own], rows.upper[own]) - levels) / slopes
            moved = nodes[column] + max(moves[np.isfinite(moves)], key=abs, default=0.0)
            nodes[column] = min(max(moved, space.lower[column]), space.upper[column])
        return nodes
