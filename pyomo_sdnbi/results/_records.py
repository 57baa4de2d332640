"""The records in a result: points, gaps, iterations. Objectives are in the user's units."""

from __future__ import annotations

import functools
from collections.abc import Callable
from dataclasses import dataclass, field

from pyomo.opt import SolverStatus, TerminationCondition

from ..messages import Kind

#: A number for each objective.
Vector = tuple[float, ...]


@dataclass(frozen=True)
class ParetoPoint:
    """One design on the front."""

    objectives: Vector
    #: Each variable's full name and its value, which is ``None`` if it never had one.
    variables: dict[str, float | bool | None] = field(repr=False, hash=False)
    #: The change in the second objective per unit of the first, along the front.
    #: ``None`` with three or more objectives.
    tradeoff: float | None = field(default=None, compare=False)
    #: Nonnegative weights of the objectives, as minimised, for which the point is
    #: stationary. ``None`` where the subsolver gave no multipliers.
    tangent: Vector | None = field(default=None, repr=False)
    #: False for a checked, feasible design that no solve has shown to be Pareto optimal, locally
    #: or to the optimality gap allowed. A run that has converged has no such point.
    is_optimal: bool = field(default=True, repr=False)


class _OnDemand:
    """A descriptor that lets ``ParetoPoint.variables`` be a function, called when it is read."""

    def __set__(self, point: ParetoPoint, variables: object) -> None:
        vars(point)["variables"] = variables

    def __get__(self, point: ParetoPoint | None, owner: type) -> object:
        variables = self if point is None else vars(point)["variables"]
        return _made(variables) if callable(variables) else variables


@functools.lru_cache(maxsize=32)
def _made(function: Callable[[], object]) -> object:
    return function()


ParetoPoint.variables = _OnDemand()  # type: ignore[assignment]


@dataclass(frozen=True)
class PrioritisedPoint(ParetoPoint):
    """A design by priorities. Its objectives may be in another order than those of a front."""

    objective_names: tuple[str, ...] = field(default=(), repr=False)

    def in_order(self, names: tuple[str, ...]) -> ParetoPoint:
        """The design, with these objectives. Raises ``ValueError`` if it lacks one."""
        levels = dict(zip(self.objective_names, self.objectives, strict=True))
        if not levels.keys() >= set(names):
            raise ValueError(
                f"The chosen point has the objectives {[*levels]}, and this result {[*names]}."
            )
        return ParetoPoint(tuple(levels[name] for name in names), self.variables)


@dataclass(frozen=True)
class Configuration:
    """The points that share one choice of the discrete variables."""

    points: list[ParetoPoint] = field(repr=False)
    #: The discrete variables that differ between configurations. A Disjunct is a bool here.
    variables: dict[str, int | bool | None]
    #: Text that lists the binary variables that are 1, and the values of the other integers.
    label: str = field(repr=False)


@dataclass(frozen=True)
class Gap:
    """A stretch between two neighbouring points that holds no Pareto point."""

    left: Vector
    right: Vector
    #: Whether a global subsolver proved the gap empty. After a local one, that is only likely.
    proven: bool


@dataclass(frozen=True)
class Unresolved:
    """A stretch or box of the front where the subsolver failed, given by two ends or corners.

    An end that was never found is NaN.
    """

    left: Vector
    right: Vector
    reason: str


@dataclass(frozen=True)
class Subproblem:
    """One scalarised problem that was solved, from one start or several."""

    #: Its purpose: a member of a text enum, equal to ``"anchor"``, ``"mnbi"`` or the like.
    kind: Kind
    #: The registered transformation, and the keywords with which it makes this problem.
    transformation: str
    keywords: dict[str, tuple[float | None, ...]] = field(hash=False)
    #: ``"solved"``, ``"infeasible"``, ``"unbounded"`` or ``"failed"``.
    status: str
    #: The objective values of the best solution, if there was one.
    objectives: Vector | None
    reason: str


@dataclass(frozen=True)
class Iteration:
    """What one iteration did, and where the run stood after it."""

    iteration: int
    #: ``"anchor"``, and then ``"facet"`` or, with three or more objectives, ``"box"``.
    #: ``"coarse"`` spans the front while exact solves are slow.
    kind: str
    added: tuple[Vector, ...]
    #: Earlier points that this iteration showed to be dominated.
    evicted: tuple[Vector, ...]
    points: int
    gaps: int
    error: float
    solver_calls: int
    seconds: float
    subproblems: tuple[Subproblem, ...] = field(default=(), repr=False)


@dataclass(frozen=True)
class SolverReport:
    """Why the run stopped, in Pyomo's terms."""

    name: str
    subsolver: str
    status: SolverStatus
    termination_condition: TerminationCondition
    message: str
    wallclock_time: float
    #: Seconds spent on subproblems outside the subsolver: cloning, compiling and checking.
    preparation_time: float
    #: Seconds spent inside the subsolver.
    subsolver_time: float
    #: What may be amiss with this front and which options would help, or nothing.
    advice: str = ""
    #: Whether the same call with ``certify=True`` would be accepted, as far as that is known.
    can_certify: bool = False
