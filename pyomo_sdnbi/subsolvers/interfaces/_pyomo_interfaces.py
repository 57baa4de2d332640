"""Call a solver in any of Pyomo's interfaces, and hear back in one form."""

from __future__ import annotations

import contextlib
import inspect
import io
import math
import os
import re
from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

import numpy as np
from pyomo.common.tempfiles import TempfileManager
from pyomo.contrib.appsi import base as appsi
from pyomo.core import Suffix
from pyomo.opt import OptSolver, TerminationCondition
from pyomo.opt.solver import SystemCallSolver
from pyomo.solvers.plugins.solvers.persistent_solver import PersistentSolver

from ...modeling import Model, Solver, read, shared_part, stage, take_log
from .._conventions import Options
from ..backends import Backend, on_disjunctions
from ._option_files import options_in_file, read_options
from ._pyomo_clone import WrittenClone
from ._request import Request, Response

try:
    from pyomo.contrib.solver.common.base import LegacySolverWrapper, SolverBase
    from pyomo.contrib.solver.common.results import Results, legacy_termination_condition_map
except ImportError:  # Pyomo 6.9.1
    from pyomo.contrib.solver.base import LegacySolverWrapper, SolverBase
    from pyomo.contrib.solver.results import Results, legacy_termination_condition_map

_APPSI_OPTIONS = tuple(f"{name}_options" for name in ("highs", "gurobi", "cplex", "cbc", "ipopt"))
_SOLVED = (
    TerminationCondition.optimal,
    TerminationCondition.locallyOptimal,
    TerminationCondition.globallyOptimal,
)


class PyomoSolver:
    """Gives a solver object the components of each request's clone, through its own interface."""

    def __init__(
        self, solver: Solver, backend: Backend, keywords: Mapping[str, object], kind: str
    ) -> None:
        """``keywords`` are Pyomo's own for every solve, such as ``keepfiles``."""
        self._solver, self._backend, self._keywords = solver, backend, keywords
        self._gives_duals = kind in backend.multipliers_on
        is_known = type(solver).__module__.startswith("pyomo") and backend.leaves_model_alone
        self._shares = is_known and backend.reads_shared_parts
        #: The last clone that was written and those that ``reuse_model`` keeps, with their sources.
        self._clones: dict[object, tuple[Model, WrittenClone]] = {}

    def _written(self, request: Request) -> WrittenClone:
        is_reused = request.reuses_model and not request.excluded
        source = shared_part(request.clone) if is_reused else request.clone
        key = is_reused and (True, request.numbers.is_on_ray)
        if key not in self._clones or self._clones[key][0] is not source:
            self._clones[key] = source, WrittenClone(request, self._shares, is_reused)
        return self._clones[key][1]

    def prepare(self, request: Request) -> None:
        with stage("writing it for the subsolver"):
            self._written(request)

    def solve(self, request: Request) -> Response:
        backend, clone = self._backend, self._written(request)
        options = dict(request.options)
        if request.seconds is not None and backend.time_limit in options:
            options[backend.time_limit] += backend.earlier_seconds(self._solver, clone.model)
        for_bounds = request.wants_multipliers and "multipliers" in backend.options_when

        def call(model: Model) -> Response:
            return self._call(_Call(model, options, request.seconds, self._keywords))

        with clone.posed(request):
            clone.exchange_multipliers(self._gives_duals, for_bounds, request.start_multipliers)
            if backend.takes_disjunctions:
                response = on_disjunctions(clone.model, request.algebra, call)
            else:
                response = call(clone.model)
            if response.values is None:
                return response
            return response._replace(values=read(clone.variables), multipliers=clone.multipliers())

    def _call(self, call: _Call) -> Response:
        """Solve, and load the point that the solver has ended on, if it has one."""
        solver, backend = self._backend.for_one_solve(self._solver), self._backend
        if isinstance(solver, SolverBase) and not isinstance(solver, LegacySolverWrapper):
            response, load = _call_contrib(solver, call)
        elif isinstance(solver, appsi.Solver) and not isinstance(
            solver, appsi.LegacySolverInterface
        ):
            response, load = _call_appsi(solver, call)
        else:
            response, load = _call_legacy(solver, backend, call)
        # An object may load its solution unasked, and leave none in its results.
        is_solved = response.condition in _SOLVED
        has_point = is_solved or backend.loads_safely or backend.takes_keywords
        if load is not None and response.condition != TerminationCondition.unbounded:
            has_point = True
            with contextlib.nullcontext() if is_solved else contextlib.suppress(Exception):
                load()
        return response._replace(values=np.empty(0)) if has_point else response


