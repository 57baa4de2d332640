"""Tidy a design's nested indicators, and the variables that stand for arguments in Disjuncts."""

from __future__ import annotations

import functools

import numpy as np

from .._tolerances import FEASIBILITY
from .._types import Array
from ..algebra import AT_REST, Algebra
from ._reduction import Reduction


def settle_disjuncts(algebra: Algebra) -> Reduction:
    """A reduction that keeps the model, and normalises the values that big-M leaves free."""
    return Reduction(algebra, functools.partial(_settled, algebra))


def _settled(algebra: Algebra, design: Array) -> Array:
    """Switch off the Disjuncts whose parent is off, and make the argument variables exact."""
    if algebra.rows.parents:
        design = _without_idle_children(algebra, design)
    return _with_exact_arguments(algebra, design) if algebra.arguments else design


def _without_idle_children(algebra: Algebra, design: Array) -> Array:
    """Zero the indicators whose parent is off, unless an objective, live row or SOS uses them."""
    rows, design = algebra.rows, design.copy()
    is_chosen = rows.chosen(design)
    if idle := {child for child in rows.parents if design[child] > 0.5 and not is_chosen[child]}:
        in_force = rows.matrix[np.flatnonzero(rows.are_on(design))]
        needed = algebra.formulas.columns([*in_force.indices, *algebra.objectives.matrix.indices])
        members = [member.column for sos in algebra.sets for member in sos.members]
        design[list(idle.difference(needed, members))] = 0.0
    return design


def _with_exact_arguments(algebra: Algebra, design: Array) -> Array:
    """Set argument variables exactly, since a root or a pole would magnify a solver's tolerance."""
    rows, space, design = algebra.rows, algebra.space, design.copy()
    links = rows.matrix[:, algebra.arguments].tocoo()
    columns, is_on = np.array(algebra.arguments)[links.col], rows.are_on(design)[links.row]
    design[columns[~is_on]] = space.initial[columns[~is_on]]
    is_on &= np.array([AT_REST not in rows.names[row] for row in links.row], dtype=bool)
    own, columns, slopes = links.row[is_on], columns[is_on], links.data[is_on]
    for _ in algebra.arguments:  # one round for each level of nested functions
        with np.errstate(invalid="ignore"):
            residuals = rows.matrix[own] @ algebra.formulas.values(design) - rows.sides[own]
        before = design[columns]
        exact = before - np.where(np.isfinite(residuals), residuals, 0.0) / slopes
        design[columns] = np.clip(exact, space.lower[columns], space.upper[columns])
        if np.allclose(design[columns], before, rtol=1e-12, atol=0.0):
            break
    for row in own[design[columns] != exact].tolist():
        _move_into_domain(algebra, design, row)
    return design


def _move_into_domain(algebra: Algebra, design: Array, row: int) -> None:
    """Nudge one variable to close a row's residual, so that a root's argument is in its domain."""
    space, (nodes, slopes) = algebra.space, algebra.rows.terms(row)
    residual = slopes @ algebra.formulas.values(design)[nodes] - algebra.rows.sides[row]
    for node, slope in zip(nodes.tolist(), slopes.tolist(), strict=True):
        if node < len(design) and not (space.is_integer[node] or node in algebra.arguments):
            moved = design[node] - residual / slope
            is_slight = abs(residual / slope) <= FEASIBILITY * abs(moved)
            if is_slight and space.lower[node] <= moved <= space.upper[node]:
                design[node] = moved
                return
