"""A subproblem as one linear program, and the check of a dual bound for it."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...modeling import Array
from ._request import Multipliers, Request

#: A reduced cost of the wrong sign that counts as zero, as it does for the simplex method.
_DUAL_FEASIBILITY = 1e-7


class Affine(NamedTuple):
    """Functions of the variables: ``matrix @ x + constants``."""

    matrix: sparse.csr_array
    constants: Array


class LinearProgram(NamedTuple):
    """Its last variable is ``t``, and its last rows are those of the objectives."""

    cost: Array
    offset: float
    matrix: sparse.csr_array
    row_lower: Array
    row_upper: Array
    lower: Array
    upper: Array

    @classmethod
    def of(cls, request: Request, rows: Affine, objectives: Affine) -> LinearProgram:
        """The request, with these in place of the bodies of its rows and its objectives."""
        block, own, (lower, upper) = request.block, request.algebra.rows, request.variable_bounds
        inner = sparse.csr_array(sparse.block_diag([objectives.matrix, [[1.0]]]))
        constants, reach = np.r_[objectives.constants, 0.0], math.inf if block.has_t else 0.0
        widened = sparse.hstack([rows.matrix, sparse.csr_array((len(own), 1))])
        matrix = sparse.csr_array(sparse.vstack([widened, sparse.csr_array(block.matrix) @ inner]))
        shifts = np.r_[rows.constants, block.matrix @ constants]
        is_live = np.r_[np.diff(own.matrix.indptr) > 0, np.ones(len(block.matrix), dtype=bool)]
        return cls(
            block.cost @ inner,
            block.offset + float(block.cost @ constants),
            matrix,
            np.where(is_live, np.r_[own.lower, block.lower] - shifts, -math.inf),
            np.where(is_live, np.r_[own.upper, block.upper] - shifts, math.inf),
            np.r_[lower, -reach],
            np.r_[upper, reach],
        )

    def reduced_costs(self, duals: Array) -> Array:
        return self.cost - duals @ self.matrix

    def multipliers(self, duals: Array, objectives: int) -> Multipliers:
        return Multipliers(duals[-objectives:], duals[:-objectives], self.reduced_costs(duals)[:-1])

    def duality_gap(self, x: Array, duals: Array) -> float:
        """How far the cost of ``x`` may be above the optimum, by weak duality alone.

        It is computed from the data, so it holds whatever a solver has claimed of the ``duals``.
        Where the program linearises a convex one at ``x``, it holds for that one too.
        """
        sides = np.where(duals > 0, self.row_lower, self.row_upper)
        duals = np.where(np.isfinite(sides), duals, 0.0)
        rate = (duals @ self.matrix)[-1] / self.cost[-1] if self.cost[-1] else 0.0
        if self.upper[-1] == math.inf and rate > 0:
            duals = duals / rate  # so that `t`, which has no bounds, has no reduced cost
        # A row that is violated counts at its price too, or it could hide another's slack.
        of_rows = np.abs(duals) @ np.abs(np.where(duals != 0, self.matrix @ x - sides, 0.0))
        slopes = self.reduced_costs(duals)
        reach = np.abs(x - np.where(slopes > 0, self.lower, self.upper))
        is_noise = np.abs(slopes) <= _DUAL_FEASIBILITY
        reach[is_noise] = np.minimum(reach, 1 + np.abs(x))[is_noise]
        gap = float(of_rows + np.abs(slopes) @ reach)
        return max(gap, 0.0) if math.isfinite(gap) else math.inf
