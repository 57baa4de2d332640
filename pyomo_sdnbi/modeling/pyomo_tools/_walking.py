"""Walk Pyomo expressions without recursion, so that no depth is too great."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from pyomo.common.numeric_types import native_types

from .._types import Expression


def nodes(expression: Expression) -> Iterator[Expression]:
    """Each Pyomo object in an expression once, from left to right."""
    stack, seen = [expression], set()
    while stack:
        node = stack.pop()
        if node.__class__ not in native_types and id(node) not in seen:
            seen.add(id(node))
            yield node
            if getattr(node, "is_expression_type", bool)():
                stack.extend(reversed(node.args))


def _is_operation(node: Expression) -> bool:
    """Whether a node has operands of its own. A named expression is a component, so a leaf."""
    return (
        node.__class__ not in native_types
        and node.is_expression_type()
        and not node.is_named_expression_type()
    )


def is_deeper_than(expression: Expression, depth: int) -> bool:
    level = [expression] if _is_operation(expression) else []
    for _ in range(depth):
        if not level:
            return False
        below = {id(child): child for node in level for child in node.args if _is_operation(child)}
        level = list(below.values())
    return bool(level)


def operations(expressions: Iterable[Expression]) -> list[Expression]:
    """Each node that has operands, once."""
    found: dict[int, Expression] = {}
    stack = list(expressions)
    while stack:
        node = stack.pop()
        if _is_operation(node) and id(node) not in found:
            found[id(node)] = node
            stack += node.args
    return list(found.values())
