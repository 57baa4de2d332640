"""Let a model's specifications be missed at a cost, to see which of them cannot be met."""

from __future__ import annotations

import dataclasses
from typing import NamedTuple

import numpy as np
from scipy import sparse

from .._tolerances import FEASIBILITY
from .._types import Array, Indices
from ..algebra import Algebra, Sums
from ._reduction import Extension

#: The cost of missing an equality, beside an inequality. A balance is less likely to be at fault.
_EQUALITY = 100.0
#: A share of the equalities. A start that misses more has not been initialised.
_FEW = 0.1
#: A share of a variable's size, by which a bound is widened beyond a value that misses it.
_MARGIN = 1e-3


class Elastic(NamedTuple):
    """Its first objective is the total miss, and its last variables are the misses."""

    algebra: Algebra
    #: Per miss, its row. A bound that may be missed is a row too, named as in ``"x.lb"``.
    rows: Indices
    #: Per miss, the amount in the user's units that one unit of it stands for.
    units: Array


def elastic(given: Algebra, sizes: Array) -> Elastic:
    """The rows and bounds that the start misses may be missed, so the start is feasible.

    The balances of an initialised flowsheet thus keep holding. Where the start misses many
    equalities it tells nothing, and every inequality may be missed too. ``sizes`` are the nodes'.
    """
    algebra, own = _with_bounds_as_rows(given, sizes), given.formulas.variables
    rows, nodes = algebra.rows, algebra.formulas.values(algebra.space.initial)
    levels, units = rows.at(nodes), abs(rows.matrix) @ sizes
    is_live = (units > 0) & np.isfinite(rows.sides)
    is_soft = ~(np.maximum(rows.lower - levels, levels - rows.upper) <= FEASIBILITY * units)
    is_blind = (is_soft & rows.is_equality).sum() > _FEW * rows.is_equality.sum()
    is_soft = is_live & (is_soft | (is_blind & ~rows.is_equality))
    low, high = (np.flatnonzero(is_soft & np.isfinite(side)) for side in (rows.lower, rows.upper))
    owners, signs = np.r_[low, high], np.r_[np.ones(len(low)), -np.ones(len(high))]
    needs = np.r_[(rows.lower - levels)[low], (levels - rows.upper)[high]] / units[owners]

    widened = Extension(algebra, (), len(owners)).algebra("moo_miss", [])
    space, columns = widened.space, own + np.arange(len(owners))
    space.is_integer[own:], space.upper[own:] = False, np.inf
    space.given[own:] = np.maximum(np.nan_to_num(needs, posinf=0.0), 0.0)
    shape = widened.rows.matrix.shape
    misses = sparse.csr_array((signs * units[owners], (owners, columns)), shape)
    costs = np.where(is_blind & rows.is_equality[owners], _EQUALITY, 1.0)
    total = sparse.csr_array((costs, (0 * columns, columns)), (2, shape[1]))
    relaxed = dataclasses.replace(
        widened,
        rows=dataclasses.replace(
            widened.rows, matrix=(widened.rows.matrix + misses).sorted_indices()
        ),
        objectives=Sums(["the total miss", "nothing"], total, np.zeros(2)),
    )
    return Elastic(relaxed, owners, units[owners])


def _with_bounds_as_rows(algebra: Algebra, sizes: Array) -> Algebra:
    """Make a row of each bound that the model's own value misses, and widen it to that value."""
    space, extension, names = algebra.space, Extension(algebra, ()), []
    lower, upper = space.lower.copy(), space.upper.copy()
    for side, sign, ending in ((lower, -1.0, "lb"), (upper, 1.0, "ub")):
        is_missed = sign * (space.given - side) > FEASIBILITY * sizes[: len(side)]
        for column in np.flatnonzero(is_missed & ~space.is_integer).tolist():
            extension.add_row([(sign, column)], -sign * side[column])
            names.append(f"{space.names[column]}.{ending}")
            side[column] = space.given[column] + sign * _MARGIN * sizes[column]
    extended = extension.algebra("moo_bound", [])
    return dataclasses.replace(
        extended,
        space=dataclasses.replace(space, lower=lower, upper=upper),
        rows=dataclasses.replace(extended.rows, names=[*algebra.rows.names, *names]),
    )
