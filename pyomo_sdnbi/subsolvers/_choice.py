"""Pick the subsolver, and make sure before the run that it can take the model."""

from __future__ import annotations

import importlib
import logging
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from pyomo.common import Executable
from pyomo.opt import SolverFactory

from ..messages import Design, Scalarisation
from ..modeling import Problem, Solver, Traits, quiet_pyomo
from ._conventions import Options
from .backends import backend_for, highs_name
from .calls import trivial_request
from .embedded import for_embedded, without_watertap
from .instances import Instance, ScaledModel
from .interfaces import (
    BundledScip,
    OuterApproximation,
    SequentialQp,
    Subsolver,
    name_of,
    prints_natively,
    with_options_file,
)
from .isolation import Transcript, transcribed

logger = logging.getLogger("pyomo_sdnbi")

#: The library behind each bundled solver.
_LIBRARIES = {
    "highs": "highspy",
    "highs_qp": "highspy",
    "highs_oa": "highspy",
    "scip_direct": "pyscipopt",
    "scip_persistent": "pyscipopt",
    "embedded.ipopt": "casadi",
    "embedded.bonmin": "casadi",
}
#: The bundled solvers for each kind of problem, the preferred one first.
_BUNDLED = {
    "LP": ("highs", "scip_direct"),
    "MILP": ("highs", "scip_direct"),
    "NLP": ("ipopt", "embedded.ipopt", "scip_direct"),
    "MINLP": ("scip_direct", "bonmin", "embedded.bonmin"),
}
_DRY_RUN_SECONDS = 1.0
#: With fewer integers, SCIP's own tree is small.
_MANY_INTEGERS = 30
#: Entries, and their share of the whole matrix. Fewer are quickly differentiated for IPOPT.
_DENSE_HESSIAN, _DENSE_SHARE = 2500, 0.05
_OWN_INTERFACES = {solver.name: solver for solver in (SequentialQp, OuterApproximation)}
_EMBEDDED = {"ipopt": "embedded.ipopt", "bonmin": "embedded.bonmin", "scip": "scip_direct"}


def choose(
    problem: Problem,
    wanted: Solver,
    options: Options,
    certify: bool,
    keywords: Mapping[str, object],
) -> Subsolver:
    """The subsolver that the user asked for, or else the first bundled one that will do."""
    traits = problem.traits
    kind = traits.kind
    is_mixed = kind == "MINLP" and problem.original.traits.has_continuous and not traits.has_sos
    may_be_helped = wanted is None and not certify

    def checked(candidate: Solver) -> Subsolver | str:
        with quiet_pyomo(), transcribed() as transcript:
            is_suggestion = wanted is not None and candidate is not wanted
            return tried(candidate, {} if is_suggestion else options, transcript)

    def tried(candidate: Solver, options: Options, transcript: Transcript) -> Subsolver | str:
        is_convex = kind == "MINLP" and wanted is not None and problem.has_convex_relaxation
        facts = may_be_helped, may_be_helped and is_mixed, is_convex
        subsolver = _make(candidate, kind, options, keywords, *facts)
        if isinstance(subsolver, str):
            return subsolver
        if certify and not subsolver.is_global:
            return f"certify=True needs a global subsolver, and '{subsolver.name}' is not one."
        objection = _objection(subsolver, traits)
        if objection is None and (words := subsolver.backend.objection(problem)):
            objection = f"'{subsolver.name}' {words}."
        if objection is None and isinstance(candidate, str):  # an object may count its calls
            silent = _make(candidate, kind, options) if keywords else subsolver  # it keeps no files
            assert isinstance(silent, Subsolver)
            _check_options(silent, options, transcript)
            objection = _dry_run(silent, problem, transcript)
        return objection or subsolver

    if wanted is not None and isinstance(answer := checked(wanted), Subsolver):
        return answer
    special = _special_solver(problem) if may_be_helped and not (options or keywords) else None
    if special is not None and isinstance(subsolver := checked(special), Subsolver):
        return subsolver
    objections = []
    for name in _BUNDLED[kind]:
        if isinstance(bundled := checked(name), str):
            objections.append(bundled)
        elif wanted is None:
            for fault in filter(None, map(_import_fault, _BUNDLED[kind][: len(objections)])):
                logger.warning("%s '%s' takes its place, and may be slower.", fault, bundled.name)
            return bundled
        else:
            raise ValueError(f"{answer} Use subsolver='{bundled.name}', or leave it unset.")
    if wanted is not None:
        objections.insert(0, str(answer))
    remedy = "Leave certify off, or reformulate" if certify else "Reformulate"
    raise ValueError(
        f"No subsolver can take this {kind}. {' '.join(dict.fromkeys(objections))} "
        f"{remedy} the model or pass another solver as `subsolver`."
    )


