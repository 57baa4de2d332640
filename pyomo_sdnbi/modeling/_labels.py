"""What a reader would call an objective."""

from __future__ import annotations

from typing import Any

from pyomo.core.base.units_container import units

from ._survey import nodes


def label(objective: Any) -> str:
    """Its doc, or the doc or name of the component that it just names, and then its units."""
    body = objective.expr
    named = [objective, *([body] if hasattr(body, "parent_component") else [])]
    docs = [c.doc for c in (item.parent_component() for item in named) if not c.is_indexed()]
    is_listed = objective.parent_component().is_indexed()
    text = str(next(filter(None, docs), named[-1].name if is_listed else objective.name))
    unit = _unit(body)
    return f"{text} [{unit}]" if unit else text


def _unit(expression: Any) -> str:
    if not any(_has_unit(node) for node in nodes(expression, set())):
        return ""  # without importing pint, which is optional
    try:
        return format(units.get_units(expression)._get_pint_unit(), "~P")
    except Exception:  # units that do not agree stop no solver, so they stop no run either
        return ""


def _has_unit(node: Any) -> bool:
    is_declared = hasattr(node, "get_units") and node.get_units() is not None
    return is_declared or hasattr(node, "_get_pint_unit")
