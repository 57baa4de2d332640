"""Pick the subsolver, and make sure before the run that it can take the model."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from pyomo.common import Executable
from pyomo.core import ConcreteModel, Constraint, Objective, Var
from pyomo.opt import SolverFactory

from ..modeling._formulation import Formulation
from ..modeling._survey import Traits
from ..search._messages import Scalarisation
from ._instance import Instance
from ._quiet import quiet_pyomo, silence
from ._subsolver import Subsolver
from .embedded._plugins import without_hsl

#: The bundled solvers for each kind of problem, the preferred one first.
_BUNDLED = {
    "LP": ("highs", "scip_direct"),
    "MILP": ("highs", "scip_direct"),
    "NLP": ("ipopt", "embedded.ipopt", "scip_direct"),
    "MINLP": ("scip_direct", "bonmin", "embedded.bonmin"),
}
_STAND_INS = {"ipopt": "embedded.ipopt", "bonmin": "embedded.bonmin", "scip": "scip_direct"}


def choose(
    formulation: Formulation, wanted: Any, options: Mapping[str, Any], certify: bool
) -> Subsolver:
    """The subsolver that the user asked for, or else the first bundled one that will do."""
    kind = formulation.traits.kind

    def attempt(candidate: Any) -> Subsolver | str:
        subsolver = _make(candidate, kind, options)
        if isinstance(subsolver, str):
            return subsolver
        if certify and not subsolver.is_global:
            return f"certify=True needs a global subsolver, and '{subsolver.name}' is not one."
        objection = _objection(subsolver, formulation.traits)
        if objection is None and isinstance(candidate, str):  # an object may count its calls
            _check_options(subsolver, options)
            objection = _dry_run(subsolver, formulation)
        return objection or subsolver

    with quiet_pyomo(), silence():
        if wanted is not None and isinstance(answer := attempt(wanted), Subsolver):
            return answer
        objections = []
        for name in _BUNDLED[kind]:
            if isinstance(bundled := attempt(name), str):
                objections.append(bundled)
            elif wanted is None:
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


def remake(source: Any, kind: str, options: Mapping[str, Any]) -> Subsolver:
    """On a worker, the subsolver that was chosen for the run."""
    with quiet_pyomo():
        if isinstance(subsolver := _make(source, kind, options), str):
            raise ValueError(subsolver)
    return subsolver


def for_tangents(traits: Traits) -> Subsolver | None:
    """A bundled solver that gives multipliers once the integers are fixed."""
    name, kind = ("highs", "LP") if traits.is_linear else ("embedded.ipopt", "NLP")
    subsolver = Subsolver(SolverFactory(name), kind, {}, name)
    return None if subsolver.capabilities.refuses & traits.operators.keys() else subsolver


def _make(wanted: Any, kind: str, options: Mapping[str, Any]) -> Subsolver | str:
    if not isinstance(wanted, str):
        if not callable(getattr(wanted, "solve", None)) or isinstance(wanted, type):
            return f"subsolver must be a solver's name or a solver object, not {wanted!r}."
        subsolver = Subsolver(wanted, kind, options)
        if subsolver.name in ("ipopt", "bonmin") and not _is_available(wanted):
            # Such as IDAES's `get_solver()`, on a machine without its binaries.
            options = {**without_hsl(subsolver.configured), **options}
            return _make(_STAND_INS[subsolver.name], kind, options)
        return (
            subsolver
            if _is_available(wanted)
            else f"The subsolver '{subsolver.name}' is not available."
        )
    if wanted.startswith("moo.") or wanted == "sdnbi":
        return f"'{wanted}' cannot be a subsolver: it takes two objectives."
    if wanted.startswith("gdpopt"):
        return f"'{wanted}' cannot be a subsolver: subproblems have no disjunctions left."
    # Pyomo remembers a failed look-up, even after `import idaes` has extended PATH.
    Executable(wanted).rehash()
    solver = SolverFactory(wanted)
    if _is_available(solver):
        return Subsolver(solver, kind, options, wanted)
    if wanted in _STAND_INS:
        return _make(_STAND_INS[wanted], kind, options)
    return f"The subsolver '{wanted}' is not installed: Pyomo finds no such plugin or executable."


def _is_available(solver: Any) -> bool:
    if not hasattr(solver, "available"):
        return True
    try:
        return bool(solver.available())
    except Exception:  # the legacy interface raises by default, each solver in its own way
        return False


def _objection(subsolver: Subsolver, traits: Traits) -> str | None:
    capabilities = subsolver.capabilities
    if traits.kind not in capabilities.reads:
        needs_integers = traits.has_integers and "MILP" not in capabilities.reads
        lacks = "integer variables" if needs_integers else "nonlinear expressions"
        return f"'{subsolver.name}' cannot handle the model's {lacks}."
    for operator, user in traits.operators.items():
        if operator in capabilities.refuses:
            return f"'{subsolver.name}' cannot read {operator}, as in '{user}'."
    return None


def _check_options(subsolver: Subsolver, options: Mapping[str, Any]) -> None:
    """Try the user's options on a trivial model, and name the one that is refused."""
    is_doubtful = options or subsolver.capabilities.takes_keywords
    if not is_doubtful or (refusal := _refusal(subsolver, options)) is None:
        return
    if subsolver.capabilities.takes_keywords:
        raise ValueError(
            f"'{subsolver.name}' cannot solve a trivial model: {refusal.rstrip('.')}. "
            "Name its own subsolvers in subsolver_options."
        )
    alone = [key for key in options if _refusal(subsolver, {key: options[key]})]
    wrong = {key: options[key] for key in alone or options}
    raise ValueError(f"'{subsolver.name}' refuses the subsolver_options {wrong}: {refusal}")


def _refusal(subsolver: Subsolver, options: Mapping[str, Any]) -> str | None:
    model = ConcreteModel()
    model.x = Var(bounds=(0, 1), initialize=0.5)
    model.row = Constraint(expr=model.x >= 0.25)
    model.objective = Objective(expr=model.x)
    try:
        if subsolver.capabilities.check_options is not None:
            subsolver.capabilities.check_options(options)
        subsolver.solve(model, dict(options), None)
    except Exception as error:
        return str(error)
    return None


def _dry_run(subsolver: Subsolver, formulation: Formulation) -> str | None:
    """Some limits of an interface only show when it reads the model."""
    if (stop := subsolver.capabilities.dry_run_options) is None:
        return None
    instance = Instance(formulation, Scalarisation((0, 0), (1, 1), 1.0, weights=(1, 1)))
    try:
        subsolver.solve(instance.model, {**subsolver.options(1.0, True, 0), **stop}, None)
    except Exception as error:
        return f"'{subsolver.name}' cannot read the model: {error!r}."
    return None
