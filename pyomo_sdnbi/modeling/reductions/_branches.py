"""Describe ``Expr_if``, ``abs``, ``max`` and ``min`` as branches, each with its conditions."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator
from typing import NamedTuple

from .._tolerances import STRICT, WIDEST_BRANCH
from .._watch import watched
from ..algebra import Algebra, FormulaStep, Interval
from ..analysis import ValueGrid
from ._reduction import Terms

#: Per relation, whether each of its comparisons is strict.
_CHAINS = {"<=": [False], "<": [True]} | {
    f"{low} {high}": [low == "<", high == "<"] for low in ("<", "<=") for high in ("<", "<=")
}

#: Smooth functions in the operands of a kink that is split.
_LONGEST = 20


class Condition(NamedTuple):
    """A sum of nodes is at most zero, or if strict below zero."""

    terms: Terms
    is_strict: bool = False

    def negated(self) -> Condition:
        return Condition([(-weight, node) for weight, node in self.terms], not self.is_strict)


class Branch(NamedTuple):
    conditions: list[Condition]
    value: Terms


class Split(NamedTuple):
    """A node's branches, which together cover every design at which it has a value."""

    node: int
    branches: list[Branch]
    #: Whether neighbouring branches may differ in value where they meet.
    may_jump: bool


class Brancher:
    """Finds the nodes of a model that can be written as disjunctions."""

    def __init__(self, algebra: Algebra, grid: ValueGrid) -> None:
        self._formulas, self._grid = algebra.formulas, grid
        self._bounds = algebra.intervals().bounds
        self._initial = algebra.formulas.values(algebra.space.initial)
        #: Per node, whether it has a value everywhere within the bounds.
        self._is_defined = [True] * algebra.formulas.variables
        for step in watched(algebra.formulas.steps):
            is_at_risk = step.operator.domain_at_risk([self._bounds[i] for i in step.operands])
            is_sound = all(self._is_defined[i] for i in step.operands)
            self._is_defined.append(is_sound and not is_at_risk)
        self._poles = [node for node, domain in algebra.domains if domain.is_punctured]

    def splits(self, but: Collection[int]) -> Iterator[Split]:
        """Those of the nodes that are not in ``but``, and whose branches all have bounds."""
        formulas = self._formulas
        for node, step in enumerate(formulas.steps, formulas.variables):
            is_jump = step.operation == "Expr_if"
            if (is_jump or step.operator.kink_signs) and node not in but:
                branches = self._of_choice(step) if is_jump else self._of_kink(step)
                if all(map(self._is_bounded, branches)) and (is_jump or self._is_short(step)):
                    yield Split(node, branches, is_jump)

    def poles(self) -> Iterator[list[Branch]]:
        """For each divisor on a grid that may be zero within its bounds, its two sides."""
        for node in dict.fromkeys(self._poles):
            sides = [Branch([Condition([(sign, node)], True)], []) for sign in (1.0, -1.0)]
            if self._grid.step_of([(1.0, node)]) and all(map(self._is_bounded, sides)):
                yield sides

    def range_of(self, terms: Terms) -> Interval:
        ends = [sorted(weight * end for end in self._bounds[node]) for weight, node in terms]
        return sum(low for low, _ in ends), sum(high for _, high in ends)

    def margin(self, condition: Condition) -> float:
        """How far below zero a condition keeps its sum: on a grid a step, or else a sliver."""
        if not condition.is_strict:
            return 0.0
        low, high = self.range_of(condition.terms)
        numbers = (abs(self._formulas.number(node) or 0.0) for _, node in condition.terms)
        return self._grid.step_of(condition.terms) or STRICT * min(high - low, max(1.0, *numbers))

    def _of_kink(self, step: FormulaStep) -> list[Branch]:
        signs = step.operator.kink_signs
        finite = [i for i in step.operands if math.isfinite(self._formulas.number(i) or 0.0)]
        rivals = [(sign, node) for node in dict.fromkeys(finite) for sign in signs]
        branches = [
            Branch(
                [Condition([other, (-sign, node)]) for other in rivals if other != (sign, node)],
                [(signs[0] * sign, node)],
            )
            for sign, node in rivals
        ]
        can_lead = (all(self.range_of(c.terms)[0] < 0 for c in b.conditions) for b in branches)
        return [b for b, leads in zip(branches, can_lead, strict=True) if leads] or branches

    def _of_choice(self, step: FormulaStep) -> list[Branch]:
        test, first, second = step.operands
        conditions, is_negated = self._conditions(test)
        if is_negated:
            first, second = second, first
        others = [Branch([condition.negated()], [(1.0, second)]) for condition in conditions]
        return list(filter(self._is_possible, [Branch(conditions, [(1.0, first)]), *others]))

    def _conditions(self, test: int) -> tuple[list[Condition], bool]:
        """The conditions that together make a test true, or if the flag is set make it false."""
        step = self._formulas.step(test) if test >= self._formulas.variables else None
        if step is not None and step.operation in _CHAINS:
            links = zip(step.operands, step.operands[1:], _CHAINS[step.operation], strict=False)
            return [Condition([(1.0, a), (-1.0, b)], strict) for a, b, strict in links], False
        is_relation = step is not None and step.operation in ("==", "!=")
        nodes = step.operands if step is not None and is_relation else (test,)
        both = [Condition(list(zip((sign, -sign), nodes, strict=False))) for sign in (1.0, -1.0)]
        return both, step is None or step.operation != "=="

    def _is_possible(self, branch: Branch) -> bool:
        lows = ((self.range_of(c.terms)[0], c.is_strict) for c in branch.conditions)
        return not any(low > 0 or (low == 0 and is_strict) for low, is_strict in lows)

    def _is_short(self, step: FormulaStep) -> bool:
        """Whether interval arithmetic bounds a step's operands well enough for big-M to pay."""
        formulas = self._formulas
        inner = (formulas.step(i) for i in formulas.under(step.operands) if i >= formulas.variables)
        return sum(s.operation != "linear" and s.operator.is_smooth for s in inner) <= _LONGEST

    def _is_bounded(self, branch: Branch) -> bool:
        """Whether a branch has a value throughout, and a big-M that a solver can cope with."""
        nodes = [node for part in branch.conditions for _, node in part.terms]
        return all(
            self._is_defined[node]
            and max(map(abs, self._bounds[node]))
            <= WIDEST_BRANCH * max(1.0, min(abs(self._initial[node]), WIDEST_BRANCH))
            for node in nodes + [node for _, node in branch.value]
        )
