"""IPOPT and Bonmin as Pyomo solvers that run in this process, through CasADi."""

from ._early_termination import Lookout
from ._foreign_options import for_embedded, without_watertap
from ._listing import list_algebra
from ._plugins import EmbeddedSolver, looking_out
from ._program import Program
from ._stand_in import use_embedded_ipopt

__all__ = [
    "EmbeddedSolver",
    "Lookout",
    "Program",
    "for_embedded",
    "list_algebra",
    "looking_out",
    "use_embedded_ipopt",
    "without_watertap",
]
