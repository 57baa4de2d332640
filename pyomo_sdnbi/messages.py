"""What a search asks for and what it is told, for any number of objectives. Private.

Objective values here are minimised and free of constant offsets, but not normalised, so a
message keeps its meaning when an anchor moves. Designs are in the user's units.
"""

from __future__ import annotations

import enum
import math
import operator
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

#: A number for each objective.
Vector = tuple[float, ...]
Array = NDArray[np.float64]
Mask = NDArray[np.bool_]

#: Times the optimality gap. Two merits that differ by less may both be optimal.
_GAPS_IN_MARGIN = 10
#: Times a solution's noise. A feasibility tolerance is about this much wider than that noise.
_NOISES_IN_MARGIN = 30


def vector(numbers: Array) -> Vector:
    return tuple(numbers.tolist())


class Design:
    """Values of a model's variables, which the search only ever hands back as a start."""

    #: Of the objectives, then of the rows, then of the variables' bounds.
    multipliers: NDArray[np.float32] | None = None

    def __init__(self, values: Array, multipliers: NDArray[np.float32] | None = None) -> None:
        self._values, self.multipliers = values, multipliers

    @property
    def values(self) -> Array:
        return self._values

    def rescaled(self, variables: Array, rows: Array) -> Design:
        """The same design, in a model whose variables and rows are multiplied by these."""
        if self.multipliers is None:
            return Design(self.values * variables)
        weights = np.ones(len(self.multipliers) - len(rows) - len(variables))
        with np.errstate(over="ignore"):
            packed = (self.multipliers / np.concatenate([weights, rows, variables])).astype("f4")
        return Design(self.values * variables, packed if np.isfinite(packed).all() else None)

    def towards(self, other: Design, fraction: float) -> Design:
        values = self.values + fraction * (other.values - self.values)
        if self.multipliers is None or other.multipliers is None:
            return Design(values)
        return Design(values, self.multipliers + fraction * (other.multipliers - self.multipliers))


class Mixture(Design):
    """A convex combination of designs, by default in equal shares. It stores no values."""

    def __init__(self, *ends: Design, shares: Sequence[float] = ()) -> None:
        self.shares: dict[Design, float] = {}
        for end, whole in zip(ends, shares or [1 / len(ends)] * len(ends), strict=True):
            for part, share in (end.shares if isinstance(end, Mixture) else {end: 1.0}).items():
                self.shares[part] = self.shares.get(part, 0.0) + share * whole

    @property
    def values(self) -> Array:
        """A variable that is the same in all of them is exactly that."""
        base = next(iter(self.shares)).values
        return base + sum(share * (part.values - base) for part, share in self.shares.items())


