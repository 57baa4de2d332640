"""One way to call any Pyomo solver, in the legacy or the ``contrib.solver`` interface."""

from __future__ import annotations

import contextlib
import math
import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Literal

from pyomo.contrib.solver.common.base import LegacySolverWrapper, SolverBase
from pyomo.contrib.solver.common.results import legacy_termination_condition_map
from pyomo.core import Suffix
from pyomo.opt import TerminationCondition
from pyomo.solvers.plugins.solvers.persistent_solver import PersistentSolver

from ._capabilities import capabilities_of
from .embedded._plugins import EmbeddedSolver

Verdict = Literal["optimal", "infeasible", "unbounded", "either", "interrupted", "failed"]

_STALLED = "its best solution so far"
_VERDICTS: dict[Any, Verdict] = {
    _STALLED: "optimal",
    TerminationCondition.optimal: "optimal",
    TerminationCondition.locallyOptimal: "optimal",
    TerminationCondition.globallyOptimal: "optimal",
    TerminationCondition.infeasible: "infeasible",
    TerminationCondition.unbounded: "unbounded",
    TerminationCondition.infeasibleOrUnbounded: "either",
    TerminationCondition.userInterrupt: "interrupted",
    TerminationCondition.resourceInterrupt: "interrupted",
}


@dataclass(frozen=True)
class Reply:
    """What a solver says of one solve. An optimal solution has been loaded into the model."""

    verdict: Verdict
    message: str
    bound: float | None = None
    #: Seconds before and inside the solver proper, where it tells them apart.
    preparing: float = 0.0
    solving: float = 0.0
    #: Whether a limit ended it, so that a solution is only the best so far.
    is_out_of_nodes: bool = False


