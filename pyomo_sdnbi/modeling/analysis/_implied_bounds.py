"""The bounds that a model's rows imply for its variables.

Pyomo's ``contrib.fbbt`` does this for Pyomo expressions, by changing the model's own bounds.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from .._tolerances import FEASIBILITY, INTEGRALITY, ROOM_FOR_ROUNDING
from .._types import Array
from .._watch import check_in
from ..algebra import Algebra, matrix_of

#: Each round carries a bound across one more row.
_ROUNDS = 20
#: Bounds that only several rows together imply, as in a recycle, each take an LP.
_MOST_LPS = 60
#: A bound that is a number with so many decimals, but for rounding, is taken to be that number.
_DECIMALS = 6


def implied_bounds(algebra: Algebra, wanted: Sequence[int] = ()) -> tuple[Array, Array]:
    """Lower and upper bounds on each node, that hold for every feasible design.

    They come from one row at a time. A ``wanted`` variable that this leaves unbounded is bounded
    by all rows together. If the rows contradict each other, the bounds ignore them.
    """
    formulas, count, integers = algebra.formulas, algebra.formulas.variables, algebra.integers
    matrix, low, high = _linear_relaxation(algebra)
    given = bounds = np.array(algebra.intervals().bounds).reshape(-1, 2).T
    powers = [
        (node, step.operands[0], exponent)
        for node, step in enumerate(formulas.steps, count)
        if (exponent := formulas.exponent(step) or 0) > 0
    ]
    for _ in range(_ROUNDS):
        check_in(matrix.nnz)
        before, bounds = bounds, _through_rows(matrix, low, high, bounds)
        _through_powers(np.array(powers).reshape(-1, 3).T, bounds)
        bounds[0, integers] = np.ceil(bounds[0, integers] - INTEGRALITY)
        bounds[1, integers] = np.floor(bounds[1, integers] + INTEGRALITY)
        if (bounds[0] > bounds[1]).any():
            bounds = before if np.allclose(bounds[0], np.minimum(*bounds)) else given
            break
        forward = np.array(formulas.intervals(*bounds[:, :count]).bounds).reshape(-1, 2).T
        bounds = np.array([np.fmax(bounds[0], forward[0]), np.fmin(bounds[1], forward[1])])
        if np.allclose(bounds, before, rtol=1e-3, atol=0.0):
            break
    missing = [(side, i) for i in wanted for side in (0, 1) if np.isinf(bounds[side, i])]
    for side, column in missing[:_MOST_LPS]:
        bounds[side, column] = _extreme(matrix, low, high, bounds, column, 1 - 2 * side)
    return bounds[0], bounds[1]


def _linear_relaxation(algebra: Algebra) -> tuple[sparse.csr_array, Array, Array]:
    """The rows that are always in force, and those that define the sums among the nodes."""
    rows, formulas = algebra.rows, algebra.formulas
    nodes = [i for i, s in enumerate(formulas.steps, formulas.variables) if s.coefficients]
    sums, is_on = [formulas.step(node) for node in nodes], rows.switches < 0
    defining = matrix_of(sums, len(formulas)) - sparse.identity(len(formulas), format="csr")[nodes]
    sides = -np.array([step.constant for step in sums])
    matrix = sparse.csr_array(sparse.vstack([rows.matrix[np.flatnonzero(is_on)], defining]))
    matrix.eliminate_zeros()
    low, high = (np.r_[(side - rows.constants)[is_on], sides] for side in (rows.lower, rows.upper))
    return matrix, low, high


def _through_rows(matrix: sparse.csr_array, low: Array, high: Array, bounds: Array) -> Array:
    """Bound each term of each row by the row's side less the least that its other terms can be."""
    entries, tighter = matrix.tocoo(), bounds.copy()
    row, column = entries.row, entries.col
    for slopes, sides in ((entries.data, high), (-entries.data, -low)):
        least = slopes * np.where(slopes > 0, bounds[0, column], bounds[1, column])
        is_endless = np.isinf(least)
        least[is_endless] = 0.0
        others = np.bincount(row, least, len(sides))[row] - least
        others[np.bincount(row, is_endless, len(sides))[row] > is_endless] = -np.inf
        sizes = np.abs(sides[row]) + np.bincount(row, np.abs(least), len(sides))[row]
        ends = _rounded_up((sides[row] - others) / np.abs(slopes), sizes / np.abs(slopes))
        ends *= np.sign(slopes)
        np.fmin.at(tighter[1], column[slopes > 0], ends[slopes > 0])
        np.fmax.at(tighter[0], column[slopes < 0], ends[slopes < 0])
    return tighter


def _through_powers(powers: Array, bounds: Array) -> None:
    """Bound the base of each positive power, root and absolute value by that node's bounds.

    ``powers`` has three rows: the nodes, their bases and their exponents.
    """
    nodes, bases = powers[:2].astype(int)
    with np.errstate(over="ignore"):
        reach = np.abs(bounds[:, nodes]).max(axis=0) ** (1 / powers[2])
    reach = _rounded_up(reach, reach)
    np.maximum.at(bounds[0], bases, -reach)
    np.minimum.at(bounds[1], bases, reach)


def _rounded_up(ends: Array, sizes: Array) -> Array:
    """Upper bounds that were computed from numbers of some sizes, freed from rounding errors.

    A cap of 5 must not become 4.999..., since a discount may begin at exactly 5.
    """
    with np.errstate(over="ignore", invalid="ignore"):
        room, plain = ROOM_FOR_ROUNDING * sizes, np.round(ends, _DECIMALS)
        is_plain = (np.abs(plain - ends) <= room) & (room < 0.001 * 10.0**-_DECIMALS)
    return np.where(is_plain, plain, ends + room)


def _extreme(
    matrix: sparse.csr_array, low: Array, high: Array, bounds: Array, column: int, sign: int
) -> float:
    """A bound from an LP: with ``sign`` 1 the least value of a variable, with -1 its largest."""
    from scipy.optimize import Bounds, LinearConstraint, milp  # slow to import

    cost = sign * (np.arange(matrix.shape[1]) == column)
    rows = [LinearConstraint(sparse.csr_matrix(matrix), low, high)] if len(low) else []
    found = milp(cost, constraints=rows, bounds=Bounds(*bounds))
    return sign * (found.fun - FEASIBILITY * abs(found.fun) if found.success else -np.inf)
