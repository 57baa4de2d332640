"""A model as plain data: its variables, rows and formulas, and their values and bounds."""

from ._algebra import (
    ARGUMENT,
    AT_REST,
    BRANCH,
    HUGE_EXPONENTIAL,
    LIMIT,
    POWER_OF_ZERO,
    Algebra,
    DesignSpace,
    Rows,
    Sos,
    SosMember,
    SuffixHint,
    Sums,
    Traits,
)
from ._configurations import Cuts, configuration_of, no_good_cuts
from ._feasibility import (
    allowance,
    bound_violation,
    discrete_choices,
    most_missed,
    nonzero_members,
    violation,
)
from ._formulas import (
    External,
    FormulaBuilder,
    Formulas,
    FormulaStep,
    FunctionCall,
    Intervals,
    linear_step,
    matrix_of,
)
from ._operator import Curvature, Domain, Interval, Operator, SizeRule
from ._operator_table import OPERATORS
