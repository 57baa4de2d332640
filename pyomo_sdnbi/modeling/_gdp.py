"""Reformulate disjunctions and logic as mixed-integer constraints."""

from __future__ import annotations

from typing import Any

from pyomo.core import Block, LogicalConstraint, TransformationFactory
from pyomo.gdp import Disjunct, Disjunction, GDP_Error


def reformulate(model: Any) -> None:
    """Apply big-M in place, if the model has anything to apply it to."""

    def has(kind: Any) -> bool:
        found = model.component_data_objects(kind, active=True, descend_into=(Block, Disjunct))
        return next(found, None) is not None

    try:
        if has(LogicalConstraint):
            TransformationFactory("contrib.logical_to_disjunctive").apply_to(model)
        if has(Disjunction):
            TransformationFactory("gdp.bigm").apply_to(model)
    except GDP_Error as error:
        raise ValueError(
            f"The model's disjunctions cannot be reformulated: {error} Bound their variables, "
            "add a BigM Suffix, or apply a GDP transformation of your choice first."
        ) from error
