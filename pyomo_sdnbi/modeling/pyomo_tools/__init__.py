"""Helpers for any Pyomo model: find components, walk expressions, clone, and move values."""

from . import _internals as internals
from ._cloning import clone
from ._components import active, active_constraints, bounded_form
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
from ._suffixes import read_suffix, write_suffix
from ._variables import all_variables, is_choice, load_by_name, read, require_names, staleness_kept
from ._walking import nodes

__all__ = [
    "Evaluator",
    "Evaluators",
    "active",
    "active_constraints",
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
    "read",
    "read_suffix",
    "require_names",
    "staleness_kept",
    "teach_scip_abs",
    "write_suffix",
]
