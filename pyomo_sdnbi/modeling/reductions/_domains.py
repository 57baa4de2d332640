"""Keep the arguments of roots, logarithms, powers and divisors within their domains."""

from __future__ import annotations

import dataclasses
import math

import numpy as np

from .._tolerances import POLE_MARGIN
from ..algebra import Algebra
from ._reduction import Extension, Reduction


def confine_to_domains(algebra: Algebra) -> Reduction:
    """Bound the variables in which a root, logarithm, power or divisor has an affine argument.

    Only the objectives count, and the rows that are always in force.
    """
    if not algebra.domains:
        return Reduction(algebra)
    space, rows = algebra.space, algebra.rows
    free = {"lower": -np.inf, "upper": np.inf}
    sides = {key: np.where(rows.switches < 0, getattr(rows, key), free[key]) for key in free}
    always = dataclasses.replace(algebra, rows=dataclasses.replace(rows, **sides))  # type: ignore[arg-type]
    lower, upper = space.lower.copy(), space.upper.copy()
    for node, domain in (always if (rows.switches >= 0).any() else algebra).domains:
        if (affine := algebra.formulas.as_affine(node)) is None:
            continue
        column, slope, shift = affine
        if not space.is_integer[column]:  # the margin from a pole depends on the scaling
            domain = domain._replace(is_open=False)
        low, high = domain.preimage(slope, shift, bool(space.is_integer[column]))
        for _ in range(0 if space.is_integer[column] else 3):  # a division may round outwards
            if not domain.low <= slope * low + shift <= domain.high:
                low = math.nextafter(low, math.inf)
            if not domain.low <= slope * high + shift <= domain.high:
                high = math.nextafter(high, -math.inf)
        if (low := max(low, lower[column])) <= (high := min(high, upper[column])):
            lower[column], upper[column] = low + 0.0, high + 0.0
    if (lower == space.lower).all() and (upper == space.upper).all():
        return Reduction(algebra)
    space = dataclasses.replace(space, lower=lower, upper=upper)
    return Reduction(dataclasses.replace(algebra, space=space))


def within_domains(algebra: Algebra) -> Algebra:
    """A scaled model with the bounds, and the last rows, that keep a solver off every pole.

    An argument that is affine in one variable gets bounds, and any other gets rows.
    """
    space, formulas, new = algebra.space, algebra.formulas, Extension(algebra, [])
    lower, upper = space.lower.copy(), space.upper.copy()
    for node, domain in algebra.domains:
        if (affine := formulas.as_affine(node)) is not None:
            column, slope, shift = affine
            low, high = domain.preimage(slope, shift, bool(space.is_integer[column]))
            if (low := max(low, lower[column])) <= (high := min(high, upper[column])):
                lower[column], upper[column] = low, high
                continue
        for sign, end in ((-1.0, domain.low), (1.0, domain.high)):
            if math.isfinite(end) and formulas.number(node) is None:
                new.add_row([(sign, node)], POLE_MARGIN * domain.is_open - sign * end)
    space = dataclasses.replace(space, lower=lower, upper=upper)
    return dataclasses.replace(new.algebra("moo_domain", []), space=space)
