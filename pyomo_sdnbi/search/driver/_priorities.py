"""One design by priorities: each objective in turn, with earlier ones held near their optima."""

from __future__ import annotations

import contextlib
import dataclasses
import math

import numpy as np

from ...messages import Mask, Solution, Status, Vector, vector
from .. import _tolerances as tolerances
from ..ledger import Findings, Ledger, Met, Node, Stretch, Units
from ..solves import Steps, Ties, Unsolved, break_ties, starts
from ._design_search import DesignSearch

#: Merit. A stage that gains this much had many ties, so it is worth global starts.
_MANY_TIES = 1e-2


class LexicographicSearch(DesignSearch[Solution]):
    """``slack`` is a share of each optimum's size, and ``absolute_slack`` an amount."""

    def __init__(self, ledger: Ledger, slack: Vector, absolute_slack: Vector) -> None:
        super().__init__(ledger, ledger.facts.scale_guess)
        self._slacks = list(zip(slack, absolute_slack, strict=True))
        #: Each finished stage's optimum.
        self.optima: list[float] = []
        self._plan_stages()

    def _plan_stages(self) -> None:
        for _ in self._slacks[len(self.optima) :]:
            self.plan(self._stage())

    @property
    def seems_infeasible(self) -> bool:
        return self._has_ended_as(Status.INFEASIBLE) and self._best_so_far() is None

    def _has_ended_as(self, status: Status) -> bool:
        return self.failure is not None and self.failure.outcome.status == status

    def restart_from(self, feasible: list[Solution]) -> None:
        """Begin again, now that a feasible design or more starts may help."""
        self.ledger.append(Met(feasible))
        self.failure = None
        self._plan_stages()

    def finish(self, is_cut_short: bool) -> Findings:
        """Report the design, or if the stages have not ended the best that is known."""
        point = self.answer
        if is_cut_short or len(self.optima) < len(self._slacks):
            best = self._best_so_far() if len(self.optima) < len(self._slacks) else point
            point = best and dataclasses.replace(best, is_optimal=False)
        if point is None or self._has_ended_as(Status.UNBOUNDED):
            return Findings([], [], [], [], {}, None, math.inf, None)
        tree = Node(Stretch(point.z, point.z), "convex", [])
        return Findings([point], [None], [], [], {}, tree, math.inf, None)

    def _room(self, axis: int) -> float:
        share, amount = self._slacks[axis]
        return max(share * abs(self.optima[axis] + self.ledger.facts.shifts[axis]), amount)

    @property
    def _limits(self) -> Vector:
        held = [best + self._room(axis) for axis, best in enumerate(self.optima)]
        return (*held, *[math.inf] * (len(self._slacks) - len(held)))

    def _best_so_far(self) -> Solution | None:
        """Of the known designs within the limits so far, the best for the stages that are left."""
        designs = self.ledger.designs
        known = [*filter(None, [self.answer]), *designs.where(designs.as_good_as(self._limits))]
        return min(known, key=lambda design: design.z[len(self.optima) :], default=None)

    def _stage(self) -> Steps[Solution]:
        """Minimise the next objective. Raises ``Unsolved``."""
        axis, scale, before = len(self.optima), self.ledger.points.scale.copy(), self.answer
        if not axis:
            yield from self.explore()
        point = yield from self._minimise(axis, before)
        size = self.ledger.measures.sizes_at(point.design)[axis]
        if size < scale[axis] / tolerances.DWARFING:  # the guess at its range was far too large
            scale[axis] = size
            self.ledger.append(Units(vector(scale)))
            with contextlib.suppress(Unsolved):
                point = yield from self._minimise(axis, point)
        is_optimal = point.is_optimal and (before is None or before.is_optimal)
        self.answer = point = dataclasses.replace(point, is_optimal=is_optimal)
        self.optima.append(point.z[axis])
        if len(self.optima) == len(self._slacks):
            point = yield from self._take_back_slack(point)
        assert self._current is not None
        self._current.added, self._current.evicted = [point], [before] if before else []
        return point

    def _take_back_slack(self, point: Solution) -> Steps[Solution]:
        """Improve the objectives that have given something up, as far as no other loses by it."""
        points, axes = self.ledger.points, np.arange(len(point.z))
        normal = points.normal(point)
        for axis, best in enumerate(self.optima[:-1]):
            is_binding = normal is not None and normal[axis] >= tolerances.WEAK_WEIGHT
            if self._room(axis) and point.z[axis] > best and not is_binding:
                with contextlib.suppress(Unsolved):
                    found = yield from self._among_ties(
                        Ties(point, axes != axis, self._at_optimum), axis
                    )
                    if found.z[axis] < point.z[axis] - points.depths[axis]:
                        point = dataclasses.replace(found, is_optimal=point.is_optimal)
        return point

    @property
    def _at_optimum(self) -> Mask:
        """Mask the objectives before the last that are held with no room."""
        scale, count = self.ledger.points.scale, min(len(self.optima), len(self._slacks) - 1)
        return np.array(
            [i < count and self._room(i) <= tolerances.SLACK * unit for i, unit in enumerate(scale)]
        )

    def _minimise(self, axis: int, start: Solution | None) -> Steps[Solution]:
        """One objective's optimum within the limits, which the start meets but for rounding."""
        weights = tuple(float(i == axis) for i in range(len(self._slacks)))
        s = self.weighted(weights, start.z if start else (0.0,) * len(weights), self._limits)
        if start is None or not (binding := self._at_optimum).any():
            return (yield from self.optimum(s, [start.design if start else None]))
        held = binding | (start.z + tolerances.SLACK * self.ledger.points.scale > s.limits)
        ties = Ties(start, held, binding, vector(np.where(held, np.inf, s.limits)))
        return (yield from self._among_ties(ties, axis))

    def _among_ties(self, ties: Ties, axis: int) -> Steps[Solution]:
        """Minimise one objective in a region that may have no interior."""
        ledger, weights = self.ledger, 1.0 * (np.arange(len(ties.held)) == axis)
        task, outcome = yield from break_ties(
            ledger, ties._replace(weights=weights), ledger.points.ranges
        )
        found = list(outcome.solutions[:1])
        gain = ledger.points.excess(ties.point.z, found[0].z)[axis]
        if gain > _MANY_TIES and (samples := starts.thorough(ledger)):
            found += (yield dataclasses.replace(task, starts=(), samples=samples)).solutions[:1]
        return dataclasses.replace(min(found, key=lambda point: point.z[axis]), tangent=None)
