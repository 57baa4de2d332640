"""Recognise an objective that is a weighted sum of other objectives."""

from __future__ import annotations

import graphlib
import math
from collections import Counter, defaultdict
from collections.abc import Hashable, Sequence

import numpy as np
from pyomo.common.numeric_types import native_types
from pyomo.core.expr import (
    DivisionExpression,
    NegationExpression,
    ProductExpression,
    SumExpression,
    replace_expressions,
    value,
)
from scipy.optimize import nnls

from .._types import Expression, Goal
from ..pyomo_tools import nodes

#: A share of each term's largest coefficient. Sums that differ by less differ only by rounding.
_ROUNDING = 1e-9


class WeightedSumDetector:
    """Detects a weighted sum of objectives by expanding each and comparing coefficients."""

    def __init__(self) -> None:
        self._terms: dict[int, dict[Hashable, float]] = {}
        self._trial_values: dict[int, float] = {}
        self._random = np.random.default_rng(0)

    def parts(self, goal: Goal, others: Sequence[Goal]) -> list[Goal]:
        """The objectives in ``others`` of which ``goal`` is a weighted sum, or an empty list.

        The weights must be positive once all objectives are minimised, and a constant may be
        added. An objective that refers to two or more others counts as their sum in any form.
        """
        if named := named_parts(goal, others):
            return named
        own = self._terms_of(goal)
        inside = [other for other in others if self._terms_of(other).keys() <= own.keys()]
        columns = [self._terms_of(member) for member in (*inside, goal)]
        table = np.array([[column.get(term, 0.0) for column in columns] for term in own])
        if not inside or not table.any() or not np.isfinite(table).all():
            return []
        for axis in (1, 0):
            largest = np.abs(table).max(axis=axis, keepdims=True)
            table /= np.where(largest > 0, largest, 1.0)
        weights, residual = nnls(table[:, :-1], table[:, -1])
        used = [other for other, weight in zip(inside, weights, strict=True) if weight > _ROUNDING]
        return used if residual < _ROUNDING else []

    def _terms_of(self, goal: Goal) -> dict[Hashable, float]:
        if id(goal) not in self._terms:
            self._terms[id(goal)] = self._expanded(goal)
        return self._terms[id(goal)]

    def _expanded(self, goal: Goal) -> dict[Hashable, float]:
        """Expand a minimised objective into term coefficients, visiting shared nodes once."""
        found, stack, varying = {}, [goal], _varying_nodes(goal)
        while stack:
            if id(node := stack.pop()) not in found:
                found[id(node)] = self._split(node, varying)
                stack += [child for _, child in found[id(node)][0]]
        graph = {key: [id(child) for _, child in split[0]] for key, split in found.items()}
        weights = defaultdict(float, {id(goal): float(goal.sense)})
        terms: dict[Hashable, float] = defaultdict(float)
        for key in reversed(list(graphlib.TopologicalSorter(graph).static_order())):
            summands, own = found[key]
            for factor, child in summands:
                weights[id(child)] += factor * weights[key]
            for factor, term in own:
                terms[term] += factor * weights[key]
        return dict(terms)

    def _split(
        self, node: Expression, varying: set[int]
    ) -> tuple[list[tuple[float, Expression]], list[tuple[float, Hashable]]]:
        """Split a node into weighted summands, or else return it as a single weighted term."""
        if id(node) not in varying:
            return [], []
        if isinstance(node, SumExpression) or node.is_named_expression_type():
            return [(1.0, child) for child in node.args], []
        if isinstance(node, NegationExpression):
            return [(-1.0, node.args[0])], []
        if isinstance(node, DivisionExpression) and id(node.args[1]) not in varying:
            return [(1 / (self._number(node.args[1]) or math.nan), node.args[0])], []
        coefficient, factors, stack = 1.0, [], [node]
        while stack:
            if id(factor := stack.pop()) not in varying:
                coefficient *= self._number(factor)
            elif isinstance(factor, ProductExpression):
                stack += factor.args
            else:
                factors.append(factor)
        if len(factors) == 1 and factors[0] is not node:
            return [(coefficient, factors[0])], []
        return [], [(coefficient, frozenset(Counter(map(_shape, factors)).items()))]

    def _number(self, constant: Expression) -> float:
        """Evaluate a weight, with a fraction for a Param at 0 or 1, which would hide a part."""
        if constant.__class__ in native_types:
            return float(constant)
        for node in nodes(constant):
            if is_adjustable(node) and value(node, exception=False) in (0, 1, None):
                self._trial_values.setdefault(id(node), self._random.uniform(0.05, 0.15))
        try:
            return float(value(replace_expressions(constant, self._trial_values, True, True)))
        except (ArithmeticError, TypeError, ValueError):  # bad data are reported when it is read
            return math.nan


def named_parts(goal: Goal, others: Sequence[Goal]) -> list[Goal]:
    """The objectives in ``others`` that ``goal``'s expression refers to, if there are several."""
    mentioned = set(map(id, nodes(goal.expr)))
    named = [other for other in others if id(other) in mentioned]
    return named if len(named) > 1 else []


def is_adjustable(node: Expression) -> bool:
    """Whether a node is a mutable Param or a fixed variable."""
    return getattr(node, "is_parameter_type", bool)() or getattr(node, "fixed", False)


def _varying_nodes(expression: Expression) -> set[int]:
    """The ids of the nodes that depend on a free variable."""
    parents, stack, found = defaultdict(list), [], set()
    for node in nodes(expression):
        if getattr(node, "is_expression_type", bool)():
            for child in node.args:
                parents[id(child)].append(id(node))
        elif getattr(node, "is_variable_type", bool)() and not node.fixed:
            stack.append(id(node))
    while stack:
        if (key := stack.pop()) not in found:
            found.add(key)
            stack += parents[key]
    return found


def _shape(expression: Expression) -> Hashable:
    """A hashable key that is equal for structurally identical expressions."""
    return tuple(
        (node.getname(), *(arg if arg.__class__ in native_types else None for arg in node.args))
        if getattr(node, "is_expression_type", bool)()
        else id(node)
        for node in nodes(expression)
    )
