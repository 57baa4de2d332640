"""Variable values into and out of models."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from pyomo.core import Block, BooleanVar, Var
from pyomo.gdp import Disjunct
from pyomo.gdp.disjunct import AutoLinkedBooleanVar

from ._types import Array, Model, Variable

_BLOCKS = (Block, Disjunct)


def all_variables(model: Model) -> list[Variable]:
    """Each Var and BooleanVar once. A Disjunct's indicator follows its binary and is left out."""
    return [v for v in _variables(model) if not isinstance(v, AutoLinkedBooleanVar)]


def _variables(model: Model) -> Iterator[Variable]:
    """Blocks of other types, such as grey boxes, hold variables too."""
    kinds = {component.ctype for component in model.component_objects(descend_into=_BLOCKS)}
    blocks = (*_BLOCKS, *(k for k in kinds - set(_BLOCKS) if issubclass(k, Block)))
    return model.component_data_objects((Var, BooleanVar), descend_into=blocks)


@contextlib.contextmanager
def staleness_kept(model: Model) -> Iterator[None]:
    """Pyomo marks the variables of every model stale when it loads a solution into any."""
    fresh = [variable for variable in _variables(model.model()) if not variable.stale]
    try:
        yield
    finally:
        for variable in fresh:
            variable.stale = False


def load_by_name(model: Model, values: Mapping[str, float | bool | None]) -> None:
    """Write all of ``values`` into the model, or else none of them."""
    variables = {variable.name: variable for variable in all_variables(model.model())}
    missing = [name for name in values if name not in variables]
    if missing:
        shown = ", ".join(f"'{name}'" for name in missing[:5])
        shown += f" and {len(missing) - 5} more" if len(missing) > 5 else ""
        raise ValueError(
            f"The model lacks {len(missing)} of the point's {len(values)} variables: {shown}. "
            "Build it as it was when it was solved."
        )
    for name in values:
        if values[name] is not None and variables[name].is_logical_type() != isinstance(
            values[name], bool
        ):
            raise ValueError(f"'{name}' is logical in only one of the model and the point.")
    for name, number in values.items():
        variables[name].set_value(number, skip_validation=True)


def read(variables: Sequence[Variable]) -> Array:
    return np.array([variable.value for variable in variables], dtype=float)
