"""Name the number that is missing, NaN or infinite, and the component that holds it."""

from __future__ import annotations

import math
from collections.abc import Sequence

from pyomo.core import Constraint, ExternalFunction, value

from .._types import Component, Expression, Model, Variable
from .._watch import watched
from ..algebra import Formulas, FormulaStep
from ..pyomo_tools import bounded_form, internals, nodes, quiet_pyomo, quoted


def _number(expression: Expression) -> float:
    if type(expression) in (float, int):
        return float(expression)
    try:
        number = value(expression, exception=False)
        return math.nan if number is None else float(number)
    except (ArithmeticError, TypeError, ValueError):
        return math.nan


def require_own(root: Model, variables: Sequence[Variable]) -> None:
    last = None
    for variable in variables:
        component = variable.parent_component() if hasattr(variable, "model") else None
        if component is None or (component is not last and component.model() is not root):
            raise ValueError(
                f"The variable '{variable.name}' is used by the model but is not part of it. "
                "Declare it on the model."
            )
        last = component


def require_library(function: Component) -> None:
    """Refuse a compiled external function that cannot be called."""
    given = internals.declaration_of(function)
    name, library = given.get("function"), given.get("library")
    try:
        if library is None:
            raise OSError("no library is given")
        with quiet_pyomo():
            known = internals.functions_in(ExternalFunction(**given))
    except (OSError, AttributeError) as error:
        raise ValueError(
            f"The library {library!r} of the external function '{name}' cannot be loaded "
            f"({error}). For IDAES's libraries, run `idaes get-extensions`."
        ) from None
    if name not in known:
        raise ValueError(f"The library {library!r} has no function '{name}', but {quoted(known)}.")


def values_of(parameters: Sequence[Expression]) -> list[float]:
    """The values of Params and fixed variables. NaN passes, as its term may be switched off."""
    for parameter in parameters:
        if parameter.is_variable_type() and parameter.value is None:
            raise ValueError(f"'{parameter.name}' is fixed but has no value. Give it one.")
    return list(map(_number, parameters))


def bound(owner: Component, given: Expression | None, unbounded: float) -> float:
    number = unbounded if given is None else _number(given)
    if not math.isfinite(number) and number != unbounded:
        side = "lower" if unbounded < 0 else "upper"
        raise ValueError(
            f"The {side} bound of '{owner.name}' is {number}{_cause([given])}. "
            "Give it a finite value, or None."
        )
    return number


def domain_of(variable: Variable) -> tuple[float, float, bool]:
    """A variable's bounds, and whether it is an integer."""
    if not (variable.is_continuous() or variable.is_integer()):
        raise ValueError(
            f"The domain of '{variable.name}' is neither an interval nor a range of "
            "integers. Model the choice with binary variables."
        )
    try:
        lower, upper = variable.bounds
    except (ArithmeticError, TypeError, ValueError):
        lower, upper = variable.lower, variable.upper
    return (
        bound(variable, lower, -math.inf),
        bound(variable, upper, math.inf),
        variable.is_integer(),
    )


def require_finite(
    formulas: Formulas, sums: Sequence[FormulaStep], owners: Sequence[Component]
) -> None:
    faulty: set[int] = set()

    def is_faulty(step: FormulaStep) -> bool:
        operands = step.operands
        if step.operator.compares:
            operands = tuple(i for i in operands if not math.isinf(formulas.number(i) or 0.0))
        numbers = (step.constant, *step.coefficients)
        return not all(map(math.isfinite, numbers)) or not faulty.isdisjoint(operands)

    for position, step in enumerate(watched(formulas.steps), formulas.variables):
        if is_faulty(step):
            faulty.add(position)
    for step, owner in zip(watched(sums), owners, strict=True):
        if is_faulty(step):
            raise not_finite(owner)


def not_finite(owner: Component) -> ValueError:
    parts = bounded_form(owner) if owner.ctype is Constraint else [owner.expr]
    cause = _cause(parts) or ": a datum is missing, or it divides by zero or leaves a domain"
    return ValueError(f"'{owner.name}' holds a number that is NaN or infinite{cause}. Correct it.")


def _cause(expressions: Sequence[Expression]) -> str:
    for node in (node for expression in expressions for node in nodes(expression)):
        is_datum = node.is_parameter_type() or (node.is_variable_type() and node.fixed)
        if is_datum and not math.isfinite(number := _number(node)):
            is_missing = value(node, exception=False) is None
            return f", because '{node.name}' {'has no value' if is_missing else f'is {number}'}"
    return ""
