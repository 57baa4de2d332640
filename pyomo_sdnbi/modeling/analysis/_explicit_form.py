"""Evaluate a model from its decisions alone, where each equality gives one variable outright."""

from __future__ import annotations

from collections import defaultdict

import numpy as np

from .._types import Array, Indices, Mask
from ..algebra import Algebra
from ._epigraphs import Epigraphs

#: Beyond these, an evaluation is no longer cheap, or a blind search no longer finds anything.
_MOST_NODES, _MOST_WAVES, _MOST_DECISIONS = 5000, 12, 100


class ExplicitModel:
    def __init__(self, algebra: Algebra, waves: list[tuple[Indices, Indices]]) -> None:
        """``waves`` holds equality rows and the columns that they define, in evaluation order."""
        self.algebra = algebra
        rows = algebra.rows
        self._waves = [
            (
                rows.matrix[given],
                rows.sides[given, None],
                columns,
                rows.matrix[given, columns].reshape(-1, 1),
            )
            for given, columns in waves
        ]
        is_decision = algebra.is_used & (algebra.space.lower < algebra.space.upper)
        for _, columns in waves:
            is_decision[columns] = False
        self._epigraphs = _epigraphs(algebra, is_decision)
        is_decision[self._epigraphs.columns] = False
        self.decisions = np.flatnonzero(is_decision)

    def evaluate(
        self, designs: Array, row_units: Array, variable_units: Array
    ) -> tuple[Array, Array]:
        """Complete the designs (one per column) in place. Returns objectives and violations."""
        algebra = self.algebra
        rows, space = algebra.rows, algebra.space
        with np.errstate(all="ignore"):
            for matrix, sides, columns, coefficients in self._waves:
                designs[columns] = 0.0
                designs[columns] = (
                    sides - matrix @ algebra.formulas.values(designs)
                ) / coefficients
            designs[:] = self._epigraphs.tightened(designs)
            nodes = algebra.formulas.values(designs)
            levels, total = rows.at(nodes), np.zeros(designs.shape[1])
            for values, low, high, units in (
                (levels, rows.lower, rows.upper, row_units * ~rows.is_equality),
                (designs, space.lower, space.upper, variable_units),
            ):
                total += units @ np.maximum(
                    np.maximum(low[:, None] - values, values - high[:, None]), 0
                )
            return algebra.objectives.at(nodes).T, total


def _epigraphs(algebra: Algebra, is_free: Mask) -> Epigraphs:
    """Those of which no two share a row. A search that had to guess them would seldom gain."""
    is_taken, by_column = np.zeros(len(algebra.rows), dtype=bool), algebra.rows.matrix.tocsc()
    is_chosen = np.zeros_like(is_free)
    for column in Epigraphs(algebra, is_free & ~algebra.space.is_integer).columns.tolist():
        own = by_column.indices[slice(*by_column.indptr[column : column + 2])]
        if not is_taken[own].any():
            is_taken[own] = is_chosen[column] = True
    return Epigraphs(algebra, is_chosen)


def explicit_form(algebra: Algebra) -> ExplicitModel | None:
    """The model as a function of its decisions, or ``None`` if it is implicit or too large."""
    formulas, rows, space = algebra.formulas, algebra.rows, algebra.space
    has_externals = any(step.call for step in formulas.steps)
    if len(formulas) > _MOST_NODES or algebra.sets or has_externals:
        return None
    outright, users = {}, defaultdict(set)
    for row in np.flatnonzero(rows.is_equality & (np.diff(rows.matrix.indptr) > 0)).tolist():
        nodes = rows.terms(row)[0].tolist()
        inner = set(formulas.columns(node for node in nodes if node >= formulas.variables))
        own = [node for node in nodes if node < formulas.variables]
        outright[row] = [i for i in own if i not in inner and not space.is_integer[i]]
        for column in {*own, *inner}:
            users[column].add(row)
    # A penalised slack is at its bound on the front, which a computed variable would never hit.
    prices, widths = abs(algebra.objectives.matrix).sum(axis=0), space.upper - space.lower
    # A variable that is in one equality alone can be computed last.
    waves: list[tuple[Indices, Indices]] = []
    while outright:
        ready = {
            row: [i for i in columns if users[i] == {row}] for row, columns in outright.items()
        }
        wave = {
            row: max(columns, key=lambda i: (widths[i], -prices[i], i))
            for row, columns in ready.items()
            if columns
        }
        if not wave or len(waves) == _MOST_WAVES:
            return None
        waves.insert(0, (np.array(list(wave)), np.array(list(wave.values()))))
        outright = {row: columns for row, columns in outright.items() if row not in wave}
        for using in users.values():
            using.difference_update(wave)
    model = ExplicitModel(algebra, waves)
    return model if 0 < len(model.decisions) <= _MOST_DECISIONS else None
