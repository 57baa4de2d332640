"""Pareto fronts of two-objective Pyomo models.

Importing this package registers its solvers and transformations with Pyomo::

    result = pyo.SolverFactory("sdnbi").solve(model)

The public interface is those registered names, the names below, ``metrics`` and ``problems``.
"""

import pyomo.environ  # noqa: F401  (loads Pyomo's own plugins)

from . import metrics, plugin, problems  # noqa: F401
from ._idaes import use_embedded_ipopt
from .modeling import _transformations  # noqa: F401
from .results._records import Gap, Iteration, ParetoPoint, Subproblem, Unresolved
from .results._result import ParetoResult
from .subsolvers.embedded import _plugins  # noqa: F401

__all__ = [
    "Gap",
    "Iteration",
    "ParetoPoint",
    "ParetoResult",
    "Subproblem",
    "Unresolved",
    "metrics",
    "problems",
    "use_embedded_ipopt",
]
