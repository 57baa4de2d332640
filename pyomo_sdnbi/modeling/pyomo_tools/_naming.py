"""The full names of many variables or constraints, several times as fast as asking each."""

from __future__ import annotations

import functools
from collections.abc import Iterable

from pyomo.core.base.component_namer import index_repr, name_repr

from .._types import Component

#: The full name of a member's component, and its index in that.
Address = tuple[str, object]


def names_and_addresses(members: Iterable[Component]) -> tuple[list[str], list[Address]]:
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
