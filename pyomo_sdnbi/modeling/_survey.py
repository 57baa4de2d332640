"""What kind of problem a model is."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from pyomo.common.numeric_types import native_types
from pyomo.core import Constraint, SOSConstraint
from pyomo.core.base.external import PythonCallbackFunction
from pyomo.core.expr import (
    Expr_ifExpression,
    ExternalFunctionExpression,
    UnaryFunctionExpression,
    numeric_expr,
    polynomial_degree,
)

_OPERATORS = {
    Expr_ifExpression: "Expr_if",
    numeric_expr.MaxExpression: "max",
    numeric_expr.MinExpression: "min",
}


@dataclass(frozen=True)
class Traits:
    is_linear: bool
    has_integers: bool
    has_continuous: bool
    #: Functions and constructs that some solvers refuse, each with a component that uses it.
    operators: dict[str, str]

    @property
    def kind(self) -> str:
        return ("MI" if self.has_integers else "") + ("LP" if self.is_linear else "NLP")


def survey(model: Any, objectives: Sequence[Any]) -> tuple[list[Any], Traits]:
    """The free variables of the active constraints and the objectives, and the model's traits."""
    components = [*objectives, *model.component_data_objects(Constraint, active=True)]
    operators: dict[str, str] = {}
    variables: dict[int, Any] = {}
    seen: set[int] = set()
    for component in components:
        for node in nodes(component.expr, seen):
            if node.is_variable_type():
                variables[id(node)] = node
            elif (operator := _operator(node)) is not None and operator not in operators:
                operators[operator] = component.name
    for sos in model.component_data_objects(SOSConstraint, active=True):
        operators.setdefault("SOS constraints", sos.name)
        variables.update((id(variable), variable) for variable in sos.get_variables())
    for variable in variables.values():
        if variable.fixed and variable.value is None:
            raise ValueError(f"'{variable.name}' is fixed but has no value. Give it one.")
    free = [variable for variable in variables.values() if not variable.fixed]
    return free, Traits(
        is_linear=all(polynomial_degree(component.expr) in (0, 1) for component in components),
        has_integers=any(not variable.is_continuous() for variable in free),
        has_continuous=any(variable.is_continuous() for variable in free),
        operators=operators,
    )


def nodes(expression: Any, seen: set[int]) -> Iterable[Any]:
    """Each Pyomo object in an expression whose id is not yet in ``seen``, from left to right."""
    stack = [expression]
    while stack:
        node = stack.pop()
        if node.__class__ not in native_types and id(node) not in seen:
            seen.add(id(node))
            yield node
            if node.is_expression_type():
                stack.extend(reversed(node.args))


def free_variables(expression: Any) -> list[Any]:
    return [n for n in nodes(expression, set()) if n.is_variable_type() and not n.fixed]


def has_free_variables(expression: Any) -> bool:
    return any(n.is_variable_type() and not n.fixed for n in nodes(expression, set()))


def _operator(node: Any) -> str | None:
    if isinstance(node, ExternalFunctionExpression):
        is_python = isinstance(node._fcn, PythonCallbackFunction)
        return "Python callbacks" if is_python else "external functions"
    if isinstance(node, UnaryFunctionExpression):
        return str(node.getname())
    return next((name for kind, name in _OPERATORS.items() if isinstance(node, kind)), None)
