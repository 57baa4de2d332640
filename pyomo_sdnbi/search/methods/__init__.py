"""The methods. Each only chooses the next subproblem, from a view of the ledger."""

from ._branches import follow
from ._choice import METHODS, can_certify, method_for
from ._coarse import CoarseSearch
from ._facet_method import FacetMethod
from ._method import Method
