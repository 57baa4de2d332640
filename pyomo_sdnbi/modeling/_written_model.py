"""The user's model as it is written, with its inputs as variables: what prices belong to."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
from pyomo.core import Block

from ._types import Array, Goal, Model
from .pyomo_tools import (
    Inputs,
    aligned,
    all_variables,
    components_of,
    mutable_parameters,
    names_and_addresses,
    quoted,
)
from .reading import clone_with, read_with_inputs
from .reformulation import has_opaque_parts, rows_as_written, write_as_callbacks
from .scaling import Factors, Scaler


class WrittenModel:
    """Unlike a ``Formulation``, it has no variable or row that is not the user's."""

    def __init__(self, model: Model, goals: Sequence[Goal]) -> None:
        declared = all_variables(model.model())
        variables = [v for v in declared if v.is_numeric_type()]
        inputs = Inputs.of(model.model(), variables)
        #: The names of the inputs whose derivatives the algebra does not have.
        self.hidden_inputs: set[str] = set()
        if has_opaque_parts(model):
            model, goals = clone_with(model, goals)
            self.hidden_inputs = write_as_callbacks(model)
        rows, switches = rows_as_written(model)
        self.algebra, leaves, self.is_input = read_with_inputs(model, goals, rows, switches)
        self.signs = np.array([int(goal.sense) for goal in goals])
        #: Per column, whether it is a variable that is fixed.
        self.is_fixed = self.is_input & np.array([leaf.is_variable_type() for leaf in leaves], bool)
        members = mutable_parameters(model.model()).keys() | inputs.fixed.keys()
        indicators = {binary.name for own in switches.values() for binary in own}
        #: The names of all numeric inputs, be they in use or not, and their values.
        self.inputs = {
            name: float(number)
            for name, number in (inputs.parameters | inputs.fixed).items()
            if number is not None and name in members and name not in indicators
        }
        packages = (b for b in components_of(model.model(), (Block,)) if _is_property_package(b))
        #: How the names of the inputs begin that are physical constants, and no one's assumptions.
        self.constants = tuple(f"{block.name}." for block in packages)
        self._declared = dict.fromkeys(names_and_addresses(declared)[0])
        self._free = [self.algebra.space.names[i] for i in np.flatnonzero(~self.is_input)]

    def design_of(self, named: Mapping[str, float | bool | None]) -> Array:
        """A point's values by column. Raises ``ValueError`` if it lacks a variable."""
        named = aligned(named, self._declared)
        if new := [name for name in self._free if name not in named]:
            raise ValueError(f"it has variables that the point lacks: {quoted(new)}")
        values = self.algebra.space.initial.copy()
        given = np.array([named[name] for name in self._free], dtype=float)
        values[~self.is_input] = np.where(np.isnan(given), values[~self.is_input], given)
        return values

    def sizes(self, designs: Sequence[Array]) -> Array:
        """The typical size of each node, given some designs that span the front."""
        scaler = Scaler(self.algebra, Factors(np.empty(0), np.empty(0)))
        return scaler.usual(designs).sizes


def _is_property_package(block: Model) -> bool:
    """Whether it is one of IDAES's, for physical properties or for reactions."""
    return hasattr(type(block), "get_metadata")
