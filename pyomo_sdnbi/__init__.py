"""Pareto fronts of Pyomo models with several objectives.

Importing this package registers its solvers and transformations with Pyomo::

    result = pyo.SolverFactory("sdnbi").solve(model)

The public interface is those registered names, the names below, ``metrics`` and ``problems``.
"""

import pyomo.environ  # noqa: F401  (loads Pyomo's own plugins)

from . import metrics, plugin, problems  # noqa: F401
from .results import (
    Configuration,
    Gap,
    Iteration,
    ParetoPoint,
    ParetoResult,
    Subproblem,
    Unresolved,
)
from .subsolvers import use_embedded_ipopt

__all__ = [
    "Configuration",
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
