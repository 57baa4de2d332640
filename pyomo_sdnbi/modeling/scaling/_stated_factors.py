"""Read the ``scaling_factor`` Suffixes of a model."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from pyomo.core import Suffix
from pyomo.core.base.suffix import SuffixFinder

from .._types import Array, Component, Model
from ..reading import Reading

_UNSET = object()


class Factors(NamedTuple):
    """What each variable and each row is multiplied by."""

    variables: Array
    rows: Array


def factor_finder(model: Model, default: float = 1.0) -> Callable[[Component], float] | None:
    """A component's factor, or ``None`` for a model that has none.

    Factors are rounded to powers of two, so that scaling changes no digit.
    """
    suffixes = model.component_objects(Suffix, active=True)
    if not any(suffix.local_name == "scaling_factor" for suffix in suffixes):
        return None
    find = SuffixFinder("scaling_factor", _UNSET).find

    def factor(component: Component) -> float:
        is_whole = component.is_variable_type() and not component.is_continuous()
        if is_whole or (given := find(component)) is _UNSET:
            return default
        if not 0 < abs(given or 0) < math.inf:
            raise ValueError(
                f"The scaling_factor of '{component.name}' is {given}. Give it a positive one."
            )
        return 2.0 ** round(math.log2(abs(given)))

    return factor


def stated_factors(model: Model, reading: Reading) -> Factors:
    """NaN where the user has given none."""
    factor = factor_finder(model.model(), math.nan) or (lambda _: math.nan)
    return Factors(
        np.array([*map(factor, reading.variables)]), np.array([*map(factor, reading.constraints)])
    )
