"""Walk and rebuild expressions without recursion, so that no depth is too great."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any

from pyomo.common.numeric_types import native_types


def is_operation(node: Any) -> bool:
    """Whether a node has operands of its own. A named expression is a component, so a leaf."""
    return (
        node.__class__ not in native_types
        and node.is_expression_type()
        and not node.is_named_expression_type()
    )


def is_deeper_than(expression: Any, depth: int) -> bool:
    level = [expression] if is_operation(expression) else []
    for _ in range(depth):
        if not level:
            return False
        below = {id(child): child for node in level for child in node.args if is_operation(child)}
        level = list(below.values())
    return bool(level)


def operations(expressions: Iterable[Any]) -> list[Any]:
    """Each node that has operands, once."""
    found: dict[int, Any] = {}
    stack = list(expressions)
    while stack:
        node = stack.pop()
        if is_operation(node) and id(node) not in found:
            found[id(node)] = node
            stack += node.args
    return list(found.values())


class Rewriter:
    """Replaces leaves. Subtrees that were shared stay shared, and unchanged ones are kept."""

    def __init__(self, replace: Callable[[Any], Any]) -> None:
        self._replace = replace
        self._done: dict[int, tuple[Any, Any]] = {}  # holds the old node, lest its id be reused

    def __call__(self, expression: Any) -> Any:
        done, stack = self._done, [expression]
        while stack:
            node = stack.pop()
            if id(node) in done:
                continue
            if not is_operation(node):
                done[id(node)] = node, self._replace(node)
            elif waiting := [child for child in node.args if id(child) not in done]:
                stack += [node, *waiting]
            else:
                operands = tuple(done[id(child)][1] for child in node.args)
                is_same = all(new is old for new, old in zip(operands, node.args, strict=True))
                copy = node if is_same else node.create_node_with_local_data(operands)
                is_number = not is_same and all(new.__class__ in native_types for new in operands)
                done[id(node)] = node, copy() if is_number else copy
        return done[id(expression)][1]


def with_numbers(expression: Any) -> Any:
    """The expression with each Param replaced by its value."""

    def number(leaf: Any) -> Any:
        is_parameter = leaf.__class__ not in native_types and leaf.is_parameter_type()
        return leaf() if is_parameter else leaf

    return Rewriter(number)(expression)