@dataclass(frozen=True)
class Scalarisation:
    """One single-objective problem, whose objective is called the merit.

    With a ``direction`` it is mNBI: minimise ``-t`` with ``f <= origin + t * direction``. An
    objective whose direction is infinite is left free.
    Without, minimise ``weights · (f - origin) / scale`` with ``f <= limits``.
    """

    origin: Vector
    #: The unit in which each objective reaches the subsolver.
    scale: Vector
    #: The absolute optimality gap allowed in the merit.
    abs_gap: float
    direction: Vector | None = None
    #: Left out, weights are zero and limits are infinite.
    weights: Vector = ()
    limits: Vector = ()
    #: Added to ``weights``, as in the augmented ε-constraint method, to keep a limited objective
    #: from using up its slack. Spatial branch and bound cannot close its gap on so lopsided a
    #: sum, and goes without. In mNBI it is added to ``-t``, and rules out weak efficiency.
    augmentation: Vector = ()
    #: Whether ``f`` must equal ``origin + t * direction``, as in NBI.
    is_on_ray: bool = False
    #: The gap that will do where ``abs_gap`` proves too hard to reach.
    widest_abs_gap: float = field(default=0.0, compare=False)

    def __post_init__(self) -> None:
        for name, default in (("weights", 0.0), ("limits", math.inf), ("augmentation", 0.0)):
            if not getattr(self, name):
                object.__setattr__(self, name, (default,) * len(self.origin))

    @property
    def axes(self) -> range:
        return range(len(self.origin))

    @property
    def bound_axes(self) -> list[int]:
        """The objectives that mNBI has a row for."""
        return [i for i, step in enumerate(self.direction or ()) if step > -math.inf]

    @property
    def is_tie_break(self) -> bool:
        return self.direction is None and any(self.augmentation)

    @property
    def augmented_weights(self) -> Vector:
        return tuple(self.weights[i] + self.augmentation[i] for i in self.axes)

    def merit(self, z: Vector) -> float:
        if self.direction is not None:
            return max((z[i] - self.origin[i]) / -self.direction[i] for i in self.bound_axes)
        return sum(self.weights[i] * (z[i] - self.origin[i]) / self.scale[i] for i in self.axes)

    def merits(self, z: Array) -> Array:
        """The merit of each column of ``z``, which is infinite beyond the limits."""
        if self.direction is not None:
            rates = [(z[i] - self.origin[i]) / -self.direction[i] for i in self.bound_axes]
            return np.maximum.reduce(rates)
        merits = np.divide(self.weights, self.scale) @ (z - np.array(self.origin)[:, None])
        return np.where(np.logical_and.reduce(z <= np.array(self.limits)[:, None]), merits, np.inf)

    def noise_in_merit(self, solution: Solution) -> float:
        """How much of a solution's merit may be due to the solver's feasibility tolerance."""
        z, noise = solution.z, solution.noise
        blurred = tuple(z[i] + _NOISES_IN_MARGIN * noise[i] for i in self.axes)
        return self.merit(blurred) - self.merit(z)

    def margin(self, solution: Solution) -> float:
        """By how much another merit must be lower to be better beyond the solver's tolerances."""
        return _GAPS_IN_MARGIN * self.abs_gap + self.noise_in_merit(solution)

    def magnified(self, factor: float) -> Scalarisation:
        """The same problem, with its merit and its rows multiplied by ``factor``."""
        return replace(
            self,
            scale=tuple(unit / factor for unit in self.scale),
            direction=self.direction and tuple(step / factor for step in self.direction),
            abs_gap=self.abs_gap * factor,
        )

    def shifted(self, offset: float) -> Scalarisation:
        """The same problem, with ``offset`` added to its merit."""
        if self.direction is not None:
            steps = [0.0 if math.isinf(step) else offset * step for step in self.direction]
        else:
            total = sum(self.weights) or math.inf
            steps = [-offset * self.scale[i] * bool(self.weights[i]) / total for i in self.axes]
        return replace(self, origin=tuple(self.origin[i] + steps[i] for i in self.axes))

    def change_in_merit(self, amounts: Vector) -> float:
        """The gain in merit that is certain if each objective falls by its amount."""
        if self.direction is not None:
            return min(amounts[i] / -self.direction[i] for i in self.bound_axes)
        return sum(self.weights[i] * amounts[i] / self.scale[i] for i in self.axes)

    def admits(self, z: Vector) -> bool:
        return all(z[i] <= self.limits[i] for i in self.axes)

    def apex(self, merit: float) -> Vector:
        """The tip of the cone of points with a lower merit, in mNBI or with only one weight."""
        if self.direction is None:
            return tuple(
                self.origin[i] + merit * self.scale[i] / weight if weight else self.limits[i]
                for i, weight in enumerate(self.weights)
            )
        return tuple(
            start - merit * step if step > -math.inf else math.inf
            for start, step in zip(self.origin, self.direction, strict=True)
        )


class Kind(str, enum.Enum):
    """The purpose of a subproblem. Each member equals, and prints as, the text that files store."""

    #: Minimise one objective alone.
    ANCHOR = "anchor"
    #: Break the ties that another subproblem has left.
    SECOND_STAGE = "second stage"
    MNBI = "mnbi"
    NBI = "nbi"
    WEIGHTED_SUM = "weighted sum"
    #: Find the far side of a gap, or confirm that a box is empty.
    FATHOM = "fathom"
    #: The ε-constraint problem that gives the next point of a discrete front.
    SWEEP = "sweep"
    #: Solve from a feasible design that contradicts the front.
    REPAIR = "repair"
    #: Follow one start's branch of solutions: through a known point, or towards a failed ray.
    AUDIT = "audit"
    #: An evolutionary search on all objectives at once, which calls no solver.
    EVOLUTION = "survey"
    #: Span the front cheaply, while exact solves take too long.
    COARSE = "coarse"
    #: Look for a configuration that is better than the known ones, in a mixed-integer LP.
    CONFIGURATION = "configuration"
    #: Follow one configuration's front with its integers fixed: for a vertex, or for a slope.
    TRACE = "trace"

    __str__, __repr__, __format__ = str.__str__, str.__repr__, str.__format__  # type: ignore[assignment]


class Hints(NamedTuple):
    """What the ledger knows that helps to solve a task."""

    #: The designs at the ends of the front so far, which show how large the variables are.
    anchors: tuple[Design, ...] = ()
    #: Feasible designs, each of which becomes a start if it beats all that the others led to.
    candidates: tuple[Design, ...] = ()
    #: The best known design within its limits, for a global solver to start from.
    incumbent: Design | None = None


