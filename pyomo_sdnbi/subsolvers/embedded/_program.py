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
    Tape,
    TapeStep,
    UnsupportedExpressionError,
    active_constraints,
    added_block,
    bounded_form,
    factor_finder,
    handles_of,
    read_suffix,
    require_only,
)
from .._tolerances import CONSTANT_ROW


class Structure(NamedTuple):
    """All that a compilation depends on. Rows are tape positions, the sparse ones first."""

    steps: list[TapeStep]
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


class Recording:
    """A model's constraints on a tape. A sharing clone's program begins with its private copy's."""

    def __init__(self, model: Model, begun: Recording | None = None) -> None:
        self._model, self._begun = model, begun
        self.components = self._components(model)
        factor = None if begun else factor_finder(model)
        self.tape: Tape = Tape(factor) if begun is None else begun.tape.fork()
        self.rows: list[_Row] = [] if begun is None else list(begun.rows)
        for item, _ in self.components:
            if item.ctype is Constraint:
                lower, body, upper = bounded_form(item)
                position = self.tape.scaled(self.record(item, body), factor(item) if factor else 1)
                self.rows.append(_Row(item, lower, upper, position))

    def _components(self, model: Model) -> list[tuple[Component, Expression]]:
        """Those of a shared private copy never change, and are left out."""
        return _active_components(model if self._begun is None else added_block(model))

    @classmethod
    def of_shared(cls, copy: Model) -> Recording:
        recording = cls(copy)
        for objective in handles_of(copy).objectives.values():
            recording.record(objective, objective.expr)
        return recording

    def record(self, component: Component, expression: Expression) -> int:
        try:
            return self.tape.record(expression)
        except UnsupportedExpressionError as error:
            raise UnsupportedExpressionError(f"In '{component.name}', {error}.") from None

    def begins(self, copy: Model) -> bool:
        """Whether it is of this private copy, with the variables that are fixed now."""
        return copy is self._model and self.tape.is_current()

    def is_of(self, model: Model) -> bool:
        """Whether recording the model now would give the same."""
        now = self._components(model)
        return (
            len(now) == len(self.components)
            and self.tape.is_current()
            and all(
                new[0] is old[0] and new[1] is old[1]
                for new, old in zip(now, self.components, strict=True)
            )
        )


class Program:
    """The structure of a model, read once, and its numbers, read for each solve."""

    def __init__(self, model: Model, begun: Recording | None = None) -> None:
        if begun is None:
            require_only(model, ALGEBRAIC)
        self._model, self._is_shared = model, begun is not None
        self._recording = recording = Recording(model, begun)
        self._tape = tape = recording.tape
        rows = recording.rows
        objectives = [item for item, _ in recording.components if item.ctype is Objective]
        if len(objectives) > 1:
            raise ValueError(
                f"The model has {len(objectives)} active objectives. Deactivate all but one, "
                "or use SolverFactory('sdnbi') for the Pareto front."
            )
        self.objective = objectives[0] if objectives else None
        target = recording.record(self.objective, objectives[0].expr if objectives else 0)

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
        if self._is_shared or (factor := factor_finder(self._model)) is None:
            return np.ones(len(self.variables)), np.ones(len(self.constraints))
        return np.array([*map(factor, self.variables)]), np.array([*map(factor, self.constraints)])

    def describes(self, model: Model) -> bool:
        """Whether ``model`` is the one that was read, changed in its numbers at most."""
        return (
            model is self._model
            and self._recording.is_of(model)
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
