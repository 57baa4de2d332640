"""Walk a model's components, and its expressions without recursion, so that any depth works."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

from pyomo.common.modeling import unique_component_name
from pyomo.common.numeric_types import native_types
from pyomo.core import Block, Constraint
from pyomo.gdp import Disjunct

from .._types import Component, Expression, Model, Row


def active(model: Model, kind: type) -> list[Component]:
    """The active members of the components of a kind, in Disjuncts too."""
    return list(model.component_data_objects(kind, active=True, descend_into=(Block, Disjunct)))


def add_unique(block: Model, name: str, component: Component) -> Component:
    """Add a component to a block, under a variant of the name if that is taken, and return it."""
    block.add_component(unique_component_name(block, name), component)
    return component


def quoted(names: Sequence[str], most: int = 5) -> str:
    """List names for a message, and say how many more there are beyond the first ``most``."""
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(f"'{name}'" for name in names[:most]) + more


def active_constraints(model: Model) -> list[Row]:
    """List the active constraints, even of a MatrixConstraint, on which Pyomo's search fails."""
    components = model.component_objects(Constraint, active=True)
    found = {id(row): row for component in components for row in component.values() if row.active}
    return list(found.values())


def is_matrix_row(row: Row) -> bool:
    return type(row.parent_component()).__name__ == "MatrixConstraint"


def bounded_form(row: Row) -> tuple[Expression | None, Expression, Expression | None]:
    """A constraint's lower bound, body and upper bound."""
    return (row.lower, row.body, row.upper) if is_matrix_row(row) else row.to_bounded_expression()


def fixed_variables_in(rows: Sequence[Row]) -> list[str]:
    found = (node for row in rows if row.ctype is Constraint for node in nodes(row.expr))
    return list(dict.fromkeys(n.name for n in found if n.is_variable_type() and n.fixed))


def nodes(expression: Expression) -> Iterator[Expression]:
    """Each Pyomo object in an expression once, from left to right."""
    stack, seen = [expression], set()
    while stack:
        node = stack.pop()
        if node.__class__ not in native_types and id(node) not in seen:
            seen.add(id(node))
            yield node
            if getattr(node, "is_expression_type", bool)():
                stack.extend(reversed(node.args))


def _is_operation(node: Expression) -> bool:
    """Whether a node has operands of its own. A named expression is a component, so a leaf."""
    return (
        node.__class__ not in native_types
        and node.is_expression_type()
        and not node.is_named_expression_type()
    )


def is_deeper_than(expression: Expression, depth: int) -> bool:
    level = [expression] if _is_operation(expression) else []
    for _ in range(depth):
        if not level:
            return False
        below = {id(child): child for node in level for child in node.args if _is_operation(child)}
        level = list(below.values())
    return bool(level)


def operations(expressions: Iterable[Expression]) -> list[Expression]:
    """The distinct operator nodes of the expressions, not descending into named expressions."""
    found: dict[int, Expression] = {}
    stack = list(expressions)
    while stack:
        node = stack.pop()
        if _is_operation(node) and id(node) not in found:
            found[id(node)] = node
            stack += node.args
    return list(found.values())
