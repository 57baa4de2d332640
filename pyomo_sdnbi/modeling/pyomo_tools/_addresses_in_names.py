"""OMLT indexes its layers by ``id()``, so each build of a model has other names."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Mapping
from typing import TypeVar

from pyomo.core import Set

from .._types import Model

T = TypeVar("T")

_ADDRESS = re.compile(r"(?<=layer\[)\d{7,}(?=\])")


def without_addresses(model: Model) -> Callable[[str], str] | None:
    """Writes each layer's place in its network for its address, if the model has such layers."""
    sets = (s for s in model.component_objects(Set) if s.local_name == "layers")
    places = {
        str(address): str(place)
        for layers in sets
        if not layers.is_indexed() and layers.isordered()
        for place, address in enumerate(layers)
        if _ADDRESS.search(f"layer[{address}]")
    }
    return (lambda name: _ADDRESS.sub(lambda m: places.get(m[0], m[0]), name)) if places else None


def aligned(named: Mapping[str, T], names: Collection[str]) -> Mapping[str, T]:
    """The same values under these names, if the two differ only in their layers' addresses.

    Both must be in the order of their declaration.
    """
    if all(name in names for name in named):
        return named
    theirs, ours = (dict.fromkeys(_ADDRESS.findall(" ".join(own))) for own in (named, names))
    if not theirs or len(theirs) != len(ours):
        return named
    moved = dict(zip(theirs, ours, strict=True))
    return {_ADDRESS.sub(lambda m: moved[m[0]], name): item for name, item in named.items()}
