"""Weighted sums, NBI and mNBI, each once at every point of a simplex lattice."""

from __future__ import annotations

import dataclasses
import itertools
import math
from abc import abstractmethod

import numpy as np

from ...messages import Kind, Solution, Task, Vector
from ..course import (
    Failure,
    SearchState,
    Settings,
    Steps,
    Stretch,
    Units,
    Unsolved,
    VectorWithReason,
    solve,
    vector,
)
from ._box_search import BoxSearch
from ._corners import Array
from ._state import BoxState

_LARGEST_LATTICE = 10**6


def _lattice(count: int, divisions: int) -> list[Vector]:
    """Das and Dennis's simplex lattice of weights, less its vertices, in a shuffled order."""
    slots = divisions + count - 1
    bars = np.array(list(itertools.combinations(range(slots), count - 1)))
    parts = np.diff(bars, prepend=-1, append=slots) - 1
    inner = np.random.default_rng(0).permutation(parts[parts.max(axis=1) < divisions])
    return [vector(row) for row in inner / divisions]


class _OnLattice(BoxSearch):
    verdict = "The lattice has been solved. Its size, and not the tolerance, decides the error."

    def __init__(self, settings: Settings) -> None:
        count, divisions = settings.objectives, settings.reference_points - 1
        if settings.certify:
            raise ValueError(
                f"certify=True needs a method that reaches the whole front, and with {count} "
                "objectives a lattice does not. Use moo.sdnbi."
            )
        if (size := math.comb(divisions + count - 1, count - 1)) > _LARGEST_LATTICE:
            raise ValueError(
                f"reference_points={settings.reference_points} on each edge makes a lattice of "
                f"{size:,} points for {count} objectives. Lower it."
            )
        super().__init__(settings)
        self._untried = _lattice(count, divisions)
        #: The weights that have been solved for, each with its failure if any.
        self._tried: dict[Vector, str | None] = {}

    @property
    def allowed_error(self) -> float:
        return math.inf

    def capture(self, units: Units) -> SearchState:
        state = super().capture(units)
        assert isinstance(state, BoxState)
        return dataclasses.replace(state, tried=[VectorWithReason(*t) for t in self._tried.items()])

    def restore(self, state: SearchState, units: Units) -> None:
        assert isinstance(state, BoxState)
        super().restore(state, units)
        self._tried = {weights.at: weights.reason for weights in state.tried}
        self._untried = [weights for weights in self._untried if weights not in self._tried]

    @property
    def waiting(self) -> int:
        return len(self._untried)

    @property
    def _is_open(self) -> bool:
        is_wanted = self.lacks_points or not self.settings.points
        return is_wanted and bool(self._untried) and len(self.archive.points) > 1

    def _next_part(self, idle: int) -> Steps[None] | None:
        return self._visit(self._untried.pop()) if self._is_open else None

    def _visit(self, weights: Vector) -> Steps[None]:
        self.global_searches.note_progress()
        try:
            yield from self._solve_at(weights)
        except Unsolved as failure:
            self._tried[weights] = str(failure)
        else:
            self._tried[weights] = None

    def _solve_at(self, weights: Vector) -> Steps[None]:
        task, near = self._task_at(weights)
        task = yield from self._prepare(task)
        yield from self._accept(task, (yield from solve(task, self.starts, near)))

    @abstractmethod
    def _task_at(self, weights: Vector) -> tuple[Task, list[Solution]]: ...

    def _prepare(self, task: Task) -> Steps[Task]:
        yield from ()
        return task

    def _between_anchors(self, weights: Vector) -> Array:
        return np.array(weights) @ [self.anchors.solved[i][0].z for i in range(len(weights))]

    def _failures(self) -> list[Failure]:
        failed, half = super()._failures(), self.archive.scale / self.settings.reference_points / 2
        for weights, reason in sorted(self._tried.items()):
            if reason is not None:
                centre = self._between_anchors(weights)
                cell = Stretch(vector(centre - half), vector(centre + half))
                failed.append((cell, reason, None))
        return failed


class WeightedSumLattice(_OnLattice):
    verdict = f"{_OnLattice.verdict} Weighted sums reach nothing above the front's convex hull."

    def _task_at(self, weights: Vector) -> tuple[Task, list[Solution]]:
        size = 1 / self.settings.reference_points
        return self.task(Kind.WEIGHTED_SUM, self.scalariser.weighted_sum(weights), size)


class ModifiedNbiLattice(_OnLattice):
    """Solves mNBI from each lattice point between the anchors, along the diagonal of the ranges."""

    def _task_at(self, weights: Vector) -> tuple[Task, list[Solution]]:
        s = self.scalariser.ray(self._between_anchors(weights), self.archive.scale)
        return self.task(Kind.MNBI, s, 1 / self.settings.reference_points)


class NbiLattice(ModifiedNbiLattice):
    """Solves NBI, and then mNBI from its solution, to confirm that or find a better point."""

    def _prepare(self, task: Task) -> Steps[Task]:
        on_ray = dataclasses.replace(task.scalarisation, is_on_ray=True, augmentation=())
        outcome = yield dataclasses.replace(
            task, kind=Kind.NBI, scalarisation=on_ray, needs_tangent=False
        )
        boundary = tuple(point.design for point in outcome.solutions[:1])
        return dataclasses.replace(task, starts=boundary or task.starts)
