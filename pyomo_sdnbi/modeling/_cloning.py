"""Clone a model and find components again in the clone."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any


def clone(model: Any, components: Sequence[Any]) -> tuple[Any, list[Any]]:
    """A clone of ``model`` and the counterparts of ``components``.

    A block is cloned with its whole model, or it would share the variables outside it.
    """
    memo: dict[Any, Any] = {}
    root = model.model()
    copy = root.clone(memo)
    block = copy if model is root else memo[id(model)]
    if block is not copy:
        vars(block)["_keeps_root_alive"] = copy  # a block refers to its parent only weakly
    try:
        return block, [memo[id(component)] for component in components]
    except KeyError:
        stray = next(component for component in components if id(component) not in memo)
        raise ValueError(
            f"'{stray.name}' is not part of the model '{root.name}'. Attach it to the model."
        ) from None
