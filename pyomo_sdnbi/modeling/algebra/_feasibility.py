"""Check a design against a model, whatever a subsolver has claimed of it.

The algebra must be a scaled one. Each tolerance is then relative to a row's or a variable's
typical size, or to its size in this design if that is larger.
"""

from __future__ import annotations

import numpy as np

from .. import _tolerances as tolerances
from .._tolerances import FEASIBILITY
from .._types import Array, Indices, Mask
from ._algebra import Algebra, DesignSpace, Sos


def bound_violation(space: DesignSpace, values: Array) -> str | None:
    with np.errstate(invalid="ignore"):
        excesses = np.abs(values - space.project(values))
    if excesses.max(initial=0.0) <= min(tolerances.INTEGRALITY, FEASIBILITY):
        return None
    allowed = np.where(
        space.is_integer, tolerances.INTEGRALITY, FEASIBILITY * np.maximum(1, np.abs(values))
    )
    for index in np.flatnonzero(~(excesses <= allowed)):
        value = values[index] / space.factors[index]
        return f"'{space.names[index]}' = {value:g} is outside its bounds or domain"
    return None


def violation(algebra: Algebra, values: Array, share: float = 1.0) -> str | None:
    """Describe a design's first violation, or ``None``. ``share`` scales the rows' tolerance."""
    if (outside := bound_violation(algebra.space, values)) is not None:
        return outside
    rows, nodes = algebra.rows, algebra.formulas.values(values)
    levels = rows.at(nodes)
    with np.errstate(invalid="ignore"):
        excesses = np.maximum(rows.lower - levels, levels - rows.upper)
    suspects = np.flatnonzero(~(excesses <= share * rows.least_tolerances))
    for index in suspects[rows.are_on(values)[suspects]].tolist() if len(suspects) else ():
        name = rows.names[index]
        if not np.isfinite(levels[index]):
            return f"'{name}' cannot be evaluated"
        if excesses[index] > share * allowance(algebra, *rows.terms(index), nodes):
            return f"'{name}' is violated by {excesses[index] / rows.factors[index]:.3g}"
    for sos in algebra.sets:
        used = nonzero_members(sos, values)
        if used and used[-1] - used[0] >= sos.level:
            return f"'{sos.name}' has too many nonzero members"
    return None


def most_missed(algebra: Algebra, values: Array) -> list[str]:
    """The name of the row that a design misses most, if it misses any."""
    rows = algebra.rows
    levels = rows.at(algebra.formulas.values(values))
    with np.errstate(invalid="ignore"):
        excesses = np.nan_to_num(np.maximum(rows.lower - levels, levels - rows.upper), nan=np.inf)
    excesses = np.where(rows.are_on(values), excesses, 0.0)
    return [rows.names[excesses.argmax()]] if excesses.max(initial=0.0) > FEASIBILITY else []


def allowance(algebra: Algebra, positions: Indices, coefficients: Array, nodes: Array) -> float:
    """A sum's feasibility tolerance, relative to its largest term. Integer terms must be exact."""
    shares = np.where(algebra.is_continuous[positions], FEASIBILITY, tolerances.EXACT_TERM)
    return float((shares * np.abs(coefficients * nodes[positions])).max(initial=0.0))


def nonzero_members(sos: Sos, values: Array) -> list[int]:
    """The positions of an SOS's nonzero members, in the order of their weights."""
    levels = (m.value if m.column is None else values[m.column] for m in sos.in_order)
    return [place for place, level in enumerate(levels) if abs(level) > FEASIBILITY]


def discrete_choices(algebra: Algebra, values: Array) -> Mask:
    """Mask the integers, and the members of each special ordered set that a design leaves out."""
    is_chosen = algebra.space.is_integer.copy()
    for sos in algebra.sets:
        first = min([*nonzero_members(sos, values), max(len(sos.members) - sos.level, 0)])
        others = sos.in_order[:first] + sos.in_order[first + sos.level :]
        is_chosen[[member.column for member in others if member.column is not None]] = True
    return is_chosen
