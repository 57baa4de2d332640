"""Prove a model convex, by the composition rules of disciplined convex programming.

The rules are those of Grant, Boyd and Ye. A sum of products is judged by its Hessian. Whatever
they do not prove counts as nonconvex.
"""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from .._types import Array
from .._watch import watched
from ..algebra import Algebra, Curvature, DesignSpace, Formulas, FormulaStep
from ._quadratics import Quadratics

#: Variables that products may tie together. A larger Hessian is not examined.
_LARGEST_HESSIAN = 2000
#: Of the largest eigenvalue, once the diagonal is 1. A negative one this small is rounding.
_ROUNDING = 1e-13

#: Nodes, each with its coefficient.
_Terms = Iterable[tuple[int, float]]


_UNKNOWN, _CONVEX = Curvature.UNKNOWN, Curvature.CONVEX
_CONCAVE, _AFFINE = Curvature.CONCAVE, Curvature.AFFINE


def is_convex(algebra: Algebra) -> bool:
    """Whether the model is provably convex and smooth, so that a local optimum is global."""
    if algebra.traits.kind != "NLP":
        return algebra.traits.kind == "LP"
    equalities = algebra.rows.matrix[np.flatnonzero(algebra.rows.is_equality)]
    if (equalities.indices >= algebra.formulas.variables).any():
        return False
    curvatures = Curvatures(algebra.formulas, algebra.space)
    return curvatures.is_smooth and _fits(
        algebra, curvatures, algebra.rows.lower, algebra.rows.upper
    )


def has_convex_relaxation(algebra: Algebra) -> bool:
    """Whether a model seems convex but for its integers, so that branching on those is enough."""
    return _fits(algebra, Curvatures(algebra.formulas, algebra.space), *binding_sides(algebra))


def binding_sides(algebra: Algebra) -> tuple[Array, Array]:
    """The rows' bounds, where an equality that defines a cost has only the side that is pushed."""
    rows, count = algebra.rows, algebra.formulas.variables
    is_alone = (rows.matrix[:, :count] != 0).sum(axis=0) == 1
    signs = np.sign(algebra.objectives.matrix[:, :count].sum(axis=0)) * is_alone
    pushes = (rows.matrix[:, :count] @ signs) * rows.is_equality
    return np.where(pushes < 0, -np.inf, rows.lower), np.where(pushes > 0, np.inf, rows.upper)


def _fits(algebra: Algebra, curvatures: Curvatures, lower: Array, upper: Array) -> bool:
    """Whether the objectives are convex, and the rows with these sides make a convex set."""
    rows, goals, count = algebra.rows, algebra.objectives, algebra.formulas.variables
    wanted = [(goals, i, _CONVEX) for i in range(len(goals))]
    for i in np.unique(rows.matrix[:, count:].nonzero()[0]).tolist():
        below = _CONVEX if np.isfinite(upper[i]) else _UNKNOWN
        wanted.append((rows, i, below | (_CONCAVE if np.isfinite(lower[i]) else _UNKNOWN)))
    return all(
        curvature in curvatures.of_sum(zip(*(a.tolist() for a in sums.terms(i)), strict=True))
        for sums, i, curvature in wanted
    )


