"""Scale a private model, so that every subsolver honours its ``scaling_factor`` Suffixes."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from pyomo.core import Constraint, Reals, Suffix
from pyomo.core.base.suffix import SuffixFinder

from ._cloning import expression_owners
from ._rewriting import Rewriter
from ._variables import Array

#: A variable whose bounds are both smaller than this is magnified.
_SMALL = 0.05


def _suffixes(model: Any) -> list[Any]:
    found = model.component_objects(Suffix, active=True)
    return [suffix for suffix in found if suffix.local_name == "scaling_factor"]


def factor_finder(model: Any) -> Callable[[Any], float] | None:
    """A component's factor, or ``None`` for a model that has none.

    Factors are rounded to powers of two, so that scaling changes no digit.
    """
    if not _suffixes(model):
        return None
    find = SuffixFinder("scaling_factor", 1.0).find

    def factor(component: Any) -> float:
        if component.is_variable_type() and not component.is_continuous():
            return 1.0
        given = find(component)
        if not 0 < abs(given or 0) < math.inf:
            raise ValueError(
                f"The scaling_factor of '{component.name}' is {given}. Give it a positive one."
            )
        return 2.0 ** round(math.log2(abs(given)))

    return factor


def scale(model: Any, variables: Sequence[Any]) -> Array:
    """Rescale in place. Each variable then holds its old value times the returned factor."""
    finder = factor_finder(model)
    factor = finder or (lambda _: 1.0)
    factors = [size if (size := factor(v)) != 1 else _for_bounds(v) for v in variables]
    if finder is None and set(factors) <= {1.0}:
        return np.ones(len(variables))
    unscaled = {}
    for variable, size in zip(variables, factors, strict=True):
        if size != 1:
            unscaled[id(variable)] = (1 / size) * variable
            level, *bounds = (_times(n, size) for n in (variable.value, *variable.bounds))
            variable.domain, variable.bounds = Reals, tuple(bounds)
            variable.set_value(level, skip_validation=True)
    rewrite = Rewriter(lambda leaf: unscaled.get(id(leaf), leaf))
    for owner in expression_owners(model):
        if (expression := rewrite(owner.expr)) is not owner.expr:
            owner.set_value(expression)
    for row in model.component_data_objects(Constraint, active=True):
        if (size := factor(row)) != 1:
            lower, body, upper = (_times(part, size) for part in row.to_bounded_expression(True))
            row.set_value(body == upper if row.equality else (lower, body, upper))
    for suffix in _suffixes(model):
        suffix.parent_block().del_component(suffix)
    return np.array(factors)


def _for_bounds(variable: Any) -> float:
    """Magnify a variable whose whole range is so small that a solver's tolerances blur it."""
    lower, upper = variable.bounds
    if lower is None or upper is None or not variable.is_continuous():
        return 1.0
    largest = max(abs(lower), abs(upper))
    return 2.0 ** -round(math.log2(largest)) if 1e-30 < largest < _SMALL else 1.0


def _times(item: Any, factor: float) -> Any:
    return None if item is None else factor * item
