"""Where the elementary functions have values."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._tolerances import POLE_MARGIN

#: A bound this close to a whole number is that number.
_WHOLE = 1e-9


class Domain(NamedTuple):
    """The interval in which one operand of a function must lie. There may be poles inside it."""

    operand: int
    low: float = -math.inf
    high: float = math.inf
    #: Whether the function has no value at the interval's ends.
    is_open: bool = False

    def preimage(self, slope: float, shift: float, is_integer: bool) -> tuple[float, float]:
        """Bounds on ``x`` that keep ``slope * x + shift`` in the interval, and off its poles."""
        margin = 0.0 if is_integer else POLE_MARGIN * self.is_open
        low, high = sorted((end - shift) / slope for end in (self.low + margin, self.high - margin))
        if not is_integer:
            return low, high
        inward = _WHOLE if self.is_open else -_WHOLE
        return float(np.ceil(low + inward)), float(np.floor(high - inward))


_NONNEGATIVE, _POSITIVE = Domain(0, 0.0), Domain(0, 0.0, is_open=True)
_DOMAINS = {
    "sqrt": _NONNEGATIVE,
    "log": _POSITIVE,
    "log10": _POSITIVE,
    "asin": Domain(0, -1.0, 1.0),
    "acos": Domain(0, -1.0, 1.0),
    "acosh": Domain(0, 1.0),
    "atanh": Domain(0, -1.0, 1.0, is_open=True),
}
PARTIAL = frozenset({*_DOMAINS, "division", "power", "tan"})


def domain_at_risk(operation: str, ranges: Sequence[tuple[float, float]]) -> Domain | None:
    """The function's domain, unless it has a value wherever its operands are in these ranges."""
    if operation not in PARTIAL:
        return None
    low, high = ranges[operand := int(operation == "division")]
    least, most = ranges[-1]
    is_whole_power = operation == "power" and least == most and float(least).is_integer()
    if operation == "tan":
        is_safe = high - low < math.pi and round(low / math.pi) == round(high / math.pi)
        return None if is_safe else Domain(0)
    if operation == "division" or is_whole_power:
        if not (low <= 0 <= high and (operation == "division" or least < 0)):
            return None
        return Domain(operand, -math.inf if low else 0.0, math.inf if high else 0.0, is_open=True)
    domain = _DOMAINS.get(operation, _POSITIVE if least < 0 else _NONNEGATIVE)
    margin = min(low - domain.low, domain.high - high if domain.high < math.inf else math.inf)
    return None if margin > 0 or (margin == 0 and not domain.is_open) else domain
