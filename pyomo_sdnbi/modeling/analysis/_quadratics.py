"""Read a sum of products and squares of affine terms as a matrix."""

from __future__ import annotations

import functools
from typing import NamedTuple

import numpy as np
from scipy import sparse

from .._types import Array, Indices
from ..algebra import Algebra, Formulas, FormulaStep, Sums, matrix_of

#: Multiplications. A Hessian that would take more to multiply out is left as it is written.
_MOST_PRODUCTS = 5e8
#: Rows and objectives. Each has a dense gradient.
_MOST_QUADRATICS = 20


class Quadratic(NamedTuple):
    """``x · hessian @ x / 2 + gradient · x + constant``, in all the variables."""

    hessian: sparse.csr_array
    gradient: Array
    constant: float


class Quadratics:
    """The nodes of some formulas that are affine, or a product of two that are."""

    def __init__(self, formulas: Formulas) -> None:
        self._formulas = formulas

    @functools.cached_property
    def _degrees(self) -> list[float]:
        return self._formulas.degrees()

    def factors(self, node: int) -> tuple[int, int] | None:
        """The two factors of a node that is a product or a square of affine nodes."""
        formulas = self._formulas
        if node < formulas.variables:
            return None
        if (step := formulas.step(node)).operation == "product":
            first, second = step.operands
        elif formulas.exponent(step) == 2:
            first = second = step.operands[0]
        else:
            return None
        return (first, second) if self._degrees[first] == self._degrees[second] == 1 else None

    def of_sum(self, nodes: Indices, coefficients: Array) -> Quadratic | None:
        """A weighted sum of nodes, unless one of them is neither a variable nor such a product."""
        count = self._formulas.variables
        is_product = nodes >= count
        if None in (pairs := list(map(self.factors, nodes[is_product].tolist()))):
            return None
        sides = np.array(pairs, dtype=int).reshape(-1, 2).T
        (left, a), (right, b) = map(self._affine, sides)
        if np.diff(left.indptr).astype(float) @ np.diff(right.indptr) > _MOST_PRODUCTS:
            return None
        weights = coefficients[is_product]
        half = left.T @ sparse.diags(weights) @ right
        gradient = np.bincount(nodes[~is_product], coefficients[~is_product], count)
        gradient = gradient + (weights * b) @ left + (weights * a) @ right
        return Quadratic(sparse.csr_array(half + half.T), gradient, float(weights @ (a * b)))

    def _affine(self, nodes: Indices) -> tuple[sparse.csr_array, Array]:
        """The coefficients of the variables in affine nodes, a row for each, and the constants."""
        formulas, count = self._formulas, self._formulas.variables
        steps = [
            formulas.step(node) if node >= count else FormulaStep("linear", (node,), (1.0,))
            for node in nodes.tolist()
        ]
        matrix, constants = matrix_of(steps, len(formulas)), np.array([s.constant for s in steps])
        if not len(inner := np.unique(matrix.indices[matrix.indices >= count])):
            return matrix[:, :count], constants
        nested, shifts = self._affine(inner)
        return matrix[:, :count] + matrix[:, inner] @ nested, constants + matrix[:, inner] @ shifts


class QuadraticModel(NamedTuple):
    """A model's rows and then its objectives, each linear or with a Hessian."""

    matrix: sparse.csr_array
    constants: Array
    hessians: dict[int, sparse.csr_array]

    @classmethod
    def of(cls, algebra: Algebra) -> QuadraticModel | None:
        """``None`` unless some are quadratic, but only a few, and the others are linear."""
        rows, goals, count = algebra.rows, algebra.objectives, algebra.formulas.variables
        matrix = sparse.csr_array(sparse.vstack([rows.matrix, goals.matrix]))
        sums = Sums([], matrix, constants := np.r_[rows.constants, goals.constants])
        places = np.flatnonzero(np.diff(matrix[:, count:].indptr))
        if not 0 < len(places) <= _MOST_QUADRATICS:
            return None
        quadratics = Quadratics(algebra.formulas)
        found = [quadratics.of_sum(*sums.terms(i)) for i in places.tolist()]
        if len(forms := [form for form in found if form is not None]) < len(found):
            return None
        linear, constants = matrix[:, :count], constants.copy()
        constants[places] += [form.constant for form in forms]
        added = np.array([form.gradient for form in forms]) - linear[places].toarray()
        hessians = dict(zip(places.tolist(), (form.hessian for form in forms), strict=True))
        return cls(linear + _at_rows(places, added, len(constants)), constants, hessians)

    @property
    def entries(self) -> int:
        """The nonzeros of all Hessians."""
        return sum(hessian.nnz for hessian in self.hessians.values())

    def tangents(self, x: Array) -> tuple[sparse.csr_array, Array]:
        """The coefficients and the constants of the linearisation at a design."""
        places, slopes = (
            np.array([*self.hessians]),
            np.array([h @ x for h in self.hessians.values()]),
        )
        constants = self.constants.copy()
        constants[places] -= slopes @ x / 2
        return self.matrix + _at_rows(places, slopes, len(constants)), constants


def _at_rows(places: Indices, rows: Array, height: int) -> sparse.csr_array:
    """A matrix that has only these rows."""
    row, column = rows.nonzero()
    return sparse.csr_array((rows[row, column], (places[row], column)), (height, rows.shape[1]))
