"""What a search asks for and what it is told.

Objective values here are minimised and free of constant offsets, but not normalised, so a
message keeps its meaning when an anchor moves.
"""

from __future__ import annotations

import enum
import math
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

Vector = tuple[float, float]

NO_LIMITS: Vector = (math.inf, math.inf)


def along(axis: int, this: float, other: float) -> Vector:
    """The vector with ``this`` on ``axis`` and ``other`` on the other one."""
    return (this, other) if axis == 0 else (other, this)


@dataclass(frozen=True, eq=False)
class Design:
    """Values of a model's variables, which the search only ever hands back as a start."""

    values: NDArray[np.float64]
    #: Of the objectives, then of the rows, then of the variables' bounds.
    multipliers: NDArray[np.float32] | None = None

    def rescaled(self, variables: NDArray[np.float64], rows: NDArray[np.float64]) -> Design:
        """The same design, in a model whose variables and rows are multiplied by these."""
        if self.multipliers is None:
            return Design(self.values * variables)
        weights = np.ones(len(self.multipliers) - len(rows) - len(variables))
        with np.errstate(over="ignore"):
            packed = (self.multipliers / np.r_[weights, rows, variables]).astype(np.float32)
        return Design(self.values * variables, packed if np.isfinite(packed).all() else None)

    def towards(self, other: Design, fraction: float) -> Design:
        values = self.values + fraction * (other.values - self.values)
        if self.multipliers is None or other.multipliers is None:
            return Design(values)
        return Design(values, self.multipliers + fraction * (other.multipliers - self.multipliers))


@dataclass(frozen=True)
class Scalarisation:
    """One single-objective problem, whose objective is called the merit.

    With a ``direction`` it is mNBI: minimise ``-t`` with ``f <= origin + t * direction``.
    Without, minimise ``weights · (f - origin) / scale`` with ``f <= limits``.
    """

    origin: Vector
    #: The unit in which each objective reaches the subsolver.
    scale: Vector
    #: The absolute optimality gap allowed in the merit.
    gap: float
    direction: Vector | None = None
    weights: Vector = (0.0, 0.0)
    limits: Vector = NO_LIMITS
    #: Added to ``weights`` to keep a limited objective from using up its slack. Spatial
    #: branch and bound cannot close its gap on so lopsided a sum, and goes without.
    pull: Vector = (0.0, 0.0)
    #: Whether ``f`` must equal ``origin + t * direction``, as in NBI.
    is_on_ray: bool = False
    #: The gap that will do where ``gap`` proves too hard to reach.
    widest_gap: float = field(default=0.0, compare=False)

    @property
    def pulled_weights(self) -> Vector:
        return self.weights[0] + self.pull[0], self.weights[1] + self.pull[1]

    def merit(self, z: Vector) -> float:
        if self.direction is not None:
            return max((z[i] - self.origin[i]) / -self.direction[i] for i in (0, 1))
        return sum(self.weights[i] * (z[i] - self.origin[i]) / self.scale[i] for i in (0, 1))

    def doubt(self, solution: Solution) -> float:
        """By how much another merit must be lower to be better beyond the solver's tolerances."""
        z, noise = solution.z, solution.noise
        blurred = (z[0] + 30 * noise[0], z[1] + 30 * noise[1])
        return 10 * self.gap + self.merit(blurred) - self.merit(z)

    def magnified(self, factor: float) -> Scalarisation:
        """The same problem, with its merit and its rows multiplied by ``factor``."""
        scale, direction = (
            vector and (vector[0] / factor, vector[1] / factor)
            for vector in (self.scale, self.direction)
        )
        return replace(self, scale=scale or self.scale, direction=direction, gap=self.gap * factor)

    def admits(self, z: Vector) -> bool:
        return z[0] <= self.limits[0] and z[1] <= self.limits[1]

    def separates(self, z: Vector, other: Vector) -> bool:
        """Whether its ray or its cut passes between two points."""
        if self.direction is None:
            return self.admits(z) != self.admits(other)
        (x, y), (dx, dy) = self.origin, self.direction
        first, second = ((end[0] - x) * dy - (end[1] - y) * dx for end in (z, other))
        return first * second < 0

    def apex(self, merit: float) -> Vector:
        """The tip of the cone of points that an mNBI subproblem rates at ``merit`` or better."""
        assert self.direction is not None
        return (
            self.origin[0] - merit * self.direction[0],
            self.origin[1] - merit * self.direction[1],
        )

    def level(self, merit: float, axis: int, other: float) -> float:
        """The objective on ``axis`` that, with the other at ``other``, sums to ``merit``."""
        j = 1 - axis
        if self.weights[j]:
            merit -= self.weights[j] * (other - self.origin[j]) / self.scale[j]
        return self.origin[axis] + merit * self.scale[axis] / self.weights[axis]


@dataclass(frozen=True, eq=False)
class Subproblem:
    """A scalarisation, and where a local subsolver is to start from."""

    kind: str
    scalarisation: Scalarisation
    #: ``None`` stands for the values that the user's model holds.
    starts: tuple[Design | None, ...] = ()
    #: Positions in the run's Sobol' sequence, tried after ``starts``.
    samples: range = range(0)
    #: How many times this scalarisation has failed so far.
    attempt: int = 0
    needs_tangent: bool = True
    #: The designs at the ends of the front so far, which show how large the variables are.
    anchors: tuple[Design, ...] = ()


@dataclass(frozen=True, eq=False)
class Solution:
    """A feasible point at which the subsolver converged."""

    z: Vector
    design: Design
    #: Nonnegative weights ``w`` for which the point is stationary in ``w · f``.
    tangent: Vector | None = None
    #: Which starts led here, numbering ``starts`` and then ``samples``.
    sources: tuple[int, ...] = ()
    #: How far the subsolver's tolerances alone may have moved each objective.
    noise: Vector = (0.0, 0.0)


class Status(enum.Enum):
    SOLVED = "solved"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    FAILED = "failed"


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
