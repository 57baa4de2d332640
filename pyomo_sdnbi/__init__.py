"""Pareto fronts of Pyomo models with several objectives.

Importing this package registers its solvers and transformations with Pyomo::

    result = pyo.SolverFactory("sdnbi").solve(model)

The public interface is those registered names, the names below, ``metrics`` and ``problems``.
"""

import importlib as _importlib
import typing as _typing

from . import _registry

if _typing.TYPE_CHECKING:
    from . import metrics, problems
    from .results import (
        Alternatives,
        Comparison,
        Configuration,
        Explanation,
        Gap,
        Iteration,
        ParetoPoint,
        ParetoResult,
        Subproblem,
        Unresolved,
        compare,
    )
    from .subsolvers import use_embedded_ipopt

__all__ = [
    "Alternatives",
    "Comparison",
    "Configuration",
    "Explanation",
    "Gap",
    "Iteration",
    "ParetoPoint",
    "ParetoResult",
    "Subproblem",
    "Unresolved",
    "compare",
    "metrics",
    "problems",
    "use_embedded_ipopt",
]

_registry.register()


def __getattr__(name: str) -> object:
    """Import a name when it is first used: SciPy and the rest take longer to load than Pyomo."""
    if name in ("metrics", "problems", "plugin", "options"):
        return _importlib.import_module(f".{name}", __name__)
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    part = ".subsolvers" if name == "use_embedded_ipopt" else ".results"
    return getattr(_importlib.import_module(part, __name__), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
