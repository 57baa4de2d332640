"""A model's constraints as compiled functions of a design, with derivatives, for starts."""

from __future__ import annotations

import functools

import numpy as np

from ...modeling import Array, Indices, Model, handles_of
from ..embedded import Program, list_algebra


class Equations:
    """Evaluates the equalities of a private copy, and their Jacobian, at any design."""

    def __init__(self, copy: Model) -> None:
        from ..embedded._compiled import Compiled  # CasADi is slow to import

        program = Program(copy, list_algebra(copy, with_objectives=False))
        self._compiled = Compiled(program.structure)
        self._compiled.bind(program.external_calls)
        self._parameters = program.parameter_values()
        column_of = {id(variable): i for i, variable in enumerate(handles_of(copy).variables)}
        self._columns = np.array([column_of[id(v)] for v in program.variables], dtype=int)
        self._lower, self._upper = program.row_bounds()
        self._is_equality = self._lower == self._upper

    @functools.cached_property
    def _entries(self) -> tuple[Indices, Indices, Indices]:
        """Which entries of the whole Jacobian are in equalities, and their rows and columns."""
        rows, columns = (
            np.array(i, int) for i in self._compiled.jac_g.sparsity_out(1).get_triplet()
        )
        kept = np.flatnonzero(self._is_equality[rows])
        return kept, np.cumsum(self._is_equality)[rows[kept]] - 1, self._columns[columns[kept]]

    @property
    def incidence(self) -> tuple[Indices, Indices]:
        """For each entry of the equalities' Jacobian, its equality and its variable."""
        return self._entries[1:]

    def linearise(self, values: Array) -> tuple[Array, Array]:
        """The equalities' residuals at a design, and the entries of their Jacobian there."""
        levels, slopes = self._compiled.evaluate("jac_g", values[self._columns], self._parameters)
        return levels[self._is_equality] - self._lower[self._is_equality], slopes[self._entries[0]]
