"""Take an expression apart into its additive terms."""

from __future__ import annotations

from typing import Any

from pyomo.core import quicksum, value
from pyomo.core.expr import (
    DivisionExpression,
    NegationExpression,
    ProductExpression,
    SumExpression,
    is_fixed,
)


def terms(expression: Any) -> tuple[float, list[tuple[float, Any]]]:
    """The constant, and each ``(coefficient, factor)`` whose factor is no sum or multiple."""
    constant, found = 0.0, []
    stack = [(1.0, expression)]
    while stack:
        coefficient, node = stack.pop()
        if isinstance(node, SumExpression):
            stack.extend((coefficient, term) for term in reversed(node.args))
        elif isinstance(node, NegationExpression):
            stack.append((-coefficient, node.arg(0)))
        elif getattr(node, "is_named_expression_type", bool)():
            stack.append((coefficient, node.expr))
        elif isinstance(node, ProductExpression) and is_fixed(node.arg(0)):
            stack.append((coefficient * value(node.arg(0)), node.arg(1)))
        elif isinstance(node, ProductExpression) and is_fixed(node.arg(1)):
            stack.append((coefficient * value(node.arg(1)), node.arg(0)))
        elif isinstance(node, DivisionExpression) and is_fixed(node.arg(1)):
            stack.append((coefficient / value(node.arg(1)), node.arg(0)))
        elif is_fixed(node):
            constant += coefficient * value(node)
        elif coefficient:
            found.append((coefficient, node))
    return constant, found


def split_offset(expression: Any, sign: int) -> tuple[float, Any]:
    """``(offset, rest)`` with ``expression == offset + sign * rest``.

    A large offset would otherwise cost the subsolver the digits that tell points apart.
    """
    constant, found = terms(expression)
    return constant, quicksum(sign * coefficient * factor for coefficient, factor in found)
