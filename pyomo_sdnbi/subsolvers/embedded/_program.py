"""Read any Pyomo model as a nonlinear program: its structure once, and its numbers each time."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable

import numpy as np
from pyomo.core import Objective, Suffix, value

from ...modeling import (
    ALGEBRAIC,
    Array,
    Component,
    Expression,
    Model,
    Row,
    Tape,
    UnsupportedExpressionError,
    active_constraints,
    bounded_form,
    factor_finder,
    read_suffix,
    require_only,
)
from .._tolerances import CONSTANT_ROW
from ._structure import ProgramNumbers, Structure, by_width


class Program:
    """A model with at most one active objective, in the units of its ``scaling_factor``s."""

    def __init__(self, model: Model) -> None:
        require_only(model, ALGEBRAIC)
        self._model, self._components = model, _active_components(model)
        factor = factor_finder(model)
        self._tape = tape = Tape(factor)
        objectives, costs, rows, bodies, sides = [], [], [], [], []
        for item, expression in self._components:
            try:
                if item.ctype is Objective:
                    objectives.append(item)
                    costs.append(tape.record(expression))
                else:
                    lower, body, upper = bounded_form(item)
                    bodies.append(tape.scaled(tape.record(body), factor(item) if factor else 1))
                    rows.append(item)
                    sides.append((lower, upper))
            except UnsupportedExpressionError as error:
                raise UnsupportedExpressionError(f"In '{item.name}', {error}.") from None
        if len(objectives) > 1:
            raise ValueError(
                f"The model has {len(objectives)} active objectives. Deactivate all but one, "
                "or use SolverFactory('sdnbi') for the Pareto front."
            )
        self.objective, self.variables = next(iter(objectives), None), tape.variables
        sparse, dense, constant = by_width([tape.widths[i] for i in bodies], len(self.variables))
        self.constraints = [rows[i] for i in sparse + dense]
        self._sides = [sides[i] for i in sparse + dense]
        self._constant_rows = [rows[i] for i in constant]
        self.variable_factors, self.row_factors = np.split(self._factors(), [len(self.variables)])
        narrow, wide = ([bodies[i] for i in group] for group in (sparse, dense))
        self.structure = Structure(
            tape.steps, costs, narrow, wide, len(self.variables), len(tape.parameters)
        )

    def _factors(self) -> Array:
        factor = factor_finder(self._model) or (lambda _: 1.0)
        return np.array([*map(factor, (*self.variables, *self.constraints))], dtype=float)

    def describes(self, model: Model) -> bool:
        """Whether ``model`` is the one that was read, changed in its numbers at most."""
        if model is not self._model:
            return False
        now, before = (itertools.chain(*c) for c in (_active_components(model), self._components))
        return (
            [*map(id, now)] == [*map(id, before)]
            and self._tape.is_current()
            and np.array_equal(self._factors(), np.r_[self.variable_factors, self.row_factors])
        )

    @property
    def sense(self) -> int:
        """1 if the objective is minimised, and -1 if it is maximised."""
        return 1 if self.objective is None else int(self.objective.sense)

    def numbers(self) -> ProgramNumbers:
        """The model's present numbers. A variable that has no value starts from 0."""
        variables, parameters = self.variables, self._tape.parameters
        for unset in (leaf for leaf in parameters if leaf.value is None):
            raise ValueError(f"'{unset.name}' is fixed but has no value.")
        bounds = self._exported("ipopt_zL_in", variables) + self._exported("ipopt_zU_in", variables)
        rows = self._exported("dual", self.constraints)
        return ProgramNumbers(
            self.variable_factors * [variable.value or 0.0 for variable in variables],
            np.array([*(leaf.value for leaf in parameters), self.sense], dtype=float),
            _bounds((variable.bounds for variable in variables), self.variable_factors),
            _bounds(self._sides, self.row_factors),
            (bounds / self.variable_factors, rows / self.row_factors),
            [variable.is_integer() for variable in variables],
            self._tape.external_calls,
        )

    def _exported(self, name: str, components: list[Component]) -> Array:
        """The multipliers in one of the Suffixes that IPOPT reads."""
        suffix = self._model.component(name)
        is_given = isinstance(suffix, Suffix) and suffix.active and suffix.export_enabled()
        return -self.sense * read_suffix(suffix if is_given else {}, components)

    def violated_constant_row(self) -> Row | None:
        """A constraint that has no free variable and does not hold, if there is one."""
        for row in self._constant_rows:
            if row.slack() < -CONSTANT_ROW * max(1.0, abs(value(row.body))):
                return row
        return None


def _active_components(model: Model) -> list[tuple[Component, Expression]]:
    """The active constraints and then the active objectives, each with its expression."""
    items = [*active_constraints(model), *model.component_data_objects(Objective, active=True)]
    return [(item, getattr(item, "expr", None)) for item in items]


def _bounds(pairs: Iterable[tuple[Expression, Expression]], factors: Array) -> tuple[Array, Array]:
    """The scaled lower and upper bounds, with infinity in place of ``None``."""
    lower, upper = [], []
    for low, high in pairs:
        lower.append(-math.inf if low is None else value(low))
        upper.append(math.inf if high is None else value(high))
    return factors * lower, factors * upper
