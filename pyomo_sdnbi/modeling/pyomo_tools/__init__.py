"""Helpers for any Pyomo model: find components, walk expressions, clone, and move values."""

from . import _internals as internals
from ._addresses_in_names import aligned, without_addresses
from ._cloning import clone
from ._components import (
    all_variables,
    components_of,
    is_choice,
    members_by_name,
    names_and_addresses,
    read,
    read_suffix,
    require_names,
    staleness_kept,
    write_suffix,
)
from ._evaluating import Evaluator, Evaluators, is_expression
from ._inputs import Inputs, fill_suffixes, load_by_name, mutable_parameters
from ._internals import (
    apply_big_m,
    attach_symbols,
    has_later_bounds,
    manages_environment,
    native_model,
    overwrite,
    take_log,
    teach_scip_abs,
)
from ._quiet import pyomo_capture_disabled, quiet_pyomo
from ._walking import (
    active,
    active_constraints,
    add_unique,
    bounded_form,
    fixed_variables_in,
    nodes,
    quoted,
)
