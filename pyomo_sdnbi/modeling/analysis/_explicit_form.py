"""Evaluate a model from its decisions alone, where each equality gives one variable outright."""

from __future__ import annotations

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from .._types import Array, Indices, Mask
from ..algebra import Algebra

#: Beyond these, an evaluation is no longer cheap, or a blind search no longer finds anything.
_MOST_NODES, _MOST_WAVES, _MOST_DECISIONS = 5000, 12, 100


class _Epigraph(NamedTuple):
    column: int
    #: 1 if the objectives push it down, and -1 if up.
    sign: float
    #: The rows that stop it, and as columns their sides and its coefficients in them.
    rows: Indices
    sides: Array
    slopes: Array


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
        is_decision[[column for column, *_ in self._epigraphs]] = False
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
            designs[[epigraph.column for epigraph in self._epigraphs]] = 0.0
            nodes = algebra.formulas.values(designs)
            levels, total = rows.at(nodes), np.zeros(designs.shape[1])
            for column, sign, own, sides, slopes in self._epigraphs:
                best = sign * (sign * (sides - levels[own]) / slopes).max(axis=0)
                best = best.clip(space.lower[column], space.upper[column])
                nodes[column] = designs[column] = best
            levels = rows.at(nodes) if self._epigraphs else levels
            for values, low, high, units in (
                (levels, rows.lower, rows.upper, row_units * ~rows.is_equality),
                (designs, space.lower, space.upper, variable_units),
            ):
                total += units @ np.maximum(
                    np.maximum(low[:, None] - values, values - high[:, None]), 0
                )
            return algebra.objectives.at(nodes).T, total


def _epigraphs(algebra: Algebra, is_free: Mask) -> list[_Epigraph]:
    """The variables that all objectives push one way, until an inequality stops them.

    A search that had to guess such a variable beside the decisions would seldom improve a design.
    """
    rows, found = algebra.rows, list[_Epigraph]()
    is_free = is_free & ~algebra.space.is_integer
    is_free[[i for step in algebra.formulas.steps for i in step.operands if i < len(is_free)]] = 0
    prices = algebra.objectives.matrix[:, : len(is_free)].toarray()
    signs = 1.0 * (prices > 0).any(axis=0) - (prices < 0).any(axis=0)
    is_taken, by_column = np.zeros(len(rows), dtype=bool), rows.matrix.tocsc()
    for column in np.flatnonzero(is_free & (signs != 0)).tolist():
        entries = slice(*by_column.indptr[column : column + 2])
        own, slopes = by_column.indices[entries], by_column.data[entries]
        sides = np.where(signs[column] * slopes > 0, rows.lower[own], rows.upper[own])
        stops = np.isfinite(sides) & (slopes != 0)
        if stops.any() and not (rows.is_equality | is_taken)[own].any():
            is_taken[own] = True
            found.append(
                _Epigraph(
                    column, signs[column], own[stops], sides[stops, None], slopes[stops, None]
                )
            )
    return found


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
