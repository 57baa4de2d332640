"""Search for one design, such as the one that a preference picks, with any number of objectives."""

from __future__ import annotations

import dataclasses
import math
from collections import deque
from collections.abc import Sequence
from typing import Generic, TypeVar

import numpy as np

from ...messages import (
    Array,
    Design,
    Evolution,
    Hints,
    Kind,
    Scalarisation,
    Solution,
    Task,
    Vector,
    vector,
)
from .._settings import MOST_OBJECTIVES
from .._tolerances import ON_GRID
from ..ledger import Ledger, Totals, Units
from ..solves import Steps, Unsolved, efficient, solve_thoroughly, starts, ties_of
from ._engine import Engine, IterationSteps

T = TypeVar("T")

#: Merit. The optimality gap of a design that is to be exact.
_GAP = 1e-6
#: Of the evolutionary search that gives the solves their starts, on a model that allows one.
_GENERATIONS = 100
#: How many of the best known designs are starts, and how far apart, normalised, they must be.
_KNOWN_STARTS, _APART = 4, 0.05
#: Times an objective's size. On a larger scale, a solver's tolerance shows in that size.
_DWARFING = 10
#: How often a solve may be repeated because its solution shows its scale to be far too large.
_MOST_RESCALINGS = 3


class DesignSearch(Engine, Generic[T]):
    """Runs the steps that it is given, one after the other. Its ledger has no points."""

    #: Whether its steps may be under way together.
    is_parallel = False

    def __init__(self, ledger: Ledger, scale: Vector, ends: Sequence[Design] = ()) -> None:
        """``scale`` and ``ends`` are the objectives' ranges and the front's ends, if known."""
        super().__init__(ledger)
        self._ends, self._planned = tuple(ends), deque[IterationSteps]()
        #: What the last steps have returned, or why they have failed.
        self.answer: T | None = None
        self.failure: Unsolved | None = None
        ledger.append(Units(scale))

    def plan(self, steps: Steps[T]) -> None:
        def guarded() -> Steps[None]:
            try:
                self.answer = yield from steps
            except Unsolved as failure:
                self.failure = failure
                self._planned.clear()

        self._planned.append(IterationSteps("stage", guarded()))

    def next_iteration(self, idle: int) -> IterationSteps | None:
        may_begin = self._planned and (self.is_parallel or self.is_idle) and not self._finished
        return self._planned.popleft() if may_begin else None

    def complete(self, task: Task) -> Task:
        best = (known.design for known in self.ledger.designs.best_for(task.scalarisation))
        return dataclasses.replace(task, hints=Hints(self._ends, incumbent=next(best, None)))

    def totals(self, kind: str) -> Totals:
        return Totals(int(self.answer is not None), 0, math.inf)

    @property
    def is_over(self) -> bool:
        return self.is_idle and not self._planned

    @property
    def waiting(self) -> int:
        return len(self._planned)

    def explore(self) -> Steps[None]:
        """Search the whole model without a solver, if it allows that, for designs to start from."""
        count = self.ledger.options.objectives
        if self.ledger.facts.uses_evolution and count <= MOST_OBJECTIVES:
            yield Evolution.of(count, self.ledger.designs, _GENERATIONS)

    def weighted(self, weights: Vector, origin: Vector, limits: Vector) -> Scalarisation:
        """A weighted sum within limits. A limit on a grid is moved halfway to the next value."""
        points, steps = self.ledger.points, self.ledger.points.steps
        counts = np.floor(np.subtract(limits, origin) / np.where(steps, steps, 1) + ON_GRID)
        halfway = origin + (counts + 0.5) * np.where(steps, steps, 1)
        return Scalarisation(
            origin,
            points.ranges,
            min(_GAP, float((steps / points.scale).min()) / 10) if steps.all() else _GAP,
            weights=weights,
            limits=vector(np.where(steps > 0, halfway, limits)),
            widest_abs_gap=self.ledger.options.widest_abs_gap,
        )

    def optimum(self, s: Scalarisation, own: Sequence[Design | None]) -> Steps[Solution]:
        """Solve from these starts, from known designs and from global starts. Raises ``Unsolved``.

        The solution is as good as every known design.
        """
        ledger, known = self.ledger, self._best_known(s)
        designs = tuple(dict.fromkeys([*own, *(point.design for point in known)]))
        is_single = np.count_nonzero(s.weights) == 1
        kind = Kind.MNBI if s.direction else Kind.ANCHOR if is_single else Kind.WEIGHTED_SUM
        task = Task(kind, s, designs[:1] if ledger.facts.is_convex else designs)
        outcome = yield from solve_thoroughly(
            ledger, task, starts.for_one_design(ledger), known[:1]
        )
        return outcome.solutions[0]

    def _best_known(self, s: Scalarisation) -> list[Solution]:
        """The best known designs within the limits, each from another part of the front."""
        admitted = self.ledger.designs.best_for(s, len(self.ledger.designs))
        chosen: list[Solution] = []
        spans = np.ptp([known.z for known in admitted], axis=0) if admitted else 0.0
        for known in admitted:
            distances = (np.abs(np.subtract(known.z, other.z)) for other in chosen)
            if len(chosen) < _KNOWN_STARTS and all((d > _APART * spans).any() for d in distances):
                chosen.append(known)
        return chosen

    def preferred(
        self, weights: Vector, limits: Vector, reference: Vector | None, near: list[Solution]
    ) -> Steps[Solution]:
        """The efficient design for weights on the ranges. Raises ``Unsolved``.

        A penalty can stretch a range until a solver's tolerance on it exceeds the objective's own
        size. So an objective is solved for in units of its limit, or of its size at the solution.
        """
        ledger, ranges = self.ledger, self.ledger.points.scale
        self._narrow_scale(np.abs(np.add(limits, ledger.facts.shifts)))
        yield from self.explore()

        def from_starts(origin: Vector, designs: list[Design]) -> Steps[Solution]:
            rates = weights * ledger.points.scale / ranges
            if reference is None:
                s = self.weighted(vector(rates / rates.max()), origin, limits)
            else:  # the merit is in units of the objective that misses its reference most
                misses = weights * np.subtract(origin, reference) / ranges
                s = self._aspiring(
                    rates / rates[np.where(rates > 0, misses, -np.inf).argmax()], reference
                )
            return (yield from self._efficient(s, (yield from self.optimum(s, designs))))

        best = yield from from_starts(near[0].z, [start.design for start in near])
        for _ in range(_MOST_RESCALINGS):
            if not self._narrow_scale(np.array(ledger.measures.sizes_at(best.design))):
                break
            try:
                best = yield from from_starts(best.z, [best.design])
            except Unsolved as failure:
                return dataclasses.replace(best, is_optimal=best.is_optimal and failure.is_beaten)
        return best

    def _aspiring(self, weights: Array, reference: Vector) -> Scalarisation:
        """The achievement scalarising function of a reference point, which is mNBI from there."""
        points, widest = self.ledger.points, self.ledger.options.widest_abs_gap
        with np.errstate(divide="ignore"):
            direction = vector(-points.scale / weights)
        return Scalarisation(reference, points.ranges, _GAP, direction, widest_abs_gap=widest)

    def _efficient(self, s: Scalarisation, point: Solution) -> Steps[Solution]:
        """Break the ties that ``s`` may have left, giving up none of its merit."""
        if (ties := ties_of(self.ledger, Task(Kind.MNBI, s), point)) is None:
            return point
        if s.direction is not None:  # a tolerance in one row of mNBI can be much in another
            ties = ties._replace(held=np.ones_like(ties.held), limits=np.inf)
        return (yield from efficient(self.ledger, ties))

    def _narrow_scale(self, sizes: Array) -> bool:
        """Take these sizes as the scale where it dwarfs them, and say whether it did anywhere."""
        scale = self.ledger.points.scale
        is_dwarfed = (sizes > 0) & (scale > _DWARFING * sizes)
        self.ledger.append(Units(vector(np.where(is_dwarfed, sizes, scale))))
        return bool(is_dwarfed.any())
