"""Clone a model and find components again in the clone."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

from pyomo.core import Block, Constraint, Expression, Objective
from pyomo.gdp import Disjunct

from ._rewriting import is_deeper_than, operations

#: Pyomo copies expressions by recursion, and hangs on one that exhausts the stack.
_DEEP = 50
_OWNERS = (Constraint, Objective, Expression)


def clone(model: Any, components: Sequence[Any]) -> tuple[Any, list[Any]]:
    """A clone of ``model`` and the counterparts of ``components``.

    A block is cloned with its whole model, or it would share the variables outside it.
    """
    root = model.model()
    # The nodes of deep expressions are copied as empty shells, and filled in one by one.
    deep = operations(e for e in _expressions(root) if is_deeper_than(e, _DEEP))
    memo: dict[Any, Any] = {id(node): object.__new__(type(node)) for node in deep}
    twin = root.clone(memo)
    for node in deep:
        node.__deepcopy_state__(memo, memo[id(node)])
    block = twin if model is root else memo[id(model)]
    if block is not twin:
        vars(block)["_keeps_root_alive"] = twin  # a block refers to its parent only weakly
    for component in components:
        if id(component) not in memo:
            raise ValueError(
                f"'{component.name}' is not part of the model '{root.name}'. "
                "Attach it to the model."
            )
    return block, [memo[id(component)] for component in components]


def expression_owners(model: Any) -> list[Any]:
    """Every constraint, objective and named expression, active or not."""
    return list(model.component_data_objects(_OWNERS, descend_into=(Block, Disjunct)))


def _expressions(model: Any) -> Iterator[Any]:
    """Those in use, and any that a component was declared with and has since had replaced."""
    for component in model.component_objects(_OWNERS, descend_into=(Block, Disjunct)):
        yield from (owner.expr for owner in component.values())
        declared = getattr(getattr(component, "_rule", None), "val", None)
        if hasattr(declared, "is_expression_type"):
            yield declared
