"""Find a model's active components, of whatever kind."""

from __future__ import annotations

from pyomo.core import Block, Constraint
from pyomo.gdp import Disjunct

from .._types import Component, Expression, Model, Row


def active(model: Model, kind: type) -> list[Component]:
    """The active members of the components of a kind, in Disjuncts too."""
    return list(model.component_data_objects(kind, active=True, descend_into=(Block, Disjunct)))


def active_constraints(model: Model) -> list[Row]:
    """Pyomo's own search fails on a MatrixConstraint."""
    components = model.component_objects(Constraint, active=True)
    found = {id(row): row for component in components for row in component.values() if row.active}
    return list(found.values())


def is_matrix_row(row: Row) -> bool:
    return type(row.parent_component()).__name__ == "MatrixConstraint"


def bounded_form(row: Row) -> tuple[Expression | None, Expression, Expression | None]:
    """Its lower bound, body and upper bound."""
    return (row.lower, row.body, row.upper) if is_matrix_row(row) else row.to_bounded_expression()