class Curvatures:
    """The proven curvature of each node, within the variables' bounds and the node's domain."""

    def __init__(self, formulas: Formulas, space: DesignSpace) -> None:
        self._formulas, self._intervals = formulas, formulas.intervals(space.lower, space.upper)
        self._quadratics = Quadratics(formulas)
        self._factors = self._quadratics.factors
        self.nodes = [_AFFINE] * formulas.variables
        for step in watched(formulas.steps):
            self.nodes.append(self._of_step(step))

    @property
    def is_smooth(self) -> bool:
        """Whether the formulas have no kink, and no infinite slope within the bounds."""
        formulas, bounds = self._formulas, self._intervals.bounds
        return not any(
            step.operator.kink_signs
            or (0 < (formulas.exponent(step) or 0) < 1 and bounds[step.operands[0]][0] <= 0)
            for step in formulas.steps
        )

    def of_sum(self, terms: _Terms) -> Curvature:
        terms = list(terms)
        if termwise := self._termwise(terms):
            return termwise
        products = [term for term in terms if self._factors(term[0])]
        rest = self._termwise(term for term in terms if not self._factors(term[0]))
        if not (rest and products):
            return _UNKNOWN
        quadratic = self._quadratics.of_sum(*map(np.array, zip(*products, strict=True)))
        return _UNKNOWN if quadratic is None else rest & _definiteness(quadratic.hessian)

    def _termwise(self, terms: _Terms) -> Curvature:
        curvature, count = _AFFINE, self._formulas.variables
        for node, coefficient in terms:
            if node >= count:
                curvature &= self.nodes[node].times(coefficient)
        return curvature

    def _inner(self, node: int) -> FormulaStep | None:
        return self._formulas.step(node) if node >= self._formulas.variables else None

    def _of_step(self, step: FormulaStep) -> Curvature:
        if step.operation == "linear":
            return self.of_sum(zip(step.operands, step.coefficients, strict=True))
        if self._is_convex_as_a_whole(step):
            return _CONVEX
        outer, slopes = step.operator.shape_for(self._intervals.operands(step))
        for operand, slope in zip(step.operands, slopes, strict=True):
            if self.nodes[operand] != _AFFINE:
                outer &= self.nodes[operand].times(slope) if slope else _UNKNOWN
        return outer

    def _is_convex_as_a_whole(self, step: FormulaStep) -> bool:
        """Whether a step is a norm, ``x * x``, ``x log x``, or quadratic over positive linear."""

        def is_square(node: int) -> bool:
            return (factors := self._factors(node)) is not None and factors[0] == factors[1]

        if step.operation == "product":
            pairs = (step.operands, step.operands[::-1])
            return any(
                self.nodes[x] == _AFFINE and (x == y or self._inner(y) == FormulaStep("log", (x,)))
                for x, y in pairs
            )
        if step.operation == "division":
            above, below = step.operands
            is_positive = self._intervals.bounds[below][0] >= 0 and self.nodes[below] == _AFFINE
            return is_positive and is_square(above)
        if self._formulas.exponent(step) != 0.5 or not (inner := self._inner(step.operands[0])):
            return False
        is_positive = min((inner.constant, *inner.coefficients)) >= 0
        return inner.operation == "linear" and is_positive and all(map(is_square, inner.operands))


def _definiteness(hessian: sparse.csr_array) -> Curvature:
    used = np.unique(hessian.indices)
    hessian = sparse.csr_array(hessian[used][:, used])
    hessian.eliminate_zeros()
    diagonal, curvature = hessian.diagonal(), _AFFINE
    curvature &= _CONVEX if (diagonal > 0).any() else _AFFINE
    curvature &= _CONCAVE if (diagonal < 0).any() else _AFFINE
    # SciPy 1.11 misreads 64-bit indices here, and its matrix class narrows them.
    graph = sparse.csr_matrix((hessian.data, hessian.indices, hessian.indptr), hessian.shape)
    groups = connected_components(graph, directed=False)[1]
    for group in np.flatnonzero(np.bincount(groups) > 1):
        members = np.flatnonzero(groups == group)
        if not curvature or len(members) > _LARGEST_HESSIAN or not diagonal[members].all():
            return _UNKNOWN
        roots = np.sqrt(np.abs(diagonal[members]))
        block = hessian[members][:, members].toarray() / np.outer(roots, roots)
        eigenvalues = np.linalg.eigvalsh(block * np.sign(diagonal[members[0]]))
        if not eigenvalues[0] >= -_ROUNDING * eigenvalues[-1]:
            return _UNKNOWN
    return curvature
