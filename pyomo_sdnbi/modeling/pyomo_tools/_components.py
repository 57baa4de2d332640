"""A model's components by their full names, and the numbers in its variables and Suffixes."""

from __future__ import annotations

import contextlib
import functools
from collections.abc import Collection, Container, Iterable, Iterator, Sequence

import numpy as np
from pyomo.core import Block, BooleanVar, Param, Piecewise, Suffix, Var
from pyomo.core.base.component_namer import index_repr, name_repr
from pyomo.core.staleflag import StaleFlagManager
from pyomo.gdp import Disjunct
from pyomo.gdp.disjunct import AutoLinkedBooleanVar

from .._types import Array, Component, Model, Variable
from .._watch import watched
from ._walking import quoted

#: The full name of a member's component, and its index in that.
Address = tuple[str, object]


def names_and_addresses(members: Iterable[Component]) -> tuple[list[str], list[Address]]:
    """Name many variables or constraints, several times as fast as asking each."""
    names, addresses, last, base = [], [], None, ""
    bases: dict[int, str] = {}
    written = functools.lru_cache(None, typed=True)(name_repr)
    for member in watched(members):
        if (component := member.parent_component()) is not last:
            if id(component) not in bases:
                bases[id(component)] = component.name
            last, base = component, bases[id(component)]
        addresses.append((base, index := member.index()))
        if type(index) is tuple and len(index) > 1:
            names.append(f"{base}[{','.join(map(written, index))}]")
        else:
            names.append(base if component is member else base + index_repr(index))
    return names, addresses


def block_types(model: Model) -> tuple[type, ...]:
    """The types of all the model's blocks, including Disjuncts and grey boxes."""
    usual = (Block, Disjunct)
    kinds = {component.ctype for component in model.component_objects(descend_into=usual)}
    return (*usual, *(kind for kind in kinds - set(usual) if issubclass(kind, Block)))


def components_of(model: Model, kinds: tuple[type, ...]) -> Iterator[Component]:
    """The components of these classes, active or not, in blocks of every type."""
    components = model.component_objects(descend_into=block_types(model))
    return (component for component in components if isinstance(component, kinds))


def members_by_name(
    model: Model, kinds: tuple[type, ...], names: Collection[str]
) -> dict[str, Component]:
    """The members of components of these classes that have one of the names.

    This is how a name from a file is looked up. Pyomo's ``find_component`` would return any
    attribute, methods included, and can add members to a variable or properties to a flowsheet.
    """
    found = {}
    for component in components_of(model, kinds):
        base = component.name
        if not component.is_indexed():
            found[base] = component
        elif not isinstance(component, Param):
            found.update((member.name, member) for member in component.values())
        elif any(name.startswith(f"{base}[") for name in names):
            # With a default, a Param has members that it makes only when they are asked for.
            is_listed = component.index_set().isfinite()
            for index in component if is_listed else component.sparse_keys():
                if (name := base + index_repr(index)) in names:
                    found[name] = component[index]
    return {name: member for name, member in found.items() if name in names}


def all_variables(model: Model) -> list[Variable]:
    """List each Var and BooleanVar, except Disjuncts' indicators, which follow their binaries."""
    return [v for v in watched(_variables(model)) if not isinstance(v, AutoLinkedBooleanVar)]


def _variables(model: Model) -> Iterator[Variable]:
    """Iterate over the Vars and BooleanVars in blocks of every type, including grey boxes."""
    return model.component_data_objects((Var, BooleanVar), descend_into=block_types(model))


@contextlib.contextmanager
def staleness_kept(model: Model) -> Iterator[None]:
    """Keep the model's variables fresh, though loading any solution marks every model stale."""
    fresh = [variable for variable in _variables(model.model()) if not variable.stale]
    try:
        yield
    finally:
        StaleFlagManager.mark_all_as_stale()  # or Pyomo would do so later, at any change of a value
        for variable in fresh:
            variable.stale = False


def is_choice(variable: Variable) -> bool:
    """Whether a variable is a discrete decision, and not an auxiliary of a ``Piecewise``."""
    is_discrete = variable.is_logical_type() or variable.is_integer()
    return is_discrete and not isinstance(variable.parent_block().parent_component(), Piecewise)


def require_names(present: Container[str], wanted: Collection[str]) -> None:
    if missing := [name for name in wanted if name not in present]:
        raise ValueError(
            f"The model lacks {len(missing)} of the point's {len(wanted)} variables: "
            f"{quoted(missing)}. Build it as it was when it was solved."
        )


def read(variables: Sequence[Variable]) -> Array:
    return np.array([variable.value for variable in variables], dtype=float)


def read_suffix(suffix: Suffix, components: Sequence[Component | None]) -> Array:
    """The Suffix's value for each component, or zero where it has no entry."""
    entries = {id(component): number for component, number in suffix.items()}
    return np.array([entries.get(id(component), 0.0) for component in components], dtype=float)


def write_suffix(suffix: Suffix, components: Sequence[Component | None], numbers: Array) -> None:
    for component, number in zip(components, numbers.tolist(), strict=True):
        if component is not None:
            suffix[component] = number
