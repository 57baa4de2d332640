"""Check a point against a model, whatever a subsolver has claimed of it."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any

from pyomo.core import Constraint, SOSConstraint, value

from ._survey import free_variables, has_free_variables
from ._terms import terms

#: A little above the 1e-6 that solvers allow themselves.
TOLERANCE = 3e-6
_ROUNDING = 1e-13


def evaluate(expression: Any) -> float:
    """The expression's value, or NaN where it has no real one."""
    try:
        number = value(expression, exception=False)
        return math.nan if number is None else float(number)
    except Exception:  # an external function may raise anything
        return math.nan


def violation(constraint: Any) -> str | None:
    lower, body, upper = constraint.to_bounded_expression(True)
    level = evaluate(body)
    if not math.isfinite(level):
        return f"'{constraint.name}' cannot be evaluated"
    excess = max(0.0 if lower is None else lower - level, 0.0 if upper is None else level - upper)
    if excess > TOLERANCE and excess > _allowance(body):
        return f"'{constraint.name}' is violated by {excess:.3g}"
    return None


def drop_constant_constraints(model: Any) -> str | None:
    """Deactivate those with no free variable, which some solvers refuse, and check them."""
    violated = None
    for constraint in model.component_data_objects(Constraint, active=True):
        if not has_free_variables(constraint.expr):
            violated = violated or violation(constraint)
            constraint.deactivate()
    return violated


def first_violation(constraints: Iterable[Any]) -> str | None:
    """Describe a constraint that the variables' current values violate, if there is one."""
    return next(filter(None, map(violation, constraints)), None)


def first_sos_violation(model: Any) -> str | None:
    for sos in model.component_data_objects(SOSConstraint, active=True):
        members = sorted(sos.get_items(), key=lambda item: item[1])
        used = [i for i, (variable, _) in enumerate(members) if abs(variable.value) > TOLERANCE]
        if used and used[-1] - used[0] >= sos.level:
            return f"'{sos.name}' has too many nonzero members"
    return None


def _allowance(body: Any) -> float:
    """The tolerance, relative to the largest term. Terms in integers alone must be exact."""
    allowance = 0.0
    for coefficient, factor in terms(body)[1]:
        is_exact = not any(variable.is_continuous() for variable in free_variables(factor))
        size = abs(coefficient * evaluate(factor))
        allowance = max(allowance, size * (_ROUNDING if is_exact else TOLERANCE))
    return allowance
