"""Span the front with short, inexact solves, on a model whose exact solves are slow.

Each iteration goes to the ray on which the front is least known, and makes the cheapest solve that
has not been tried there: a weighted sum, a solve between two neighbouring designs with the discrete
choices that they share, or a full one. Solves with all choices fixed then trace what it has found.
"""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterable

import numpy as np

from ...messages import (
    Allowance,
    Array,
    Kind,
    Mask,
    Outcome,
    Scalarisation,
    Solution,
    Status,
    Task,
    vector,
)
from .._tolerances import SLACK
from ..ledger import Ledger
from ..solves import Steps, subproblems
from ._rays import Measure, Rays

#: Seconds for a solve of the first round, and the largest and the least share of the time limit.
_FIRST_SLICE, _LARGEST_SHARE, _LEAST_SHARE = 5.0, 1 / 12, 1 / 60
#: A solve's optimality gap, as a share of its ray's error.
_GAP = 0.1
#: The optimality gap of an end, as a share of its objective's size, while no range is known.
_FIRST_GAP = 1e-3
#: A round ends when the rays that it has yet to try have no more than this share of the error.
_END_OF_ROUND = 0.25
#: A weighted sum is solved where this share of the error lies below the designs' convex hull.
_BELOW_HULL = 0.4
#: Designs are combined once within this share of a ray's error. Such a ray counts that much more.
_APART, _PREFERENCE = 0.5, 1.5
#: Times a ray's error. Where combining has gained nothing, it is not tried again this near.
_IN_VAIN = 2.0
#: The weight of the other objectives in the weighted sum that breaks the ties of an end.
_STEEP = 0.01
#: Normalised. How far each solve along a configuration may give way in the other objectives.
_REACHES = (0.05, 0.1, 0.2, 0.4)
#: The weight of the other objectives in those solves, which breaks their ties.
_TIE_WEIGHT = 1e-3
#: Time slices for the second solve of an end that is still far from its bound.
_LONGER = 3
#: The share of a time slice that tracing one configuration may take.
_FOR_TRACING = 0.5
#: After this many failures the exact search takes over, which knows how to retry.
_MOST_FAILURES = 3


