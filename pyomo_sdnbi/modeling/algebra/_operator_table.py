"""The table of the nonlinear operators that a model may use. A new function is one entry.

A key is the operator's name in a formula and on a tape. For a ``UnaryFunctionExpression`` that is
its name in Pyomo.
"""

from __future__ import annotations

import functools
import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from pyomo.core import expr as pyomo_expr

from .._types import Expression
from ._operator import UNBOUNDED, Curvature, Domain, Interval, Operand, Operator, SizeRule, hull

_CONVEX, _CONCAVE = Curvature.CONVEX, Curvature.CONCAVE
_NONNEGATIVE, _POSITIVE = Domain(0, 0.0), Domain(0, 0.0, is_open=True)
_ARGUMENT, _VALUE = SizeRule.ARGUMENT_NEAR_ONE, SizeRule.VALUE_NEAR_ONE


def _in_casadi(name: str) -> Callable[..., Any]:
    """Build the translation of an operator into the CasADi function of this name."""
    return lambda casadi, *operands: getattr(casadi, name)(*operands)


def _function(name: str, **facts: Any) -> Operator:
    """The entry of a function that NumPy, Pyomo and CasADi all have under this name."""
    in_numpy = getattr(np, f"arc{name[1:]}" if name.startswith("a") else name)
    return Operator(in_numpy, getattr(pyomo_expr, name), _in_casadi(name), **facts)


def _increasing(name: str, **facts: Any) -> Operator:
    return _function(name, is_increasing=True, **facts)


def _logarithm(name: str) -> Operator:
    of_float = getattr(math, name)
    return _increasing(name, curvature=_CONCAVE, domain=_POSITIVE, size=_VALUE, logarithm=of_float)


def _extreme(name: str, sign: int) -> Operator:
    """The entry of ``max`` or ``min``. Pyomo gets it as ``abs``, which more solvers read."""
    in_numpy, pick = (np.maximum, max) if sign > 0 else (np.minimum, min)

    def of_two(a: Expression, b: Expression) -> Expression:
        for first, second in ((a, b), (b, a)):
            if isinstance(first, float) and math.isinf(first):
                return first if sign * first > 0 else second
        return (a + b + sign * abs(a - b)) / 2

    def of_all(*operands: Expression) -> Expression:
        half = len(operands) // 2
        return of_two(of_all(*operands[:half]), of_all(*operands[half:])) if half else operands[0]

    return Operator(
        lambda *operands: functools.reduce(in_numpy, operands),
        of_all,
        lambda casadi, *operands: functools.reduce(getattr(casadi, f"f{name}"), operands),
        is_increasing=True,
        bounds=lambda *xs: (pick(x.low for x in xs), pick(x.high for x in xs)),
        curvature=_CONVEX.times(sign),
        is_smooth=False,
        kink_signs=(float(sign),),
        size=SizeRule.LIKE_OPERANDS,
        compares=True,
    )


def _relation(name: str, in_pyomo: Callable[..., Expression] | None = None) -> Operator:
    """The entry of a comparison, by its name in Python's ``operator`` module."""
    compare = getattr(operator, name)
    return Operator(compare, in_pyomo or compare, _in_casadi(name), compares=True)


def _range(low: str, high: str) -> Operator:
    """The entry of a two-sided inequality, whose sides are each ``<`` or ``<=``."""
    first, second = (_relation("lt" if side == "<" else "le") for side in (low, high))
    return Operator(
        lambda a, x, b: np.logical_and(first.value(a, x), second.value(x, b)),
        lambda *parts: pyomo_expr.RangedExpression(parts, (low == "<", high == "<")),
        lambda casadi, a, x, b: first.casadi(casadi, a, x) * second.casadi(casadi, x, b),
        compares=True,
    )


def _abs_bounds(x: Operand) -> Interval:
    return max(x.low, -x.high, 0.0), max(-x.low, x.high)


def _tan_domain(x: Interval) -> Domain | None:
    is_safe = x[1] - x[0] < math.pi and round(x[0] / math.pi) == round(x[1] / math.pi)
    return None if is_safe else Domain(0)


def _pole_at_zero(operand: int, low: float, high: float) -> Domain | None:
    """The domain of an operand that must not be zero, or ``None`` if its range excludes zero."""
    ends = -math.inf if low else 0.0, math.inf if high else 0.0
    return Domain(operand, *ends, is_open=True) if low <= 0 <= high else None


def _product_bounds(x: Operand, y: Operand) -> Interval:
    return hull(*(a * b if a and b else 0.0 for a in x[:2] for b in y[:2]))


def _division_slopes(x: Operand, y: Operand) -> list[int]:
    return [y.sign, -x.sign * abs(y.sign)]


def _division_shape(x: Operand, y: Operand) -> tuple[Curvature, list[int]]:
    curvature = _CONVEX.times(x.number * y.sign) if x.number and y.sign else Curvature.UNKNOWN
    return curvature, _division_slopes(x, y)


def _power_bounds(base: Operand, power: float | None) -> Interval:
    low, high = base[:2]
    if power is None:
        return UNBOUNDED
    if not power.is_integer():
        low = max(low, 0.0)
    elif power % 2 == 0:
        low, high = _abs_bounds(base)
    elif power < 0 and low < 0 <= high:
        return UNBOUNDED
    return hull(*(OPERATORS["power"].at(end, power) for end in (low + 0.0, high)))