class Subsolver:
    """A solver object, applied to one kind of problem with the user's options."""

    def __init__(
        self, solver: Any, kind: str, options: Mapping[str, Any], name: str | None = None
    ) -> None:
        self.solver = solver
        #: What it was made from: a name for Pyomo's factory, or the object itself.
        self.source = name or solver
        self.name = name.rpartition(":")[2] if name else _name_of(solver)
        self.capabilities = capabilities_of(self.name)
        self.is_global = kind in self.capabilities.is_global_on
        self.gives_multipliers = kind in self.capabilities.multipliers_on
        self.warm_starts = bool(self.capabilities.warm_options) and not isinstance(
            solver,
            SolverBase,  # that interface returns no multipliers of bounds
        )
        self._has_gap = kind != "LP"
        self._is_legacy = isinstance(solver, LegacySolverWrapper) or not isinstance(
            solver, SolverBase
        )
        self.configured = self._configured_options()
        self.given = {**self.configured, **options}

    def _configured_options(self) -> dict[str, Any]:
        """What the object itself is set to, which outranks the defaults chosen here."""
        config = getattr(self.solver, "config", None)
        own = getattr(self.solver, "options", None) or getattr(config, "solver_options", None)
        options = {key: item for key, item in dict(own or {}).items() if key != "solver"}
        capabilities = self.capabilities
        for word, key in (
            ("abs_gap", capabilities.absolute_gap),
            ("rel_gap", capabilities.relative_gap),
        ):
            if key is not None and getattr(config, word, None) is not None:
                options.setdefault(key, getattr(config, word))
        return options

    def options(self, gap: float, is_near: bool, attempt: int) -> dict[str, Any]:
        capabilities = self.capabilities
        options = {
            **capabilities.options,
            **(capabilities.near_options if is_near else capabilities.far_options),
        }
        if attempt and capabilities.retry_options:
            options.update(
                capabilities.retry_options[(attempt - 1) % len(capabilities.retry_options)]
            )
        for key, number in ((capabilities.absolute_gap, gap), (capabilities.relative_gap, 0.0)):
            if key is not None and self._has_gap:
                options[key] = number
        return {**options, **self.given}

    def warmed(self, options: dict[str, Any]) -> dict[str, Any]:
        return {**options, **self.capabilities.warm_options, **self.given}

    @property
    def may_stall(self) -> bool:
        """Whether a solve can be ended early, which a user's own limit or gap rules out."""
        capabilities = self.capabilities
        ours = {capabilities.stall_limit, capabilities.absolute_gap, capabilities.relative_gap}
        return capabilities.stall_limit is not None and not ours & self.given.keys()

    def stalling(self, options: dict[str, Any], nodes: int) -> dict[str, Any]:
        return {**options, str(self.capabilities.stall_limit): nodes}

    def loosened(self, options: dict[str, Any], gap: float) -> dict[str, Any]:
        key = str(self.capabilities.absolute_gap)
        return {**options, key: max(gap, options[key])}

    def _judge(self, condition: Any, has_solution: bool, options: Mapping[str, Any]) -> Any:
        """The condition, or ``_STALLED`` for a solve that stalled with a solution in hand."""
        is_limited = self.may_stall and self.capabilities.stall_limit in options
        if is_limited and has_solution and condition == TerminationCondition.maxIterations:
            return _STALLED
        return condition

    def solve(self, model: Any, options: dict[str, Any], seconds: float | None) -> Reply:
        """Solve once. Whatever the solver raises is passed on."""
        key = self.capabilities.time_limit
        if seconds is not None and key is not None:
            options = {**options, key: min(seconds, float(options.get(key, math.inf)))}
        solve = self._solve_legacy if self._is_legacy else self._solve_contrib
        condition, message, bound = solve(model, options, seconds)
        verdict = _VERDICTS.get(condition, "failed")
        message = f"{self.name} ended with {condition}" + (f" ({message})" if message else "")
        bound = bound if isinstance(bound, int | float) else None
        timing = self.solver.last_timing if isinstance(self.solver, EmbeddedSolver) else (0.0, 0.0)
        is_out_of_nodes = condition in (_STALLED, TerminationCondition.maxIterations)
        return Reply(verdict, message, bound, *timing, is_out_of_nodes)

    def bound(self, reply: Reply, merit: float, options: Mapping[str, Any]) -> float | None:
        """A global solver's lower bound on the objective."""
        if not self.is_global:
            return None
        capabilities = self.capabilities
        if not self._has_gap:
            return merit
        if capabilities.reports_bound:
            return reply.bound if reply.bound is not None and math.isfinite(reply.bound) else None
        absolute, relative = (
            float(options.get(key, 0.0)) if key else 0.0
            for key in (capabilities.absolute_gap, capabilities.relative_gap)
        )
        return merit - max(absolute, relative * abs(merit))

    def _solve_legacy(
        self, model: Any, options: dict[str, Any], seconds: float | None
    ) -> tuple[Any, str, Any]:
        solver, loads = self.solver, self.capabilities.loads_safely
        keywords: dict[str, Any] = {"load_solutions": loads}
        if options:
            keywords["options"] = options
        if seconds is not None:
            takes_fractions = loads or isinstance(solver, LegacySolverWrapper)
            keywords["timelimit"] = seconds if takes_fractions else math.ceil(seconds)
        if self.capabilities.takes_keywords:
            is_timed = seconds is not None and "time_limit" in solver.CONFIG
            keywords = {**options, **({"time_limit": keywords["timelimit"]} if is_timed else {})}
        if isinstance(solver, PersistentSolver):
            solver.set_instance(model)
        with _config_restored(solver):
            results = solver.solve(model, **keywords)
        has_solution = len(getattr(results, "solution", ())) > 0
        condition = self._judge(results.solver.termination_condition, has_solution, options)
        if _VERDICTS.get(condition) == "optimal" and has_solution:
            model.solutions.load_from(results)
            model.solutions.clear()
        message = getattr(results.solver, "message", None)
        bound = getattr(getattr(results, "problem", None), "lower_bound", None)
        return condition, message if isinstance(message, str) else "", bound

    def _solve_contrib(
        self, model: Any, options: dict[str, Any], seconds: float | None
    ) -> tuple[Any, str, Any]:
        results = self.solver.solve(
            model,
            load_solutions=False,
            raise_exception_on_nonoptimal_result=False,
            solver_options=options,
            **({} if seconds is None else {"time_limit": seconds}),
        )
        condition = legacy_termination_condition_map[results.termination_condition]
        condition = self._judge(condition, results.incumbent_objective is not None, options)
        if _VERDICTS.get(condition) == "optimal":
            results.solution_loader.load_vars()
            if isinstance(dual := model.component("dual"), Suffix):
                dual.update(results.solution_loader.get_duals())
        return condition, "", results.objective_bound


@contextlib.contextmanager
def _config_restored(solver: Any) -> Iterator[None]:
    """Undo what Pyomo's legacy wrapper writes into a solver's configuration for good."""
    if not isinstance(solver, LegacySolverWrapper):
        yield
        return
    config = solver.config
    words = ("time_limit", "load_solutions", "tee", "raise_exception_on_nonoptimal_result")
    before = {word: config[word] for word in words}
    options = config.solver_options.value()
    try:
        yield
    finally:
        for word, setting in before.items():
            config[word] = setting
        config.solver_options.reset()
        config.solver_options.set_value(options)


def _name_of(solver: Any) -> str:
    name = getattr(solver, "name", None)
    if name == "asl":  # the generic interface to AMPL executables
        return os.path.splitext(os.path.basename(solver.options.solver or solver.executable()))[0]
    if isinstance(name, str):
        return name
    for kind in type(solver).__mro__:  # the appsi interfaces have no name
        if kind.__module__.startswith("pyomo.contrib.appsi.solvers."):
            return f"appsi_{kind.__name__.lower()}"
    return type(solver).__name__
