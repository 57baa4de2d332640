"""A model's objectives and rows to first order, at one design."""

from __future__ import annotations

import functools
import itertools
import math
from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ...modeling import (
    OPERATORS,
    Algebra,
    Array,
    Formulas,
    FormulaStep,
    Indices,
    Mask,
    matrix_of,
)

#: A share of an operand's size: the step of an external function's finite differences.
_STEP = 1e-6
#: A share of its size. A smaller operand, among several, still takes the step of one this large.
_TRACE = 1e-3
#: A share of the slopes on the two sides of a point. If they differ by more, it is on a kink.
_KINKED = 1e-2
#: A share of a node's size. A kink that is nearer than this shapes the prices.
_NEAR = 1e-4


class UnknownSlope(Exception):
    """A design is on a kink of an external function of several arguments."""


class Linearisation(NamedTuple):
    """Its rows are the objectives, the model's rows, and then rows of its own.

    Its columns are nodes. A kink's node counts as a variable, which own rows hold on or above
    each piece. Others keep each condition and each ``floor`` as it is.
    """

    slopes: sparse.csr_array
    #: How far each row may fall, and how far it may rise.
    below: Array
    above: Array
    kinks: Indices


class Lineariser:
    def __init__(self, algebra: Algebra, is_free: Mask, sizes: Array) -> None:
        self._algebra, self._sizes, formulas = algebra, sizes, algebra.formulas
        self._groups: dict[tuple[str, int], list[int]] = defaultdict(list)
        self._moves = moves = formulas.depends_on(is_free)
        linear, self._special, self.is_linear = [], [], True
        for node, step in enumerate(formulas.steps, formulas.variables):
            is_sum = step.operation == "linear"
            linear.append(step if is_sum else FormulaStep("linear", ()))
            if not is_sum:
                self._groups[step.operation, len(step.operands)].append(node)
            if moves[node] and not is_sum:
                self.is_linear &= _is_scaling(step, moves)
                self._special += [node] * (not step.operator.is_smooth or step.operator.compares)
        empty = [FormulaStep("linear", ())] * formulas.variables
        self._operands = {
            key: np.array([formulas.step(node).operands for node in nodes]).T
            for key, nodes in self._groups.items()
        }
        constant, every = matrix_of(empty + linear, len(formulas)).tocoo(), np.arange(len(formulas))
        owners = [np.tile(nodes, count) for (_, count), nodes in self._groups.items()]
        self._coefficients = constant.data
        #: The node and the operand of each slope that ``_partials`` gives.
        self._owners = np.concatenate([constant.row, *owners])
        operands = np.concatenate([constant.col, *map(np.ravel, self._operands.values())])
        self._places = np.r_[self._owners, every], np.r_[operands, every]
        self._sums = sparse.csr_array(
            sparse.vstack([algebra.objectives.matrix, algebra.rows.matrix])
        )

    def at(self, nodes: Array, with_kinks: bool) -> Linearisation:
        """Without kinks, one piece of each stands for it. Raises ``UnknownSlope``."""
        algebra, rows, formulas = self._algebra, self._algebra.rows, self._algebra.formulas
        partials, kinked = self._partials(nodes)
        own = [row for node in self._special for row in _keeping(formulas, node, nodes)]
        kinks = {node: _pieces(formulas.step(node), nodes) for node in self._special} | kinked
        is_leaf = np.arange(len(formulas)) < formulas.variables
        for node, pieces in kinks.items() if with_kinks else ():
            near = [p for p in pieces if abs(p[1]) <= _NEAR * self._sizes[node]]
            is_leaf[node] = len(near) > 1
            for (operands, slopes), room, sign in near if is_leaf[node] else ():
                step = FormulaStep("linear", (*operands, node), (*(sign * slopes), -sign))
                own.append((step, math.inf, abs(room)))
        sums = self._sums
        if own:
            added = matrix_of([step for step, _, _ in own], len(formulas))
            sums = sparse.csr_array(sparse.vstack([sums, added]))
        levels, is_on = rows.at(nodes), rows.are_on(nodes[: formulas.variables])
        free = np.full(len(algebra.objectives), np.inf)

        def rooms(slacks: Array, added: list[float]) -> Array:
            slacks = np.where(rows.is_equality, 0.0, np.maximum(slacks, 0.0))
            return np.r_[free, np.where(is_on, slacks, np.inf), added]

        below = rooms(levels - rows.lower, [room for _, room, _ in own])
        above = rooms(rows.upper - levels, [room for _, _, room in own])
        cut = np.flatnonzero(is_leaf)[formulas.variables :]
        entries = np.r_[np.where(is_leaf[self._owners], 0.0, partials), is_leaf]
        down = sparse.csr_array((entries, self._places), (len(formulas),) * 2)
        down.eliminate_zeros()
        while not is_leaf[sums.indices].all():  # the chain rule, one level at a time
            sums = sums @ down
        return Linearisation(sums, below, above, cut)

    def _partials(self, nodes: Array) -> tuple[Array, dict[int, list[_Piece]]]:
        """Each node's slope in each of its operands, and the pieces of external functions."""
        found, kinked = [self._coefficients], dict[int, list[_Piece]]()
        for (operation, count), members in self._groups.items():
            operands = self._operands[operation, count]
            if operation == "product":
                slopes = nodes[operands[::-1]]
            elif operation == "external":
                slopes = np.array([self._differences(n, nodes, kinked) for n in members]).T
            else:
                slopes = np.array(_gradient(operation, count)(nodes[operands]))
            if operation in ("abs", "max", "min"):  # on a kink in inputs alone, no slope is known
                is_tied = (nodes[operands] == nodes[members]).sum(axis=0) > 1
                is_tied |= (operation == "abs") & (nodes[members] == 0)
                slopes[:, is_tied & ~self._moves[members]] = np.nan
            if operation == "power":  # 0**p does not change with p
                slopes[1, nodes[members] == 0] = 0.0
            found.append(slopes.ravel())
        return np.concatenate(found), kinked

    def _differences(self, node: int, nodes: Array, kinked: dict[int, list[_Piece]]) -> Array:
        """An external function's slopes. If it is on a kink, its pieces go to ``kinked``."""
        step = self._algebra.formulas.step(node)
        assert step.call is not None
        operands, function = list(step.operands), step.call.on_numbers
        x = nodes[operands]
        steps = _STEP * np.maximum(
            np.abs(x), self._sizes[operands] * (1 if len(x) == 1 else _TRACE)
        )
        left, right = (
            np.array([function(*(x + move)) - nodes[node] for move in np.diag(h)]) / h
            for h in (-steps, steps)
        )
        least = _NEAR * self._sizes[node] / self._sizes[operands]
        is_kinked = (np.abs(right - left) > _KINKED * (abs(left) + abs(right)) + least).any()
        if is_kinked and len(x) > 1:
            raise UnknownSlope
        if is_kinked:
            sign = float(np.sign(right - left)[0])
            kinked[node] = [((step.operands, slope), 0.0, sign) for slope in (left, right)]
        return np.where(np.isnan(left), right, np.where(np.isnan(right), left, (left + right) / 2))


