"""Arrange a listed model as the nonlinear program that a solver sees, and read its numbers."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from pyomo.core import Suffix, value

from ...modeling import Array, Component, Expression, Model, Row, TapeStep, read_suffix
from .._tolerances import CONSTANT_ROW
from ._listing import Listing


class Structure(NamedTuple):
    """All that a compilation depends on. Costs and rows are positions among the steps."""

    steps: list[TapeStep]
    costs: list[int]
    sparse_rows: list[int]
    dense_rows: list[int]
    variables: int
    parameters: int


class Program:
    """The structure of a model, read once, and its numbers, read for each solve."""

    def __init__(self, model: Model, listing: Listing) -> None:
        self._model, self._listing = model, listing
        self.objective, self.variables = listing.objective, listing.variables
        self.external_calls = listing.external_calls
        rows, widths, factor = listing.rows, listing.widths, listing.factor or (lambda _: 1.0)
        # A dense row and a dense column in one Jacobian make it quadratic to build.
        dense_width = max(100, len(self.variables) // 10)
        sparse = [row for row in rows if 0 < widths[row.position] <= dense_width]
        dense = [row for row in rows if widths[row.position] > dense_width]
        self._rows = sparse + dense
        # IPOPT would count these against the degrees of freedom.
        self._constant_rows = [row.constraint for row in rows if not widths[row.position]]
        self.constraints = [row.constraint for row in self._rows]
        self.variable_factors = np.array([*map(factor, self.variables)])
        self.row_factors = np.array([*map(factor, self.constraints)])
        self.structure = Structure(
            listing.steps,
            listing.costs,
            [row.position for row in sparse],
            [row.position for row in dense],
            len(self.variables),
            len(listing.parameters()),
        )

    def describes(self, model: Model) -> bool:
        """Whether ``model`` is the one that was listed, changed in its numbers at most."""
        return model is self._model and self._listing.is_current()

    @property
    def sense(self) -> int:
        """1 if the objective is minimised, and -1 if it is maximised."""
        return 1 if self.objective is None else int(self.objective.sense)

    def parameter_values(self) -> Array:
        """The present values of the Params and fixed variables, and last the objective's sense."""
        return np.array([*self._listing.parameters(), self.sense], dtype=float)

    def start(self) -> Array:
        """The variables' present values, scaled, with 0 for a variable that has no value."""
        return self.variable_factors * [variable.value or 0.0 for variable in self.variables]

    def start_multipliers(self) -> tuple[Array, Array]:
        """Initial multipliers of the rows and of the bounds, from the Suffixes that IPOPT reads."""

        def exported(name: str, components: list[Component]) -> Array:
            suffix = self._model.component(name)
            is_given = isinstance(suffix, Suffix) and suffix.active and suffix.export_enabled()
            return -self.sense * read_suffix(suffix if is_given else {}, components)

        bounds = exported("ipopt_zL_in", self.variables) + exported("ipopt_zU_in", self.variables)
        return exported("dual", self.constraints) / self.row_factors, bounds / self.variable_factors

    def variable_bounds(self) -> tuple[Array, Array]:
        return _bounds((variable.bounds for variable in self.variables), self.variable_factors)

    def row_bounds(self) -> tuple[Array, Array]:
        return _bounds(((row.lower, row.upper) for row in self._rows), self.row_factors)

    def violated_constant_row(self) -> Row | None:
        """A constraint that has no free variable and does not hold, if there is one."""
        for row in self._constant_rows:
            if row.slack() < -CONSTANT_ROW * max(1.0, abs(value(row.body))):
                return row
        return None


def _bounds(pairs: Iterable[tuple[Expression, Expression]], factors: Array) -> tuple[Array, Array]:
    """The scaled lower and upper bounds, with infinity in place of ``None``."""
    lower, upper = [], []
    for low, high in pairs:
        lower.append(-math.inf if low is None else value(low))
        upper.append(math.inf if high is None else value(high))
    return factors * lower, factors * upper
