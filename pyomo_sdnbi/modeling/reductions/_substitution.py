"""Write an objective that is only a variable, tied to a badly balanced sum, as that sum.

A row such as ``cost == fuel + 1e9 * shortage`` has no good scale: a solver loses either the fuel
or the shortage in its tolerance on the row. In an objective the same terms do no harm.
"""

from __future__ import annotations

import dataclasses
from typing import NamedTuple

import numpy as np
from scipy import sparse

from .._types import Array
from ..algebra import Algebra, Formulas, Sums
from ._reduction import Reduction

#: An objective with more terms is a sum in its own right.
_FEW_TERMS = 10
_MOST_SUBSTITUTIONS = 30
#: The ratio of a row's coefficients from which it counts as badly balanced.
_UNBALANCED = 1e4


class _Substituted(NamedTuple):
    """Variables that were replaced by their definitions, and are zero in each solved design."""

    columns: list[int]
    definitions: Sums
    formulas: Formulas

    def cleared(self, design: Array) -> Array:
        """The design with the substituted variables at zero, as it is solved."""
        return np.where(np.isin(np.arange(len(design)), self.columns), 0.0, design)

    def restored(self, design: Array) -> Array:
        """The design with the substituted variables at the values that define them."""
        values = design.copy()
        values[self.columns] = self.definitions.at(self.formulas.values(values))
        return values


def substitute_defined_variables(algebra: Algebra) -> Reduction:
    """Replace variables in objectives by the rows that define them, if a row is badly balanced."""
    no_sums = Sums([], sparse.csr_array((0, len(algebra.formulas))), np.empty(0))
    new, done, is_needed = algebra, _Substituted([], no_sums, algebra.formulas), False
    while len(done.columns) < _MOST_SUBSTITUTIONS and (found := _next_defined(new)):
        sizes = np.abs(new.rows.terms(found[1])[1])
        is_needed |= bool(sizes.max() >= _UNBALANCED * sizes.min())
        new, done = _substitute(new, done, *found)
    if not is_needed:
        return Reduction(algebra)
    return Reduction(new, done.cleared, done.restored, done.columns)


def _next_defined(algebra: Algebra) -> tuple[int, int, float] | None:
    """Find a variable to substitute: its column, its one blocking row, and its improving sign.

    The row must imply the variable's own bound on that side. If not, the variable is a slack.
    """
    goals, rows, space, formulas = algebra.objectives, algebra.rows, algebra.space, algebra.formulas
    short = (goals.terms(i)[0].tolist() for i in range(len(goals)))
    columns = {node for nodes in short if len(nodes) <= _FEW_TERMS for node in nodes}
    columns -= {operand for step in formulas.steps for operand in step.operands}
    columns -= {member.column for sos in algebra.sets for member in sos.members}
    for column in sorted(i for i in columns if i < formulas.variables and not space.is_integer[i]):
        signs = np.unique(np.sign(goals.matrix[:, [column]].data))
        uses = rows.matrix[:, [column]].tocoo()
        if len(signs) > 1 or len(uses.row) > 1 + len(goals) or (rows.switches[uses.row] >= 0).any():
            continue
        push = -float(signs[0])
        stops = np.where(push * uses.data > 0, rows.upper[uses.row], rows.lower[uses.row])
        if len(blocking := uses.row[np.isfinite(stops)].tolist()) != 1:
            continue
        low, high = _span(algebra, *_definition(algebra, column, blocking[0]))
        if high <= space.upper[column] if push > 0 else low >= space.lower[column]:
            return column, blocking[0], push
    return None


def _definition(algebra: Algebra, column: int, row: int) -> tuple[sparse.csr_array, float]:
    """Solve a tight row for one variable. Returns the other terms and the constant."""
    rows = algebra.rows
    own = float(rows.matrix[row, column])
    terms = sparse.csr_array(rows.matrix[[row]] / -own)
    terms.data[terms.indices == column] = 0.0
    terms.eliminate_zeros()
    return terms, float(rows.sides[row]) / own


def _span(algebra: Algebra, terms: sparse.csr_array, constant: float) -> tuple[float, float]:
    bounds = np.array(algebra.intervals().bounds)[terms.indices]
    low, high = np.sort(bounds * terms.data[:, None], axis=1).sum(axis=0) + constant
    return float(low), float(high)


def _substitute(
    algebra: Algebra, done: _Substituted, column: int, row: int, push: float
) -> tuple[Algebra, _Substituted]:
    """Substitute a variable out. Its defining row then enforces the variable's opposite bound."""
    rows, space, width = algebra.rows, algebra.space, len(algebra.formulas)
    terms, constant = _definition(algebra, column, row)
    unit = sparse.csr_array(([1.0], ([0], [column])), shape=(1, width))

    def inserted(sums: Sums) -> dict[str, sparse.csr_array | Array]:
        uses = sums.matrix[:, [column]]
        matrix = sparse.csr_array(sums.matrix - uses @ unit + uses @ terms).sorted_indices()
        matrix.eliminate_zeros()
        return {"matrix": matrix, "constants": sums.constants + constant * uses.toarray().ravel()}

    low, high = _span(algebra, terms, constant)
    lower = space.lower[column] if push > 0 and low < space.lower[column] else -np.inf
    upper = space.upper[column] if push < 0 and high > space.upper[column] else np.inf
    size = abs(float(rows.matrix[row, column]))
    is_own, is_column = np.arange(len(rows)) == row, np.arange(len(space.names)) == column
    own = unit * size * float(np.isfinite([lower, upper]).any())
    rows = dataclasses.replace(
        rows,
        matrix=sparse.csr_array(sparse.vstack([rows.matrix[:row], own, rows.matrix[row + 1 :]])),
        constants=np.where(is_own, 0.0, rows.constants),
        lower=np.where(is_own, size * lower, rows.lower),
        upper=np.where(is_own, size * upper, rows.upper),
    )
    known = done.definitions
    extended = Sums(
        [*known.names, space.names[column]],
        sparse.csr_array(sparse.vstack([known.matrix, unit])),
        np.r_[known.constants, 0.0],
    )
    pinned = {
        side: np.where(is_column, 0.0, getattr(space, side)) for side in ("lower", "upper", "given")
    }
    algebra = dataclasses.replace(
        algebra,
        space=dataclasses.replace(space, **pinned),  # type: ignore[arg-type]
        rows=dataclasses.replace(rows, **inserted(rows)),  # type: ignore[arg-type]
        objectives=Sums(algebra.objectives.names, **inserted(algebra.objectives)),
    )
    definitions = Sums(extended.names, **inserted(extended))
    return algebra, _Substituted([*done.columns, column], definitions, algebra.formulas)
