"""Move numbers into and out of a model's variables and Suffixes."""

from __future__ import annotations

import contextlib
from collections.abc import Collection, Container, Iterator, Sequence

import numpy as np
from pyomo.core import BooleanVar, Piecewise, Suffix, Var
from pyomo.core.staleflag import StaleFlagManager
from pyomo.gdp.disjunct import AutoLinkedBooleanVar

from .._types import Array, Component, Model, Variable
from ._naming import block_types
from ._walking import quoted


def all_variables(model: Model) -> list[Variable]:
    """List each Var and BooleanVar, except Disjuncts' indicators, which follow their binaries."""
    return [v for v in _variables(model) if not isinstance(v, AutoLinkedBooleanVar)]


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