def _variable_power_bounds(base: Operand, exponent: Operand) -> Interval:
    if exponent.number is not None or base.low < 0:
        return _power_bounds(base, exponent.number)
    return hull(*(OPERATORS["power"].at(x + 0.0, y) for x in base[:2] for y in exponent[:2]))


def _power_slopes(base: Operand, exponent: Operand) -> list[int]:
    if not (power := exponent.number):
        return [0, 0]
    direction = 1 if power > 0 else -1
    if base.sign > 0 or not power.is_integer():  # a root's base cannot be negative
        return [direction, 0]
    return [direction * (base.sign if power % 2 == 0 else 1 if power > 0 else abs(base.sign)), 0]


def _power_shape(base: Operand, exponent: Operand) -> tuple[Curvature, list[int]]:
    if base.number is not None and base.number > 0:
        return _CONVEX, [0, 1 if base.number > 1 else -1]
    power, side, slopes = exponent.number, base.sign, _power_slopes(base, exponent)
    if not power:
        return Curvature.UNKNOWN, slopes
    if power.is_integer():
        if power % 2 == 0 and (power > 0 or side):
            return _CONVEX, slopes
        return _CONVEX.times(side) if side else Curvature.UNKNOWN, slopes
    if power > 1:  # where its base may be negative, it has a hole rather than a slope
        return _CONVEX, [max(side, 0), 0]
    return _CONCAVE if power > 0 else _CONVEX, slopes


def _power_domain(base: Interval, exponent: Interval) -> Domain | None:
    least, most = exponent
    if least == most and float(least).is_integer():
        return _pole_at_zero(0, *base) if least < 0 else None
    return (_POSITIVE if most < 0 else _NONNEGATIVE).at_risk(*base)


OPERATORS: dict[str, Operator] = {
    "product": Operator(
        np.multiply,
        operator.mul,
        lambda casadi, x, y: casadi.SX.binary(casadi.OP_MUL, x, y),  # far quicker than times
        bounds=_product_bounds,
        slopes=lambda x, y: [y.sign, x.sign],
        powers=(1, 1),
    ),
    "division": Operator(
        np.divide,
        operator.truediv,
        _in_casadi("rdivide"),
        bounds=lambda x, y: _product_bounds(x, Operand(*_power_bounds(y, -1.0))),
        slopes=_division_slopes,
        curvature=_division_shape,
        domain=lambda _, y: _pole_at_zero(1, *y),
        powers=(1, -1),
    ),
    "power": Operator(
        np.power,
        operator.pow,
        _in_casadi("power"),
        bounds=_variable_power_bounds,
        slopes=_power_slopes,
        curvature=_power_shape,
        domain=_power_domain,
    ),
    "exp": _increasing("exp", curvature=_CONVEX, size=_ARGUMENT),
    "log": _logarithm("log"),
    "log10": _logarithm("log10"),
    "sqrt": _increasing("sqrt", curvature=_CONCAVE, domain=_NONNEGATIVE, powers=(0.5,)),
    "sin": _function("sin", bounds=lambda _: (-1.0, 1.0), size=_ARGUMENT | _VALUE),
    "cos": _function("cos", bounds=lambda _: (-1.0, 1.0), size=_ARGUMENT | _VALUE),
    "tan": _function("tan", domain=_tan_domain, size=_ARGUMENT),
    "sinh": _increasing("sinh", size=_ARGUMENT),
    "cosh": _function("cosh", slopes=lambda x: [x.sign], curvature=_CONVEX, size=_ARGUMENT),
    "tanh": _increasing("tanh", size=_ARGUMENT | _VALUE),
    "asin": _increasing("asin", domain=Domain(0, -1.0, 1.0), size=_ARGUMENT | _VALUE),
    "acos": _function("acos", domain=Domain(0, -1.0, 1.0), size=_ARGUMENT | _VALUE),
    "atan": _increasing("atan", size=_VALUE),
    "asinh": _increasing("asinh", size=_VALUE),
    "acosh": _increasing("acosh", domain=Domain(0, 1.0)),
    "atanh": _increasing("atanh", domain=Domain(0, -1.0, 1.0, is_open=True)),
    "floor": _increasing("floor", is_smooth=False, size=SizeRule.LIKE_OPERANDS),
    "ceil": _increasing("ceil", is_smooth=False, size=SizeRule.LIKE_OPERANDS),
    "abs": Operator(
        np.abs,
        abs,
        _in_casadi("fabs"),
        bounds=_abs_bounds,
        slopes=lambda x: [x.sign],
        curvature=_CONVEX,
        is_smooth=False,
        kink_signs=(1.0, -1.0),
        powers=(1.0,),
    ),
    "max": _extreme("max", 1),
    "min": _extreme("min", -1),
    "Expr_if": Operator(
        np.where,
        pyomo_expr.Expr_if,
        _in_casadi("if_else"),
        bounds=lambda _, first, second: hull(*first[:2], *second[:2]),
        is_smooth=False,
        size=SizeRule.LIKE_BRANCHES,
    ),
    "<=": _relation("le"),
    "<": _relation("lt"),
    "==": _relation("eq"),
    "!=": _relation("ne", lambda *sides: pyomo_expr.NotEqualExpression(sides)),
    **{f"{low} {high}": _range(low, high) for low in ("<", "<=") for high in ("<", "<=")},
}
