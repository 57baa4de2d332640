"""A private copy of the user's model, in the form that every subproblem is cloned from."""

from __future__ import annotations

from typing import Any

import numpy as np
from pyomo.common.modeling import unique_component_name
from pyomo.core import Block, Constraint, Objective, SOSConstraint, Suffix, value

from . import _gdp
from ._cloning import clone
from ._feasibility import drop_constant_constraints, evaluate
from ._flattening import flatten, unflatten
from ._handles import Handles
from ._labels import label
from ._lattice import Lattice
from ._objectives import find_objectives
from ._ranges import split_ranges
from ._scaling import scale
from ._survey import free_variables, survey
from ._terms import split_offset
from ._validation import require_algebraic, require_concrete
from ._variables import Array, DesignSpace, all_variables, write

#: Solver interfaces take whatever has one of these names for a Suffix of theirs.
_RESERVED = ("dual", "rc", "slack", *(f"ipopt_z{b}_{d}" for b in "LU" for d in ("in", "out")))


class Formulation:
    """Both objectives minimised and free of offsets, disjunctions reformulated, scaling applied.

    The user's objective ``i`` is ``offsets[i] + signs[i] * z[i]``.
    """

    def __init__(self, model: Any, objectives: Any = None) -> None:
        require_concrete(model)
        originals = find_objectives(model, objectives)
        require_algebraic(model)
        self.objective_names = (originals[0].name, originals[1].name)
        self.objective_labels = (label(originals[0]), label(originals[1]))
        self.signs = (int(originals[0].sense), int(originals[1].sense))

        block, copies = clone(model, originals)
        self.model = root = block.model()
        recorded = {variable.name: variable for variable in all_variables(root)}
        inside = {id(variable) for variable in all_variables(block)}
        _gdp.reformulate(block)
        _deactivate_outside(root, block)
        variables, self.traits = survey(root, copies)
        _require_own(root, variables)
        variables.sort(key=_name)
        inside.update(map(id, variables))
        self._layout = _Layout({n: v for n, v in recorded.items() if id(v) in inside}, variables)
        self.space = DesignSpace(variables, scale(root, variables))
        write(variables, self.space.initial)  # Pyomo calls 0 * x fixed, yet needs x to evaluate it
        _clear_reserved_names(root)
        #: Why the model is infeasible, if that shows without a solve.
        self.contradiction = drop_constant_constraints(root) or self.space.contradiction()
        split_ranges(root)

        parts = [split_offset(c.expr, sign) for c, sign in zip(copies, self.signs, strict=True)]
        self.offsets = (parts[0][0], parts[1][0])
        oriented = Objective((1, 2), rule=lambda _, i: parts[i - 1][1])
        root.add_component(unique_component_name(root, "moo_objectives"), oriented)
        for objective in root.component_data_objects(Objective):
            objective.deactivate()
        lattice = Lattice(root, variables)
        constraints = sorted(root.component_data_objects(Constraint, active=True), key=_name)
        self.handles = Handles(oriented, variables, constraints, lattice.definitions)
        self._handles_name = unique_component_name(root, "_moo_handles")
        setattr(root, self._handles_name, self.handles)
        self.is_constant = tuple(not free_variables(rest) for _, rest in parts)
        self.steps = (lattice.step(parts[0][1]), lattice.step(parts[1][1]))
        self.is_discrete = any(lattice.is_discrete(rest) for _, rest in parts)
        self.scale_guess = (self._guess_range(parts[0][1]), self._guess_range(parts[1][1]))
        write(variables, self.space.initial)

    def __getstate__(self) -> dict[str, Any]:
        """Enough to solve subproblems elsewhere, though not to name the user's variables."""
        state = {k: v for k, v in vars(self).items() if k not in ("handles", "_layout")}
        return {**state, "model": flatten(self.model, self.handles)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self.model, self.handles = unflatten(state["model"])
        setattr(self.model, self._handles_name, self.handles)
        write(self.handles.variables, self.space.initial)

    def handles_of(self, copy: Any) -> Handles:
        return getattr(copy, self._handles_name)

    def to_user(self, z: tuple[float, float]) -> tuple[float, float]:
        return self.offsets[0] + self.signs[0] * z[0], self.offsets[1] + self.signs[1] * z[1]

    def named_values(self, values: Array) -> dict[str, Any]:
        """The value of each of the user's variables in a design."""
        return self._layout.name(values / self.space.factors)

    def _guess_range(self, expression: Any) -> float:
        """How much an objective varies near the start. Solvers cope better with too small."""
        space, variables = self.space, self.handles.variables
        used = {id(variable) for variable in free_variables(expression)}
        columns = [i for i, variable in enumerate(variables) if id(variable) in used]
        reach = np.maximum(1.0, np.abs(space.initial))
        low = np.maximum(space.lower, space.initial - reach)
        high = np.minimum(space.upper, space.initial + reach)
        levels = []
        for fractions in np.random.default_rng(0).random((12, len(variables))):
            values = space.project(low + fractions * (high - low))
            write([variables[i] for i in columns], values[columns])
            levels.append(evaluate(expression))
        finite = [level for level in levels if np.isfinite(level)] or [0.0]
        spread = float(np.subtract(*np.percentile(finite, [90, 10])))
        return min(spread, max(1.0, spread * 1e-4)) or 1.0


class _Layout:
    """Where each of the user's variables is in a design, or else its unchanging value."""

    def __init__(self, recorded: dict[str, Any], variables: list[Any]) -> None:
        column_of = {id(variable): column for column, variable in enumerate(variables)}
        self._template: dict[str, Any] = {}
        self._columns: list[tuple[str, int, type]] = []
        for name, variable in recorded.items():
            kind: type = bool if variable.is_logical_type() else float
            source = variable.get_associated_binary() if kind is bool else variable
            self._template[name] = None if variable.value is None else kind(value(variable))
            if id(source) in column_of:
                self._columns.append((name, column_of[id(source)], kind))

    def name(self, values: Array) -> dict[str, Any]:
        numbers, named = values.tolist(), dict(self._template)
        for name, column, kind in self._columns:
            named[name] = kind(numbers[column])
        return named


def _name(component: Any) -> str:
    """Sorted by it, designs mean the same in every process that builds the model."""
    return str(component.name)


def _deactivate_outside(root: Any, block: Any) -> None:
    """Leave just the constraints that Pyomo would solve if it were given ``block``."""
    if block is root:
        return
    kinds = (Constraint, SOSConstraint)
    inside = set(map(id, block.component_data_objects(kinds, active=True)))
    for constraint in root.component_data_objects(kinds, active=True):
        if id(constraint) not in inside:
            constraint.deactivate()
    for other in list(root.component_objects(active=True)):
        is_foreign = other.ctype not in (Block, *kinds) and hasattr(other, "deactivate")
        if is_foreign and other.ctype is not Suffix:
            other.deactivate()


def _require_own(root: Any, variables: list[Any]) -> None:
    for variable in variables:
        if variable.model() is not root:
            raise ValueError(
                f"The variable '{variable.name}' is used by the model but is not part of it. "
                "Declare it on the model."
            )


def _clear_reserved_names(root: Any) -> None:
    for name in _RESERVED:
        if (component := root.component(name)) is not None:
            root.del_component(component)
            if component.ctype is not Suffix:
                root.add_component(unique_component_name(root, f"user_{name}"), component)
