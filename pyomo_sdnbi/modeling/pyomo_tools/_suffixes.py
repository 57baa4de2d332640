"""Numbers into and out of a Suffix, many at a time."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from pyomo.core import Suffix

from .._types import Array, Component


def read_suffix(suffix: Suffix, components: Sequence[Component | None]) -> Array:
    """Zero for a component that has no entry."""
    entries = {id(component): number for component, number in suffix.items()}
    return np.array([entries.get(id(component), 0.0) for component in components], dtype=float)


def write_suffix(suffix: Suffix, components: Sequence[Component | None], numbers: Array) -> None:
    for component, number in zip(components, numbers.tolist(), strict=True):
        if component is not None:
            suffix[component] = number
