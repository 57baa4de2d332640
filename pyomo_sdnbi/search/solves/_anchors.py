"""The anchors: each objective's lexicographic optimum, for any number of objectives."""

from __future__ import annotations

import dataclasses

from ...messages import Design, Kind, Outcome, Solution, Status, Task, Vector
from .. import _tolerances as tolerances
from ..ledger import Anchor, View
from . import _starts as starts
from . import _subproblems as subproblems
from ._lexicographic import Ties, break_ties
from ._retries import Steps, Unsolved, solve, solve_thoroughly

#: A share of an objective's range. A point may beat its anchor by this through tolerances alone.
_SLIGHT_LEAD = 1e-3
#: The weight of the other objectives in the sum that stands in for a failed second stage.
_STEEP_WEIGHT = 1e-4
#: Above this ratio of a range to its anchor's scale, solving again will move the anchor little.
_USABLE_SCALE = 1e-3

_Starts = tuple[Design | None, ...]


class Anchors:
    """Solves for the anchors, and puts them in the ledger."""

    def __init__(self, view: View) -> None:
        self._view, self._ledger, self._points = view, view.ledger, view.points
        self.solved, self._count = view.ledger.anchors, view.options.objectives
        #: Per objective, why it has no anchor.
        self.failures: dict[int, Outcome] = {}
        #: Per objective, why its optimum could not be solved at the scale of its own value.
        self.imprecise: dict[int, str] = {}
        #: Objectives whose anchor failed, and is being tried from another.
        self.retrying: set[int] = set()
        self._first_starts: dict[int, _Starts] = {}

    @property
    def are_known(self) -> bool:
        return len(self.solved) == self._count and not self.failures

    @property
    def are_nearly_final(self) -> bool:
        """Whether solving them again will move them so little that facets need not wait."""
        ratios = ((self._points.scale / anchor.scale).min() for anchor in self.solved.values())
        return self._count == 2 and len(self._points) > 1 and min(ratios) > _USABLE_SCALE

    @property
    def ends(self) -> list[Solution]:
        """The points that span the front, whose designs show how large the variables are."""
        points, anchors = self._points.designs, [self.solved[axis] for axis in sorted(self.solved)]
        if len(points) == 1 and len(anchors) == self._count:
            return [anchor.optimum for anchor in anchors]  # as they were solved
        ends = points[:1] + points[-1:] if self._count == 2 else [a.point for a in anchors]
        return ends if self.are_known else list(dict.fromkeys(ends))

    def start_near(self, feasible: list[Solution], infeasible: list[Solution]) -> None:
        """Start each anchor from the best of these, which if feasible displaces the model's."""
        for axis in range(self._count if feasible or infeasible else 0):
            best = min([*feasible, *infeasible], key=lambda design: design.z[axis])
            self._first_starts[axis] = (best.design,) if best in feasible else (best.design, None)

    def find(self, axis: int) -> Steps[None]:
        """Search for an anchor from the model's own values and from global starts."""
        ledger, scale = self._ledger, self._ledger.facts.scale_guess
        others = () if starts.are_costly(ledger) else self._points.designs[:2]
        own = (*self._first_starts.get(axis, (None,)), *(point.design for point in others))
        yield from self._place(axis, own, scale, is_thorough=True)
        failure = self.failures.get(axis)
        is_infeasible = failure is not None and failure.status == Status.INFEASIBLE
        if is_infeasible and starts.are_adaptive(ledger) and not starts.are_spared(ledger):
            s = subproblems.single_objective(ledger, axis, scale)
            outcome = yield Task(Kind.ANCHOR, s, samples=starts.desperate(ledger))
            if feasible := (*outcome.solutions, *outcome.candidates):
                del self.failures[axis]
                yield from self._place(axis, (feasible[0].design,), scale, is_thorough=True)

    def find_from_another(self) -> Steps[None]:
        """Try again for the anchors that failed, if by now there is one to start from."""
        for axis, failure in list(self.failures.items()) if self.solved else ():
            is_hopeful = failure.status == Status.FAILED and not failure.is_fatal
            is_untaken = self.failures.get(axis) is failure and axis not in self.solved
            if is_hopeful and is_untaken and len(self._points):
                del self.failures[axis]
                self.retrying.add(axis)
                scale = next(reversed(self.solved.values())).scale
                yield from self._place(axis, (self._points.best_in(axis).design,), scale)
                self.retrying.discard(axis)

    def refine(self, axis: int, is_fresh: bool = False) -> Steps[None]:
        """Solve for an anchor again, from the end of the front and at the front's scale.

        With ``is_fresh``, the earlier optimum is forgotten, even if it seems better.
        """
        start = self._points.best_in(axis).design if len(self._points) else None
        yield from self._place(axis, (start,), self._points.ranges, is_fresh=is_fresh)

    def size(self, axis: int) -> float:
        """The size of an objective at its optimum, however large its range."""
        return self._ledger.measures.sizes_at(self.solved[axis].optimum.design)[axis]

    def is_worse(self, value: float, axis: int, than: Solution) -> bool:
        """Whether a user could tell this value from that of an optimum."""
        size = self._ledger.measures.sizes_at(than.design)[axis]
        return value > than.z[axis] + tolerances.SAME_AS_OPTIMUM * size + than.noise[axis]

    def sharpen(self, axis: int) -> Steps[None]:
        """Solve for an objective's optimum at the scale of its own value, apart from the front."""
        old, size = self.solved[axis].optimum, self.size(axis)
        scale = tuple(min(r, size) if i == axis else r for i, r in enumerate(self._points.ranges))
        try:
            _, first = yield from self._minimise(axis, (old.design,), scale)
            _, second = yield from self._break_ties(axis, first.solutions[0], scale)
        except Unsolved as failure:
            self.imprecise[axis] = str(failure)
            return
        point = self._as_anchor(axis, second.solutions[0])
        point = old if self.is_worse(point.z[axis], axis, old) else point
        self._ledger.append(
            dataclasses.replace(
                self.solved[axis], optimum=point, optimum_scale=scale, first=first.solutions[0]
            )
        )
        self._ledger.suggest([point])

    def _as_anchor(self, axis: int, point: Solution) -> Solution:
        tangent = tuple(float(i == axis) for i in range(self._count))
        return dataclasses.replace(
            point, tangent=None if self._ledger.facts.is_discrete else tangent
        )

    def _place(
        self,
        axis: int,
        own: _Starts,
        scale: Vector,
        is_thorough: bool = False,
        is_fresh: bool = False,
    ) -> Steps[None]:
        """Solve both stages for an anchor and put it on the front, or else note the failure."""
        ledger = self._ledger
        try:
            first, outcome = yield from self._minimise(axis, own, scale, is_thorough)
            second, tied = yield from self._break_ties(axis, outcome.solutions[0], scale)
        except Unsolved as failure:
            ending = failure.outcome
            if ending.status == Status.INFEASIBLE and (len(self._points) or ledger.candidates):
                ending = dataclasses.replace(ending, status=Status.FAILED)
            self.failures.setdefault(axis, ending)
            return
        optimum, old = self._as_anchor(axis, tied.solutions[0]), self.solved.get(axis)
        point = self._add(axis, optimum, scale)
        new = Anchor(axis, point, scale, optimum, scale, outcome.solutions[0])
        ledger.claim(first, outcome)
        ledger.claim(second, tied)
        ledger.append(new if old is None or is_fresh else self._with_best_optimum(new, old))
        ledger.suggest(p for p in outcome.solutions if self.is_worse(p.z[axis], axis, new.first))

    def _add(self, axis: int, optimum: Solution, scale: Vector) -> Solution:
        """Put an optimum in the earlier anchor's place. Returns the point that stands for it."""
        points, old = self._points, self.solved.get(axis)
        others = {anchor.point.z for i, anchor in self.solved.items() if i != axis}
        is_early = all(point.z in others or (old and point.z == old.point.z) for point in points)
        # Once configurations are traced the front may only fall, since their errors count from it.
        if old and old.point.z not in others and len(points) > 1 and not self._ledger.traces:
            same, index = points.standing_for(optimum.z), points.index(old.point.z)
            if index is not None and (old.scale != scale or same is points[index]):
                self._ledger.change_points([], [points[index]], is_early)
        if (same := points.covering(optimum.z, points.rounding)) is None:
            self._view.add(optimum, is_early)
        return points.best_in(axis) if self._count == 2 else same or optimum

    def _with_best_optimum(self, new: Anchor, old: Anchor) -> Anchor:
        axis = new.axis
        if self.is_worse(new.optimum.z[axis], axis, old.optimum):
            return dataclasses.replace(old, point=new.point, scale=new.scale)
        if self.is_worse(old.optimum.z[axis], axis, new.optimum):
            return new
        scale = list(new.scale)  # it is as precise as the two of them
        scale[axis] = min(scale[axis], old.optimum_scale[axis])
        return dataclasses.replace(new, optimum_scale=tuple(scale))

    def _minimise(
        self, axis: int, own: _Starts, scale: Vector, is_thorough: bool = False
    ) -> Steps[tuple[Task, Outcome]]:
        """The first stage."""
        ledger = self._ledger
        task = Task(Kind.ANCHOR, subproblems.single_objective(ledger, axis, scale), own)
        known = self._points.best_for(task.scalarisation, self._count)
        try:
            if is_thorough:
                return task, (
                    yield from solve_thoroughly(ledger, task, starts.for_anchor(ledger), known)
                )
            return task, (yield from solve(ledger, task, known))
        except Unsolved as failure:
            if not (failure.is_beaten and self._is_barely_beaten(axis)):
                raise
            return task, Outcome(Status.SOLVED, (self._points.best_in(axis),))

    def _is_barely_beaten(self, axis: int) -> bool:
        """Whether the front's best point is the anchor, or beats it by less than the tolerance.

        A solver's own tolerances can give it a lead that no further solve repeats.
        """
        if axis not in self.solved:
            return False
        anchor, best = self.solved[axis].point, self._points.best_in(axis)
        share = min(self._ledger.options.tolerance, _SLIGHT_LEAD)
        return best.z == anchor.z or 0 < self._points.excess(anchor.z, best.z)[axis] <= share

    def _break_ties(self, axis: int, start: Solution, scale: Vector) -> Steps[tuple[Task, Outcome]]:
        """The second stage: minimise the other objectives among the minimisers of this one."""
        try:
            task, tied = yield from break_ties(self._ledger, Ties.in_objective(start, axis), scale)
        except Unsolved as failure:
            if failure.outcome.is_fatal:
                raise
            if failure.outcome.status == Status.UNBOUNDED:
                # Another objective has no end. Among several, its own anchor will show which.
                if self._count == 2:
                    self.failures[1 - axis] = failure.outcome
                raise Unsolved(Outcome(Status.FAILED, reason=str(failure))) from None
            task, tied = yield from self._weigh_ties(axis, start, scale)
        if start.is_optimal:
            return task, tied
        best = dataclasses.replace(tied.solutions[0], is_optimal=False)
        return task, dataclasses.replace(tied, solutions=(best,))

    def _weigh_ties(self, axis: int, start: Solution, scale: Vector) -> Steps[tuple[Task, Outcome]]:
        """Solve a steep weighted sum in place of a second stage that fails. Else keep the start."""
        s = subproblems.steep_sum(axis, start.z, scale, _STEEP_WEIGHT, tolerances.SLACK)
        outcome = yield (task := Task(Kind.SECOND_STAGE, s, (start.design,)))
        size = min(scale[axis], self._ledger.measures.sizes_at(start.design)[axis])
        for found in outcome.solutions[:1]:
            is_tied = found.z[axis] - start.z[axis] <= tolerances.SAME_AS_OPTIMUM * size
            if is_tied and s.merit(found.z) <= s.margin(found):
                return task, outcome
        return task, Outcome(Status.SOLVED, (dataclasses.replace(start, is_optimal=False),))
