"""The nonlinear operations that a formula may hold, on arrays and on Pyomo expressions."""

from __future__ import annotations

import functools
import math
import operator
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from pyomo.core import expr as pyomo_expr

from .._types import Array, Expression


class Operation(NamedTuple):
    on_arrays: Callable[..., Array]
    on_expressions: Callable[..., Expression]


def _extreme(pairwise: np.ufunc, sign: int) -> Operation:
    """Few solvers read a maximum, but most read ``abs``."""

    def of_two(a: Expression, b: Expression) -> Expression:
        for first, second in ((a, b), (b, a)):
            if isinstance(first, float) and math.isinf(first):
                return first if sign * first > 0 else second
        return (a + b + sign * abs(a - b)) / 2

    def of_all(*operands: Expression) -> Expression:
        half = len(operands) // 2
        return of_two(of_all(*operands[:half]), of_all(*operands[half:])) if half else operands[0]

    return Operation(lambda *operands: functools.reduce(pairwise, operands), of_all)


def _range(low: str, high: str) -> Operation:
    first, second = (np.less if relation == "<" else np.less_equal for relation in (low, high))
    return Operation(
        lambda lower, body, upper: first(lower, body) & second(body, upper),
        lambda *parts: pyomo_expr.RangedExpression(parts, (low == "<", high == "<")),
    )


_SAME_NAME = ("exp", "log", "log10", "sqrt", "sin", "cos", "tan", "sinh", "cosh", "tanh")
_INVERSE = ("asin", "acos", "atan", "asinh", "acosh", "atanh")
_RELATIONS = {
    "<=": Operation(np.less_equal, operator.le),
    "<": Operation(np.less, operator.lt),
    "==": Operation(np.equal, operator.eq),
    "!=": Operation(np.not_equal, lambda *sides: pyomo_expr.NotEqualExpression(sides)),
    **{f"{low} {high}": _range(low, high) for low in ("<", "<=") for high in ("<", "<=")},
}
#: They compare their operands, or pick one. An infinite operand is in order.
COMPARISONS = frozenset({*_RELATIONS, "max", "min"})

OPERATIONS: dict[str, Operation] = {
    **{
        name: Operation(getattr(np, name), getattr(pyomo_expr, name))
        for name in (*_SAME_NAME, "floor", "ceil")
    },
    **{
        name: Operation(getattr(np, f"arc{name[1:]}"), getattr(pyomo_expr, name))
        for name in _INVERSE
    },
    **_RELATIONS,
    "abs": Operation(np.abs, abs),
    "product": Operation(np.multiply, operator.mul),
    "division": Operation(np.divide, operator.truediv),
    "power": Operation(np.power, operator.pow),
    "max": _extreme(np.maximum, 1),
    "min": _extreme(np.minimum, -1),
    "Expr_if": Operation(np.where, pyomo_expr.Expr_if),
}


def apply(operation: str, numbers: list[float]) -> float:
    """An operation on plain numbers, which gives NaN where it has no real value."""
    with np.errstate(all="ignore"):
        return float(OPERATIONS[operation].on_arrays(*map(np.float64, numbers)))
