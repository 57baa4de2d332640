"""Find the bounds at which a fractional power, such as a cost ``area**0.6``, has infinite slope."""

from __future__ import annotations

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
            singles = [[column] for column in columns] if len(columns) <= _FEW else []
            found: dict[int, float] = {}
            for group in [*singles, columns]:
                variables = [handles.variables[column] for column in group]
                for bounds in (space.lower, space.upper) if len(group) == 1 or not found else ():
                    write(variables, bounds[group])
                    if abs(evaluate(node.arg(0))) < 1e-14:
                        found.update(zip(group, bounds[group].tolist(), strict=True))
                write(variables, space.initial[group])
            cusps.update((c, bound) for c, bound in found.items() if abs(bound) < float("inf"))
    return cusps


def _is_root(node: Any) -> bool:
    if isinstance(node, PowExpression):
        return bool(is_fixed(node.arg(1)) and 0 < evaluate(node.arg(1)) < 1)
    return isinstance(node, UnaryFunctionExpression) and node.getname() == "sqrt"
