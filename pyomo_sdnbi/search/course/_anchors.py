"""The anchors: each objective's lexicographic optimum, for any number of objectives.

A solve is only as precise as the scale that it is given, and the first scale is a guess. So an
anchor is solved again until its scale agrees with the values that the solves have shown.
"""

from __future__ import annotations

import dataclasses
from typing import Any, NamedTuple

import numpy as np

from ...messages import Design, Kind, Outcome, Scalarisation, Solution, Status, Task, Vector
from . import _tolerances as tolerances
from ._engine import Steps
from ._known_front import KnownFront, anchor_noise
from ._retries import Unsolved, solve, solve_second_stage, solve_thoroughly
from ._stored import SearchState, StoredAnchor, StoredOptimum, StoredSolution, Units

#: Per objective, how often a change of scale may have an anchor solved again.
_MOST_RESCALINGS = 4


class Optimum(NamedTuple):
    """The best anchor found for an objective. The front may have dropped it as a tie."""

    point: Solution
    #: The scale at which it was solved.
    scale: Vector
    #: The first stage's solution, before the ties were broken.
    first: Solution


class Anchors:
    """Finds the anchors, and solves them again when their scale or their place is in doubt."""

    def __init__(self, known: KnownFront, counters: dict[str, float]) -> None:
        self._known, self._settings, self._counters = known, known.settings, counters
        #: Per objective, the point of the front that is its anchor, and the scale of its solve.
        self.solved: dict[int, tuple[Solution, Vector]] = {}
        self.optima: dict[int, Optimum] = {}
        #: Per objective, why it has no anchor.
        self.failures: dict[int, Outcome] = {}
        #: Per objective, why its optimum could not be solved at the scale of its own value.
        self.imprecise: dict[int, str] = {}
        #: Objectives whose anchor failed, and is being tried from another.
        self.retrying: set[int] = set()
        self._is_scaling_checked = False

    @property
    def are_known(self) -> bool:
        return len(self.solved) == self._settings.objectives and not self.failures

    @property
    def are_nearly_final(self) -> bool:
        """Whether solving them again will move them so little that facets need not wait."""
        known = self._known
        is_curve = self._settings.objectives == 2 and len(known.points) > 1
        return is_curve and all(
            np.divide(known.scale, scale).min() > tolerances.USABLE_SCALE
            for _, scale in self.solved.values()
        )

    @property
    def designs(self) -> tuple[Design, ...]:
        """The anchors' designs, which show how large the model's variables are."""
        solved = [self.solved[axis][0] for axis in sorted(self.solved)]
        ends = self._known.ends(solved)
        if len(self._known.points) == 1 and len(self.optima) == len(ends):
            ends = [self.optima[axis].point for axis in sorted(self.optima)]  # as they were solved
        return tuple(point.design for point in (ends if self.are_known else dict.fromkeys(ends)))

    def find(self, axis: int) -> Steps[None]:
        """Search for an anchor from the model's own values and from global starts."""
        known, scale = self._known, self._settings.scale_guess
        others = () if known.starts.is_costly else known.points[:2]
        starts = (None, *(point.design for point in others))
        yield from self._place(axis, starts, scale, thorough=True)
        failure = self.failures.get(axis)
        if failure and failure.status == Status.INFEASIBLE and known.starts.is_adaptive:
            first, samples = known.scalariser.first_stage(axis, scale), known.starts.desperate()
            outcome = yield Task(Kind.ANCHOR, first, samples=samples, needs_tangent=False)
            if feasible := (*outcome.solutions, *outcome.candidates):
                del self.failures[axis]
                yield from self._place(axis, (feasible[0].design,), scale, thorough=True)

    def find_from_another(self) -> Steps[None]:
        """Try again for the anchors that failed, if by now there is one to start from."""
        if not self.solved:
            return
        _, scale = next(reversed(self.solved.values()))
        for axis, failure in list(self.failures.items()):
            is_hopeful = failure.status == Status.FAILED and not failure.is_fatal
            is_untaken = self.failures.get(axis) is failure and axis not in self.solved
            if is_hopeful and is_untaken and self._known.points:
                del self.failures[axis]
                self.retrying.add(axis)
                yield from self._place(axis, (self._known.points[-1].design,), scale)
                self.retrying.discard(axis)

    def forget_failures(self) -> None:
        self.failures.clear()

    def correction(self) -> Steps[None] | None:
        """The solves that the anchors need next, if any. Nothing changes until they are run."""
        if not self.are_known:
            return None
        if not self._is_scaling_checked:
            return self._check_scaling()
        if self._is_unit_coarse().any():
            return self._adopt_shown_units()
        may_rescale = self._counters.get("rescalings", 0) < _MOST_RESCALINGS * len(self.solved)
        for axis, (point, scale) in sorted(self.solved.items()):
            if self._known.is_beaten(axis, point):
                return self._refine(axis)
            if may_rescale and self._is_far_off(scale):
                return self._rescale(axis)
        for axis in sorted(self.optima.keys() - self.imprecise.keys()):
            if self._is_imprecise(axis):
                return self._sharpen(axis)
        return None

    @property
    def unresolved_objectives(self) -> list[int]:
        """The objectives that seem constant, although the solves have not shown them to be."""
        known, spreads = self._known, self._spreads()
        noise = anchor_noise(known.points[0], known.units) if known.points else np.inf
        is_lost = (spreads > 0) & (spreads <= noise)
        return list(np.flatnonzero(self._is_unit_coarse() | is_lost).tolist())

    @property
    def dwarfed_objectives(self) -> list[int]:
        """The objectives whose range is so large that distinct values near the optimum merge."""
        known = self._known
        return [
            axis
            for axis in sorted(self.optima)
            if not (known.scalariser.steps[axis] or known.is_level[axis])
            and known.scale[axis] > tolerances.MERGING * self._size(axis)
        ]

    def add_dropped_optima(self) -> None:
        """Add the optima that the front took for ties, since their objective's range is so large.

        It is for the end of a run: the stretch up to such a point is too thin to be searched.
        """
        for axis, best in self.optima.items():
            if self._is_dropped(axis):
                self._known.add(best.point)

    def _seem_constant(self) -> np.ndarray:
        is_level = np.array(self._known.is_level) & (np.array(self._known.scalariser.steps) == 0)
        return is_level & bool(self.optima)

    def _spreads(self) -> np.ndarray:
        """For each objective that seems constant, its range over the anchors and its minimum."""
        spreads = np.zeros(self._settings.objectives)
        anchors = [best.point.design for best in self.optima.values()]
        for axis in np.flatnonzero(self._seem_constant()).tolist():
            own = [self.optima[axis].first.design] if axis in self.optima else []
            spreads[axis] = self._settings.spread_over(anchors + own)[axis]
        return spreads

    def _shown_units(self) -> np.ndarray:
        """For each objective that seems constant, its spread, or without one its own size."""
        if not (seem_constant := self._seem_constant()).any():
            return np.array(self._known.units)
        sizes = [self._settings.sizes_at(best.point.design) for best in self.optima.values()]
        spreads = self._spreads()
        shown = np.where(spreads > 0, spreads, np.max(sizes, axis=0))
        return np.where(seem_constant, np.minimum(shown, self._known.units), self._known.units)

    def _is_unit_coarse(self) -> np.ndarray:
        return self._shown_units() < tolerances.COARSE_SCALE * np.array(self._known.units)

    def _adopt_shown_units(self) -> Steps[None]:
        """Before an objective is called constant, solve at the scale that the anchors show."""
        is_stale = self._is_unit_coarse()
        if self._spreads()[is_stale].any():  # all anchors may move, and show other variable sizes
            is_stale[:], self._is_scaling_checked = True, False
        self._known.use_units(tuple(self._shown_units().tolist()))
        self._counters["shown units"] = 1
        yield from self._solve_again(np.flatnonzero(is_stale).tolist())

    def _check_scaling(self) -> Steps[None]:
        """Solve all anchors again if their designs change how the model is scaled."""
        self._is_scaling_checked = True
        if (guess := self._settings.corrected_guess(self.designs)) is not None:
            if not self._counters.get("shown units"):
                self._known.use_units(guess)
            yield from self._solve_again(sorted(self.solved))

    def _solve_again(self, axes: list[int]) -> Steps[None]:
        for axis in axes:
            self.optima.pop(axis, None)
        for axis in axes:
            if self.are_known:
                yield from self._refine(axis)

    def _is_far_off(self, scale: Vector) -> bool:
        """Whether the front's ranges differ so much from this scale that its noise shows."""
        known, settings = self._known, self._settings
        is_measured = ~np.array(known.is_level) & (np.array(known.scalariser.steps) == 0)
        if not (ratios := np.divide(known.scale, scale)[is_measured].tolist()):
            return False
        is_lopsided = max(ratios) > tolerances.LOPSIDED_SCALE * min(ratios)
        is_local = not (settings.is_global or settings.is_discrete)
        return min(ratios) < tolerances.COARSE_SCALE or (is_lopsided and is_local)

    def _rescale(self, axis: int) -> Steps[None]:
        self._counters["rescalings"] = self._counters.get("rescalings", 0) + 1
        yield from self._refine(axis)

    def _refine(self, axis: int) -> Steps[None]:
        """Solve for an anchor again, from the end of the front and at the front's scale."""
        end = self._known.best_in(axis)
        yield from self._place(axis, (end.design if end else None,), self._known.scale)

    def _size(self, axis: int) -> float:
        """The size of an objective at its optimum, however large its range."""
        return self._settings.sizes_at(self.optima[axis].point.design)[axis]

    def _is_worse(self, value: float, axis: int) -> bool:
        """Whether a user could tell this value from the objective's optimum."""
        point = self.optima[axis].point
        margin = tolerances.SAME_AS_OPTIMUM * self._size(axis) + point.noise[axis]
        return value > point.z[axis] + margin

    def _is_dropped(self, axis: int) -> bool:
        end = self._known.best_in(axis)
        return end is not None and self._is_worse(end.z[axis], axis)

    def _is_imprecise(self, axis: int) -> bool:
        """Whether the optimum was solved at a scale that dwarfs it, or would be shown with ties."""
        (point, scale, first), size = self.optima[axis], self._size(axis)
        step, others = self._settings.steps[axis], np.arange(len(scale)) != axis
        if self._known.scalariser.steps[axis] and step >= tolerances.FINEST_STEP * scale[axis]:
            return False
        has_slipped = point.z[axis] - first.z[axis] > tolerances.SAME_AS_OPTIMUM * size
        widest = 1 / tolerances.COARSE_SCALE if has_slipped else tolerances.DWARFING
        if scale[axis] > widest * size:
            return True
        ratios = np.divide(self._known.scale, scale)[others]
        return bool(ratios.min() < tolerances.COARSE_SCALE) and self._is_dropped(axis)

    def _sharpen(self, axis: int) -> Steps[None]:
        """Solve for an objective's optimum at the scale of its own value, apart from the front."""
        known, old = self._known, self.optima[axis].point
        units = list(known.scale)
        units[axis] = min(units[axis], self._size(axis))
        scale = tuple(units)
        try:
            _, outcome, start = yield from self._minimise(axis, (old.design,), scale)
            _, tied = yield from self._break_ties(axis, start, scale)
        except Unsolved as failure:
            self.imprecise[axis] = str(failure)
            return
        point = known.as_anchor(axis, tied.solutions[0])
        point = old if self._is_worse(point.z[axis], axis) else point
        self.optima[axis] = Optimum(point, scale, outcome.solutions[0])
        known.keep_candidates([point])

    def _place(
        self, axis: int, starts: tuple[Design | None, ...], scale: Vector, thorough: bool = False
    ) -> Steps[None]:
        """Solve both stages for an anchor and put it on the front, or else note the failure."""
        known, settings = self._known, self._settings
        try:
            first, outcome, start = yield from self._minimise(axis, starts, scale, thorough)
            second, tied = yield from self._break_ties(axis, start, scale)
        except Unsolved as failure:
            ending = failure.outcome
            if ending.status == Status.INFEASIBLE and (known.points or known.candidates):
                ending = dataclasses.replace(ending, status=Status.FAILED)
            self.failures.setdefault(axis, ending)
            return
        point = tied.solutions[0]
        if thorough and settings.objectives == 2 and not (settings.is_global or settings.is_convex):
            point = yield from self._search_ties(second, point)
        point = known.as_anchor(axis, point)
        self._keep_optimum(axis, Optimum(point, scale, outcome.solutions[0]))
        old, old_scale = self.solved.get(axis, (None, scale))
        others = [other for i, (other, _) in self.solved.items() if i != axis]
        self.solved[axis] = known.add_anchor(point, axis, old, old_scale != scale, others), scale
        known.exclude_beyond_anchor(
            axis, (first.scalarisation, outcome), (second.scalarisation, tied)
        )
        ties = known.scalariser.tie_break(axis, outcome.solutions[0], scale, 0)
        known.keep_candidates(found for found in outcome.solutions if not ties.admits(found.z))

    def _keep_optimum(self, axis: int, new: Optimum) -> None:
        if (old := self.optima.get(axis)) is None:
            self.optima[axis] = new
        elif not self._is_worse(new.point.z[axis], axis):
            self.optima[axis] = new
            if not self._is_worse(old.point.z[axis], axis):  # it is as precise as the two of them
                scale = list(new.scale)
                scale[axis] = min(scale[axis], old.scale[axis])
                self.optima[axis] = new._replace(scale=tuple(scale))

    def _minimise(
        self, axis: int, starts: tuple[Design | None, ...], scale: Vector, thorough: bool = False
    ) -> Steps[tuple[Task, Outcome, Solution]]:
        """The first stage, and of its tied solutions the one that the second is to start from."""
        known = self._known
        first = Task(
            Kind.ANCHOR, known.scalariser.first_stage(axis, scale), starts, needs_tangent=False
        )
        try:
            outcome = yield from (solve_thoroughly if thorough else solve)(
                first, known.starts, known.best_for(first.scalarisation)
            )
        except Unsolved as failure:
            anchor = self.solved[axis][0] if axis in self.solved else None
            if not failure.is_beaten or anchor is None or known.best_in(axis) is not anchor:
                raise
            outcome = Outcome(Status.SOLVED, (anchor,))  # the new scale gives nothing better
        ties = known.scalariser.tie_break(axis, outcome.solutions[0], scale, 0)
        tied = (found for found in outcome.solutions if ties.admits(found.z))
        return first, outcome, min(tied, key=lambda found: ties.merit(found.z))

    def _break_ties(self, axis: int, start: Solution, scale: Vector) -> Steps[tuple[Task, Outcome]]:
        """The second stage: minimise the other objectives among the minimisers of this one."""
        try:
            task, tied = yield from solve_second_stage(
                start, lambda level: self._known.scalariser.tie_break(axis, start, scale, level)
            )
        except Unsolved as failure:
            if failure.outcome.is_fatal:
                raise
            if failure.outcome.status == Status.UNBOUNDED:
                # Another objective has no end. Among several, its own anchor will show which.
                if self._settings.objectives == 2:
                    self.failures[1 - axis] = failure.outcome
                raise Unsolved(Outcome(Status.FAILED, reason=str(failure))) from None
            task, tied = yield from self._weigh_ties(axis, start, scale)
        if start.is_optimal:
            return task, tied
        best = dataclasses.replace(tied.solutions[0], is_optimal=False)
        return task, dataclasses.replace(tied, solutions=(best,))

    def _weigh_ties(self, axis: int, start: Solution, scale: Vector) -> Steps[tuple[Task, Outcome]]:
        """Break ties by a steep weighted sum, which needs no thin region. Else keep the start."""
        weights = tuple(1.0 if i == axis else tolerances.STEEP_WEIGHT for i in range(len(scale)))
        s = Scalarisation(start.z, scale, tolerances.SLACK, weights=weights)
        task = Task(Kind.SECOND_STAGE, s, (start.design,), needs_tangent=False)
        outcome = yield task
        size = min(scale[axis], self._settings.sizes_at(start.design)[axis])
        for found in outcome.solutions[:1]:
            is_tied = found.z[axis] - start.z[axis] <= tolerances.SAME_AS_OPTIMUM * size
            if is_tied and s.merit(found.z) <= s.margin(found):
                return task, outcome
        return task, Outcome(Status.SOLVED, (dataclasses.replace(start, is_optimal=False),))

    def _search_ties(self, second: Task, found: Solution) -> Steps[Solution]:
        """Where many designs share the minimum, the other objective may have several optima."""
        merit = second.scalarisation.merit
        # The scale is still a guess, and may be far too small.
        size = abs(merit((0.0, 0.0)))
        if merit(found.z) > -max(tolerances.MANY_TIES, tolerances.MANY_TIES_SHARE * size):
            return found
        samples = self._known.starts.thorough()
        wider = yield dataclasses.replace(second, starts=(), samples=samples)
        is_better = (
            wider.solutions and merit(wider.solutions[0].z) < merit(found.z) - tolerances.BETTER_TIE
        )
        return wider.solutions[0] if is_better else found

    def captured(self, units: Units) -> dict[str, Any]:
        """The fields of the search's stored state that ``restore`` reads."""
        index, anchors = {point: i for i, point in enumerate(self._known.points)}, []
        for axis in dict.fromkeys([*self.solved, *self.failures]):
            (point, scale), failure = self.solved.get(axis, (None, None)), self.failures.get(axis)
            if not (failure and failure.is_fatal):  # the next run has a new subsolver
                stored: int | StoredSolution | None = None
                if point is not None:
                    stored = index[point] if point in index else StoredSolution.of(point, units)
                why = None if failure is None else (failure.status, failure.reason)
                anchors.append(StoredAnchor(axis, stored, scale, why))
        optima = [
            StoredOptimum(
                axis,
                StoredSolution.of(point, units),
                scale,
                self.imprecise.get(axis),
                None if first.z == point.z else StoredSolution.of(first, units),
            )
            for axis, (point, scale, first) in self.optima.items()
        ]
        return {
            "anchors": anchors,
            "optima": optima,
            "is_scaling_checked": self._is_scaling_checked,
        }

    def restore(self, state: SearchState, units: Units) -> None:
        """Take over the stored anchors, once the front has its points."""
        axes, points = range(self._settings.objectives), self._known.points
        for anchor in state.anchors:
            axis, stored = axes[anchor.axis], anchor.point
            if anchor.failure is not None:
                self.failures[axis] = Outcome(anchor.failure[0], reason=anchor.failure[1])
            if anchor.scale is None:
                continue
            if stored is None:  # version 1 has no design for an anchor that was evicted
                self.solved[axis] = Solution((0.0,) * len(axes), Design(np.empty(0))), anchor.scale
                continue
            point = points[stored] if isinstance(stored, int) else stored.restored(units)
            self.solved[axis] = point, anchor.scale
            if state.optima is None:
                self.optima[axis] = Optimum(point, anchor.scale, point)
        for best in state.optima or ():
            point, first = (s.restored(units) for s in (best.point, best.first or best.point))
            self.optima[axes[best.axis]] = Optimum(point, best.scale, first)
            if best.failure is not None:
                self.imprecise[best.axis] = best.failure
        self._is_scaling_checked = self.are_known and state.is_scaling_checked
