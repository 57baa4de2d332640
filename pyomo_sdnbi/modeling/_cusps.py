"""Find the bounds at which a fractional power, such as a cost ``area**0.6``, has infinite slope."""

from __future__ import annotations

import math
from typing import Any

from pyomo.core.expr import PowExpression, UnaryFunctionExpression, is_fixed

from ._feasibility import evaluate
from ._handles import Handles
from ._survey import free_variables, nodes
from ._variables import DesignSpace, write

#: In a base with more variables than this, no single one is tried at its bounds.
_FEW = 10


def find_cusps(handles: Handles, space: DesignSpace) -> dict[int, float]:
    """For each such variable's column, that bound. The variables end at their initial values."""
    column_of = {id(variable): column for column, variable in enumerate(handles.variables)}
    write(handles.variables, space.initial)
    cusps: dict[int, float] = {}
    seen: set[int] = set()
    for component in [*handles.objectives.values(), *handles.constraints]:
        for node in filter(_is_root, nodes(component.expr, seen)):
            columns = [column_of[id(v)] for v in free_variables(node) if v.is_continuous()]
            found: dict[int, float] = {}
            if 1 < len(columns) <= _FEW:
                for column in columns:
                    found |= _zeros(node.arg(0), [column], handles, space)
            found = found or _zeros(node.arg(0), columns, handles, space)
            cusps.update((c, bound) for c, bound in found.items() if math.isfinite(bound))
    return cusps


def _zeros(base: Any, columns: list[int], handles: Handles, space: DesignSpace) -> dict[int, float]:
    """Those variables' lower bounds, or their upper ones, if the base is zero there."""
    variables = [handles.variables[column] for column in columns]
    found: dict[int, float] = {}
    for bounds in (space.lower, space.upper):
        write(variables, bounds[columns])
        if abs(evaluate(base)) < 1e-14:
            found = dict(zip(columns, bounds[columns].tolist(), strict=True))
    write(variables, space.initial[columns])
    return found


def _is_root(node: Any) -> bool:
    if isinstance(node, PowExpression):
        return bool(is_fixed(node.arg(1)) and 0 < evaluate(node.arg(1)) < 1)
    return isinstance(node, UnaryFunctionExpression) and node.getname() == "sqrt"
