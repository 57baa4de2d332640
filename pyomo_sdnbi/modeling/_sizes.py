"""Estimate how large each variable, formula and row of a model typically is.

The terms of a sum tend to be alike in size, and a product's size is the product of its factors'.
In logarithms those are linear equations. Constants, bounds and values tie them to the user's
units, so a change of units changes the estimate in just the same way. The fit minimises absolute
errors, which lets the many outvote a loose bound or a tiny coefficient.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import linalg

from ._algebra import Algebra, Sums
from ._formulas import Step
from ._types import Array, Indices, Mask

# How much each piece of evidence counts. A term of a sum counts 1.
_CERTAIN = 100.0
_EXACT = 10.0
_INEQUALITY = 0.7
_GIVEN = 0.6
_LIKELY = 0.3
#: Bounds and big-Ms are often loose.
_LOOSE = 0.1
_LAST_RESORT = 1e-3

#: Rounds of reweighted least squares.
_ROUNDS = 10
#: Up to this many unknowns the equations are factorised. Beyond, fill-in might take too long.
_DIRECT = 3000

#: Their argument is of order one, or they would be flat or overflow.
_OF_ORDER_ONE = frozenset({"exp", "sin", "cos", "tan", "sinh", "cosh", "tanh", "asin", "acos"})
_BOUNDED = frozenset({"sin", "cos", "tanh", "asin", "acos", "atan", "log", "log10", "asinh"})


class Sizes(NamedTuple):
    #: The variables, and then the steps of the formulas.
    nodes: Array
    rows: Array


class SizeModel:
    """The unknowns are the binary logarithms of the sizes of nodes, rows and objectives."""

    def __init__(self, algebra: Algebra) -> None:
        self._algebra, nodes = algebra, len(algebra.formulas)
        self._count = nodes + len(algebra.rows) + len(algebra.objectives)
        self._entries: list[tuple[Indices, Indices, Array]] = []
        self._targets: list[Array] = []
        self._weights: list[Array] = []
        self._equations = 0
        self._add_variables()
        self._add_steps()
        rows = algebra.rows
        is_single = np.diff(rows.matrix.indptr) == 1
        sides = np.where(is_single, _LOOSE, _INEQUALITY)
        self._add_sums(rows, nodes, ~rows.is_equality)
        self._pin(nodes + np.arange(len(rows)), rows.sides, np.where(rows.is_equality, 1.0, sides))
        self._add_sums(
            algebra.objectives, nodes + len(rows), np.zeros(len(algebra.objectives), bool)
        )
        parts = [np.concatenate(part) for part in zip(*self._entries, strict=True)]
        shape = (self._equations, self._count)
        self._matrix = sparse.csr_array((parts[2], (parts[0], parts[1])), shape)

    def _add(self, terms: Iterable[tuple[object, object]], targets: Array, weights: object) -> None:
        """An equation for each target: the sum over ``terms`` of a factor times an unknown."""
        equations = self._equations + np.arange(len(targets))
        for unknowns, factors in terms:
            spread = np.broadcast_to(np.asarray(factors, dtype=float), equations.shape)
            self._entries.append((equations, np.asarray(unknowns, dtype=np.intp), spread))
        self._targets.append(targets)
        self._weights.append(np.broadcast_to(np.asarray(weights, dtype=float), equations.shape))
        self._equations += len(targets)

    def _pin(self, unknowns: Indices, sizes: Array, weights: object) -> None:
        """Those sizes that are finite and not zero."""
        is_known = np.isfinite(sizes) & (sizes != 0)
        spread = np.broadcast_to(np.asarray(weights, dtype=float), sizes.shape)
        self._add([(unknowns[is_known], 1)], np.log2(np.abs(sizes[is_known])), spread[is_known])

    def _add_variables(self) -> None:
        space = self._algebra.space
        columns = np.arange(len(space.names))
        far = np.maximum(np.abs(space.lower), np.abs(space.upper))
        near = np.minimum(np.abs(space.lower), np.abs(space.upper))
        self._most = np.log2(np.where(far > 0, far, np.inf))
        least = np.where((space.lower > 0) | (space.upper < 0), near, 0.0)
        self._least = np.log2(np.maximum(least, np.where(space.is_integer, 1.0, 1e-300)))
        self._pin(columns, np.where(np.isfinite(far), far, near), _LOOSE / (2 - np.isfinite(far)))
        self._pin(columns, space.given, _GIVEN)
        self._pin(columns, space.is_integer.astype(float), np.where(far <= 1, _CERTAIN, _LOOSE))
        self._pin(np.arange(self._count), np.ones(self._count), _LAST_RESORT / self._count**0.5)

    def _add_sums(self, sums: Sums, first: int, is_inequality: Mask) -> None:
        entries = sums.matrix.tocoo()
        is_switch = ~self._algebra.is_continuous[entries.col]
        is_mixed = np.bincount(entries.row, ~is_switch, len(sums)) > 0
        is_big_m = is_switch & (is_inequality & is_mixed)[entries.row]
        self._add(
            [(first + entries.row, 1), (entries.col, -1)],
            np.log2(np.abs(entries.data)),
            np.where(is_big_m, _LOOSE, 1.0),
        )

    def _add_steps(self) -> None:
        formulas = self._algebra.formulas
        found = [
            equation
            for node, step in enumerate(formulas.steps, formulas.variables)
            for equation in self._relations(node, step)
        ]
        table = np.array(found, dtype=float).reshape(-1, 7).T
        self._add([(table[0], 1), (table[1], -table[2]), (table[3], -table[4])], table[5], table[6])

    def _relations(self, node: int, step: Step) -> Iterable[tuple[float, ...]]:
        """``(i, j, a, k, b, c, weight)`` says that ``u[i] = a u[j] + b u[k] + c``."""
        operation, operands = step.operation, step.operands
        if operation == "linear":
            for operand, coefficient in zip(operands, step.coefficients, strict=True):
                weight = _EXACT if len(operands) == 1 and not step.constant else 1.0
                yield node, operand, 1, 0, 0, math.log2(abs(coefficient)), weight
            if step.constant and math.isfinite(step.constant):
                yield node, 0, 0, 0, 0, math.log2(abs(step.constant)), 1.0 if operands else _CERTAIN
        elif operation in ("product", "division"):
            yield node, operands[0], 1, operands[1], 1 if operation == "product" else -1, 0, _EXACT
        elif (power := self._algebra.formulas.exponent(step)) is not None:
            yield node, operands[0], power, 0, 0, 0, _EXACT
        elif operation in ("max", "min", "Expr_if", "floor", "ceil"):
            for operand in operands[operation == "Expr_if" :]:
                yield node, operand, 1, 0, 0, 0, 1.0
        elif operation != "external":
            yield operands[0], 0, 0, 0, 0, 0, _LIKELY if operation in _OF_ORDER_ONE else _LOOSE / 2
            yield node, 0, 0, 0, 0, 0, 1.0 if operation in _BOUNDED else _LOOSE

    def fit(self, known: Mapping[int, float]) -> Sizes:
        """``known`` holds the sizes of some variables, by column."""
        variables, matrix = len(self._most), self._matrix
        targets, weights = np.concatenate(self._targets), np.concatenate(self._weights)
        columns, pinned = list(known), np.log2(list(known.values()))
        logs, trust = np.zeros(self._count), weights
        holds, goals = np.zeros(self._count), np.zeros(self._count)
        for _ in range(_ROUNDS):
            holds[columns], goals[columns] = _CERTAIN, pinned
            weighted = sparse.csr_array(matrix.T @ sparse.diags(trust))
            normal = weighted @ matrix + sparse.diags(holds)
            logs = _solve(normal, weighted @ targets + holds * goals, logs)
            trust = weights / np.maximum(np.abs(matrix @ logs - targets), 0.5)
            # A variable that has once left its bounds is held at them.
            inside = np.clip(logs[:variables], np.minimum(self._least, self._most), self._most)
            outside = np.flatnonzero(np.abs(inside - logs[:variables]) > 1)
            holds[outside], goals[outside] = _CERTAIN, inside[outside]
        logs[:variables] = inside
        logs[columns] = pinned
        sizes, nodes = np.exp2(np.clip(logs, -200, 200)), len(self._algebra.formulas)
        return Sizes(sizes[:nodes], sizes[nodes : nodes + len(self._algebra.rows)])


def _solve(matrix: sparse.csr_array, right: Array, guess: Array) -> Array:
    if len(right) <= _DIRECT:
        return np.atleast_1d(linalg.spsolve(sparse.csc_array(matrix), right))
    jacobi = sparse.diags(1 / matrix.diagonal())
    return linalg.cg(matrix, right, guess, M=jacobi, maxiter=200, atol=0.0)[0]
