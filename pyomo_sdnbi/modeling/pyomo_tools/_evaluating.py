"""Evaluate the user's expressions at stored designs, without touching their model."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Iterator, Mapping

from pyomo.core import BooleanVar, Objective, Param, Var, value
from pyomo.core import Expression as NamedExpression
from pyomo.core.expr import ExpressionBase, replace_expressions
from pyomo.gdp.disjunct import AutoLinkedBooleanVar

from .._types import Component, Expression, Variable
from ._components import all_variables
from ._inputs import Inputs
from ._internals import number_in
from ._quiet import quiet_pyomo
from ._walking import nodes

#: Takes each variable's value by its full name, and the inputs of the design's run if known.
Evaluator = Callable[[Mapping[str, float | bool | None], Inputs | None], float | bool]


def is_expression(item: object) -> bool:
    """Whether ``item`` must be evaluated at a design, rather than looked up like a variable."""
    is_named = getattr(item, "ctype", None) in (NamedExpression, Objective, Param)
    return is_named or isinstance(item, ExpressionBase | AutoLinkedBooleanVar)


class Evaluators:
    def __init__(self, names: Collection[str]) -> None:
        """``names`` are the full names of the variables that every design has."""
        self._names = names
        self._checked: set[int] = set()

    def of(self, item: Component) -> Iterator[tuple[str, Evaluator]]:
        """Yield a title and an evaluator per member. Raises ``ValueError`` for a foreign model."""
        is_indexed = getattr(item, "is_indexed", bool)()
        for index, member in item.items() if is_indexed else [(None, item)]:
            is_named = hasattr(member, "parent_component")
            title = member.name if is_named else f"{item.name}[{index}]" if is_indexed else member
            yield str(title), self._evaluator(str(title), member)

    def _evaluator(self, title: str, expression: Expression) -> Evaluator:
        if getattr(expression, "expr", 0) is None:
            raise ValueError(f"'{title}' has no expression. Give it one.")
        variables = {id(node): node for node in nodes(expression) if _is_variable(node)}
        copies = {key: _detached(variable) for key, variable in variables.items()}
        pairs = [(copies[key], self._name(title, v)) for key, v in variables.items()]
        parameters = [(_detached(node), node) for node in nodes(expression) if _is_mutable(node)]
        copies |= {id(entry): detached for detached, entry in parameters}
        copy = replace_expressions(expression, copies, remove_named_expressions=True)
        last_run: Inputs | None = None
        for detached, entry in parameters:
            detached.set_value(entry(exception=False), skip_validation=True)

        def evaluate(design: Mapping[str, float | bool | None], run: Inputs | None) -> float | bool:
            nonlocal last_run
            for detached, entry in parameters if run is not last_run else ():
                number = run and run.parameter(entry)
                number = entry(exception=False) if number is None else number
                detached.set_value(number, skip_validation=True)
            last_run = run
            for detached, name in pairs:
                number = design[name]
                is_switch = detached.is_logical_type() and number is not None
                detached.set_value(bool(number) if is_switch else number, skip_validation=True)
            try:
                with quiet_pyomo():
                    found = value(copy)
            except (ArithmeticError, TypeError, ValueError):
                return math.nan
            return math.nan if isinstance(found, complex) else found

        return evaluate

    def _name(self, title: str, variable: Variable) -> str:
        if isinstance(variable, AutoLinkedBooleanVar):
            variable = variable.get_associated_binary()
        name, model, fault = str(variable.name), variable.model(), None
        if name not in self._names or model is None:
            fault = f"the result has no variable '{name}'"
        elif id(model) not in self._checked:
            own = {other.name for other in all_variables(model)}
            missing = next((other for other in self._names if other not in own), None)
            fault = missing and f"its model has no variable '{missing}'"
            self._checked.add(id(model))
        if fault:
            raise ValueError(f"The expression '{title}' is of another model: {fault}.")
        return name


def _is_variable(node: object) -> bool:
    return bool(getattr(node, "is_variable_type", bool)())


def _is_mutable(node: Expression) -> bool:
    """Whether a node is a mutable Param that holds a number."""
    return getattr(node, "ctype", None) is Param and number_in(node) is not None


def _detached(variable: Variable) -> Variable:
    made = BooleanVar() if variable.is_logical_type() else Var()
    made.construct()
    return made
