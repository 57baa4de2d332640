"""The two ends of the front, each a lexicographic optimum."""

from __future__ import annotations

import dataclasses

from ...messages import Design, Outcome, Scalarisation, Solution, Status, Subproblem, Vector
from .. import AnchorSearch, Steps, Unsolved, solve, solve_second_stage, solve_thoroughly
from .. import tolerances as common
from . import _tolerances as tolerances
from ._approximation import Approximation
from ._geometry import along


class Anchors(AnchorSearch):
    def __init__(self, approximation: Approximation) -> None:
        super().__init__(approximation)
        self._approximation = approximation
        self._front = approximation.front
        #: Those that were solved for in units that have since proved to be far off.
        self._badly_scaled: list[int] = []

    @property
    def are_nearly_final(self) -> bool:
        """Whether the front is so much wider than their noise that refining will move little."""
        return len(self._front.points) > 1 and all(
            min(self._ratios(scale)) > tolerances.USABLE_SCALE for _, scale in self.solved.values()
        )

    @property
    def designs(self) -> tuple[Design, ...]:
        """Those at the ends of the front. A front that is known to be one point has it twice."""
        points = self._front.points
        ends = points[:1] + (points if self.are_known else points[1:])[-1:]
        return tuple(point.design for point in ends)

    def _ratios(self, scale: Vector) -> list[float]:
        return [now / then for now, then in zip(self._front.scale, scale, strict=True)]

    def _first_stage(self, axis: int, scale: Vector) -> Scalarisation:
        return self._approximation.scalariser.first_stage(axis, scale)

    def refine(self, axis: int) -> Steps[None]:
        front = self._front
        starts = (front.anchor(axis).design if front.points else None,)
        yield from self._attempt(axis, self._find(axis, starts, front.scale, thorough=False))

    def doubtful(self) -> int | None:
        """An end of the front that is not a solved anchor, or was solved at the wrong scale."""
        settings, front = self._approximation.settings, self._front
        if self.are_known and not self.is_scaling_checked:
            self.is_scaling_checked = True
            if (guess := settings.corrected_guess(self.designs)) is not None:
                front.scale_guess, self._badly_scaled = guess, [1, 0]
        if self._badly_scaled:
            return self._badly_scaled.pop()
        for axis, (point, scale) in self.solved.items() if self.are_known else ():
            if not front.points or front.anchor(axis) is not point:
                if len(front.points) != 1:
                    return axis
                continue
            ratios = self._ratios(scale)
            if any(ratios[i] < common.COARSE_SCALE and not front.steps[i] for i in (0, 1)):
                return axis
            is_lopsided = max(ratios) > common.LOPSIDED_SCALE * min(ratios)
            if is_lopsided and not (settings.is_global or settings.is_discrete):
                return axis
        return None

    def _find(
        self, axis: int, starts: tuple[Design | None, ...], scale: Vector, thorough: bool
    ) -> Steps[None]:
        """Minimise one objective, then the other among the minimisers."""
        approximation, scalariser = self._approximation, self._approximation.scalariser
        ends = self._front.points[:1] + self._front.points[-1:]
        first = Subproblem(
            "anchor", scalariser.first_stage(axis, scale), starts, needs_tangent=False
        )
        outcome = yield from (solve_thoroughly if thorough else solve)(
            first, approximation.starts, ends
        )
        ties = scalariser.second_stage(axis, outcome.solutions[0], scale)
        tied = [solution for solution in outcome.solutions if ties.admits(solution.z)]
        start = min(tied, key=lambda solution: solution.z[1 - axis])
        second, polished = yield from self._break_ties(axis, start, scale)
        found = polished.solutions[0]
        if thorough and not (approximation.settings.is_global or approximation.settings.is_convex):
            found = yield from self._widen(second, found)
        tangent = None if approximation.settings.is_discrete else along(axis, 1.0, 0.0)
        self._place(axis, dataclasses.replace(found, tangent=tangent), scale)
        approximation.exclude(first.scalarisation, outcome, fathomed=False)
        approximation.exclude(second.scalarisation, polished, fathomed=False)
        approximation.keep_candidates(s for s in outcome.solutions if s not in tied)

    def _break_ties(
        self, axis: int, start: Solution, scale: Vector
    ) -> Steps[tuple[Subproblem, Outcome]]:
        stage = self._approximation.scalariser.second_stage
        try:
            return (
                yield from solve_second_stage(start, lambda n: stage(axis, start, scale, level=n))
            )
        except Unsolved as failure:
            if failure.outcome.status != Status.UNBOUNDED:
                raise
            self.failures[1 - axis] = failure.outcome  # it is the other objective that has no end
            raise Unsolved(Outcome(Status.FAILED, reason=str(failure))) from None

    def _widen(self, second: Subproblem, found: Solution) -> Steps[Solution]:
        """Where many designs share the minimum, the other objective may have several optima."""
        merit = second.scalarisation.merit
        # The scale is still a guess, and may be far too small.
        size = abs(merit((0.0, 0.0)))
        if merit(found.z) > -max(tolerances.MANY_TIES, tolerances.MANY_TIES_SHARE * size):
            return found
        samples = self._approximation.starts.thorough()
        wider = yield dataclasses.replace(second, starts=(), samples=samples)
        is_better = (
            wider.solutions and merit(wider.solutions[0].z) < merit(found.z) - tolerances.BETTER_TIE
        )
        return wider.solutions[0] if is_better else found

    def _place(self, axis: int, point: Solution, scale: Vector) -> None:
        front, approximation = self._front, self._approximation
        if axis in self.solved and len(front.points) > 1:
            old, old_scale = self.solved[axis]
            is_superseded = old_scale != scale or approximation.known(point.z) is old
            if is_superseded and (index := front.index(old)) is not None:
                approximation.remove(range(index, index + 1))
        if front.covering(point.z) is None:
            approximation.add(point)
        self.solved[axis] = (front.anchor(axis), scale)
