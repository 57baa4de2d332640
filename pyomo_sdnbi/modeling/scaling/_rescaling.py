"""Rescale the variables, formulas and rows of an ``Algebra``."""

from __future__ import annotations

import dataclasses
import math

import numpy as np
from scipy import sparse

from .._types import Array
from .._watch import watched
from ..algebra import Algebra, FormulaBuilder, Formulas, FormulaStep


def scaled(algebra: Algebra, nodes: Array, factors: Array) -> Algebra:
    """Multiply each variable, sum and row by its scaling factor. Objectives keep their values."""
    if (nodes == 1).all() and (factors == 1).all():
        return algebra
    space, rows, goals = algebra.space, algebra.rows, algebra.objectives
    f, rewriter = nodes[: len(space.names)], _UnitRewriter(algebra.formulas, 1 / nodes)
    return dataclasses.replace(
        algebra,
        space=dataclasses.replace(
            space, lower=space.lower * f, upper=space.upper * f, given=space.given * f, factors=f
        ),
        formulas=rewriter.formulas,
        rows=dataclasses.replace(
            rows,
            matrix=rewriter.matrix(sparse.diags(factors) @ rows.matrix),
            constants=rows.constants * factors,
            lower=rows.lower * factors,
            upper=rows.upper * factors,
            factors=factors,
        ),
        objectives=dataclasses.replace(goals, matrix=rewriter.matrix(goals.matrix)),
    )


class _UnitRewriter:
    """Pulls scale factors out of products and powers, so that their operands are near one."""

    def __init__(self, old: Formulas, units: Array) -> None:
        self._old, self._count = old, old.variables
        self._builder = FormulaBuilder(old.variables)
        #: Each old node is a unit times a new node.
        self._units, self._nodes = units[: self._count].tolist(), list(range(self._count))
        for step, wanted in zip(watched(old.steps), units[self._count :].tolist(), strict=True):
            unit, new = self._rewrite(step, wanted)
            self._units.append(unit)
            self._nodes.append(self._builder.add(new))
        self.formulas = self._builder.formulas()

    def matrix(self, old: sparse.csr_array) -> sparse.csr_array:
        entries = (np.array(self._units), (np.arange(len(self._nodes)), np.array(self._nodes)))
        change = sparse.csr_array(entries, (len(self._nodes), len(self.formulas)))
        return sparse.csr_array(old @ change).sorted_indices()

    def _rewrite(self, step: FormulaStep, wanted: float) -> tuple[float, FormulaStep]:
        units = [self._units[old] for old in step.operands]
        bare = step._replace(operands=tuple(self._nodes[old] for old in step.operands))
        if step.operation == "linear":
            return wanted, self._sum(step, wanted)
        if len(powers := step.operator.powers) > 1:
            return math.prod(map(pow, units, powers)), bare
        whole = tuple(map(self._whole, step.operands[1:]))
        power = self._old.exponent(step)
        if power is not None and abs(power * math.log2(units[0])) < 900:
            return units[0] ** power, step._replace(operands=(bare.operands[0], *whole))
        if (logarithm := step.operator.logarithm) and units[0] != 1:
            return 1.0, FormulaStep(
                "linear", (self._builder.add(bare),), (1.0,), logarithm(units[0])
            )
        return 1.0, step._replace(operands=(*map(self._whole, step.operands[:1]), *whole))

    def _sum(self, step: FormulaStep, unit: float) -> FormulaStep:
        pairs = zip(step.coefficients, step.operands, strict=True)
        coefficients = tuple(c * self._units[old] / unit for c, old in pairs)
        operands = tuple(self._nodes[old] for old in step.operands)
        return FormulaStep("linear", operands, coefficients, step.constant / unit)

    def _whole(self, old: int) -> int:
        """Add a node that has the unscaled value of the ``old`` node, and return its position."""
        if old >= self._count and self._old.step(old).operation == "linear":
            return self._builder.add(self._sum(self._old.step(old), 1.0))
        return self._builder.add(FormulaStep("linear", (self._nodes[old],), (self._units[old],)))
