"""The full names of a model's components, and the components that such names stand for."""

from __future__ import annotations

import functools
from collections.abc import Collection, Iterable, Iterator

from pyomo.core import Block, Param
from pyomo.core.base.component_namer import index_repr, name_repr
from pyomo.gdp import Disjunct

from .._types import Component, Model

#: The full name of a member's component, and its index in that.
Address = tuple[str, object]


def names_and_addresses(members: Iterable[Component]) -> tuple[list[str], list[Address]]:
    """Name many variables or constraints, several times as fast as asking each."""
    names, addresses, last, base = [], [], None, ""
    bases: dict[int, str] = {}
    written = functools.lru_cache(None, typed=True)(name_repr)
    for member in members:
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
