"""A run's inputs, which are its mutable Params and fixed variables, and loading a design."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass

from pyomo.core import Constraint, LogicalConstraint, Param, Suffix, Var

from .._tolerances import SAME_NUMBER
from .._types import Component, Expression, Model, Variable
from ._addresses_in_names import aligned
from ._components import (
    all_variables,
    block_types,
    components_of,
    names_and_addresses,
    require_names,
)
from ._internals import number_in
from ._walking import bounded_form, nodes, quoted

#: A variable's value, which is ``None`` if it never had one.
Value = float | bool | None
#: For each Suffix of multipliers, what it has entries for, and how the names of their prices end.
_PRICED = {
    "dual": (Constraint, [""]),
    "rc": (Var, [".lb", ".ub"]),
    "ipopt_zL_out": (Var, [".lb"]),
    "ipopt_zU_out": (Var, [".ub"]),
}


@dataclass(frozen=True)
class Inputs:
    """The numbers that a model held when it was solved, by full name."""

    #: An indexed Param's own name has its default, for the members that had not been made.
    parameters: dict[str, float]
    fixed: dict[str, Value]

    @classmethod
    def of(cls, model: Model, variables: Iterable[Variable]) -> Inputs:
        """``variables`` are all of the model's."""
        parameters = {name: number_in(entry) for name, entry in mutable_parameters(model).items()}
        for parameter in components_of(model, (Param,)):
            if parameter.mutable and parameter.is_indexed():
                parameters[parameter.name] = number_in(parameter.default())
        fixed = [variable for variable in variables if variable.fixed]
        return cls(
            {name: number for name, number in parameters.items() if number is not None},
            dict(zip(names_and_addresses(fixed)[0], map(_value_of, fixed), strict=True)),
        )

    def parameter(self, entry: Component) -> float | None:
        """The value that a member of a Param had, or ``None`` if the model had no such Param."""
        return self.parameters.get(entry.name, self.parameters.get(entry.parent_component().name))

    def restore_parameters(self, model: Model) -> None:
        """Give all mutable Params the values of the run, or else none of them."""
        before: list[tuple[Component, object]] = []
        for name, entry in mutable_parameters(model).items():
            if (number := self.parameter(entry)) is None or number == number_in(entry):
                continue
            try:
                old = entry(exception=False)
                entry.set_value(
                    int(number) if isinstance(old, int) and number.is_integer() else number
                )
            except ValueError:
                for changed, old in before:
                    changed.set_value(old)
                raise ValueError(f"The Param '{name}' refuses the run's value, {number}.") from None
            before.append((entry, old))

    def change_in(self, model: Model, objectives: Iterable[Expression]) -> str | None:
        """Describe an input that has changed, if the objectives or the constraints depend on it."""
        root, changes = model.model(), {}
        for name, entry in mutable_parameters(root).items():
            if (old := self.parameter(entry)) is not None and not _is_same(old, number_in(entry)):
                changes[id(entry)] = f"'{name}' is {number_in(entry)} and was {old}"
        variables = all_variables(root)
        for name, variable in zip(names_and_addresses(variables)[0], variables, strict=True):
            now = f"fixed at {variable.value}" if variable.fixed else "free"
            if name not in self.fixed and variable.fixed:
                changes[id(variable)] = f"'{name}' is {now} and was free"
            elif name in self.fixed and not (
                variable.fixed and _is_same(self.fixed[name], variable.value)
            ):
                changes[id(variable)] = f"'{name}' is {now} and was fixed at {self.fixed[name]}"
        if not changes:
            return None
        return next((changes[id(n)] for n in _in_use(model, objectives) if id(n) in changes), None)


def mutable_parameters(model: Model) -> dict[str, Component]:
    """The members of the model's mutable Params, by name."""
    parameters = (item for item in components_of(model, (Param,)) if item.mutable)
    entries = [entry for parameter in parameters for entry in parameter.sparse_values()]
    return dict(zip(names_and_addresses(entries)[0], entries, strict=True))


def _value_of(variable: Variable) -> Value:
    if variable.value is None:
        return None
    return bool(variable.value) if variable.is_logical_type() else float(variable.value)


def _is_same(first: Value, second: Value) -> bool:
    if first is None or second is None:
        return first is second
    are_nan = math.isnan(first) and math.isnan(second)
    return are_nan or math.isclose(first, second, rel_tol=SAME_NUMBER)


def _in_use(model: Model, objectives: Iterable[Expression]) -> Iterator[Expression]:
    """The nodes of the objectives, of the active constraints, and of their variables' bounds."""
    parts, blocks = list(objectives), block_types(model)
    for row in model.component_data_objects(Constraint, active=True, descend_into=blocks):
        parts += bounded_form(row)
    for rule in model.component_data_objects(LogicalConstraint, active=True, descend_into=blocks):
        parts.append(rule.expr)
    for block in model.block_data_objects(active=True, descend_into=blocks):
        parts.append(block.component("binary_indicator_var"))
    for node in (node for part in parts for node in nodes(part)):
        yield node
        if node.is_variable_type() and node.is_numeric_type():
            yield from (*nodes(node.lower), *nodes(node.upper))


def load_by_name(
    model: Model, design: Mapping[str, Value], run: Inputs, inputs: str | None
) -> None:
    """Write all of a design into the model, or else none of it.

    ``run`` has the inputs that the design was found for, and ``inputs`` is as in
    ``ParetoResult.load_into``.
    """
    root = model.model()
    variables = {variable.name: variable for variable in all_variables(root)}
    require_names(variables, design := aligned(design, variables))
    held = {name for name in run.fixed if name in variables and variables[name].fixed}
    values = {name: run.fixed[name] for name in held} | dict(design)
    for name, number in values.items():
        if number is not None and variables[name].is_logical_type() != isinstance(number, bool):
            raise ValueError(f"'{name}' is logical in only one of the model and the point.")
    changed = sorted(name for name in held if not _is_same(values[name], variables[name].value))
    if changed and inputs is None:
        raise ValueError(
            f"The design was found with other values of the fixed variables {quoted(changed)}: "
            f"'{changed[0]}' was {values[changed[0]]}, and is {variables[changed[0]].value} now. "
            'Pass inputs="restore" for the run\'s values, or inputs="keep" for the present ones.'
        )
    if inputs == "restore":
        run.restore_parameters(root)
    for name, number in values.items():
        if inputs == "restore" or name not in held:
            variables[name].set_value(number, skip_validation=True)
    for suffix in components_of(root, (Suffix,)):
        if suffix.import_enabled():  # it holds the prices of another design
            suffix.clear()


def fill_suffixes(model: Model, prices: Mapping[str, float], otherwise: float) -> None:
    """Fill the imported Suffixes for multipliers. Prices are named as rows, or as ``x.lb``."""
    for suffix in components_of(model.model(), (Suffix,)):
        block, name = suffix.parent_block(), suffix.local_name
        if not (suffix.import_enabled() and name in _PRICED):
            continue
        kind, endings = _PRICED[name]
        members = block.component_data_objects(kind, active=True, descend_into=block_types(block))
        members = [member for member in members if kind is Constraint or not member.fixed]
        for member, own in zip(members, names_and_addresses(members)[0], strict=True):
            suffix[member] = sum(prices.get(own + ending, otherwise) for ending in endings)
