"""Everything about the user's Pyomo model: read and check it, scale it, and copy it.

``Formulation`` reads a model into a ``Problem``, which is plain data. ``private_copy`` makes that a
Pyomo model again, and the registered transformations make a subproblem of the copy. Private.
"""

from ._algebra import Algebra, Traits
from ._components import active_constraints, bounded_form
from ._conditioning import suspects
from ._configurations import configured
from ._cusps import find_cusps
from ._disjunctions import restore_disjunctions
from ._evaluating import Evaluator, Evaluators, is_expression
from ._explicit import ExplicitModel
from ._feasibility import allowance, bound_violation, nonzero_members, violation
from ._fingerprint import (
    Fingerprint,
    difference,
    fingerprint,
    own_parts,
    repeatable_names,
    stored_factors,
    without_digests,
)
from ._formulation import Formulation, Problem
from ._objectives import objectives_named
from ._private_copy import (
    Handles,
    SharedObjectives,
    added_block,
    handles_of,
    private_copy,
    shared_part,
)
from ._pyomo_internals import attach_symbols, native_model, offer_start, overwrite, teach_scip_abs
from ._quiet import quiet_pyomo
from ._rebuilding import rebuild
from ._rescaling import scaled
from ._scaling import Scaling, power_of_two
from ._space import DesignSpace
from ._stated_factors import factor_finder
from ._suffixes import read_suffix, write_suffix
from ._tape import ExternalCall, Tape, TapeStep, UnsupportedExpressionError
from ._tolerances import FEASIBILITY
from ._transformations import Reusable
from ._twin import ModelState
from ._types import Array, Component, Expression, Indices, Mask, Model, Row, Solver, Variable
from ._validation import ALGEBRAIC, require_concrete, require_only
from ._variables import load_by_name, read, staleness_kept

__all__ = [
    "ALGEBRAIC",
    "FEASIBILITY",
    "Algebra",
    "Array",
    "Component",
    "DesignSpace",
    "Evaluator",
    "Evaluators",
    "ExplicitModel",
    "Expression",
    "ExternalCall",
    "Fingerprint",
    "Formulation",
    "Handles",
    "Indices",
    "Mask",
    "Model",
    "ModelState",
    "Problem",
    "Reusable",
    "Row",
    "Scaling",
    "SharedObjectives",
    "Solver",
    "Tape",
    "TapeStep",
    "Traits",
    "UnsupportedExpressionError",
    "Variable",
    "active_constraints",
    "added_block",
    "allowance",
    "attach_symbols",
    "bound_violation",
    "bounded_form",
    "configured",
    "difference",
    "factor_finder",
    "find_cusps",
    "fingerprint",
    "handles_of",
    "is_expression",
    "load_by_name",
    "native_model",
    "nonzero_members",
    "objectives_named",
    "offer_start",
    "overwrite",
    "own_parts",
    "power_of_two",
    "private_copy",
    "quiet_pyomo",
    "read",
    "read_suffix",
    "rebuild",
    "repeatable_names",
    "require_concrete",
    "require_only",
    "restore_disjunctions",
    "scaled",
    "shared_part",
    "staleness_kept",
    "stored_factors",
    "suspects",
    "teach_scip_abs",
    "violation",
    "without_digests",
    "write_suffix",
]
