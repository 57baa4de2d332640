"""Find the bounds at which a fractional power, such as a cost ``area**0.6``, has infinite slope."""

from __future__ import annotations

import math

from .._tolerances import ZERO_BASE
from ..algebra import Algebra

#: In a base with more variables than this, no single one is tried at its bounds.
_FEW = 10


def find_cusps(algebra: Algebra) -> dict[int, float]:
    """Map a variable's column to the bound at which a fractional power has infinite slope."""
    formulas, is_integer = algebra.formulas, algebra.space.is_integer
    cusps: dict[int, float] = {}
    for base in (s.operands[0] for s in formulas.steps if 0 < (formulas.exponent(s) or 0) < 1):
        columns = [column for column in formulas.columns([base]) if not is_integer[column]]
        found: dict[int, float] = {}
        if 1 < len(columns) <= _FEW:
            for column in columns:
                found |= _zeros(algebra, base, [column])
        found = found or _zeros(algebra, base, columns)
        cusps.update((column, bound) for column, bound in found.items() if math.isfinite(bound))
    return cusps


def _zeros(algebra: Algebra, base: int, columns: list[int]) -> dict[int, float]:
    """Map ``columns`` to their lower or their upper bounds, if the base is zero there."""
    space, found = algebra.space, {}
    for bounds in (space.lower, space.upper):
        design = space.initial.copy()
        design[columns] = bounds[columns]
        if abs(algebra.formulas.value_of(base, design)) < ZERO_BASE:
            found = dict(zip(columns, bounds[columns].tolist(), strict=True))
    return found
