"""IPOPT and Bonmin in this process, through CasADi: on arrays, and as Pyomo solvers."""

from ._parametric import ParametricProgram, ProgramNumbers
from ._plugins import EmbeddedBonmin, EmbeddedIpopt, EmbeddedSolver
from ._stand_in import for_embedded, use_embedded_ipopt, without_watertap