def _special_solver(problem: Problem) -> str | None:
    """The bundled solver that is far quicker on a model like this, if it proves to be convex."""
    algebra, traits = problem.algebra, problem.traits
    if (
        traits.kind == "MINLP"
        and problem.original.traits.has_continuous
        and not problem.is_discrete
    ):
        return "highs_oa" if len(algebra.integers) >= _MANY_INTEGERS else None
    if traits.kind != "NLP" or problem.quadratic is None:
        return None
    count, entries = len(algebra.space.names), problem.quadratic.entries
    return "highs_qp" if entries >= max(_DENSE_HESSIAN, _DENSE_SHARE * count**2) else None


def has_global_solver(traits: Traits) -> bool:
    """Whether a bundled global solver reads a model with these traits."""
    return backend_for("scip_direct").refuses.isdisjoint(traits.operators)


def fallback(subsolver: Subsolver, kind: str, reason: str) -> Subsolver | None:
    """The embedded solver that takes the place of an executable which has failed, if any does."""
    if subsolver.name not in _EMBEDDED:
        return None
    name = _EMBEDDED[subsolver.name]
    logger.warning("%s takes over from %s: %s", name, subsolver.name, reason)
    return remake(name, kind, for_embedded(subsolver.given), {}, subsolver.may_be_helped)


def remake(
    source: Solver,
    kind: str,
    options: Options,
    keywords: Mapping[str, object],
    may_be_helped: bool = False,
    is_hybrid: bool = False,
    is_convex: bool = False,
) -> Subsolver:
    """Make the subsolver that was chosen for the run again, as on a worker."""
    with quiet_pyomo(), transcribed():
        subsolver = _make(source, kind, options, keywords, may_be_helped, is_hybrid, is_convex)
        if isinstance(subsolver, str):
            raise ValueError(subsolver)
    return subsolver


def for_tangents(traits: Traits) -> Subsolver:
    """A bundled solver that gives multipliers once the discrete choices are fixed."""
    name, kind = ("highs", "LP") if traits.is_linear else ("embedded.ipopt", "NLP")
    return _assistant(name, kind)


def for_confirming(traits: Traits) -> Subsolver | None:
    """A bundled solver that gives a dual bound."""
    for name in _BUNDLED[traits.kind]:
        if backend_for(name).reports_bound:
            subsolver = _assistant(name, traits.kind)
            if _objection(subsolver, traits) is None:
                return subsolver
    return None


def for_retries(subsolver: Subsolver, traits: Traits) -> Subsolver:
    """The solver of a subproblem that has failed: the subsolver, unless that is a special one."""
    name = subsolver.backend.general_solver
    general = None if name is None else _assistant(name, traits.kind)
    return subsolver if general is None or _objection(general, traits) else general


def for_second_opinion(traits: Traits, failed: Subsolver) -> Subsolver | None:
    """SCIP, if it can read the model and is not the solver that has failed."""
    if isinstance(failed.solver, BundledScip):
        return None
    scip = _assistant("scip_direct", traits.kind)
    return None if _objection(scip, traits) else scip


def _assistant(name: str, kind: str) -> Subsolver:
    """A bundled solver that helps the subsolver. If it cannot be imported, its solves fail."""
    if fault := _import_fault(name):
        logger.warning("%s The run goes without its help.", fault)
    return Subsolver(_solver_named(name), kind, {}, name)


def _solver_named(name: str) -> Solver:
    if _LIBRARIES.get(name) == "pyscipopt":
        return BundledScip()
    if name in _OWN_INTERFACES:
        return _OWN_INTERFACES[name]()
    return SolverFactory(highs_name() if name == "highs" else name)


def _import_fault(name: str) -> str | None:
    """Why the library of a bundled solver cannot be imported, if it cannot."""
    if (library := _LIBRARIES.get(name)) is not None:
        try:
            importlib.import_module(library)
        except Exception as error:
            return f"'{name}' needs {library}, whose import fails: {error!r}."
    return None


