"""Estimate how large each variable, formula and row of a model typically is.

The terms of a sum tend to be alike in size, and a product's size is the product of its factors'.
In logarithms those are linear equations. Constants, bounds and values tie them to the user's
units, so a change of units changes the estimate in just the same way. The fit minimises absolute
errors, which lets the many outvote a loose bound or a tiny coefficient.
"""

from __future__ import annotations

import math
import sys
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse import linalg

from .._types import Array, Indices, Mask
from .._watch import check_in, watched
from ..algebra import BRANCH, Algebra, FormulaStep, SizeRule, Sums


class _Weight(NamedTuple):
    """The weights of an equation's residual when the fitted size is too large, and too small."""

    larger: float
    smaller: float


_CERTAIN = _Weight(100.0, 100.0)
_EXACT = _Weight(10.0, 10.0)
#: Of a sum's size, against that of one of its terms. A term may well be negligible.
_TERM = _Weight(0.5, 1.0)
#: The constant of a row that zero does not satisfy must be met, but may be a mere margin.
_DEMAND = _Weight(0.3, 3.0)
_CAPACITY = _Weight(0.5, 0.2)
_GIVEN = _Weight(0.4, 0.4)
_LIKELY = _Weight(0.3, 0.3)
#: Big-Ms, and the terms of an objective, which nothing holds in balance.
_LOOSE = _Weight(0.05, 0.1)
#: A bound up to ``_ORDINARY`` tells the size. A larger one may be a way to write infinity.
_BOUND, _FAR_BOUND, _ORDINARY = _Weight(0.6, 0.6), _Weight(0.6, 0.02), 1e4
#: A lone bound on the side of zero may be a mere margin.
_NEAR_BOUND = _Weight(0.01, 0.6)
_LAST_RESORT = 1e-4

#: Rounds of reweighted least squares.
_ROUNDS = 12
#: Binary digits. Sizes this close agree.
_AGREED = 0.5
#: How far a row's size may be below that of its largest term.
_SPREAD = 2.0**7
#: Up to so many unknowns and entries the equations are factorised. Beyond, that is slow.
_DIRECT, _DIRECT_ENTRIES = 3000, 50_000


class SizeEstimate(NamedTuple):
    #: The variables, and then the steps of the formulas.
    nodes: Array
    rows: Array


