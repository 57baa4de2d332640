"""Clone a model and find components again in the clone."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from typing import Any

from pyomo.core import Block, Constraint, Expression, Objective
from pyomo.gdp import Disjunct

from ._rewriting import Rewriter, is_deeper_than

#: Pyomo copies expressions by recursion, and silently drops one that exhausts the stack.
_DEEP = 50


def clone(model: Any, components: Sequence[Any]) -> tuple[Any, list[Any]]:
    """A clone of ``model`` and the counterparts of ``components``.

    A block is cloned with its whole model, or it would share the variables outside it.
    """
    root = model.model()
    deep = [owner for owner in expression_owners(root) if is_deeper_than(owner.expr, _DEEP)]
    memo: dict[Any, Any] = {id(owner.expr): owner.expr for owner in deep}
    twin = root.clone(memo)
    rewrite = Rewriter(lambda leaf: copy.deepcopy(leaf, memo))
    for owner in deep:
        memo[id(owner)].set_value(rewrite(owner.expr))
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
    kinds = (Constraint, Objective, Expression)
    return list(model.component_data_objects(kinds, descend_into=(Block, Disjunct)))