class _Call(NamedTuple):
    model: Model
    options: Options
    seconds: float | None
    keywords: Mapping[str, object]


#: A response, and the function that writes its solution into the model, if there is one.
_Unloaded = tuple[Response, Callable[[], None] | None]


def _call_legacy(solver: Solver, backend: Backend, request: _Call) -> _Unloaded:
    model = request.model
    keywords = _legacy_keywords(solver, backend, request)
    with contextlib.ExitStack() as stack:
        if isinstance(solver, LegacySolverWrapper):
            stack.enter_context(_config_restored(solver))
        if isinstance(solver, LegacySolverWrapper) and hasattr(solver.config, "executable"):
            keywords["tee"] = log = io.StringIO()
            stack.callback(lambda: print(log.getvalue()))  # into the transcript
        if isinstance(solver, OptSolver):
            stack.enter_context(_files_removed(not keywords.get("keepfiles")))
        if isinstance(solver, SystemCallSolver):
            stack.callback(lambda: print(take_log(solver)))  # into the transcript
        if isinstance(solver, SystemCallSolver) and backend.options_file is not None:
            stack.enter_context(options_in_file(solver, backend.options_file))
        if isinstance(solver, PersistentSolver):
            labels = bool(keywords.pop("symbolic_solver_labels", False))
            solver.set_instance(model, symbolic_solver_labels=labels)
            keywords["save_results"] = True
        results = solver.solve(model, **keywords)

    def load() -> None:
        results.solver.status = "ok"  # Pyomo would not load what a limit has ended
        model.solutions.load_from(results)
        model.solutions.clear()

    messages = (getattr(results.solver, key, None) for key in ("message", "termination_message"))
    response = Response(
        results.solver.termination_condition,
        next((text.replace("\\x3a", ":") for text in messages if isinstance(text, str)), ""),
        getattr(getattr(results, "problem", None), "lower_bound", None),
    )
    return response, load if len(getattr(results, "solution", ())) else None


def _legacy_keywords(solver: Solver, backend: Backend, request: _Call) -> Options:
    options, seconds, loads = request.options, request.seconds, backend.loads_safely
    if backend.takes_keywords:
        is_timed = seconds is not None and "time_limit" in solver.CONFIG
        return {**options, **({"time_limit": math.ceil(seconds or 0)} if is_timed else {})}
    keywords: Options = {"load_solutions": loads, **_passed_on(solver, request.keywords)}
    keywords |= backend.as_keywords(options)
    if seconds is not None and backend.takes_timelimit:
        takes_fractions = loads or isinstance(solver, LegacySolverWrapper | appsi.Solver)
        keywords["timelimit"] = seconds if takes_fractions else math.ceil(seconds)
    return keywords


def _passed_on(solver: Solver, keywords: Mapping[str, object]) -> dict[str, object]:
    """Those of Pyomo's keywords that the solver has."""
    if not keywords:
        return {}
    parameters = inspect.signature(solver.solve).parameters
    takes_any = any(p.kind is p.VAR_KEYWORD for p in parameters.values())
    lacking = set() if takes_any else keywords.keys() - parameters.keys()
    if isinstance(solver, LegacySolverWrapper | appsi.Solver):
        lacking.add("logfile")
    if isinstance(solver, LegacySolverWrapper) and not hasattr(solver.config, "executable"):
        lacking.add("keepfiles")
    return {key: item for key, item in keywords.items() if key not in lacking}


def _call_contrib(solver: Solver, request: _Call) -> _Unloaded:
    keywords = {key: item for key, item in request.keywords.items() if key in solver.config}
    if request.keywords.get("keepfiles") and hasattr(solver.config, "executable"):
        keywords["working_dir"] = os.getcwd()  # as Pyomo's legacy wrapper does
    if request.seconds is not None:
        keywords["time_limit"] = request.seconds
    results = solver.solve(
        request.model,
        load_solutions=False,
        raise_exception_on_nonoptimal_result=False,
        solver_options=dict(request.options),
        **keywords,
    )
    print(getattr(results, "solver_log", None) or "")  # into the transcript
    condition = legacy_termination_condition_map[results.termination_condition]
    load = None if results.incumbent_objective is None else _loader(request.model, results)
    return Response(condition, bound=results.objective_bound), load


