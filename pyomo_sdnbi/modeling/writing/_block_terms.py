"""Read a scalarised clone's subproblem from the Params of its block, without its expressions."""

from __future__ import annotations

from typing import NamedTuple

from pyomo.core import Constraint

from .._types import Model, Row, Variable
from ._sharing import added_block


class ObjectiveTerm(NamedTuple):
    """``factor * (f - target) / scale + rate * t``, where ``f`` is one minimised objective."""

    #: The position of ``f`` among the objectives, from 0.
    axis: int
    factor: float
    target: float
    scale: float
    rate: float = 0.0


class BlockTerms(NamedTuple):
    """A subproblem: minimise the sum of ``costs`` less ``t``, with a bound on each row's term."""

    costs: list[ObjectiveTerm]
    rows: dict[Row, ObjectiveTerm]
    t: Variable | None


def block_terms(clone: Model) -> BlockTerms:
    """The subproblem that a transformation has added to a clone of a private copy."""
    block = added_block(clone)

    def number(name: str, i: int, default: float) -> float:
        return default if (param := block.component(name)) is None else param[i].value

    rows = {}
    for row in block.component_data_objects(Constraint, active=True):
        scale = block.scale[i := row.index()].value
        if row.parent_component().local_name == "cut":
            rows[row] = ObjectiveTerm(i - 1, 1.0, block.limit[i].value, scale)
        else:
            target = number("target", i, block.origin[i].value)
            rate = number("rate", i, -number("direction", i, 0.0) / scale)
            rows[row] = ObjectiveTerm(i - 1, number("gate", i, 1.0), target, scale, rate)
    costs = [
        ObjectiveTerm(i - 1, weight.value, block.origin[i].value, block.scale[i].value)
        for i, weight in (block.component("weight") or {}).items()
    ]
    return BlockTerms(costs, rows, block.component("t"))
