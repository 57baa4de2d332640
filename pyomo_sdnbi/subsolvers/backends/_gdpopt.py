"""What GDPopt needs: disjunctions, and solvers of its own that are installed."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar

from pyomo.opt import SolverFactory, SolverResults

from ...modeling import Algebra, Model, Solver, handles_of, overwrite, read, restore_disjunctions
from .._conventions import Options

T = TypeVar("T")

_HIGHS = "embedded._highs"
_DEFAULTS = {
    "algorithm": "LOA",
    "mip_solver": _HIGHS,
    "nlp_solver": "embedded.ipopt",
    "minlp_solver": "embedded.bonmin",
    "local_minlp_solver": "embedded.bonmin",
}


@SolverFactory.register(_HIGHS, doc="Private to pyomo_sdnbi: HiGHS as GDPopt expects a solver")
class _QuietHighs:
    """Pyomo's interface raises where there is no solution, unless it is told not to load one."""

    def available(self, exception_flag: bool = True) -> bool:
        return True

    def solve(self, model: Model, **keywords: Any) -> SolverResults:
        results = SolverFactory("highs").solve(model, load_solutions=False, **keywords)
        if len(results.solution):
            model.solutions.load_from(results)
        return results


def defaults_for(solver: Solver) -> Options:
    """The bundled solvers, wherever a GDPopt object has not been given others."""
    config = getattr(solver, "config", None)
    chosen = set() if config is None else {item.name() for item in config.user_values()}
    is_general = not hasattr(solver, "algorithm")
    return {
        key: name
        for key, name in _DEFAULTS.items()
        if key not in chosen and (is_general or (key != "algorithm" and key in solver.CONFIG))
    }


def afresh(solver: Solver) -> Solver:
    """A GDPopt object keeps its last solve's bounds, and would return nothing that is worse."""
    new = type(solver)()
    if hasattr(solver, "config"):
        new.config = solver.config()
    return new


def on_disjunctions(model: Model, algebra: Algebra, solve: Callable[[Model], T]) -> T:
    """Solve a copy that has them, and bring its values back."""
    copy = model.clone()
    restore_disjunctions(copy, algebra)
    reply = solve(copy)
    overwrite(handles_of(model).variables, read(handles_of(copy).variables))
    return reply