class CoarseSearch:
    """Chooses the coarse solves. An index counts the ends of the front first, and then the rays."""

    def __init__(self, ledger: Ledger) -> None:
        self._ledger, self._designs, self._count = ledger, ledger.designs, ledger.options.objectives
        self._rays = Rays(ledger)
        #: The indices that are being solved for, that this round has closed once, and is done with.
        self._under_way: set[int] = set()
        self._closed: set[int] = set()
        self._tried: set[int] = set()
        #: The weights of this round's weighted sums.
        self._weighed: list[Array] = []
        #: Per ray, how far it is from one at which two designs have been combined in this round.
        self._from_combined = np.full(self._rays.size, np.inf)
        #: The ends that have had their longer solve.
        self._prolonged: set[int] = set()
        self._round = self._failures = 0
        #: New designs whose configurations are yet to be traced, and the seconds left for that.
        self._untraced: list[Solution] = []
        self._for_tracing = 0.0
        #: The largest error of an end or a ray, when it was last measured.
        self.error = math.inf

    @property
    def is_busy(self) -> bool:
        return bool(self._under_way)

    @property
    def _slice(self) -> float:
        """The seconds for one solve, which double with each round."""
        limit = self._ledger.options.time_limit
        first = _FIRST_SLICE if limit == math.inf else max(_FIRST_SLICE, _LEAST_SHARE * limit)
        return min(first, _LARGEST_SHARE * limit) * 2.0**self._round

    def next_steps(self, target: float) -> Steps[None] | None:
        """The next coarse iteration.

        ``None`` if it must wait or the error meets the target, and once between two rounds, so
        that the exact solves have their turn however little the coarse ones gain.
        """
        if self._failures >= _MOST_FAILURES:
            return None
        measure = self._rays.measure()
        self.error = float(measure.errors.max())
        if len(measure.designs) > 1 and (far := self._far_ends(measure)) and far <= self._tried:
            self._tried.remove(index := min(far))
            self._prolonged.add(index)
            self._under_way.add(index)
            s = self._end(index, measure.span, float(measure.errors[index]))
            return self._iteration(index, self._sliced(s, _LONGER * self._slice))
        urgent = self._untried(measure.errors)
        if len(measure.designs) < 2:  # there are no ranges yet, so only an end can be of use
            urgent[self._count :] = 0.0
        if urgent.max() <= max(target, _END_OF_ROUND * min(self.error, 1.0)):
            if self._under_way or self.error <= target:
                return None
            self._round, self._tried, self._closed = self._round + 1, set(), set()
            self._from_combined[:], self._weighed = np.inf, []
            return None
        is_cheap = np.r_[[False] * self._count, self._may_combine(measure)]
        index = int((urgent * np.where(is_cheap, _PREFERENCE, 1.0)).argmax())
        self._under_way.add(index)
        return self._iteration(index, self._task(index, measure))

    def _far_ends(self, measure: Measure) -> set[int]:
        """The ends that may be a whole range away, and that have not had a longer solve."""
        return {i for i in range(self._count) if measure.errors[i] >= 1} - self._prolonged

    def _untried(self, errors: Array) -> Array:
        """The errors, lowered on the rays near one that is under way or was solved in vain."""
        urgent, count = errors.copy(), self._count
        for index in self._under_way | self._tried:
            urgent[index] = 0.0
            if index >= count:
                urgent[count:] = np.minimum(urgent[count:], self._rays.distances(index - count) / 2)
        if np.isinf(errors[[i for i in self._under_way if i < count]]).any():
            urgent[count:] = 0.0  # the ranges are not known yet
        return urgent

    def _may_combine(self, measure: Measure) -> Mask:
        """Per ray, whether a solve between its neighbours is still to be tried."""
        is_apart = self._from_combined > _APART * measure.errors[self._count :]
        return is_apart & self._ledger.facts.has_integers

    def _task(self, index: int, measure: Measure) -> Task:
        error, ray, neighbours = float(measure.errors[index]), index - self._count, []
        if ray < 0:
            s = self._end(index, measure.span, error)
        elif (weights := self._untried_weights(ray, measure)) is not None:
            self._weighed.append(weights)
            origin, scale = vector(measure.ideal), vector(measure.span)
            s = Scalarisation(origin, scale, _GAP * min(error, 3 * _GAP), weights=vector(weights))
        else:
            s, neighbours = self._across(ray, measure), self._rays.neighbours(ray, measure)
        if not (neighbours and self._may_combine(measure)[ray]):
            return self._sliced(s, self._slice)
        self._note_combined(ray, 0.0)
        starts = dict.fromkeys(known.design for known in (*self._designs.best_for(s), *neighbours))
        return dataclasses.replace(
            self._sliced(s, self._slice / 2), starts=tuple(starts), keeps_choices=True
        )

    def _sliced(self, s: Scalarisation, seconds: float) -> Task:
        starts = tuple(best.design for best in self._designs.best_for(s)) or (None,)
        return Task(Kind.COARSE, s, starts, allowance=Allowance(seconds=seconds))

    def _note_combined(self, ray: int, reach: float) -> None:
        self._from_combined = np.minimum(self._from_combined, self._rays.distances(ray) - reach)

    def _untried_weights(self, ray: int, measure: Measure) -> Array | None:
        """The normal of the designs' convex hull at a ray, if a weighted sum may gain there."""
        weights, height = self._rays.hull_at(ray, measure)
        depth, error = height - measure.lower[ray], measure.errors[self._count + ray]
        is_tried = any(abs(weights - other).max() < _GAP for other in self._weighed)
        return None if is_tried or depth < _BELOW_HULL * error or weights.max() == 1 else weights

    def _end(self, axis: int, span: Array, error: float) -> Scalarisation:
        """Minimise one objective alone."""
        weights = tuple(float(i == axis) for i in range(self._count))
        origin, units = (0.0,) * self._count, vector(self._ledger.points.units)
        if len(self._designs) > 1 and error < math.inf:
            return Scalarisation(origin, vector(span), _GAP * min(error, _GAP), weights=weights)
        sizes = units
        if len(self._designs):
            sizes = self._ledger.measures.sizes_at(self._designs.best_in(axis).design)
        return Scalarisation(origin, units, _FIRST_GAP * sizes[axis] / units[axis], weights=weights)

    def _across(self, ray: int, measure: Measure) -> Scalarisation:
        """The subproblem that finds a design below a ray's middle, or else shows that none is."""
        span, middle = measure.span, self._rays.middle(ray, measure)
        origin, scale = vector(measure.ideal + span * middle), vector(span)
        gap = _GAP * float(measure.errors[self._count + ray])
        if self._count > 2:
            return Scalarisation(origin, scale, gap, direction=vector(-span))
        # With two objectives a limit on one is always feasible, and is easier to branch on.
        is_free = np.arange(2) == middle.argmin()
        limits = vector(np.where(is_free, np.inf, origin))
        return Scalarisation(origin, scale, gap, weights=vector(1.0 * is_free), limits=limits)

    def _iteration(self, index: int, task: Task) -> Steps[None]:
        s = task.scalarisation
        known = next(iter(self._designs.best_for(s)), None)
        outcome = yield task
        if not task.keeps_choices:
            self._note(index, task, outcome)
        elif known and all(s.merit(p.z) > s.merit(known.z) - s.abs_gap for p in outcome.solutions):
            reach = 0.0 if outcome.is_cut_off else _IN_VAIN * min(s.abs_gap / _GAP, _GAP)
            self._note_combined(index - self._count, reach)
        old = None if known is None or index < self._count else known.z
        yield from self._trace(p for p in outcome.solutions[:1] if p.z != old)
        if index < self._count and outcome.solutions and not outcome.is_cut_off:
            yield from self._improve_end(index)
        self._under_way.remove(index)

    def _improve_end(self, axis: int) -> Steps[None]:
        """Improve an end in the other objectives, whose ranges it would otherwise overstate."""
        designs, ideal, span = self._rays.extent()
        if len(designs) > 1:
            s = subproblems.steep_sum(axis, vector(ideal), vector(span), _STEEP, _GAP * _STEEP)
            outcome = yield self._sliced(s, self._slice / 4)
            yield from self._trace(outcome.solutions[:1])

    def _note(self, index: int, task: Task, outcome: Outcome) -> None:
        is_closed = outcome.status is Status.SOLVED and not outcome.is_cut_off
        self._failures += not (is_closed or outcome.is_cut_off)
        if is_closed:
            self._ledger.claim(task, outcome)
        if np.count_nonzero(task.scalarisation.weights) <= 1:  # a weighted sum has no ray
            (self._closed if is_closed and index not in self._closed else self._tried).add(index)

    def _trace(self, found: Iterable[Solution]) -> Steps[None]:
        """Follow the front of each design's configuration each way, until it ends or is beaten."""
        axes = range(self._count)
        self._untraced += found if self._ledger.facts.is_mixed else ()
        if not self._untraced or self._far_ends(self._rays.measure()):
            return  # the ends come first
        while self._untraced:
            start, self._for_tracing = self._untraced.pop(), _FOR_TRACING * self._slice
            ones, ties = (1.0 for _ in axes), (SLACK for _ in axes)
            if centre := (yield from self._with_choices_of(start, ones, ties)):
                for axis in axes:
                    yield from self._descend(centre, axis)

    def _descend(self, last: Solution, axis: int) -> Steps[None]:
        """Lower one objective in ever longer steps, with a design's discrete choices."""
        axes, span = range(self._count), self._rays.extent()[2]
        for reach in _REACHES:
            if self._for_tracing <= 0:
                return
            weights = (1.0 if i == axis else _TIE_WEIGHT for i in axes)
            reaches = (math.inf if i == axis else reach for i in axes)
            found = yield from self._with_choices_of(last, weights, reaches)
            if found is None or self._designs.index(found.z) is None:
                return
            if (np.subtract(found.z, last.z) / span).max() < reach / 2:  # the end of its front
                return
            last = found

    def _with_choices_of(
        self, start: Solution, weights: Iterable[float], reaches: Iterable[float]
    ) -> Steps[Solution | None]:
        """Minimise a weighted sum with a design's discrete choices, within some reach of it."""
        span = self._rays.extent()[2]
        limits = vector(start.z + span * list(reaches))
        s = Scalarisation(start.z, vector(span), 0.0, weights=tuple(weights), limits=limits)
        outcome = yield Task(Kind.COARSE, s, (start.design,), keeps_choices=True)
        self._for_tracing -= outcome.effort.seconds
        return next(iter(outcome.solutions), None)