class SizeModel:
    """A regression whose unknowns are the log2 sizes of the nodes, rows and objectives."""

    def __init__(self, algebra: Algebra, stated: Array) -> None:
        """``stated`` holds the sizes that the user has given to variables, or NaN."""
        self._algebra, nodes = algebra, len(algebra.formulas)
        self._count = nodes + len(algebra.rows) + len(algebra.objectives)
        self._entries: list[tuple[Indices, Indices, Array]] = []
        self._targets: list[Array] = []
        self._weights: list[Array] = []
        self._equations = 0
        self._add_variables()
        self._pin(np.arange(len(stated)), stated, _GIVEN)
        self._add_steps()
        rows, goals = algebra.rows, algebra.objectives
        is_demand = (rows.lower > rows.constants) | (rows.upper < rows.constants)
        is_bound = (np.diff(rows.matrix.indptr) == 1) & ~rows.is_equality
        sides = _either(
            is_demand,
            _either(is_bound, _NEAR_BOUND, _DEMAND),
            _either(is_bound, _FAR_BOUND, _CAPACITY),
        )
        self._pin(nodes + np.arange(len(rows)), rows.sides, sides)
        self._add_sums(rows, nodes, _either(self._is_big_m(), _LOOSE, _TERM))
        self._add_sums(goals, nodes + len(rows), _LOOSE)
        parts = [np.concatenate(part) for part in zip(*self._entries, strict=True)]
        shape = (self._equations, self._count)
        self._matrix = sparse.csr_array((parts[2], (parts[0], parts[1])), shape)

    def _add(
        self, terms: Iterable[tuple[ArrayLike, ArrayLike]], targets: Array, weights: ArrayLike
    ) -> None:
        """Add an equation per target, whose left side sums ``factor * unknown`` over ``terms``."""
        equations = self._equations + np.arange(len(targets))
        for unknowns, factors in terms:
            spread = np.broadcast_to(np.asarray(factors, dtype=float), equations.shape)
            self._entries.append((equations, np.asarray(unknowns, dtype=np.intp), spread))
        self._targets.append(targets)
        self._weights.append(np.broadcast_to(np.asarray(weights, dtype=float), (len(targets), 2)))
        self._equations += len(targets)

    def _pin(self, unknowns: Indices, sizes: Array, weights: ArrayLike) -> None:
        """Add an equation that ties each unknown to its size, if the size is finite and nonzero."""
        is_known = np.isfinite(sizes) & (sizes != 0)
        spread = np.broadcast_to(np.asarray(weights, dtype=float), (len(sizes), 2))
        self._add([(unknowns[is_known], 1)], np.log2(np.abs(sizes[is_known])), spread[is_known])

    def _add_variables(self) -> None:
        space = self._algebra.space
        columns = np.arange(len(space.names))
        far = np.maximum(np.abs(space.lower), np.abs(space.upper))
        near = np.minimum(np.abs(space.lower), np.abs(space.upper))
        self._most = np.log2(np.where(far > 0, far, np.inf))
        least = np.where((space.lower > 0) | (space.upper < 0), near, 0.0)
        self._least = np.log2(
            np.maximum(least, np.where(space.is_integer, 1.0, sys.float_info.min))
        )
        # Interval arithmetic has bounded the variable of a split node, and may be far out.
        is_stated = np.array([name != BRANCH for name, _ in self._algebra.addresses], dtype=bool)
        self._pin(columns, far, _either(is_stated & (far <= _ORDINARY), _BOUND, _FAR_BOUND))
        self._pin(columns, np.where(np.isfinite(far), 0.0, near), _NEAR_BOUND)
        self._pin(columns, space.given, _GIVEN)
        self._pin(columns, space.is_integer.astype(float), _either(far <= 1, _CERTAIN, _LOOSE))
        self._pin(
            np.arange(self._count), np.ones(self._count), _LAST_RESORT / math.sqrt(self._count)
        )

    def _is_big_m(self) -> Mask:
        """Mask the matrix entries of integer terms in inequalities that have continuous terms."""
        rows = self._algebra.rows
        entries = rows.matrix.tocoo()
        is_whole = ~self._algebra.is_continuous[entries.col]
        is_mixed = np.bincount(entries.row, ~is_whole, len(rows)) > 0
        return is_whole & (is_mixed & ~rows.is_equality)[entries.row]

    def _add_sums(self, sums: Sums, first: int, weights: ArrayLike) -> None:
        entries = sums.matrix.tocoo()
        self._add(
            [(first + entries.row, 1), (entries.col, -1)], np.log2(np.abs(entries.data)), weights
        )

    def _add_steps(self) -> None:
        formulas = self._algebra.formulas
        found = [
            equation
            for node, step in enumerate(watched(formulas.steps), formulas.variables)
            for equation in self._relations(node, step)
        ]
        table = np.array(found, dtype=float).reshape(-1, 8).T
        terms = [(table[0], 1), (table[1], -table[2]), (table[3], -table[4])]
        self._add(terms, table[5], table[6:].T)

    def _relations(self, node: int, step: FormulaStep) -> Iterable[tuple[float, ...]]:
        """Yield a step's equations ``u[i] = a u[j] + b u[k] + c`` as ``(i, j, a, k, b, c, *w)``."""
        operation, operands, rule = step.operation, step.operands, step.operator.size
        if operation == "linear":
            weight = _EXACT if len(operands) + bool(step.constant) == 1 else _TERM
            for operand, coefficient in zip(operands, step.coefficients, strict=True):
                yield node, operand, 1, 0, 0, math.log2(abs(coefficient)), *weight
            if step.constant and math.isfinite(step.constant):
                larger, smaller = _LIKELY if operands else _CERTAIN
                yield node, 0, 0, 0, 0, math.log2(abs(step.constant)), larger, max(smaller, 1)
        elif len(powers := step.operator.powers) == 2:
            yield node, operands[0], powers[0], operands[1], powers[1], 0, *_EXACT
        elif (power := self._algebra.formulas.exponent(step)) is not None:
            yield node, operands[0], power, 0, 0, 0, *_EXACT
        elif rule & (SizeRule.LIKE_OPERANDS | SizeRule.LIKE_BRANCHES):
            for operand in operands[SizeRule.LIKE_BRANCHES in rule :]:
                yield node, operand, 1, 0, 0, 0, *_TERM
        elif operation != "external":
            weight = _LIKELY if SizeRule.ARGUMENT_NEAR_ONE in rule else _LOOSE
            yield operands[0], 0, 0, 0, 0, 0, *weight
            yield node, 0, 0, 0, 0, 0, *(_EXACT if SizeRule.VALUE_NEAR_ONE in rule else _LOOSE)

    def fit(self, known: Mapping[int, float]) -> SizeEstimate:
        """Estimate all sizes by reweighted least squares, given ``known`` ones by column."""
        variables, matrix = len(self._most), self._matrix
        targets, weights = np.concatenate(self._targets), np.concatenate(self._weights)
        columns, pinned = list(known), np.log2(list(known.values()))
        logs, trust = np.zeros(self._count), weights.min(axis=1)
        holds, goals = np.zeros(self._count), np.zeros(self._count)
        for _ in range(_ROUNDS):
            check_in(self._count)
            holds[columns], goals[columns] = _CERTAIN.larger, pinned
            weighted = sparse.csr_array(matrix.T @ sparse.diags(trust))
            normal = weighted @ matrix + sparse.diags(holds)
            logs = _solve(normal, weighted @ targets + holds * goals, logs)
            errors = matrix @ logs - targets
            trust = np.where(errors > 0, *weights.T) / np.maximum(np.abs(errors), _AGREED)
            # A variable that has once left its bounds is held at them.
            inside = np.clip(logs[:variables], np.minimum(self._least, self._most), self._most)
            outside = np.flatnonzero(np.abs(inside - logs[:variables]) > 1)
            holds[outside], goals[outside] = _CERTAIN.larger, inside[outside]
        logs[:variables] = inside
        logs[columns] = pinned
        sizes, nodes = np.exp2(np.clip(logs, -200, 200)), len(self._algebra.formulas)
        return SizeEstimate(sizes[:nodes], self._row_sizes(sizes[:nodes], sizes[nodes:]))

    def _row_sizes(self, nodes: Array, fitted: Array) -> Array:
        """Clip each row's fitted size to near that of its largest continuous term."""
        algebra = self._algebra
        entries, largest = algebra.rows.matrix.tocoo(), np.zeros(len(algebra.rows))
        terms = np.abs(entries.data) * (nodes * algebra.is_continuous)[entries.col]
        np.maximum.at(largest, entries.row, terms)
        own = fitted[: len(largest)]
        return np.where(largest > 0, np.clip(own, largest / _SPREAD, largest), own)


def _either(condition: Mask, first: ArrayLike, second: ArrayLike) -> Array:
    return np.where(condition[:, None], first, second)


def _solve(matrix: sparse.csr_array, right: Array, guess: Array) -> Array:
    if len(right) <= _DIRECT and matrix.nnz <= _DIRECT_ENTRIES:
        # It is positive definite, and pivoting would only fill it in.
        factors = linalg.splu(
            sparse.csc_array(matrix), "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True}
        )
        return factors.solve(right)
    jacobi = sparse.diags(1 / matrix.diagonal())
    return linalg.cg(matrix, right, guess, M=jacobi, maxiter=200, atol=0.0)[0]