def _call_appsi(solver: Solver, request: _Call) -> _Unloaded:
    """Solve through APPSI, whose ``solve`` takes no keywords."""
    config, attribute = solver.config, _appsi_attribute(solver)
    options = getattr(solver, attribute, {})
    solver.config = config({key: item for key, item in request.keywords.items() if key in config})
    solver.config.load_solution = False
    solver.config.time_limit = config.time_limit if request.seconds is None else request.seconds
    setattr(solver, attribute, dict(request.options))
    try:
        results = solver.solve(request.model)
    finally:
        solver.config = config
        setattr(solver, attribute, options)
    condition = appsi.legacy_termination_condition_map[results.termination_condition]
    load = None if results.best_feasible_objective is None else _loader(request.model, results)
    return Response(condition, bound=results.best_objective_bound), load


def _appsi_attribute(solver: Solver) -> str:
    return next((name for name in _APPSI_OPTIONS if hasattr(solver, name)), "options")


def _loader(model: Model, results: Results | appsi.Results) -> Callable[[], None]:
    def load() -> None:
        results.solution_loader.load_vars()
        if isinstance(dual := model.component("dual"), Suffix):
            dual.update(results.solution_loader.get_duals())

    return load


@contextlib.contextmanager
def _files_removed(remove: bool) -> Iterator[None]:
    """Remove a solve's files, which Pyomo leaves behind when the solver fails."""
    outer = TempfileManager.push()
    try:
        yield
    finally:
        while TempfileManager.pop(remove) is not outer:
            pass


@contextlib.contextmanager
def _config_restored(solver: LegacySolverWrapper) -> Iterator[None]:
    """Undo what Pyomo's legacy wrapper writes into a solver's configuration for good."""
    config = solver.config
    words = ("time_limit", "load_solutions", "tee", "raise_exception_on_nonoptimal_result")
    before = {word: config[word] for word in (*words, "symbolic_solver_labels", "working_dir")}
    options = config.solver_options.value()
    try:
        yield
    finally:
        for word, setting in before.items():
            config[word] = setting
        config.solver_options.reset()
        config.solver_options.set_value(options)


def configured_options(solver: Solver, backend: Backend) -> Options:
    """What the object itself is set to, or else the file that its executable would read."""
    config = getattr(solver, "config", None)
    own = getattr(solver, _appsi_attribute(solver), None) or getattr(config, "solver_options", None)
    options = {key: item for key, item in dict(own or {}).items() if key != "solver"}
    for word, key in (
        ("abs_gap", backend.absolute_gap),
        ("rel_gap", backend.relative_gap),
        ("mip_gap", backend.relative_gap),
    ):
        if key is not None and getattr(config, word, None) is not None:
            options.setdefault(key, getattr(config, word))
    return options


def with_options_file(solver: Solver, backend: Backend, given: Options) -> Options:
    """The user's options, with those of the file that our own file is about to displace."""
    if backend.options_file is None or not isinstance(solver, SystemCallSolver):
        return dict(given)
    own = dict(given)
    options = {**read_options(own.pop("option_file_name", backend.options_file)), **own}
    return {re.sub(f"^{backend.idle_prefix}", "", key): item for key, item in options.items()}


def bare_name(name: str) -> str:
    """The solver that is called under a name such as ``asl:ipopt`` or ``gams:baron``."""
    interface, _, own = name.rpartition(":")
    return interface if interface == "gams" else own


def name_of(solver: Solver) -> str:
    """The name by which Pyomo's factory would make such a solver, as far as it can be told."""
    name = getattr(solver, "name", None)
    if name == "asl":  # the generic interface to AMPL executables
        return os.path.splitext(os.path.basename(solver.options.solver or solver.executable()))[0]
    if isinstance(solver, SolverBase) and str(name).startswith(("gurobi", "xpress")):
        return str(name) if str(name).endswith("minlp") else f"{name}_v2"
    if type(solver).__name__ in ("GAMSShell", "GAMSDirect"):
        return "gams"
    if isinstance(name, str):
        return name.replace("cplexdirect", "cplex_direct")
    for kind in type(solver).__mro__:
        package = kind.__module__.removeprefix("pyomo.contrib.").split(".")
        if package[:2] == ["appsi", "solvers"]:
            return f"appsi_{kind.__name__.lower()}"
        if package[0] in ("mindtpy", "gdpopt", "multistart"):
            return package[0]
    return type(solver).__name__