class Allowance(NamedTuple):
    """How much a task may cost, before it ends with what it has."""

    #: The work that its starts may take, with a solver that does not branch.
    work: float = math.inf
    #: The time slice of a solver that branches.
    seconds: float | None = None
    #: An optimality gap that replaces a smaller ``abs_gap``, on a model whose solves are slow.
    loose_gap: float | None = None


@dataclass(frozen=True, eq=False)
class Task:
    """A subproblem that is to be solved: its scalarisation, and the starts for a local solver."""

    kind: Kind
    scalarisation: Scalarisation
    #: ``None`` stands for the values that the user's model holds.
    starts: tuple[Design | None, ...] = ()
    #: Positions in the run's Sobol' sequence, tried after ``starts``.
    samples: range = range(0)
    #: How many times this scalarisation has failed so far.
    attempt: int = 0
    #: Whether the discrete choices on which all its starts agree stay as they are.
    keeps_choices: bool = False
    #: The configurations that its solution may not have, as far as cuts can exclude them.
    excluded: tuple[bytes, ...] = ()
    #: The columns that keep their values in its first start.
    held: tuple[int, ...] = ()
    hints: Hints = field(default_factory=Hints)
    allowance: Allowance = field(default_factory=Allowance)

    @property
    def needs_tangent(self) -> bool:
        """Whether its multipliers are worth a further solve, if the subsolver gives none."""
        if self.kind is Kind.ANCHOR:
            return min(self.scalarisation.limits) < math.inf
        return self.kind in (Kind.MNBI, Kind.WEIGHTED_SUM, Kind.FATHOM, Kind.REPAIR, Kind.AUDIT)


@dataclass(frozen=True, eq=False)
class Evolution(Task):
    """An evolutionary search from the task's starts. Its scalarisation means nothing."""

    generations: int = 0
    #: How many searches came before it, which varies its random numbers.
    number: int = 0

    @classmethod
    def of(
        cls, objectives: int, seeds: Iterable[Solution], generations: int, number: int = 0
    ) -> Evolution:
        s = Scalarisation((0.0,) * objectives, (1.0,) * objectives, 0.0)
        starts = tuple(seed.design for seed in seeds)
        return cls(Kind.EVOLUTION, s, starts, generations=generations, number=number)


@dataclass(frozen=True, eq=False)
class Solution:
    """A feasible design and its objective values."""

    z: Vector
    design: Design
    #: Nonnegative weights ``w`` for which the point is stationary in ``w · f``.
    tangent: Vector | None = None
    #: Which starts led here, numbering ``starts`` and then ``samples``.
    sources: tuple[int, ...] = ()
    #: How far the subsolver's tolerances alone may have moved each objective. Left out, zero.
    noise: Vector = ()
    #: Whether a solve has converged on it, locally or to the optimality gap allowed.
    is_optimal: bool = True
    #: Whether it is known to be its subproblem's only solution, so that there are no ties to break.
    is_unique: bool = False

    def __post_init__(self) -> None:
        if not self.noise:
            object.__setattr__(self, "noise", (0.0,) * len(self.z))


class Status(enum.Enum):
    SOLVED = "solved"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    FAILED = "failed"


@dataclass
class Effort:
    """What some solves have cost."""

    #: Every start is one.
    calls: int = 0
    #: Seconds outside the subsolver, and inside it.
    preparing: float = 0.0
    solving: float = 0.0
    #: The subsolver's iterations, each weighted by the model's size. A unit takes about a second,
    #: but is the same on every machine.
    work: float = 0.0

    @property
    def seconds(self) -> float:
        return self.preparing + self.solving

    def __add__(self, other: Effort) -> Effort:
        return Effort(*map(operator.add, vars(self).values(), vars(other).values()))


@dataclass(frozen=True, eq=False)
class Outcome:
    status: Status
    #: The distinct local solutions, best first.
    solutions: tuple[Solution, ...] = ()
    #: A global subsolver's lower bound on the merit.
    bound: float | None = None
    reason: str = ""
    #: Whether the subsolver has been given up, so that no other start or option is worth a try.
    is_fatal: bool = False
    #: Feasible designs at which no solver has converged. They prove only that they are feasible.
    candidates: tuple[Solution, ...] = ()
    #: Other feasible designs that were met on the way, such as a MILP solver's earlier incumbents.
    met: tuple[Solution, ...] = ()
    #: Whether the task's time slice has ended it early.
    is_cut_off: bool = False
    effort: Effort = field(default_factory=Effort)

    @property
    def feasible(self) -> tuple[Solution, ...]:
        """All the designs that it holds."""
        return (*self.solutions, *self.candidates, *self.met)
