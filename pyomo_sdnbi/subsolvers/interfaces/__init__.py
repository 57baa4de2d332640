"""Hand a subproblem to a solver as arrays, and read its reply. Pyomo's solvers are one way."""

from ._bundled_scip import BundledScip
from ._kept_highs import run_on_its_threads
from ._outer_approximation import OuterApproximation
from ._pyomo_interfaces import name_of, with_options_file
from ._replies import Reply
from ._request import Bounds, Multipliers, Request
from ._sequential_qp import SequentialQp
from ._subsolver import Subsolver, prints_natively
