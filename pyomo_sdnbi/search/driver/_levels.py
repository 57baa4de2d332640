"""Find the best design within each of some levels of all objectives but one."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Sequence

import numpy as np

from ...messages import Kind, Outcome, Scalarisation, Solution, Status, Task, Vector, vector
from .. import _tolerances as tolerances
from ..ledger import Findings, Ledger, Met, Node, Stretch, Totals, Units
from ..solves import Steps, Unsolved, is_usable, solve, starts
from ._design_search import DesignSearch
from ._engine import IterationSteps

#: Normalised. Designs that are nearer in every objective are one.
_SAME = 1e-6
#: A normalised tangent weight. Below it, a point ends a piece of the front and has no slope.
_KINK = 1e-6


class LevelSearch(DesignSearch[None]):
    """Goes from the loosest level to the tightest. A level is infinite in the free objective."""

    is_parallel = True

    def __init__(self, ledger: Ledger, levels: Sequence[Vector]) -> None:
        self._axis = levels[0].index(math.inf)
        spans = np.ptp(np.where(np.isinf(levels), 0.0, levels), axis=0)
        super().__init__(ledger, vector(np.where(spans > 0, spans, ledger.facts.scale_guess)))
        self.levels = sorted(set(levels), reverse=True)
        self.found: dict[Vector, Solution] = {}
        #: Why a level has no design, and the best values that the limited objectives can have.
        self.failures: dict[Vector, Outcome] = {}
        self.ideal: dict[int, Solution | Outcome] = {}
        self._plan_levels()

    def _plan_levels(self) -> None:
        for level in self.levels:
            self.plan(self._visit(level))
        self._is_reviewed = False

    def next_iteration(self, idle: int) -> IterationSteps | None:
        if self.is_over and not self._is_reviewed:
            self._is_reviewed = True
            for level in filter(self._is_beaten, reversed(self.levels)):
                self.plan(self._visit(level))
        is_first = not self.found and not self.is_idle  # the others start from its design
        return None if is_first else super().next_iteration(idle)

    def _is_beaten(self, level: Vector) -> bool:
        """Whether a later solve has come upon a design that is better within a level."""
        s = self._within(level)
        known, own = self.ledger.designs.best_for(s), self.found.get(level)
        return bool(known) and (own is None or s.merit(known[0].z) < s.merit(own.z) - s.margin(own))

    def _within(self, level: Vector, axis: int | None = None) -> Scalarisation:
        weights = tuple(
            float(i == (self._axis if axis is None else axis)) for i in range(len(level))
        )
        origin = next((design.z for design in self.ledger.designs), (0.0,) * len(level))
        return self.weighted(weights, origin, level)

    def _visit(self, level: Vector) -> Steps[None]:
        try:
            self.found[level] = point = yield from self._best_within(level)
        except Unsolved as failure:
            if failure.outcome.is_fatal or failure.outcome.status is Status.UNBOUNDED:
                raise
            if level not in self.found:
                self.failures[level] = failure.outcome
            return
        self.failures.pop(level, None)
        assert self._current is not None
        self._current.added = [point]
        if len(self.found) > 1 and (span := np.ptp([p.z[self._axis] for p in self.found.values()])):
            scale = self.ledger.points.scale.copy()
            scale[self._axis] = min(max(span, scale[self._axis]), self._size_at(point))
            self.ledger.append(Units(vector(scale)))

    def _size_at(self, point: Solution) -> float:
        return self.ledger.measures.sizes_at(point.design)[self._axis]

    def _best_within(self, level: Vector) -> Steps[Solution]:
        ledger, scale, s = self.ledger, self.ledger.points.scale, self._within(level)
        for looser, point in self.found.items():  # in a gap, one design serves several levels
            is_shared = looser != level and _is_within(level, looser) and s.admits(point.z)
            if is_shared and not self._is_beaten(looser):
                return point
        self._refuse_beyond_ideal(level)
        if not self.found:
            yield from self.explore()
        excess = {
            p: np.abs(np.nan_to_num((np.subtract(p.z, level)) / scale, neginf=0.0)).max()
            for p in self.found.values()
        }
        near = min(excess, key=excess.__getitem__, default=None)
        known = ledger.designs.best_for(s)
        task = Task(Kind.ANCHOR, s, (near.design if near else None,))
        is_cheap = starts.are_costly(ledger) and (near is not None or not known)
        if is_cheap and is_usable(task, outcome := (yield task), known) and near is not None:
            return (yield from self._efficient(s, outcome.solutions[0]))
        own = list(task.starts)
        if is_cheap and not outcome.solutions and not known:
            own += [best.design for best in (yield from self._ideals(level))]
        try:
            point = yield from self.optimum(s, own)
        except Unsolved as failure:
            if not failure.outcome.is_fatal and failure.outcome.status is not Status.UNBOUNDED:
                own += [best.design for best in (yield from self._ideals(level))]
            if not ledger.designs.best_for(s) or known:
                raise
            point = yield from self.optimum(s, own)
        if near is None and self._narrow_scale(np.array(ledger.measures.sizes_at(point.design))):
            with contextlib.suppress(Unsolved):
                task = Task(Kind.ANCHOR, s := self._within(level), (point.design,))
                point = (yield from solve(ledger, task, [point])).solutions[0]
        return (yield from self._efficient(s, point))

    def _ideals(self, level: Vector) -> Steps[list[Solution]]:
        """The optimum of each limited objective. Raises ``Unsolved`` if one misses its level."""
        anywhere = (math.inf,) * len(level)
        for axis in (i for i in range(len(level)) if i != self._axis and i not in self.ideal):
            s = self._within(anywhere, axis)
            try:
                self.ideal[axis] = yield from self.optimum(s, [] if self.found else [None])
            except Unsolved as failure:
                self.ideal[axis] = failure.outcome
        self._refuse_beyond_ideal(level)
        return [best for best in self.ideal.values() if isinstance(best, Solution)]

    def _refuse_beyond_ideal(self, level: Vector) -> None:
        for axis, best in self.ideal.items():
            if isinstance(best, Outcome) and best.status is Status.INFEASIBLE and not self.found:
                raise Unsolved(best)
            room = tolerances.SLACK * self.ledger.points.scale[axis]
            if isinstance(best, Solution) and best.z[axis] > level[axis] + room:
                raise Unsolved(Outcome(Status.INFEASIBLE, reason="it is beyond the front's end"))

    @property
    def seems_infeasible(self) -> bool:
        """Whether no design has been found at all, whatever the levels."""
        verdicts = (best.status for best in self.ideal.values() if isinstance(best, Outcome))
        return Status.INFEASIBLE in verdicts and not len(self.ledger.designs)

    def restart_from(self, feasible: list[Solution]) -> None:
        """Begin again, now that a feasible design or more starts may help."""
        self.ledger.append(Met(feasible))
        self.ideal.clear()
        self._plan_levels()

    def totals(self, kind: str) -> Totals:
        return Totals(len(set(self.found.values())), 0, math.inf)

    def finish(self) -> Findings:
        """Report each design once, unless another beats it."""
        points: list[Solution] = []
        scale = self.ledger.points.scale
        for point in sorted(self.found.values(), key=lambda point: point.z):
            if not any((np.subtract(other.z, point.z) <= _SAME * scale).all() for other in points):
                points.append(point)
        slopes = [self._slope(point) for point in points]
        tree = Node(Stretch(points[0].z, points[-1].z), "mixed", []) if points else None
        return Findings(points, slopes, [], [], {}, tree, math.inf, None)

    def _slope(self, point: Solution) -> float | None:
        normal = self.ledger.points.normal(point) or ()
        if len(normal) != 2 or min(normal) <= _KINK or point.tangent is None:
            return None
        return -point.tangent[0] / point.tangent[1]


def _is_within(level: Vector, looser: Vector) -> bool:
    return all(map(float.__le__, level, looser))
