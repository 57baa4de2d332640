"""Decide when an anchor must be solved again, and say where that has not helped.

A solve is only as precise as the scale that it is given, and the first scale is a guess. So an
anchor is solved again until its scale agrees with the values that the solves have shown.
"""

from __future__ import annotations

import numpy as np

from ...messages import Array, Mask, Vector, vector
from .. import _tolerances as tolerances
from ..ledger import Units, View
from ._anchors import Anchors
from ._retries import Steps

#: Per objective, how often a change of scale may have an anchor solved again.
_MOST_RESCALINGS = 4
#: A local solve is repeated if the objectives' ranges over its scales differ by this factor.
_LOPSIDED = 20
#: Times an objective's size. Over a larger range, discrete points that differ by 1% count as one.
_MERGING = 1e4


class AnchorCorrections:
    def __init__(self, anchors: Anchors, view: View) -> None:
        self._anchors, self._solved = anchors, anchors.solved
        self._view, self._ledger, self._points = view, view.ledger, view.points

    def next_steps(self) -> Steps[None] | None:
        """The solves that the anchors need next, if any. Nothing changes until they are run."""
        anchors, tally = self._anchors, self._ledger.tally
        if not anchors.are_known:
            return None
        if not tally.is_scaling_checked:
            return self._check_scaling()
        if self._is_unit_coarse().any():
            return self._adopt_shown_units()
        may_rescale = tally.rescalings < _MOST_RESCALINGS * len(self._solved)
        for axis, anchor in sorted(self._solved.items()):
            if not len(self._points) or self._view.has_replaced(anchor.point, axis):
                return anchors.refine(axis)
            if may_rescale and self._is_far_off(anchor.scale):
                return self._rescale(axis)
        for axis in sorted(self._solved.keys() - anchors.imprecise.keys()):
            if self._is_imprecise(axis):
                return anchors.sharpen(axis)
        return None

    @property
    def unresolved_objectives(self) -> tuple[int, ...]:
        """The objectives that seem constant, although the solves have not shown them to be."""
        spreads = self._spreads()
        is_lost = (spreads > 0) & (spreads <= self._points.anchor_noise)
        return tuple(np.flatnonzero(self._is_unit_coarse() | is_lost).tolist())

    @property
    def dwarfed_objectives(self) -> tuple[int, ...]:
        """The objectives whose range is so large that distinct values near the optimum merge."""
        scale, size = self._points.scale, self._anchors.size
        measured = (axis for axis in sorted(self._solved) if self._is_measured[axis])
        return tuple(axis for axis in measured if scale[axis] > _MERGING * size(axis))

    def add_dropped_optima(self) -> None:
        """Add the optima that the front took for ties, since their objective's range is so large.

        It is for the end of a run: the stretch up to such a point is too thin to be searched.
        """
        for axis, anchor in self._solved.items():
            if self._is_dropped(axis):
                self._view.add(anchor.optimum)

    @property
    def _is_measured(self) -> Mask:
        return ~self._points.is_level & (self._points.steps == 0)

    def _seem_constant(self) -> Mask:
        return self._points.is_level & (self._points.steps == 0) & bool(self._solved)

    def _spreads(self) -> Array:
        """For each objective that seems constant, its range over the anchors and its minimum."""
        spreads = np.zeros(len(self._points.scale))
        optima = [anchor.optimum.design for anchor in self._solved.values()]
        for axis in np.flatnonzero(self._seem_constant()).tolist():
            own = [self._solved[axis].first.design] if axis in self._solved else []
            spreads[axis] = self._ledger.measures.spread_over(optima + own)[axis]
        return spreads

    def _shown_units(self) -> Array:
        """For each objective that seems constant, its spread, or without one its own size."""
        units = self._points.units
        if not (seem_constant := self._seem_constant()).any():
            return units
        sizes = [self._ledger.measures.sizes_at(a.optimum.design) for a in self._solved.values()]
        shown = np.where((spreads := self._spreads()) > 0, spreads, np.max(sizes, axis=0))
        return np.where(seem_constant, np.minimum(shown, units), units)

    def _is_unit_coarse(self) -> Mask:
        return self._shown_units() < tolerances.COARSE_SCALE * self._points.units

    def _adopt_shown_units(self) -> Steps[None]:
        """Before an objective is called constant, solve at the scale that the anchors show."""
        is_stale, tally = self._is_unit_coarse(), self._ledger.tally
        if self._spreads()[is_stale].any():  # all anchors may move, and show other variable sizes
            is_stale[:], tally.is_scaling_checked = True, False
        self._ledger.append(Units(vector(self._shown_units())))
        tally.has_shown_units = True
        yield from self._solve_again(np.flatnonzero(is_stale).tolist())

    def _check_scaling(self) -> Steps[None]:
        """Solve all anchors again if their designs change how the model is scaled."""
        ledger, ends = self._ledger, self._anchors.ends
        ledger.tally.is_scaling_checked = True
        if (guess := ledger.measures.corrected_guess([end.design for end in ends])) is not None:
            if not ledger.tally.has_shown_units:
                ledger.append(Units(guess))
            ledger.feasible_among(ledger.designs.designs, ends)
            yield from self._solve_again(sorted(self._solved))

    def _solve_again(self, axes: list[int]) -> Steps[None]:
        for axis in axes:
            if self._anchors.are_known:
                yield from self._anchors.refine(axis, is_fresh=True)

    def _is_far_off(self, scale: Vector) -> bool:
        """Whether the front's ranges differ so much from this scale that its noise shows."""
        if not (ratios := (self._points.scale / scale)[self._is_measured].tolist()):
            return False
        is_local = not (self._ledger.facts.is_global or self._ledger.facts.is_discrete)
        is_lopsided = is_local and max(ratios) > _LOPSIDED * min(ratios)
        return min(ratios) < tolerances.COARSE_SCALE or is_lopsided

    def _rescale(self, axis: int) -> Steps[None]:
        self._ledger.tally.rescalings += 1
        yield from self._anchors.refine(axis)

    def _is_dropped(self, axis: int) -> bool:
        least = self._points.z[axis].min(initial=np.inf)
        return least < np.inf and self._anchors.is_worse(least, axis, self._solved[axis].optimum)

    def _is_imprecise(self, axis: int) -> bool:
        """Whether the optimum was solved at a scale that dwarfs it, or would be shown with ties."""
        anchor, size = self._solved[axis], self._anchors.size(axis)
        scale = anchor.optimum_scale
        if self._points.steps[axis] >= tolerances.FINEST_STEP * scale[axis]:
            return False
        given_up = anchor.optimum.z[axis] - anchor.first.z[axis]
        has_slipped = given_up > tolerances.SAME_AS_OPTIMUM * size
        widest = 1 / tolerances.COARSE_SCALE if has_slipped else tolerances.DWARFING
        if scale[axis] > widest * size:
            return True
        ratios = np.delete(self._points.scale / scale, axis)
        return bool(ratios.min() < tolerances.COARSE_SCALE) and self._is_dropped(axis)
