"""What a worker is sent, and what runs there. Each process keeps its latest runs' models."""

from __future__ import annotations

import contextlib
import functools
import pickle
import threading
import uuid
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Generic, Literal, TypeVar

import cloudpickle
from pyomo.common.config import ConfigDict
from pyomo.opt import SolverFactory

from ..messages import Outcome, Solution, Task
from ..modeling import Formulation, Model, ModelState, Problem, manages_environment
from ..subsolvers import Budget, Gateway, Stopped, Subsolver, remake

T = TypeVar("T")

_USE_A_FACTORY = "Pass model_factory, a function that builds the model on each worker."
_FIX_THE_FACTORY = (
    "model_factory must take no argument, return the model that is being solved, and be defined "
    "in the script or in a module that the workers can import."
)
_NAME_THE_SUBSOLVER = "Install it there, and give subsolver as a name, with subsolver_options."
#: An executor never says that a run has ended, so older ones are dropped.
_RUNS_KEPT = 3


@dataclass(frozen=True)
class _Item(Generic[T]):
    """A pickled function that makes something, and what to say if that fails."""

    data: bytes
    what: str
    remedy: str

    @classmethod
    def of(cls, make: Callable[[], T], what: str, remedy: str) -> _Item[T]:
        try:
            return cls(cloudpickle.dumps(make), what, remedy)
        except Exception as error:
            raise ValueError(f"Cannot send {what} to workers: {error}. {remedy}") from error

    def make(self) -> T:
        try:
            return pickle.loads(self.data)()
        except Exception as error:
            cause = str(error).rstrip(".") if isinstance(error, ValueError) else repr(error)
            raise ValueError(f"A worker cannot use {self.what}: {cause}. {self.remedy}") from error


@dataclass(frozen=True)
class _Anew:
    """Unpickles as the solver that Pyomo's factory makes of a name and some keywords."""

    name: str
    keywords: dict[str, object]

    def __reduce__(self) -> tuple[object, ...]:
        return _made, (self.name, self.keywords)


def _made(name: str, keywords: dict[str, object]) -> object:
    return SolverFactory(name, **keywords)


class WorkerSetup:
    def __init__(
        self, model: Model, formulation: Formulation, subsolver: Subsolver, config: ConfigDict
    ) -> None:
        #: Tells this run from others on the same workers.
        self.token = uuid.uuid4().hex
        self._settings = (config.seed, config.reuse_model)
        if config.model_factory is None:
            make = functools.partial(_as_it_is, formulation.problem)
            self._problem = _Item.of(make, "the model", _USE_A_FACTORY)
        else:
            make = functools.partial(_built, config.model_factory, ModelState(model, formulation))
            self._problem = _Item.of(make, "model_factory", _FIX_THE_FACTORY)
        options = subsolver.given
        if config.executor is None:
            options = subsolver.backend.options_when.get("worker", {}) | options
        source = subsolver.source
        if manages_environment(source):  # only a new environment takes a licence's parameters
            source = _Anew(
                subsolver.name, {"manage_env": True, "options": dict(subsolver.solver.options)}
            )
        elif type(source).__module__.startswith(("pyomo.", "idaes.")) and not _pickles(source):
            source = subsolver.name
        kind = formulation.problem.traits.kind
        again = functools.partial(
            remake,
            source,
            kind,
            options,
            subsolver.keywords,
            subsolver.may_be_helped,
            subsolver.is_hybrid,
            subsolver.is_global,
        )
        self._subsolver = _Item.of(again, f"the subsolver '{subsolver.name}'", _NAME_THE_SUBSOLVER)

    def open(self) -> Gateway:
        """Unpack the model and the subsolver on a worker. Raises ``ValueError``."""
        return Gateway(self._problem.make(), self._subsolver.make(), *self._settings)


def _as_it_is(problem: Problem) -> Problem:
    return problem


def _built(factory: Callable[[], Model], state: ModelState) -> Problem:
    return state.formulate(factory()).problem


def _pickles(item: object) -> bool:
    try:
        pickle.loads(cloudpickle.dumps(item))
    except Exception:
        return False
    return True


@dataclass(frozen=True)
class Report:
    #: ``"unknown"`` asks for the setup, and ``"refused"`` says that it cannot be opened.
    kind: Literal["solved", "stopped", "unknown", "refused"]
    outcome: Outcome | None = None
    reason: str = ""
    incumbents: tuple[Solution, ...] = ()


@dataclass
class _LoadedRun:
    setup: WorkerSetup
    gateway: Gateway | None = None
    budget: Budget = field(default_factory=Budget)


_runs: dict[str, _LoadedRun] = {}
#: Neither Pyomo nor the solvers can be used by two threads at once.
_one_at_a_time = threading.Lock()


def keep(setup: WorkerSetup) -> None:
    _runs.setdefault(setup.token, _LoadedRun(setup))
    for token in list(_runs)[:-_RUNS_KEPT]:
        _runs.pop(token, None)


def load(setup: WorkerSetup) -> None:
    """Keep a run's setup and open it. If that fails, its first subproblem will say why."""
    keep(setup)
    with contextlib.suppress(ValueError):
        _runs[setup.token].gateway = setup.open()


def forget(token: str, wait: bool = False) -> None:
    """Drop a run's model. A subproblem that is under way ends with its current start."""
    if (run := _runs.pop(token, None)) is not None:
        run.budget.interrupt()
        if wait:
            with _one_at_a_time:
                pass


def work(token: str, task: Task, seconds: float | None, setup: WorkerSetup | None) -> Report:
    budget = Budget(seconds)
    with _one_at_a_time:
        if setup is not None:
            keep(setup)
        if (run := _runs.get(token)) is None:
            return Report("unknown")
        run.budget = budget
        try:
            run.gateway = run.gateway or run.setup.open()
        except ValueError as error:
            return Report("refused", reason=str(error))
        try:
            return Report("solved", run.gateway.solve(task, budget))
        except Stopped:
            return Report("stopped", None, "it was interrupted", tuple(budget.incumbents))
