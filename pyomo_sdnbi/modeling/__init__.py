"""Everything about the user's Pyomo model: read and check it, scale it, and copy it.

``Formulation`` reads a model into a ``Problem``, which is plain data. ``private_copy`` makes that a
Pyomo model again, and the registered transformations make a subproblem of the copy. Private.
"""

from ._fingerprint import (
    Fingerprint,
    callback_values,
    difference,
    fingerprint,
    objective_digests,
    outline,
    own_parts,
    stored_factors,
    without_digests,
)
from ._formulation import Formulation, Problem
from ._model_state import ModelState
from ._tolerances import FEASIBILITY
from ._types import Array, Component, Expression, Goal, Indices, Mask, Model, Row, Solver, Variable
from ._watch import check_in, stage, watched, watched_by
from ._written_model import WrittenModel
from .algebra import (
    HUGE_EXPONENTIAL,
    OPERATORS,
    POWER_OF_ZERO,
    Algebra,
    Cuts,
    DesignSpace,
    Formulas,
    FormulaStep,
    Operator,
    Sums,
    Traits,
    allowance,
    bound_violation,
    configuration_of,
    discrete_choices,
    matrix_of,
    most_missed,
    no_good_cuts,
    nonzero_members,
    violation,
)
from .analysis import (
    ExplicitModel,
    QuadraticModel,
    SeparableModel,
    TiedVariables,
    find_cusps,
    implied_bounds,
    suspects,
)
from .pyomo_tools import (
    Evaluator,
    Evaluators,
    Inputs,
    active_constraints,
    aligned,
    attach_symbols,
    bounded_form,
    fill_suffixes,
    fixed_variables_in,
    has_later_bounds,
    is_expression,
    load_by_name,
    manages_environment,
    members_by_name,
    mutable_parameters,
    native_model,
    overwrite,
    pyomo_capture_disabled,
    quiet_pyomo,
    quoted,
    read,
    read_suffix,
    staleness_kept,
    take_log,
    teach_scip_abs,
    write_suffix,
)
from .reading import (
    ALGEBRAIC,
    WITH_SOS,
    ExternalCall,
    Recipe,
    Tape,
    TapeStep,
    UnsupportedExpressionError,
    by_name,
    find_objectives,
    in_order,
    objectives_named,
    require_concrete,
    require_only,
)
from .reductions import Elastic, configured, elastic, within_domains
from .scaling import Scaling, factor_finder, power_of_two, scaled
from .writing import (
    ModifiedNbiTransformation,
    NbiTransformation,
    SubproblemNumbers,
    WeightedSumTransformation,
    added_block,
    handles_of,
    numbers_of,
    private_copy,
    rebuild,
    restore_disjunctions,
    shared_part,
    transformed,
    written,
)
