"""A model as plain data: its variables, rows and formulas, and their values and bounds."""

from ._algebra import ARGUMENT, AT_REST, Algebra, Hint, Member, Rows, Sos, Sums, Traits
from ._externals import Call, External
from ._feasibility import allowance, bound_violation, nonzero_members, violation
from ._formulas import Formulas, Step, matrix_of
from ._intervals import Intervals
from ._operator import Curvature, Domain, Interval, Operator, SizeRule
from ._operator_table import OPERATORS
from ._space import DesignSpace

__all__ = [
    "ARGUMENT",
    "AT_REST",
    "OPERATORS",
    "Algebra",
    "Call",
    "Curvature",
    "DesignSpace",
    "Domain",
    "External",
    "Formulas",
    "Hint",
    "Interval",
    "Intervals",
    "Member",
    "Operator",
    "Rows",
    "SizeRule",
    "Sos",
    "Step",
    "Sums",
    "Traits",
    "allowance",
    "bound_violation",
    "matrix_of",
    "nonzero_members",
    "violation",
]
