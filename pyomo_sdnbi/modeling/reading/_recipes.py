"""Write an expression down by the names of its components, and build it again in a like model."""

from __future__ import annotations

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from pyomo.common.errors import PyomoException
from pyomo.common.numeric_types import native_types
from pyomo.core import BooleanVar, ExternalFunction, Objective, Param, Var, value
from pyomo.core import Expression as NamedExpression
from pyomo.core.expr import SumExpression
from pyomo.dae import Integral

from .._types import Expression, Model
from ..algebra import OPERATORS
from ..pyomo_tools import internals, members_by_name
from ._tape import operands_of, operation_of

#: Steps, each after its operands, and the whole expression last. A step is ``["number", 2.0]``,
#: ``["text", "a"]``, ``["component", name]``, or an operation with the positions of its operands.
#: The first operand of ``"external"`` is the function.
Recipe: TypeAlias = list[list[float | int | str]]

_NAMEABLE = (Var, BooleanVar, Param, NamedExpression, Objective, Integral, ExternalFunction)


def _sum(*terms: Expression) -> Expression:
    """Inner sums stay whole. Opened, each sum of a sum with itself would double the terms."""
    is_nested = any(isinstance(term, SumExpression) for term in terms)
    return SumExpression(list(terms)) if is_nested else sum(terms)


_OPERATIONS: dict[str, Callable[..., Expression]] = {
    "sum": _sum,
    "negation": operator.neg,
    "external": lambda function, *arguments: function(*arguments),
}
_OPERATIONS.update((name, entry.pyomo) for name, entry in OPERATORS.items())


def recipe_of(expression: Expression, root: Model) -> Recipe:
    """Raises ``ValueError`` if the expression holds anything that is not of this model."""
    steps: Recipe = []
    positions: dict[int, int] = {}
    stack: list[tuple[Any, list[Any] | None]] = [(expression, None)]
    while stack:
        node, operands = stack.pop()
        if operands is not None:
            steps.append([operation_of(node), *(positions[id(item)] for item in operands)])
        elif id(node) in positions:
            continue
        elif (leaf := _leaf(node, root)) is not None:
            steps.append(leaf)
        else:
            operands = _operands(node)
            stack += [(node, operands), *((item, None) for item in reversed(operands))]
            continue
        positions[id(node)] = len(steps) - 1
    return [["sum", *step[1:]] if step[0] == "named" else step for step in steps]


def _operands(node: Expression) -> list[Any]:
    if operation_of(node) != "external":
        return list(node.args)
    numeric = set(map(id, operands_of(node)))
    arguments = [a for a in node.args if id(a) in numeric or isinstance(value(a), str)]
    return [internals.function_of(node), *arguments]


def _leaf(node: Any, root: Model) -> list[float | int | str] | None:
    """The step of a number, a text or a component of the model, or ``None`` for an operation."""
    if node.__class__ not in native_types:
        if _model_of(node) is root:
            return ["component", node.name]
        if _model_of(node) is not None or getattr(node, "is_variable_type", lambda: True)():
            raise ValueError(f"'{name_of(node) or 'a part'}' belongs to another model, or to none")
        if node.is_expression_type():
            return None
    number = value(node)
    return ["text", number] if isinstance(number, str) else ["number", float(number)]


def _model_of(node: Any) -> object:
    """The model that a node is a component of, or ``None``. One that has been freed is ``...``."""
    try:
        return node.model() if hasattr(node, "parent_block") else None
    except AttributeError:
        return ...


def name_of(node: Any) -> str | None:
    """A component's name, as far as it still has one."""
    try:
        return str(node.name) if hasattr(node, "parent_block") else None
    except AttributeError:
        return None


def built(recipe: Recipe, root: Model) -> Expression:
    """The expression in a model, which is left as it is.

    The steps may come from a file. Raises ``ValueError`` unless each is an operation of algebra
    or names a component of the model that an expression can hold.
    """
    names = {str(step[-1]) for step in recipe if step[:1] == ["component"]}
    components = members_by_name(root, _NAMEABLE, names)
    nodes: list[Any] = []
    for step in recipe:
        match step:
            case ["number", float() | int() | "inf" | "-inf" | "nan" as number]:
                nodes.append(float(str(number)))  # a whole number may be too large for a float
            case ["text", str(text)]:
                nodes.append(text)
            case ["component", str(name)] if name in components:
                nodes.append(components[name])
            case ["component", str(name)]:
                raise ValueError(f"it has no variable, Param or expression {name!r:.80}")
            case [str(name), *positions] if name in _OPERATIONS and _are_earlier(positions, nodes):
                nodes.append(_applied(name, [nodes[int(i)] for i in positions]))
            case _:
                raise ValueError(f"its stored step {step!r:.80} is no part of an expression")
    if not (nodes and _is_operand(nodes[-1])):
        raise ValueError("its stored steps do not end in an expression")
    return nodes[-1]


def _are_earlier(positions: list[float | int | str], nodes: list[Any]) -> bool:
    return all(type(i) is int and 0 <= i < len(nodes) for i in positions)


def _is_operand(node: object) -> bool:
    return not isinstance(node, str | complex | ExternalFunction)


def _applied(name: str, operands: list[Any]) -> Expression:
    """Apply an operation. Only an external function is called, and only it takes text."""
    numeric = operands
    if name == "external":
        if not (operands and isinstance(operands[0], ExternalFunction)):
            raise ValueError("a stored step calls something that is no ExternalFunction")
        numeric = [operand for operand in operands[1:] if not isinstance(operand, str)]
    if not all(map(_is_operand, numeric)):
        raise ValueError(f"a stored operand of '{name}' is no number or expression")
    try:
        return _OPERATIONS[name](*operands)
    except (ArithmeticError, LookupError, PyomoException, TypeError) as error:
        raise ValueError(f"the stored operands of '{name}' do not fit ({error!r:.80})") from None
