"""A model's constraints as compiled functions of a design, with derivatives, for starts."""

from __future__ import annotations

import functools
from collections.abc import Sequence

import numpy as np

from ...modeling import Array, Indices, Model, Variable, handles_of
from ..embedded import Program


class Equations:
    def __init__(self, copy: Model) -> None:
        from ..embedded._compiled import Compiled  # CasADi is slow to import

        program, handles = Program(copy), handles_of(copy)
        self._compiled = Compiled(program.structure)
        self._compiled.externals.bind(program.external_calls)
        self._parameters = np.append(program.parameter_values(), 1.0)
        self._columns = _positions(program.variables, handles.variables)
        self._lower, self._upper = program.row_bounds()
        self._is_equality = self._lower == self._upper

    @functools.cached_property
    def _entries(self) -> tuple[Indices, Indices, Indices]:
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
        """The equalities' residuals, and the entries of their Jacobian."""
        levels, slopes = self._compiled.evaluate("jac_g", values[self._columns], self._parameters)
        return levels[self._is_equality] - self._lower[self._is_equality], slopes[self._entries[0]]


def _positions(items: Sequence[Variable], among: Sequence[Variable]) -> Indices:
    position = {id(item): i for i, item in enumerate(among)}
    return np.array([position[id(item)] for item in items], dtype=int)
