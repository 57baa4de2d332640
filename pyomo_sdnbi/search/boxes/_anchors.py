"""The optimum of each objective, which gives the enclosure its floor and a first scale."""

from __future__ import annotations

import numpy as np

from ...messages import Design, Outcome, Scalarisation, Status, Subproblem, Vector
from .. import AnchorSearch, Steps, Unsolved, solve, solve_second_stage, solve_thoroughly
from .. import tolerances as common
from ._archive import vector
from ._enclosure import Enclosure

#: Per objective, how often a change of scale may have its anchor solved for again.
_MOST_RESCALINGS = 4


class Anchors(AnchorSearch):
    def __init__(self, enclosure: Enclosure, counters: dict[str, float]) -> None:
        super().__init__(enclosure)
        self._enclosure, self._archive, self._counters = enclosure, enclosure.archive, counters
        #: Those that were solved for in units that have since proved to be far off.
        self._badly_scaled: list[int] = []

    @property
    def designs(self) -> tuple[Design, ...]:
        """A design stands twice only once all anchors are known."""
        designs = [self.solved[axis][0].design for axis in sorted(self.solved)]
        return tuple(designs if self.are_known else dict.fromkeys(designs))

    def _first_stage(self, axis: int, scale: Vector) -> Scalarisation:
        return self._enclosure.scalariser.first_stage(axis, scale)

    def refine(self, axis: int) -> Steps[None]:
        scale = vector(self._archive.scale)
        best = self._archive.best_for(self._first_stage(axis, scale), 1)
        starts = (best[0].design if best else None,)
        yield from self._attempt(axis, self._find(axis, starts, scale, thorough=False))

    def doubtful(self) -> int | None:
        settings, archive = self._settings, self._archive
        if not self.are_known:
            return None
        if not self.is_scaling_checked:
            self.is_scaling_checked = True
            if (guess := settings.corrected_guess(self.designs)) is not None:
                archive.guess, self._badly_scaled = np.array(guess), sorted(self.solved)[::-1]
                self._enclosure.rescale(is_precise=True)
        if self._badly_scaled:
            return self._badly_scaled.pop()
        beaten = archive.z.min(axis=1, initial=np.inf) + self._enclosure.depth
        for axis, (point, scale) in sorted(self.solved.items()):
            if beaten[axis] < point.z[axis] or not archive.points:
                return axis
            rescalings = self._counters.get("rescalings", 0)
            if rescalings < _MOST_RESCALINGS * settings.objectives and self._is_far_off(scale):
                self._counters["rescalings"] = rescalings + 1
                return axis
        return None

    def _is_far_off(self, scale: Vector) -> bool:
        archive, settings = self._archive, self._settings
        ratios = (archive.scale / scale)[~archive.is_level & (archive.steps == 0)].tolist()
        if not ratios:
            return False
        is_lopsided = max(ratios) > common.LOPSIDED_SCALE * min(ratios)
        is_local = not (settings.is_global or settings.is_discrete)
        return min(ratios) < common.COARSE_SCALE or (is_lopsided and is_local)

    def _find(
        self, axis: int, starts: tuple[Design | None, ...], scale: Vector, thorough: bool
    ) -> Steps[None]:
        enclosure, scalariser = self._enclosure, self._enclosure.scalariser
        first = Subproblem("anchor", self._first_stage(axis, scale), starts, needs_tangent=False)
        outcome = yield from (solve_thoroughly if thorough else solve)(
            first, enclosure.starts, self._archive.best_for(first.scalarisation, len(scale))
        )
        ties = scalariser.tie_break(axis, outcome.solutions[0], scale, 0)
        tied = [solution for solution in outcome.solutions if ties.admits(solution.z)]
        start = min(tied, key=lambda solution: ties.merit(solution.z))
        try:
            _, polished = yield from solve_second_stage(
                start, lambda level: scalariser.tie_break(axis, start, scale, level)
            )
        except Unsolved as failure:
            if failure.outcome.status != Status.UNBOUNDED:
                raise
            # It is another objective that has no end, as its own anchor will show.
            raise Unsolved(Outcome(Status.FAILED, reason=str(failure))) from None
        self._place(axis, polished, scale)
        enclosure.set_floor(axis, first.scalarisation, outcome)
        enclosure.keep_candidates(s for s in outcome.solutions if s not in tied)

    def _place(self, axis: int, outcome: Outcome, scale: Vector) -> None:
        enclosure, archive, point = self._enclosure, self._archive, outcome.solutions[0]
        old, old_scale = self.solved.pop(axis, (None, scale))
        others = [other for other, _ in self.solved.values()]
        is_early = all(p is old or p in others for p in archive.points)
        if old_scale != scale and old not in others:
            enclosure.remove(np.array([p is old for p in archive.points], dtype=bool))
        if (twin := archive.twin(point.z)) is None:
            enclosure.add(point, is_anchor=is_early)
        elif is_early:
            enclosure.rescale(is_precise=True)
        self.solved[axis] = (twin or point, scale)
