"""What every interface to a solver takes and returns: arrays, in the units of the scaled model."""

from __future__ import annotations

import functools
import math
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Protocol

import numpy as np
from pyomo.opt import TerminationCondition

from ...messages import Vector
from ...modeling import Algebra, Array, Model, SubproblemNumbers, numbers_of
from .._conventions import Options

#: The variables' lower bounds and their upper ones. A variable is fixed where the two are equal.
Bounds = tuple[Array, Array]


class Multipliers(NamedTuple):
    """The change in the merit per unit of each right-hand side or bound, as in Pyomo's ``dual``."""

    #: Of the row that the transformation has given each objective, or 0 where it has none.
    objectives: Array
    #: Of the algebra's rows and of the variables' bounds, if they were asked for.
    rows: Array | None = None
    bounds: Array | None = None


class Listener(Protocol):
    """Is told how a solve is going, by the solvers that can tell."""

    def meet(self, values: Array) -> None:
        """Take a solution that the solver has found on its way."""

    def note_gap(self, gap: float) -> None:
        """Take the present distance between the solver's best objective value and its bound."""

    @property
    def is_over(self) -> bool:
        """Whether the run's time is up."""

    def seconds_left(self) -> float | None:
        """Those of the whole run. Raises ``Stopped`` if there are none."""


@dataclass(frozen=True, eq=False)
class Request:
    """One call of a solver, on the clone that a registered transformation has made."""

    #: It has Pyomo components only once they are ``written``. The algebra and the block stand in.
    clone: Model
    algebra: Algebra
    #: In place of the clone's own.
    weights: Vector
    start: Array
    start_of_t: float = 0.0
    start_multipliers: Multipliers | None = None
    #: In place of the algebra's.
    bounds: Bounds | None = None
    #: The configurations that the solution may not have.
    excluded: Collection[bytes] = ()
    options: Options = field(default_factory=dict)
    seconds: float | None = None
    #: The optimality gap that is allowed, in the merit.
    gap: float = 0.0
    #: In a second stage, the one objective that is held at the best that it can be.
    held_objective: int | None = None
    #: Whether the multipliers of all rows and bounds are wanted, which take time to read.
    wants_multipliers: bool = False
    #: Whether an earlier solve has failed, perhaps because of the basis that it started from.
    is_retry: bool = False
    #: The user's option ``reuse_model``.
    reuses_model: bool = False
    listener: Listener | None = None

    @property
    def numbers(self) -> SubproblemNumbers:
        return numbers_of(self.clone)._replace(weights=self.weights)

    @functools.cached_property
    def block(self) -> LinearBlock:
        return LinearBlock.of(self.numbers)

    def with_time_left(self, option: str | None) -> Request:
        """The request within the run's time, which is also the solver's option of that name."""
        left = self.listener.seconds_left() if self.listener else None
        if (seconds := min(filter(None, (left, self.seconds)), default=None)) is None:
            return self
        own = {option: min(seconds, float(self.options.get(option, math.inf)))} if option else {}
        return replace(self, seconds=seconds, options=self.options | own)

    @property
    def variable_bounds(self) -> Bounds:
        return self.bounds or (self.algebra.space.lower, self.algebra.space.upper)


class Response(NamedTuple):
    """What a solver has returned, before it is judged."""

    condition: TerminationCondition
    message: str = ""
    bound: object = None
    #: The point that it ended on, if it has one.
    values: Array | None = None
    multipliers: Multipliers | None = None
    #: Inside the solver proper, where it tells them.
    seconds: float = 0.0
    iterations: int = 0
    #: Whether it is known that no other design is as good.
    is_unique: bool = False
    #: How far the merit may be above the optimum of a convex problem, if that has been checked.
    duality_gap: float | None = None


class Interface(Protocol):
    def prepare(self, request: Request) -> None:
        """Do what takes long before a first solve, so that the solver gets only the time left."""
        return

    def solve(self, request: Request) -> Response:
        """Minimise the request's merit. What the solver raises is passed on."""


class LinearBlock(NamedTuple):
    """A transformation's cost and rows, with a column for each objective and a last for ``t``.

    Each objective has a row, which is empty if nothing bounds it.
    """

    cost: Array
    offset: float
    matrix: Array
    lower: Array
    upper: Array
    has_t: bool

    @classmethod
    def of(cls, numbers: SubproblemNumbers) -> LinearBlock:
        origin, scale, limits, weights, direction, is_on_ray = numbers
        count = len(origin)
        rates = np.divide(weights or 0.0, scale).tolist()
        matrix, upper = np.zeros((count, count + 1)), np.full(count, math.inf)
        for i, number in enumerate(direction or limits):
            if number is not None:
                matrix[i, i], matrix[i, -1] = 1 / scale[i], -number / scale[i] if direction else 0.0
                upper[i] = matrix[i, i] * (origin[i] if direction else number)
        lower = np.where(is_on_ray & (upper < math.inf), upper, -math.inf)
        offset = -sum(rate * start for rate, start in zip(rates, origin, strict=True))
        cost = np.array([*rates, -1.0 if direction else 0.0])
        return cls(cost, offset, matrix, lower, upper, bool(direction))

    def merits(self, z: Array) -> tuple[Array, Array]:
        """For each row of objectives, its merit less the offset or infinity, and its best ``t``."""
        merits, t = z @ self.cost[:-1], np.zeros(len(z))
        if not self.matrix.any():
            return merits, t
        levels, rates = z @ self.matrix[:, :-1].T, self.matrix[:, -1]
        if (rates > 0).any():
            t = ((self.upper - levels)[:, rates > 0] / rates[rates > 0]).min(axis=1)
        levels += np.outer(t, rates)
        is_admitted = ((levels >= self.lower - 1e-9) & (levels <= self.upper + 1e-9)).all(axis=1)
        return np.where(is_admitted, merits + t * self.cost[-1], math.inf), t
