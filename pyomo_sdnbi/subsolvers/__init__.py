"""Answer one subproblem, with any Pyomo solver or with the embedded ones.

``choose`` picks the solver, and ``Gateway`` turns each subproblem into a checked outcome. Private.
"""

from ._budget import Budget, Stopped
from ._choice import choose, fallback, has_global_solver, remake
from ._conventions import SolverConventions
from ._gateway import Gateway
from ._multistart import merge
from .checks import own_design, still_feasible
from .embedded import EmbeddedBonmin, EmbeddedIpopt, use_embedded_ipopt
from .interfaces import Subsolver
from .isolation import Process, Threads, turn_to_run
from .pricing import Lineariser, Pricer, Prices, UnknownSlope
