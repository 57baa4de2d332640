"""Tell when a part of a Pyomo model is in use: in which Disjuncts, and in which branches."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator

from pyomo.common.numeric_types import native_types
from pyomo.contrib.fbbt.fbbt import compute_bounds_on_expr
from pyomo.core import Block, value
from pyomo.core.expr import DivisionExpression, Expr_if, Expr_ifExpression, ProductExpression
from pyomo.core.expr.numvalue import is_fixed
from pyomo.gdp import Disjunct, Disjunction

from .._types import Component, Expression, Model

#: The conditions of the ``Expr_if`` above a node, each with the truth that selects the node.
#: ``None`` stands for a node that a zero factor or a constant condition switches off.
Branches = tuple[tuple[Expression, bool], ...] | None


class DisjunctNesting:
    """Finds enclosing Disjuncts. A Disjunct is nested where its Disjunction is declared."""

    def __init__(self, model: Model) -> None:
        found = model.component_data_objects(Disjunction, descend_into=(Block, Disjunct))
        self._disjunctions = {
            id(disjunct): disjunction
            for disjunction in found
            if disjunction.active or disjunction.algebraic_constraint is not None
            for disjunct in disjunction.disjuncts
        }
        self._model = model

    def disjuncts(self, component: Component) -> list[Component]:
        """The Disjuncts that must all be chosen for a component to hold, innermost first."""
        found = []
        while component is not None and component is not self._model:
            if component.ctype is Disjunct:
                found.append(component)
            component = self._disjunctions.get(id(component), component).parent_block()
        return found


def uses(
    expression: Expression, is_wanted: Callable[[Expression], object], descend: bool
) -> Iterator[tuple[Expression, Branches]]:
    """Yield each wanted node with its ``Expr_if`` branches; the outermost unless ``descend``."""
    stack: list[tuple[Expression, Branches]] = [(expression, ())]
    seen = set()
    while stack:
        node, branches = stack.pop()
        key = id(node), branches and tuple((id(test), truth) for test, truth in branches)
        if node.__class__ in native_types or not node.is_expression_type() or key in seen:
            continue
        seen.add(key)
        if is_wanted(node):
            yield node, branches
            if not descend:
                continue
        stack += [(child, _below(node, i, branches)) for i, child in enumerate(node.args)][::-1]


def _below(node: Expression, position: int, branches: Branches) -> Branches:
    if branches is None:
        return None
    if isinstance(node, Expr_ifExpression) and position:
        test, truth = node.arg(0), position == 1
        if not is_fixed(test):
            return (*branches, (test, truth))
        return branches if bool(value(test)) == truth else None
    if isinstance(node, ProductExpression) or (isinstance(node, DivisionExpression) and position):
        factor = node.arg(1 - position)
        return None if is_fixed(factor) and value(factor, exception=False) == 0 else branches
    return branches


def if_selected(expression: Expression, branches: Branches) -> Expression:
    """Wrap an expression in ``Expr_if``, so that it is zero unless ``branches`` are selected."""
    for test, truth in reversed(branches or ()):
        expression = Expr_if(test, expression, 0) if truth else Expr_if(test, 0, expression)
    return expression


def value_range(expression: Expression) -> tuple[float, float]:
    """Bounds on an expression, from those of its variables."""
    try:
        low, high = (
            (value(expression),) * 2 if is_fixed(expression) else compute_bounds_on_expr(expression)
        )
        return -math.inf if low is None else float(low), math.inf if high is None else float(high)
    except Exception:  # Pyomo knows only some functions, and raises outside their domains
        return -math.inf, math.inf
