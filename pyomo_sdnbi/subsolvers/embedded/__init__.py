"""IPOPT and Bonmin in this process, through CasADi: on arrays, and as Pyomo solvers."""

from ._foreign_options import for_embedded, without_watertap
from ._parametric import ParametricProgram
from ._plugins import EmbeddedBonmin, EmbeddedIpopt, EmbeddedSolver
from ._stand_in import use_embedded_ipopt
from ._structure import ProgramNumbers
