"""A model's constraints as compiled functions of a design, for checks and for starts."""

from __future__ import annotations

import functools
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..modeling._feasibility import TOLERANCE
from ..modeling._formulation import Formulation
from ..modeling._variables import Array
from .embedded._program import Program


class Equations:
    """Raises ``UnsupportedExpressionError`` for a model that cannot be compiled."""

    def __init__(self, formulation: Formulation) -> None:
        from .embedded._compiled import Compiled  # CasADi is slow to import

        program, handles = Program(formulation.model), formulation.handles
        self._compiled = Compiled(program.structure)
        self._compiled.externals.bind(program.external_calls)
        self._parameters = np.append(program.parameter_values(), 1.0)
        self._size = len(handles.variables)
        self._columns = _positions(program.variables, handles.variables)
        self._rows = _positions(program.constraints, handles.constraints)
        self._lower, self._upper = program.row_bounds()
        self._equalities = np.flatnonzero(self._lower == self._upper)

    def _levels(self, values: Array) -> Array:
        return np.array(self._compiled.g(values[self._columns], self._parameters).nonzeros())

    def suspects(self, values: Array) -> list[int]:
        """The positions of the constraints that a design does not plainly satisfy."""
        levels = self._levels(values)
        holds = (levels >= self._lower - TOLERANCE) & (levels <= self._upper + TOLERANCE)
        return list(self._rows[~(holds & np.isfinite(levels))])

    def residuals(self, values: Array) -> Array:
        """Of the equalities."""
        return self._levels(values)[self._equalities] - self._lower[self._equalities]

    @functools.cached_property
    def _pattern(self) -> tuple[NDArray[Any], NDArray[Any]]:
        rows, columns = self._compiled.jac_g.sparsity_out(1).get_triplet()
        return np.array(rows, dtype=int), self._columns[np.array(columns, dtype=int)]

    def jacobian(self, values: Array | None = None) -> Any:
        """Of the equalities, with a column per variable. Without values, just its pattern."""
        from scipy import sparse

        entries = np.ones(len(self._pattern[0]))
        if values is not None:
            entries = self._compiled.jac_g(values[self._columns], self._parameters)[1].nonzeros()
        whole = sparse.csr_matrix((entries, self._pattern), shape=(len(self._rows), self._size))
        return whole[self._equalities]


def _positions(items: list[Any], among: list[Any]) -> NDArray[Any]:
    position = {id(item): i for i, item in enumerate(among)}
    return np.array([position[id(item)] for item in items], dtype=int)