#: Its operands with their slopes, how far it is from the kink's value, and 1 if that is a maximum.
_Piece = tuple[tuple[tuple[int, ...], Array], float, float]


def _pieces(step: FormulaStep, nodes: Array) -> list[_Piece]:
    if step.operation == "abs":
        x = nodes[step.operands[0]]
        return [((step.operands, np.array([s])), abs(x) - s * x, 1.0) for s in (1.0, -1.0)]
    if step.operation not in ("max", "min"):
        return []
    sign = 1.0 if step.operation == "max" else -1.0
    top = max(sign * nodes[i] for i in step.operands)
    return [(((i,), np.ones(1)), top - sign * nodes[i], sign) for i in step.operands]


def _keeping(
    formulas: Formulas, node: int, nodes: Array
) -> Iterator[tuple[FormulaStep, float, float]]:
    """The rows that keep a jump on its present side, with how far each may fall and rise."""
    operation, operands, *_ = step = formulas.step(node)
    if operation in ("floor", "ceil"):
        room = nodes[operands[0]] - nodes[node] + (operation == "ceil")
        yield FormulaStep("linear", operands, (1.0,)), room, 1 - room
    elif step.operator.compares and operation not in ("==", "!="):
        for pair in itertools.pairwise(operands):
            row, lead = FormulaStep("linear", pair, (1.0, -1.0)), nodes[pair[0]] - nodes[pair[1]]
            if nodes[node]:
                yield row, math.inf, -lead
            elif lead >= 0:
                yield row, lead, math.inf


def _is_scaling(step: FormulaStep, moves: Mask) -> bool:
    """Whether a step only multiplies what moves by what does not."""
    if step.operation == "division":
        return not moves[step.operands[1]]
    return step.operation == "product" and not moves[list(step.operands)].all()


@functools.cache
def _gradient(operation: str, count: int) -> Any:
    """The slopes of an operator in its operands, as a function of a column for each use."""
    import casadi

    x = casadi.SX.sym("x", count)
    value = OPERATORS[operation].casadi(casadi, *casadi.vertsplit(x))
    return casadi.Function("slopes", [x], [casadi.densify(casadi.gradient(value, x))])
