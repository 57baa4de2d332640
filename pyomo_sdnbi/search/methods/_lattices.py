"""Weighted sums, NBI and mNBI for three or more objectives, once at each point of a lattice."""

from __future__ import annotations

import itertools
import math

import numpy as np

from ...messages import Array, Kind, Scalarisation, Solution, Task, Vector, vector
from ..ledger import Ledger
from ..solves import Steps, Unsolved, subproblems
from ._box_method import BoxMethod
from ._method import from_boundary, refuse_to_certify

_LARGEST_LATTICE = 10**6


def _lattice(count: int, divisions: int) -> list[Vector]:
    """Das and Dennis's simplex lattice of weights, less its vertices, in a shuffled order."""
    slots = divisions + count - 1
    bars = np.array(list(itertools.combinations(range(slots), count - 1)))
    parts = np.diff(bars, prepend=-1, append=slots) - 1
    inner = np.random.default_rng(0).permutation(parts[parts.max(axis=1) < divisions])
    return [vector(row) for row in inner / divisions]


class ModifiedNbiLattice(BoxMethod):
    """Solves mNBI from each lattice point between the anchors, along the diagonal of the ranges."""

    verdict = "The lattice has been solved. Its size, and not the tolerance, decides the error."
    _kind = Kind.MNBI

    def __init__(self, ledger: Ledger) -> None:
        count, edge = ledger.options.objectives, ledger.options.reference_points
        refuse_to_certify(ledger, f"with {count} objectives a lattice does")
        if (size := math.comb(edge + count - 2, count - 1)) > _LARGEST_LATTICE:
            raise ValueError(
                f"reference_points={edge} on each edge makes a lattice of {size:,} points for "
                f"{count} objectives. Lower it."
            )
        super().__init__(ledger)
        self._untried = _lattice(count, edge - 1)

    def resume(self) -> None:
        self._untried = [w for w in self._untried if (w,) not in self.ledger.closures["weights"]]

    @property
    def allowed_error(self) -> float:
        return math.inf

    @property
    def waiting(self) -> int:
        return len(self._untried)

    @property
    def is_open(self) -> bool:
        is_wanted = self.ledger.lacks_points or not self.options.points
        return is_wanted and bool(self._untried) and len(self.points) > 1

    def next_part(self, idle: int) -> Steps[None] | None:
        return self._iteration(self._untried.pop()) if self.is_open else None

    def _iteration(self, weights: Vector) -> Steps[None]:
        ledger, size = self.ledger, 1 / self.options.reference_points
        centre = np.array(weights) @ [ledger.anchors[i].point.z for i in range(len(weights))]
        try:
            yield from self._solve(*self.task(self._kind, self._subproblem(weights, centre), size))
            ledger.close("weights", weights)
        except Unsolved as failure:
            half = size / 2 * self.points.scale
            ledger.close("box", vector(centre - half), vector(centre + half), reason=str(failure))

    def _subproblem(self, weights: Vector, centre: Array) -> Scalarisation:
        return subproblems.ray(self.ledger, centre, self.points.scale, self.points.scale)

    def _solve(self, task: Task, near: list[Solution]) -> Steps[Solution | None]:
        return self.add_solution_of(task, near)


class NbiLattice(ModifiedNbiLattice):
    def _solve(self, task: Task, near: list[Solution]) -> Steps[Solution | None]:
        return (yield from self.add_solution_of((yield from from_boundary(task)), near))


class WeightedSumLattice(ModifiedNbiLattice):
    verdict = (
        f"{ModifiedNbiLattice.verdict} Weighted sums reach nothing above the front's convex hull."
    )
    _kind = Kind.WEIGHTED_SUM

    def _subproblem(self, weights: Vector, centre: Array) -> Scalarisation:
        return subproblems.weighted_sum(self.ledger, weights, self.points.worst)
