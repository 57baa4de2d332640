"""Read a single-objective Pyomo model as a nonlinear program."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from pyomo.core import Constraint, Objective, Suffix, value

from ...modeling import (
    ALGEBRAIC,
    Array,
    Component,
    Expression,
    Model,
    Row,
    Step,
    Tape,
    UnsupportedExpressionError,
    active_constraints,
    bounded_form,
    factor_finder,
    read_suffix,
    require_only,
)
from .._tolerances import CONSTANT_ROW


class Structure(NamedTuple):
    """All that a compilation depends on. Rows are tape positions, the sparse ones first."""

    steps: list[Step]
    objective: int
    sparse_rows: list[int]
    dense_rows: list[int]
    variables: int
    parameters: int


class _Row(NamedTuple):
    constraint: Row
    lower: Expression | None
    upper: Expression | None
    position: int


class Program:
    """The structure of a model, read once, and its numbers, read for each solve."""

    def __init__(self, model: Model) -> None:
        require_only(model, ALGEBRAIC)
        self._model = model
        self._components = _active_components(model)
        objectives = [item for item, _ in self._components if item.ctype is Objective]
        if len(objectives) > 1:
            raise ValueError(
                f"The model has {len(objectives)} active objectives. Deactivate all but one, "
                "or use SolverFactory('sdnbi') for the Pareto front."
            )
        self.objective = objectives[0] if objectives else None
        factor = factor_finder(model)
        self._tape = tape = Tape(factor)
        rows = []
        for item, _ in self._components:
            if item.ctype is Constraint:
                lower, body, upper = bounded_form(item)
                position = tape.scaled(self._record(item, body), factor(item) if factor else 1)
                rows.append(_Row(item, lower, upper, position))
        target = self._record(self.objective, objectives[0].expr if objectives else 0)

        # A dense row and a dense column in one Jacobian make it quadratic to build.
        dense_width = max(100, len(tape.variables) // 10)
        sparse = [row for row in rows if 0 < tape.widths[row.position] <= dense_width]
        dense = [row for row in rows if tape.widths[row.position] > dense_width]
        self._rows = sparse + dense
        # IPOPT would count these against the degrees of freedom.
        self._constant_rows = [row for row in rows if not tape.widths[row.position]]
        self.variables = tape.variables
        self.external_calls = tape.external_calls
        self.constraints = [row.constraint for row in self._rows]
        self.variable_factors, self.row_factors = self._factors()
        self.structure = Structure(
            tape.steps,
            target,
            [row.position for row in sparse],
            [row.position for row in dense],
            len(tape.variables),
            len(tape.parameters),
        )

    def _factors(self) -> tuple[Array, Array]:
        if (factor := factor_finder(self._model)) is None:
            return np.ones(len(self.variables)), np.ones(len(self.constraints))
        return np.array([*map(factor, self.variables)]), np.array([*map(factor, self.constraints)])

    def _record(self, component: Component, expression: Expression) -> int:
        try:
            return self._tape.record(expression)
        except UnsupportedExpressionError as error:
            raise UnsupportedExpressionError(f"In '{component.name}', {error}.") from None

    def describes(self, model: Model) -> bool:
        """Whether ``model`` is the one that was read, changed in its numbers at most."""
        if model is not self._model:
            return False
        now = _active_components(model)
        return (
            len(now) == len(self._components)
            and all(
                new[0] is old[0] and new[1] is old[1]
                for new, old in zip(now, self._components, strict=True)
            )
            and self._tape.is_current()
            and all(map(np.array_equal, self._factors(), (self.variable_factors, self.row_factors)))
        )

    @property
    def sense(self) -> int:
        """1 to minimise, -1 to maximise."""
        return 1 if self.objective is None else int(self.objective.sense)

    def parameter_values(self) -> Array:
        values = [parameter.value for parameter in self._tape.parameters]
        if None in values:
            name = self._tape.parameters[values.index(None)].name
            raise ValueError(f"'{name}' is fixed but has no value.")
        return np.array(values, dtype=float)

    def start(self) -> Array:
        return self.variable_factors * [variable.value or 0.0 for variable in self.variables]

    def start_multipliers(self) -> tuple[Array, Array]:
        """For the rows and for the bounds, from the Suffixes that the executable would read."""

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
            constraint = row.constraint
            size = max(1.0, abs(value(constraint.body)))
            if constraint.slack() < -CONSTANT_ROW * size:
                return constraint
        return None


def _active_components(model: Model) -> list[tuple[Component, Expression]]:
    items = [*active_constraints(model), *model.component_data_objects(Objective, active=True)]
    return [(item, getattr(item, "expr", None)) for item in items]


def _bounds(pairs: Iterable[tuple[Expression, Expression]], factors: Array) -> tuple[Array, Array]:
    lower, upper = [], []
    for low, high in pairs:
        lower.append(-math.inf if low is None else value(low))
        upper.append(math.inf if high is None else value(high))
    return factors * lower, factors * upper
