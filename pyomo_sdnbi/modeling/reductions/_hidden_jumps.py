"""Prepare a model's jumps for being split: bound their variables, and write each as ``Expr_if``.

``floor`` and ``ceil`` jump at each whole number. A variable power jumps where its base is zero,
and has a value for a negative base just at whole exponents, whereas global solvers read it as
``exp(y log x)``.
"""

from __future__ import annotations

import dataclasses
import math
from typing import Any

import numpy as np
from scipy import sparse

from .._tolerances import LEAST_BASE
from ..algebra import Algebra, FormulaBuilder, FormulaStep, Interval, linear_step, matrix_of
from ..analysis import ValueGrid, implied_bounds
from ._kinks import liftable
from ._reduction import Reduction

#: An operand with more whole values than this is not written out.
_MOST_VALUES = 200


def expose_jumps(algebra: Algebra) -> Reduction:
    """The same function of the same variables, in a form that ``split_branches`` can split."""
    formulas, space, lifted = algebra.formulas, algebra.space, set(liftable(algebra))
    rough = [
        node
        for node, step in enumerate(formulas.steps, formulas.variables)
        if formulas.is_variable_power(step) or not (step.operator.is_smooth or node in lifted)
    ]
    if not rough:
        return Reduction(algebra)
    columns, lower, upper = formulas.columns(rough), space.lower.copy(), space.upper.copy()
    lower[columns], upper[columns] = (side[columns] for side in implied_bounds(algebra, columns))
    if (lower != space.lower).any() or (upper != space.upper).any():
        space = dataclasses.replace(space, lower=lower, upper=np.maximum(lower, upper))
        algebra = dataclasses.replace(algebra, space=space)
    return Reduction(_JumpWriter(algebra).algebra())


class _JumpWriter:
    def __init__(self, algebra: Algebra) -> None:
        self._algebra, self._builder = algebra, FormulaBuilder(algebra.formulas.variables)
        self._bounds, self._grid = algebra.intervals().bounds, ValueGrid(algebra)
        #: Where each old node is in the new formulas.
        self._places = list(range(algebra.formulas.variables))

    def algebra(self) -> Algebra:
        old, places, has_changed = self._algebra, self._places, False
        for step in old.formulas.steps:
            has_changed |= (node := self._written_out(step)) is not None
            moved = step._replace(operands=tuple(places[i] for i in step.operands))
            places.append(self._builder.add(moved) if node is None else node)
        if not has_changed:
            return old
        formulas = self._builder.formulas()
        # The terms of a new sum join the rows that hold it, which so stay linear in them.
        sums = [
            formulas.step(i) if i >= formulas.variables and formulas.step(i).coefficients else None
            for i in places
        ]
        steps = [step or linear_step([(i, 1.0)], 0.0) for step, i in zip(sums, places, strict=True)]
        move, shifts = matrix_of(steps, len(formulas)), np.array([s.constant for s in steps])

        def moved_sums(group: Any) -> Any:
            matrix = sparse.csr_array(group.matrix @ move).sorted_indices()
            constants = group.constants + group.matrix @ shifts
            return dataclasses.replace(group, matrix=matrix, constants=constants)

        rows, goals = moved_sums(old.rows), moved_sums(old.objectives)
        return dataclasses.replace(old, formulas=formulas, rows=rows, objectives=goals)

    def _written_out(self, step: FormulaStep) -> int | None:
        """The node that takes a step's place, if it has a jump that can be written out."""
        operands = [self._places[i] for i in step.operands]
        if step.operation in ("floor", "ceil"):
            return self._staircase(step.operation, operands[0], self._bounds[step.operands[0]])
        is_variable = self._algebra.formulas.is_variable_power(step)
        if not is_variable or self._bounds[step.operands[0]][0] > 0:
            return None
        (base, exponent), (least, most) = operands, self._bounds[step.operands[1]]
        grid = self._grid.step_of([(1.0, step.operands[1])])
        if grid and least >= 0 and most - least <= _MOST_VALUES * grid:
            values = np.arange(math.ceil(least / grid), math.floor(most / grid) + 1) * grid
            return self._by_exponent(base, exponent, values.tolist(), grid)
        if least < 0 or self._bounds[step.operands[0]][0] < 0:
            return None
        zero, one = self._number(0), self._number(1)
        at_zero = zero if least > 0 else self._choice("<=", exponent, zero, one, zero)
        elsewhere = self._step("power", self._step("max", base, self._number(LEAST_BASE)), exponent)
        return self._choice("<=", base, zero, at_zero, elsewhere)

    def _staircase(self, operation: str, operand: int, bounds: Interval) -> int | None:
        if not bounds[1] - bounds[0] <= _MOST_VALUES:
            return None
        first, last = map(getattr(math, operation), bounds)
        relation, edge = ("<", 1) if operation == "floor" else ("<=", 0)
        zero, one = self._number(0), self._number(1)
        stairs = [
            self._choice(relation, operand, self._number(level + edge), zero, one)
            for level in range(first, last)
        ]
        return self._builder.add(linear_step(((stair, 1.0) for stair in stairs), float(first)))

    def _by_exponent(
        self, base: int, exponent: int, values: list[float], grid: float
    ) -> int | None:
        def power(value: float) -> int:
            if value in (0, 1):
                return base if value else self._number(1)
            return self._step("power", base, self._number(value))

        node = power(values[-1]) if values else None
        for value in reversed(values[:-1]):
            assert node is not None
            node = self._choice("<=", exponent, self._number(value + grid / 2), power(value), node)
        return node

    def _number(self, number: float) -> int:
        return self._builder.add(FormulaStep("linear", (), (), float(number)))

    def _step(self, operation: str, *operands: int) -> int:
        return self._builder.add(FormulaStep(operation, operands))

    def _choice(self, relation: str, left: int, right: int, if_so: int, if_not: int) -> int:
        return self._step("Expr_if", self._step(relation, left, right), if_so, if_not)
