"""A model as plain data: its variables, rows and formulas, and their values and bounds."""

from ._algebra import ARGUMENT, AT_REST, Algebra, Hint, Member, Rows, Sos, Sums, Traits
from ._domains import PARTIAL, Domain, domain_at_risk
from ._externals import Call, External
from ._feasibility import allowance, bound_violation, nonzero_members, violation
from ._formulas import Formulas, Step, matrix_of
from ._intervals import Intervals
from ._operators import COMPARISONS, OPERATIONS, apply
from ._space import DesignSpace

__all__ = [
    "ARGUMENT",
    "AT_REST",
    "COMPARISONS",
    "OPERATIONS",
    "PARTIAL",
    "Algebra",
    "Call",
    "DesignSpace",
    "Domain",
    "External",
    "Formulas",
    "Hint",
    "Intervals",
    "Member",
    "Rows",
    "Sos",
    "Step",
    "Sums",
    "Traits",
    "allowance",
    "apply",
    "bound_violation",
    "domain_at_risk",
    "matrix_of",
    "nonzero_members",
    "violation",
]
