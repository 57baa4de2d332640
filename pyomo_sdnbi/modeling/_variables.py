"""Variable values into and out of models."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pyomo.core import Block, BooleanVar, Var
from pyomo.gdp import Disjunct
from pyomo.gdp.disjunct import AutoLinkedBooleanVar

from ._feasibility import TOLERANCE

Array = NDArray[np.float64]

_INTEGRALITY = 2e-5


def all_variables(model: Any) -> list[Any]:
    """Each Var and BooleanVar once. A Disjunct's indicator follows its binary and is left out."""
    found = model.component_data_objects((Var, BooleanVar), descend_into=(Block, Disjunct))
    return [variable for variable in found if not isinstance(variable, AutoLinkedBooleanVar)]


@contextlib.contextmanager
def staleness_kept(model: Any) -> Iterator[None]:
    """Pyomo marks the variables of every model stale when it loads a solution into any."""
    fresh = [variable for variable in all_variables(model.model()) if not variable.stale]
    try:
        yield
    finally:
        for variable in fresh:
            variable.stale = False


def load_by_name(model: Any, values: Mapping[str, Any]) -> None:
    """Write all of ``values`` into the model, or else none of them."""
    variables = {variable.name: variable for variable in all_variables(model.model())}
    missing = [name for name in values if name not in variables]
    if missing:
        shown = ", ".join(f"'{name}'" for name in missing[:5])
        raise ValueError(
            f"The model lacks {len(missing)} of the point's {len(values)} variables: {shown}"
            f"{', ...' if len(missing) > 5 else ''}. Build it as it was when it was solved."
        )
    for name in values:
        if values[name] is not None and variables[name].is_logical_type() != isinstance(
            values[name], bool
        ):
            raise ValueError(f"'{name}' is logical in only one of the model and the point.")
    for name, number in values.items():
        variables[name].set_value(number, skip_validation=True)


class DesignSpace:
    """The bounds and domains of the free variables, in the order of a design's values."""

    def __init__(self, variables: Sequence[Any], factors: Array) -> None:
        #: A design holds each of the user's values times its factor.
        self.factors = factors
        self.names = [variable.name for variable in variables]
        bounds = np.array([variable.bounds for variable in variables], dtype=float).reshape(-1, 2)
        self.lower = np.nan_to_num(bounds[:, 0], nan=-np.inf, neginf=-np.inf)
        self.upper = np.nan_to_num(bounds[:, 1], nan=np.inf, posinf=np.inf)
        self.is_integer = np.array([variable.is_integer() for variable in variables], dtype=bool)
        for variable in variables:
            if not (variable.is_continuous() or variable.is_integer()):
                raise ValueError(
                    f"The domain of '{variable.name}' is neither an interval nor a range of "
                    "integers. Model the choice with binary variables."
                )
        given = read(variables)
        self.is_initialised = np.isfinite(given)
        # Without a value, start near zero but off the bounds, where logs and roots fail.
        margin = np.minimum(1.0, (self.upper - self.lower) / 2)
        default = np.clip(0.0, self.lower + margin, self.upper - margin)
        self.initial = self.project(np.where(self.is_initialised, given, default))

    def contradiction(self) -> str | None:
        for index in np.flatnonzero(self.lower > self.upper):
            return f"the lower bound of '{self.names[index]}' exceeds its upper bound"
        return None

    def project(self, values: Array) -> Array:
        """The nearest values that respect the bounds and integrality."""
        rounded = np.clip(np.round(values), np.ceil(self.lower), np.floor(self.upper))
        return np.where(self.is_integer, rounded, np.clip(values, self.lower, self.upper)) + 0.0

    def first_violation(self, values: Array) -> str | None:
        allowed = np.where(self.is_integer, _INTEGRALITY, TOLERANCE * np.maximum(1, np.abs(values)))
        with np.errstate(invalid="ignore"):
            is_wrong = ~(np.abs(values - self.project(values)) <= allowed)
        for index in np.flatnonzero(is_wrong):
            return f"'{self.names[index]}' = {values[index]:g} is outside its bounds or domain"
        return None


def read(variables: Sequence[Any]) -> Array:
    return np.array([variable.value for variable in variables], dtype=float)


def write(variables: Sequence[Any], values: Array) -> None:
    for variable, number in zip(variables, values.tolist(), strict=True):
        variable.set_value(number, skip_validation=True)
