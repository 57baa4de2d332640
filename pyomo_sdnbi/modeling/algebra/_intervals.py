"""Bound each node of a model's formulas by interval arithmetic.

Pyomo's ``contrib.fbbt`` bounds Pyomo expressions, which an ``Algebra`` no longer has, and it does
not tell which way a function moves with its operands.
"""

from __future__ import annotations

from ._formulas import Formulas, Step
from ._operator import Interval, Operand, hull
from ._space import DesignSpace


class Intervals:
    """Bounds that hold wherever the variables are within theirs and the formulas have values."""

    def __init__(self, formulas: Formulas, space: DesignSpace) -> None:
        self._formulas = formulas
        self.bounds = list[Interval](zip(space.lower.tolist(), space.upper.tolist(), strict=True))
        for step in formulas.steps:
            self.bounds.append(self._bounds(step))

    def operands(self, step: Step) -> list[Operand]:
        """Describe a step's operands, for the rules of its operator."""
        return [Operand(*self.bounds[node], self._formulas.number(node)) for node in step.operands]

    def _bounds(self, step: Step) -> Interval:
        if step.operation != "linear":
            return step.operator.bounds_for(self.operands(step))
        pairs = zip(step.coefficients, map(self.bounds.__getitem__, step.operands), strict=True)
        terms = [hull(c * low, c * high) for c, (low, high) in pairs]
        return hull(*(step.constant + sum(term[i] for term in terms) for i in (0, 1)))

    def slopes(self, step: Step) -> list[int]:
        """Per operand, 1 if the step never falls as it rises, -1 if it never rises, or else 0."""
        if step.operation == "linear":
            return [1 if coefficient > 0 else -1 for coefficient in step.coefficients]
        return step.operator.slopes_for(self.operands(step))
