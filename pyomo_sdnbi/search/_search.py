"""What all searches share: anchors, retries, and the care taken before a point is accepted."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Sequence

from ._engine import Engine, Steps, Visit
from ._front import Change, Facet
from ._knowledge import Knowledge
from ._messages import (
    Design,
    Outcome,
    Scalarisation,
    Solution,
    Status,
    Subproblem,
    Vector,
    along,
)
from ._settings import Settings

#: Tries at one scalarisation before it counts as failed.
_ATTEMPTS = 3
#: With a tangent weight below this, a solution may be only weakly efficient.
_WEAK = 1e-4
#: Most corrections in one iteration. Any left over are made in the next.
_REPAIRS = 12

_WORSE = Outcome(Status.FAILED, reason="the solution is worse than a known point")


class Unsolved(Exception):
    """A scalarisation that gave no usable solution however it was tried."""

    def __init__(self, outcome: Outcome) -> None:
        super().__init__(outcome.reason)
        self.outcome = outcome


class Search(Engine):
    """Finds the anchors, then leaves each open facet to ``explore``."""

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings.max_iterations)
        self.settings = settings
        self.knowledge = Knowledge(settings)
        self.front = self.knowledge.front
        self.scalariser = self.knowledge.scalariser
        self.starts = self.knowledge.starts
        #: Per objective, the point that was solved for as its anchor and the scale then in use.
        self.anchors: dict[int, tuple[Solution, Vector]] = {}
        #: Per objective, why it has no anchor.
        self.anchor_failures: dict[int, Outcome] = {}
        self._anchors_begun: set[int] = set()

    def explore(self, facet: Facet) -> Steps[None]:
        raise NotImplementedError

    @property
    def has_converged(self) -> bool:
        """Whether nothing is left to visit. Some facets may have failed."""
        return self.is_idle and len(self.anchors) == 2 and not self.knowledge.agenda.has_open_facets

    def next_visit(self) -> Visit | None:
        if any(failure.status != Status.FAILED for failure in self.anchor_failures.values()):
            return None
        for axis in (0, 1):
            if axis not in {*self._anchors_begun, *self.anchors, *self.anchor_failures}:
                self._anchors_begun.add(axis)
                return Visit("anchor", self._visit_anchor(axis))
        if len(self.anchors) < 2 or self.anchor_failures or self._anchors_begun:
            return None
        facet = self.knowledge.agenda.take()
        return None if facet is None else Visit("facet", self._visit_facet(facet))

    def finish(self) -> None:
        """Evict what is known to be dominated, for a run that ends before its repair."""
        for spare in self.starts.spares:
            if dominated := self.front.dominated_by(spare.z):
                self._note(self.knowledge.remove(dominated))

    def _visit_anchor(self, axis: int) -> Steps[None]:
        try:
            starts = (None, *(point.design for point in self.front.points))
            yield from self._find_anchor(axis, starts, self.settings.scale_guess, thorough=True)
            if len(self.anchors) == 2:
                yield from self._repair()
        except Unsolved as failure:
            outcome = failure.outcome
            if outcome.status == Status.INFEASIBLE and self.front.points:
                outcome = dataclasses.replace(outcome, status=Status.FAILED)
            self.anchor_failures[axis] = outcome
        self._anchors_begun.discard(axis)

    def _visit_facet(self, facet: Facet) -> Steps[None]:
        try:
            yield from self.explore(facet)
        except Unsolved as failure:
            facet.failure = str(failure)
        self.knowledge.agenda.release(facet)
        yield from self._repair()

    # Solving

    def solve(self, subproblem: Subproblem, rivals: Sequence[Solution] = ()) -> Steps[Outcome]:
        """Solve, with more starts each time that it fails or does worse than a known point."""
        for attempt in range(1, _ATTEMPTS + 1):
            outcome = yield subproblem
            self._observe(subproblem.scalarisation, outcome)
            if self.is_usable(subproblem, outcome, rivals):
                return outcome
            if outcome.status == Status.SOLVED:
                outcome = _WORSE
            known = [r.design for r in rivals if r.design not in subproblem.starts]
            subproblem = dataclasses.replace(
                subproblem,
                starts=(*subproblem.starts, *known),
                samples=self.starts.thorough() if attempt > 1 else range(0),
                attempt=attempt,
            )
        raise Unsolved(outcome)

    @staticmethod
    def is_usable(subproblem: Subproblem, outcome: Outcome, rivals: Sequence[Solution]) -> bool:
        scalarisation = subproblem.scalarisation
        merits = [scalarisation.merit(r.z) for r in rivals if scalarisation.admits(r.z)]
        target = min(merits, default=math.inf) + 10 * scalarisation.gap
        return bool(outcome.solutions) and scalarisation.merit(outcome.solutions[0].z) <= target

    def solve_thoroughly(
        self, subproblem: Subproblem, rivals: Sequence[Solution] = ()
    ) -> Steps[Outcome]:
        """Solve from global starts, and from more of them while new optima keep showing."""
        subproblem = dataclasses.replace(subproblem, samples=self.starts.thorough())
        outcome = yield from self.solve(subproblem, rivals)
        scalarisation, tried = subproblem.scalarisation, len(subproblem.samples)
        solutions = list(outcome.solutions)
        while samples := self.starts.more(_count_optima(scalarisation, solutions), tried):
            tried += len(samples)
            more = yield dataclasses.replace(subproblem, starts=(), samples=samples)
            self._observe(scalarisation, more)
            solutions += [dataclasses.replace(found, sources=()) for found in more.solutions]
        solutions.sort(key=lambda found: scalarisation.merit(found.z))
        return dataclasses.replace(outcome, solutions=tuple(solutions))

    def _observe(self, scalarisation: Scalarisation, outcome: Outcome) -> None:
        if _count_optima(scalarisation, outcome.solutions) > 1:
            self.starts.is_multimodal = True

    # Accepting points

    def _note(self, change: Change) -> None:
        assert self.visit is not None
        self.visit.added += [change.added] if change.added else []
        self.visit.evicted += change.evicted

    def accept(self, subproblem: Subproblem, outcome: Outcome) -> Steps[Solution | None]:
        """Enter what a solve found. Returns its point if that is new."""
        knowledge = self.knowledge
        point = outcome.solutions[0]
        if knowledge.known(point.z) is None and not self.settings.is_discrete:
            point = yield from self._make_efficient(subproblem.scalarisation, point)
        is_new = knowledge.known(point.z) is None
        if is_new:
            self._note(knowledge.add(point))
        knowledge.exclude(subproblem.scalarisation, outcome, subproblem.kind == "fathom")
        knowledge.keep_spares(outcome.solutions[1:])
        if is_new and self.starts.is_multimodal and subproblem.kind != "audit":
            agreed = [subproblem.starts[i] for i in outcome.solutions[0].sources if i < len(subproblem.starts)]
            yield from self._audit_neighbours(point, agreed)
        return point if is_new else None

    def _make_efficient(self, scalarisation: Scalarisation, point: Solution) -> Steps[Solution]:
        """Run a second stage unless the tangent shows that neither objective can improve alone."""
        front, normal = self.front, self.front.normal(point)
        if normal is not None and min(normal) >= _WEAK:
            return point
        if scalarisation.direction is None:
            corner = scalarisation.limits
            axis = int(scalarisation.weights[1] > scalarisation.weights[0])
        else:
            corner = scalarisation.apex(scalarisation.merit(point.z))
            slack = front.excess(corner, point.z)
            axis = int(slack[1] < slack[0] if normal is None else normal[1] > normal[0])
        other, scale = 1 - axis, front.scale
        limit = max(corner[other], point.z[other] + 1e-6 * scale[other])
        stage = yield from self._second_stage(
            point, lambda level: self.scalariser.second_stage(axis, point.z, scale, limit, level)
        )
        better = stage[1].solutions[0]
        return dataclasses.replace(better, tangent=normal and along(axis, 1.0, 0.0))

    def _second_stage(
        self, point: Solution, at_level: Callable[[int], Scalarisation]
    ) -> Steps[tuple[Subproblem, Outcome]]:
        for level in range(_ATTEMPTS + 1):
            scalarisation = at_level(max(level - 1, 0))
            subproblem = Subproblem("second stage", scalarisation, (point.design,), attempt=level, needs_tangent=False)
            outcome = yield subproblem
            if outcome.status == Status.SOLVED:
                if scalarisation.merit(outcome.solutions[0].z) <= 1e-2:
                    return subproblem, outcome
                outcome = _WORSE
        if outcome.status == Status.INFEASIBLE:
            outcome = dataclasses.replace(outcome, status=Status.FAILED)
        raise Unsolved(outcome)

    def _audit_neighbours(self, point: Solution, agreed: list[Design | None]) -> Steps[None]:
        """Follow a new point's branch of solutions outwards, while it beats the points there."""
        for step in (-1, 1):
            source: Solution | None = point
            while source is not None and (index := self.front.index(source)) is not None:
                if not 0 <= index + step < len(self.front.points):
                    break
                neighbour = self.front.points[index + step]
                if neighbour.design in agreed:
                    break
                audit = Subproblem("audit", self._through(neighbour), (source.design,))
                outcome = yield audit
                source = None
                if outcome.solutions and self.knowledge.is_news(outcome.solutions[0].z):
                    self.knowledge.keep_spares(outcome.solutions)
                    source = yield from self.accept(audit, outcome)

    def _through(self, point: Solution) -> Scalarisation:
        """mNBI through a feasible point: its solution is that point or dominates it."""
        return self.scalariser.ray(point.z, (1.0, 1.0))

    # Anchors

    def _find_anchor(
        self, axis: int, starts: tuple[Design | None, ...], scale: Vector, thorough: bool
    ) -> Steps[None]:
        """Minimise one objective, then the other among the minimisers."""
        first = Subproblem("anchor", self.scalariser.first_stage(axis, scale), starts, needs_tangent=False)
        outcome = yield from (self.solve_thoroughly if thorough else self.solve)(first, self.front.points[:1] + self.front.points[-1:])
        best = outcome.solutions[0]
        ties = self.scalariser.second_stage(axis, best.z, scale)
        start = min((s for s in outcome.solutions if ties.admits(s.z)), key=lambda s: s.z[1 - axis])
        try:
            second, polished = yield from self._second_stage(
                start, lambda level: self.scalariser.second_stage(axis, start.z, scale, level=level)
            )
        except Unsolved as failure:
            if failure.outcome.status == Status.UNBOUNDED:
                self.anchor_failures[1 - axis] = failure.outcome
                raise Unsolved(Outcome(Status.FAILED, reason=str(failure))) from None
            raise
        found = polished.solutions[0]
        if thorough and not self.settings.is_global and second.scalarisation.merit(found.z) < -1e-2:
            # Many designs share the minimum, and the other objective may have several among them.
            second = dataclasses.replace(second, starts=(found.design,), samples=self.starts.thorough())
            wider = yield second
            found = min((found, *wider.solutions), key=lambda s: second.scalarisation.merit(s.z) + 1e-4 * (s is not found))
        tangent = None if self.settings.is_discrete else along(axis, 1.0, 0.0)
        self._place_anchor(axis, dataclasses.replace(found, tangent=tangent), scale)
        self.knowledge.exclude(first.scalarisation, outcome, fathomed=False)
        self.knowledge.exclude(second.scalarisation, polished, fathomed=False)
        self.knowledge.keep_spares(s for s in outcome.solutions[1:] if not ties.admits(s.z))

    def _place_anchor(self, axis: int, point: Solution, scale: Vector) -> None:
        front, knowledge = self.front, self.knowledge
        if axis in self.anchors and len(front.points) > 1:
            old, old_scale = self.anchors[axis]
            is_rough = old_scale != scale or knowledge.known(point.z) is old
            if is_rough and (index := front.index(old)) is not None:
                self._note(knowledge.remove(range(index, index + 1)))
        if front.covering(point.z) is None:
            self._note(knowledge.add(point))
        self.anchors[axis] = (front.anchor(axis), scale)

    def _doubtful_anchor(self) -> int | None:
        """An end of the front that is not a solved anchor, or was solved at the wrong scale."""
        settings = self.settings
        for axis, (point, scale) in self.anchors.items():
            if not self.front.points or self.front.anchor(axis) is not point:
                if len(self.front.points) != 1:
                    return axis
                continue
            ratios = [now / then for now, then in zip(self.front.scale, scale, strict=True)]
            if any(ratios[i] < 0.05 and not settings.steps[i] for i in (0, 1)):
                return axis
            if not (settings.is_global or settings.is_discrete) and max(ratios) > 20 * min(ratios):
                return axis
        return None

    # Repairs

    def _repair(self) -> Steps[None]:
        """Mend what local solves got wrong, as far as later solutions have shown it."""
        for _ in range(_REPAIRS):
            spare = next((s for s in self.starts.spares if self.knowledge.is_news(s.z)), None)
            if spare is not None:
                yield from self._follow_spare(spare)
            elif not self.anchor_failures and (axis := self._doubtful_anchor()) is not None:
                try:
                    starts = (self.front.anchor(axis).design if self.front.points else None,)
                    yield from self._find_anchor(axis, starts, self.front.scale, thorough=False)
                except Unsolved as failure:
                    self.anchor_failures[axis] = failure.outcome
            else:
                return

    def _follow_spare(self, spare: Solution) -> Steps[None]:
        starts = (spare.design,)
        subproblem = Subproblem("repair", self._through(spare), starts, self.starts.routine(0.0))
        try:
            yield from self.accept(subproblem, (yield from self.solve(subproblem, [spare])))
        except Unsolved as failure:
            if dominated := self.front.dominated_by(spare.z):
                self._note(self.knowledge.remove(dominated))
            if (facet := self.front.facet_at(spare.z)) is not None:
                facet.failure, facet.cones = str(failure), []
                self.knowledge.review([facet])
        self.starts.spares = [other for other in self.starts.spares if other is not spare]


def _count_optima(scalarisation: Scalarisation, solutions: Sequence[Solution]) -> int:
    merits = sorted(scalarisation.merit(solution.z) for solution in solutions)
    apart = max(10 * scalarisation.gap, 1e-4)
    return bool(merits) + sum(b - a > apart for a, b in zip(merits, merits[1:], strict=False))
