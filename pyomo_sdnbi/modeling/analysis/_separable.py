"""A model whose nonlinear terms are each convex or concave, and the linear model around them.

Each term becomes a variable, which its tangents bound on one side. That takes far fewer tangents
than whole rows would (Tawarmalani and Sahinidis, 2005).
"""

from __future__ import annotations

import dataclasses
from typing import NamedTuple

import numpy as np
from scipy import sparse

from .._types import Array, Indices
from ..algebra import Algebra, Curvature, DesignSpace, Formulas, Rows, Sums
from ._convexity import Curvatures, binding_sides


class SeparableModel(NamedTuple):
    algebra: Algebra
    #: The terms, and for each 1 if it is convex and -1 if it is concave.
    nodes: Indices
    signs: Array

    @classmethod
    def of(cls, algebra: Algebra) -> SeparableModel | None:
        """``None`` unless the terms are smooth, and rows and objectives are convex in each."""
        rows, goals, count = algebra.rows, algebra.objectives, algebra.formulas.variables
        curvatures = Curvatures(algebra.formulas, algebra.space)
        known = {Curvature.CONVEX: 1.0, Curvature.CONCAVE: -1.0}
        signs = np.array([known.get(curvature, 0.0) for curvature in curvatures.nodes])
        entries = sparse.vstack([rows.matrix, goals.matrix]).tocoo()
        row, node, slopes = (
            a[entries.col >= count] for a in (entries.row, entries.col, entries.data)
        )
        lower, upper = binding_sides(algebra)
        has_lower = np.r_[np.isfinite(lower), np.zeros(len(goals), dtype=bool)][row]
        has_upper = np.r_[np.isfinite(upper), np.ones(len(goals), dtype=bool)][row]
        bends = slopes * signs[node]
        if (
            not curvatures.is_smooth
            or np.where(bends > 0, has_lower, has_upper | (bends == 0)).any()
        ):
            return None
        return cls(algebra, nodes := np.unique(node), signs[nodes])

    def terms(self) -> Algebra:
        """A model with the same variables, whose equalities set the terms to zero."""
        count, width = len(self.nodes), len(self.algebra.formulas)
        matrix = sparse.csr_array((np.ones(count), (np.arange(count), self.nodes)), (count, width))
        return dataclasses.replace(self.algebra, rows=_rows(matrix, *np.zeros((3, count))))

    def linear(self) -> Algebra:
        """The model with a variable for each term, after its own."""
        algebra, count = self.algebra, len(self.nodes)
        space, rows, goals = algebra.space, algebra.rows, algebra.objectives
        kept = np.r_[: len(space.names), self.nodes]
        lower, upper = np.array(algebra.intervals().bounds)[kept].T
        names = [*space.names, *(f"term[{i}]" for i in range(count))]
        is_integer = np.r_[space.is_integer, np.zeros(count, dtype=bool)]
        return dataclasses.replace(
            algebra,
            space=DesignSpace(names, lower, upper, is_integer, lower * np.nan, np.ones(len(kept))),
            formulas=Formulas(len(kept), []),
            rows=_rows(rows.matrix[:, kept], rows.constants, rows.lower, rows.upper),
            objectives=Sums(goals.names, goals.matrix[:, kept], goals.constants),
        )

    @staticmethod
    def with_cuts(linear: Algebra, matrix: sparse.csr_array, least: Array) -> Algebra:
        """The linear model, with the rows ``matrix @ x >= least``."""
        rows = linear.rows
        joined = _rows(
            sparse.csr_array(sparse.vstack([rows.matrix, matrix])),
            np.r_[rows.constants, 0 * least],
            np.r_[rows.lower, least],
            np.r_[rows.upper, least + np.inf],
        )
        return dataclasses.replace(linear, rows=joined)


def _rows(matrix: sparse.csr_array, constants: Array, lower: Array, upper: Array) -> Rows:
    count = len(constants)
    return Rows(
        [""] * count, matrix, constants, lower, upper, np.ones(count), np.full(count, -1), {}
    )