def _make(wanted: Solver, kind: str, options: Options, *more: Any) -> Subsolver | str:
    """Make a subsolver, or say why there is none. ``more`` is passed to ``Subsolver``."""
    is_object = not isinstance(wanted, str)
    if is_object and (not callable(getattr(wanted, "solve", None)) or isinstance(wanted, type)):
        return f"subsolver must be a solver's name or a solver object, not {wanted!r}."
    name = name_of(wanted) if is_object else wanted
    if name.startswith("moo.") or name == "sdnbi":
        return f"'{name}' cannot be a subsolver: it takes several objectives."
    if name == "ipopt-watertap":  # it scales a model for IPOPT, and the private copy is scaled
        own = dict(wanted.options) if is_object else {}
        return _make("ipopt", kind, without_watertap({**own, **options}), *more)
    if is_object:
        subsolver = Subsolver(wanted, kind, options, None, *more)
        if _is_available(wanted):
            return subsolver
        if name in ("ipopt", "bonmin"):  # such as IDAES's `get_solver()`, without its binaries
            options = {**for_embedded(subsolver.configured), **options}
            return _make(_EMBEDDED[name], kind, options, *more)
        return f"The subsolver '{name}' is not available."
    if fault := _import_fault(wanted):
        return fault
    # Pyomo remembers a failed look-up, even after `import idaes` has extended PATH.
    Executable(wanted).rehash()
    solver = _solver_named(wanted)
    if wanted in _LIBRARIES or _is_available(solver):
        return Subsolver(solver, kind, options, wanted, *more)
    if wanted in _EMBEDDED:
        return _make(_EMBEDDED[wanted], kind, for_embedded(options, keeps_hsl=True), *more)
    return f"The subsolver '{wanted}' is not installed: Pyomo finds no such plugin or executable."


def _is_available(solver: Solver) -> bool:
    if not hasattr(solver, "available"):
        return True
    try:
        with transcribed() as banner, banner.with_native_output(prints_natively(solver)):
            return bool(solver.available())
    except Exception:  # the legacy interface raises by default, each solver in its own way
        return False


def _objection(subsolver: Subsolver, traits: Traits) -> str | None:
    """Why the subsolver cannot take a model with these traits, if it cannot."""
    backend = subsolver.backend
    if traits.kind not in backend.reads:
        discrete = "integer variables" if traits.has_integers else "SOS constraints"
        is_mixed = traits.kind.startswith("MI") and "MILP" not in backend.reads
        lacks = discrete if is_mixed else "nonlinear expressions"
        return f"'{subsolver.name}' cannot handle the model's {lacks}."
    for operator, user in traits.operators.items():
        if operator in backend.refuses:
            return f"'{subsolver.name}' cannot read {operator}, as in '{user}'."
    return None


def _check_options(subsolver: Subsolver, options: Options, transcript: Transcript) -> None:
    """Try the user's options on a trivial model, and name the one that is refused."""

    def refusal_of(tried: Options) -> str | None:
        try:
            subsolver.backend.check_options(tried)
        except ValueError as error:
            return str(error)
        tried = with_options_file(subsolver.solver, subsolver.backend, tried)
        reply = subsolver.solve(trivial_request(tried), transcript)
        return reply.message if reply.has_crashed else None

    takes_keywords = subsolver.backend.takes_keywords
    tried = subsolver.given if takes_keywords else options
    if not (options or takes_keywords) or (refusal := refusal_of(tried)) is None:
        return
    if takes_keywords:
        raise ValueError(
            f"'{subsolver.name}' cannot solve a trivial model: {refusal.rstrip('.')}. "
            "Name its own subsolvers in subsolver_options."
        )
    if refusal_of({}) is None:  # or else it fails whatever the options, as the run will report
        alone = [key for key in options if refusal_of({key: options[key]})]
        wrong = {key: options[key] for key in alone or options}
        raise ValueError(f"'{subsolver.name}' refuses the subsolver_options {wrong}: {refusal}")


def _dry_run(subsolver: Subsolver, problem: Problem, transcript: Transcript) -> str | None:
    """Let the solver read the model, since some limits of an interface only show then."""
    if (stop := subsolver.backend.options_when.get("dry run")) is None:
        return None
    ones = (1.0,) * len(problem.steps)
    total = Scalarisation(ones, ones, 1.0, weights=ones)
    scaled = ScaledModel.of(problem, problem.scaler.first)
    request = Instance(scaled, total).request(Design(scaled.algebra.space.initial), ones)
    options = {**subsolver.options(1.0, True, 0), **stop}
    reply = subsolver.solve(replace(request, options=options, seconds=_DRY_RUN_SECONDS), transcript)
    has_raised = reply.has_crashed and " raised " in reply.message  # a slow reading is no refusal
    return f"'{subsolver.name}' cannot read the model: {reply.message}." if has_raised else None
