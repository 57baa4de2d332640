"""Helpers for any Pyomo model: find components, walk expressions, clone, and move values."""

from . import _internals as internals
from ._cloning import clone
from ._evaluating import Evaluator, Evaluators, is_expression
from ._internals import (
    apply_big_m,
    attach_symbols,
    native_model,
    offer_start,
    overwrite,
    teach_scip_abs,
)
from ._quiet import quiet_pyomo
from ._values import (
    all_variables,
    is_choice,
    load_by_name,
    read,
    read_suffix,
    require_names,
    staleness_kept,
    write_suffix,
)
from ._walking import active, active_constraints, add_unique, bounded_form, nodes, quoted

__all__ = [
    "Evaluator",
    "Evaluators",
    "active",
    "active_constraints",
    "add_unique",
    "all_variables",
    "apply_big_m",
    "attach_symbols",
    "bounded_form",
    "clone",
    "internals",
    "is_choice",
    "is_expression",
    "load_by_name",
    "native_model",
    "nodes",
    "offer_start",
    "overwrite",
    "quiet_pyomo",
    "quoted",
    "read",
    "read_suffix",
    "require_names",
    "staleness_kept",
    "teach_scip_abs",
    "write_suffix",
]
