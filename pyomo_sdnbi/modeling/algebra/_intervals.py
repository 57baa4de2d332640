"""Bounds on a model's formulas, and which way each moves with its operands."""

from __future__ import annotations

import math

from ._formulas import Formulas, Step
from ._operators import apply
from ._space import DesignSpace

_Interval = tuple[float, float]
_ANY: _Interval = (-math.inf, math.inf)
_RISING = frozenset(
    {"exp", "log", "log10", "sqrt", "sinh", "tanh", "asin", "atan", "asinh", "acosh", "atanh"}
)
#: Where their argument must lie.
_DOMAINS = {"log": 0.0, "log10": 0.0, "sqrt": 0.0, "acosh": 1.0, "asin": -1.0, "atanh": -1.0}


def _times(a: float, b: float) -> float:
    return a * b if a and b else 0.0


def _hull(*numbers: float) -> _Interval:
    return _ANY if any(map(math.isnan, numbers)) else (min(numbers), max(numbers))


class Intervals:
    """Valid wherever the variables are within their bounds and the formulas have values."""

    def __init__(self, formulas: Formulas, space: DesignSpace) -> None:
        self._formulas = formulas
        self.bounds: list[_Interval] = list(
            zip(space.lower.tolist(), space.upper.tolist(), strict=True)
        )
        for step in formulas.steps:
            self.bounds.append(self._bounds(step))

    def sign(self, node: int) -> int:
        """1 if it is never negative, -1 if it is never positive, or else 0."""
        low, high = self.bounds[node]
        return 1 if low >= 0 else -1 if high <= 0 else 0

    def _bounds(self, step: Step) -> _Interval:
        operation, operands = step.operation, [self.bounds[node] for node in step.operands]
        if operation == "linear":
            terms = [
                _hull(c * a, c * b) for c, (a, b) in zip(step.coefficients, operands, strict=True)
            ]
            return _hull(*(step.constant + sum(term[i] for term in terms) for i in (0, 1)))
        if operation in ("max", "min"):
            pick = max if operation == "max" else min
            return pick(low for low, _ in operands), pick(high for _, high in operands)
        if operation in ("product", "division"):
            first, second = operands
            if operation == "division":
                second = _power(second, -1.0)
            return _hull(*(_times(a, b) for a in first for b in second))
        if operation in ("sin", "cos"):
            return -1.0, 1.0
        if operation == "abs":
            return _size(operands[0])
        if operation == "power" and (power := self._formulas.exponent(step)) is not None:
            return _power(operands[0], power)
        if operation in _RISING:
            low, high = operands[0]
            low = max(low, _DOMAINS.get(operation, -math.inf))
            return _hull(apply(operation, [low]), apply(operation, [high]))
        return _ANY

    def slopes(self, step: Step) -> list[int]:
        """Per operand, 1 if the step never falls as it rises, -1 if it never rises, or else 0."""
        operation, signs = step.operation, [self.sign(node) for node in step.operands]
        if operation == "linear":
            return [1 if coefficient > 0 else -1 for coefficient in step.coefficients]
        if operation in _RISING or operation in ("max", "min"):
            return [1] * len(signs)
        if operation == "product":
            return signs[::-1]
        if operation == "division":
            return [signs[1], -signs[0] * abs(signs[1])]
        if operation in ("abs", "cosh"):
            return signs
        if operation == "power" and (power := self._formulas.exponent(step)):
            direction = 1 if power > 0 else -1
            if signs[0] > 0 or not power.is_integer():  # a root's base cannot be negative
                return [direction, 0]
            is_odd = power % 2 == 1
            return [direction * (signs[0] if not is_odd else 1 if power > 0 else abs(signs[0])), 0]
        return [0] * len(signs)


def _size(interval: _Interval) -> _Interval:
    low, high = interval
    return max(low, -high, 0.0), max(-low, high)


def _power(base: _Interval, power: float) -> _Interval:
    low, high = base
    if not power.is_integer():
        low = max(low, 0.0)
    elif power % 2 == 0:
        low, high = _size(base)
    elif power < 0 and low < 0 <= high:
        return _ANY
    return _hull(apply("power", [low + 0.0, power]), apply("power", [high, power]))
