"""A linear subproblem as arrays, for a solver that needs no Pyomo components."""

from __future__ import annotations

import math
from collections.abc import Collection
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...messages import Vector
from ...modeling import Algebra, Array, Mask, Model, numbers_of


class Vertex(NamedTuple):
    """What a solver has found."""

    values: Array
    #: The multiplier of each objective's row, if the solver has any.
    duals: list[float] | None
    #: Whether it is known that no other design is as good.
    is_unique: bool


@dataclass(eq=False)
class MatrixProblem:
    """A sharing clone that has not been written, with what one call adds to it."""

    clone: Model
    algebra: Algebra
    #: In place of the clone's own.
    weights: Vector
    start: Array
    #: The variables that stay as they are in the start.
    is_held: Mask | None = None
    #: The configurations that the solution may not have.
    excluded: Collection[bytes] = ()
    #: Whether an earlier solve has failed, perhaps because of the basis that it started from.
    is_retry: bool = False
    #: The solver leaves its answer here.
    found: Vertex | None = None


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
    def of(cls, problem: MatrixProblem) -> LinearBlock:
        origin, scale, limits, weights, direction, is_on_ray = numbers_of(problem.clone)
        count = len(origin)
        rates = [0.0] * count if weights is None else np.divide(problem.weights, scale).tolist()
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
