"""SDNBI for a mixed-integer LP with two objectives, as in the search-and-remove method of Soylu.

LPs trace each configuration's front. MILPs only look for another configuration below the lowest.
"""

from __future__ import annotations

import dataclasses
import math
from collections import Counter
from itertools import compress

import numpy as np

from ...messages import Kind, Outcome, Scalarisation, Solution, Status, Task, Vector, vector
from .._tolerances import DWARFING
from ..curve import APART, MARGIN, ROUNDING, SLOPE, Envelope, mixture
from ..ledger import Ledger
from ..solves import Steps, Unsolved
from ._method import Method
from ._stretches import OpenStretch, bisection, halves, jump_around, open_stretches, scalarisation
from ._tracing import trace

#: Unless solves are slow, this many MILPs test the envelope to its precision, whatever the
#: tolerance. They prove every point of a front that has few configurations.
_THOROUGH_SOLVES = 24
_ATTEMPTS = 3
#: A share of a jump. A design that is found this near an end suggests that many more lie along it.
_NEXT_TO_AN_END = 0.05
#: Jumps are bisected while this many more solves suggest that than not, counted up to so many.
_CROWDED, _MOST_CROWDED = 2, 4
#: One iteration adds at most this many mixtures, or that share of the points if it is more.
_MIXTURES_AT_ONCE, _GROWTH_AT_ONCE = 1000, 0.2
#: The factor by which the least error grows when the solver's tolerances keep a stretch open.
_NOISE_GROWTH = 2
#: A stretch whose ends have moved by less than this share of its length is the same one.
_SAME_STRETCH = 0.01


class SegmentSearch(Method):
    """Traces what is known, tests the envelope, and then fills it in."""

    view: Envelope
    tests_points = True

    def __init__(self, ledger: Ledger) -> None:
        super().__init__(Envelope(ledger))
        #: Configurations that are being traced, or that no further trace will improve.
        self._untraceable: set[bytes] = set()
        self._times_traced: Counter[bytes] = Counter()
        #: The stretches that are being solved for, and those whose solves have changed no point.
        self._taken: list[OpenStretch] = []
        self._fruitless: list[OpenStretch] = []
        #: The MILPs so far, and by how many of them jumps seem crowded.
        self._tests = self._crowding = 0
        self._have_cuts_failed = False
        self._confirmed: set[Vector] = set()

    @property
    def _is_hard(self) -> bool:
        """Whether MILPs are not solved exactly. They then gain more from a start than from cuts."""
        return bool(
            self.ledger.is_slow or self.ledger.tally.has_met_limit or self.options.relative_gap
        )

    def _open_stretches(self) -> tuple[int, OpenStretch | None]:
        if len(self.points) < 2:
            return 0, None
        finest = math.inf if self._is_hard else max(self.view.least_error, self.options.resolution)
        target = min(self.view.allowed, finest if self._tests < _THOROUGH_SOLVES else math.inf, 1.0)
        return open_stretches(self.view, target, finest, self._taken)

    @property
    def waiting(self) -> int:
        return self._open_stretches()[0]

    @property
    def is_open(self) -> bool:
        return bool(self._untraced() or self.waiting or (self._parts() > 1).any())

    def next_part(self, idle: int) -> Steps[None] | None:
        if (design := self._untraced()) is not None:
            return self._trace(design)
        is_busy = self.ledger.parts_under_way > 0
        if is_busy and not self.view.traces:  # an end's configuration is worth the wait
            return None
        if (worst := self._open_stretches()[1]) is not None:
            return self._test(worst)
        return self._fill_in() if not is_busy and (self._parts() > 1).any() else None

    # Traces

    def _untraced(self) -> Solution | None:
        """A point, or else the deepest design below the envelope, that needs a trace."""
        envelope, known = self.view, self.ledger.designs
        if len(envelope.points) < 2:
            return None
        depths = SLOPE * envelope.depths(known.z.T)
        below = np.argsort(-depths, kind="stable")[: np.count_nonzero(depths > envelope.precision)]
        pairs = zip(envelope.points, envelope.configurations, strict=True)
        designs = [point for point, key in pairs if key not in envelope.traces]
        designs += [known[i] for i in below]
        is_imprecise = envelope.trace_errors(envelope.traces.values()) > 2 * envelope.precision
        designs += (trace.start for trace in compress(envelope.traces.values(), is_imprecise))
        return next(filter(self._needs_trace, designs), None)

    def _needs_trace(self, design: Solution) -> bool:
        envelope = self.view
        known = envelope.traces.get(key := envelope.configuration(design))
        is_precise = known and envelope.trace_errors([known])[0] <= 2 * envelope.precision
        return not (is_precise or key in self._untraceable)

    def _trace(self, design: Solution) -> Steps[None]:
        """Trace a design's configuration. If an LP fails, MILPs will find its points one by one."""
        if not self._needs_trace(design):
            return
        self._untraceable.add(key := self.view.configuration(design))
        try:
            yield from trace(self.view, design)
        except Unsolved:
            return
        self._times_traced[key] += 1
        if self._times_traced[key] < _ATTEMPTS:
            self._untraceable.remove(key)

    # MILPs

    def _test(self, stretch: OpenStretch) -> Steps[None]:
        """Look for another configuration below a stretch, or half of it if that was in vain."""
        envelope = self.view
        choices = [stretch, *halves(envelope, stretch)]
        if (fresh := next((s for s in choices if not self._is_repeated(s)), None)) is None:
            self._make_way(stretch)
            return
        stretch = fresh
        self._taken.append(stretch)
        self._tests += 1
        before = self.points.designs
        try:
            jump = jump_around(envelope, stretch)
            if jump and self._crowding >= _CROWDED:
                yield from self._bisect(jump)
            if self.points.designs is before:
                inset = MARGIN * envelope.least_error
                has_cuts = not (self._is_hard or self._have_cuts_failed)
                s = scalarisation(envelope, stretch, inset, has_cuts)
                found = yield from self._look_below(s, has_cuts)
                if jump and found and self.points.designs is not before:
                    self._note_crowding(self._share_of(jump, found) < _NEXT_TO_AN_END)
        except Unsolved as failure:
            self.ledger.close("stretch", *stretch[:2], reason=str(failure))
        self._taken.remove(stretch)
        if self.points.designs is before:
            self._fruitless.append(stretch)

    def _bisect(self, jump: OpenStretch) -> Steps[None]:
        """Look for a configuration in the middle of a jump.

        Among many designs along one line, as with a general integer, the other solves would find
        them one by one from an end.
        """
        before = self.points.designs
        if (s := bisection(self.view, jump)) is not None:
            yield from self._look_below(s, has_cuts=False)
            self._note_crowding(self.points.designs is not before)

    def _share_of(self, jump: OpenStretch, found: Solution) -> float:
        """How far a design is from the nearer end of a jump, as a share of the jump."""
        left, right, y = self.view.outline.frame.inward([jump.left, jump.right, found.z])
        return float(min(abs(y - left).sum(), abs(y - right).sum()) / abs(right - left).sum())

    def _note_crowding(self, is_crowded: bool) -> None:
        self._crowding = min(max(self._crowding + (1 if is_crowded else -1), 0), _MOST_CROWDED)

    def _look_below(self, s: Scalarisation, has_cuts: bool) -> Steps[Solution | None]:
        """Solve a MILP, and add the configurations that it finds. Raises ``Unsolved``."""
        envelope = self.view
        outcome = yield from self._solve(s, has_cuts)
        for design in outcome.feasible:
            yield from self._trace(design)
        for found in outcome.solutions[:1]:
            if envelope.configuration(found) not in envelope.traces:
                envelope.insert([found], MARGIN * envelope.precision)
        return next(iter(outcome.solutions), None)

    def _solve(self, s: Scalarisation, has_cuts: bool) -> Steps[Outcome]:
        """Solve a MILP, and record the region that it empties. Raises ``Unsolved``."""
        envelope = self.view
        reach = np.add(s.limits, envelope.precision * self.points.scale)
        traces = envelope.traces.items() if has_cuts else ()
        excluded = tuple(key for key, trace in traces if (trace.ideal <= reach).all())
        starts = tuple(best.design for best in self.ledger.designs.best_for(s)) or (None,)
        plain = Task(Kind.CONFIGURATION, s, starts)
        tries = [dataclasses.replace(plain, excluded=excluded)] if excluded else []
        for task in tries + [dataclasses.replace(plain, attempt=n) for n in range(_ATTEMPTS)]:
            outcome = yield task
            is_solved = any(found.is_optimal for found in outcome.solutions[:1])
            if task.excluded and not (is_solved or outcome.status is Status.INFEASIBLE):
                self._have_cuts_failed = True
            elif outcome.solutions or outcome.status is Status.INFEASIBLE:
                self.ledger.claim(task, outcome)
                return outcome
            if outcome.is_fatal:
                break
        raise Unsolved(outcome)

    def _is_repeated(self, stretch: OpenStretch) -> bool:
        ends = self.view.span(*stretch[:2])
        near = _SAME_STRETCH * np.ptp(ends) + ROUNDING
        return any(
            old.target <= stretch.target and abs(self.view.span(*old[:2]) - ends).max() <= near
            for old in self._fruitless
        )

    def _make_way(self, stretch: OpenStretch) -> None:
        """Ask for less precision than the solver's tolerances allow, or else give a stretch up."""
        has_met_limit = self.ledger.tally.has_met_limit
        if self.view.least_error < self.options.resolution and not has_met_limit:
            self.view.least_error *= _NOISE_GROWTH
            self._fruitless.clear()
            return
        self.ledger.close("stretch", *stretch[:2], reason=self.reason_if_stuck)

    def last_steps(self) -> Steps[None] | None:
        """Test each end of a segment whose lead is lost in a range that a penalty has stretched."""
        points, resolution = self.points, self.options.resolution
        for i in np.flatnonzero(np.logical_not(self.view.are_joined())).tolist():
            for axis in (0, 1):
                end, other = points[i + axis], points[i + 1 - axis]
                is_thin = points.excess(other.z, end.z)[axis] < resolution
                if is_thin and end.z not in self._confirmed:
                    size = self.ledger.measures.sizes_at(end.design)[axis]
                    if points.scale[axis] > DWARFING * size:
                        return self._confirm(end, axis, size)
        return super().last_steps()

    def _confirm(self, end: Solution, axis: int, size: float) -> Steps[None]:
        """Look for a design that dominates a point, with one objective in units of its own size."""
        self._confirmed.add(end.z)
        is_held, resolution = np.arange(2) == axis, self.options.resolution
        s = Scalarisation(
            origin=end.z,
            scale=vector(np.where(is_held, size, self.points.scale)),
            abs_gap=resolution / 2,
            weights=vector(1.0 * ~is_held),
            limits=vector(np.where(is_held, end.z, np.inf)),
        )
        outcome = yield Task(Kind.SECOND_STAGE, s, (end.design,))
        for found in outcome.solutions[:1]:
            if s.merit(found.z) < -resolution:
                self._confirmed.add(found.z)
                self.ledger.add_point(found)

    # Points between the vertices

    def _parts(self) -> np.ndarray:
        """Into how many parts each pair of neighbours must be split."""
        if len(self.points) < 2:
            return np.empty(0)
        options, (_, y, is_joined, _) = self.options, self.view.outline
        width, height = np.abs(np.diff(y, axis=0)).T
        parts = np.hypot(width, height) / (options.max_spacing or math.inf)
        if options.certify:  # the corner between two points must be near their segment
            allowed = (options.tolerance or 2 * options.resolution) / 2
            parts = np.maximum(parts, width * height / (width + height) / allowed)
        most = np.minimum(width, height) // APART
        return np.where(is_joined, np.minimum(np.ceil(parts), most), 1).astype(int)

    def _fill_in(self) -> Steps[None]:
        """Add the mixtures that ``max_spacing`` and ``certify`` ask for."""
        old, points, wanted = self.points.designs, [], self._parts()
        most = max(_MIXTURES_AT_ONCE, _GROWTH_AT_ONCE * len(old))
        if (wanted - 1).sum() > most:  # halve the neediest, so that a limit can end the run
            wanted = 1 + (wanted > 1) * (np.argsort(np.argsort(-wanted, kind="stable")) < most)
        for left, right, parts in zip(old, old[1:], wanted.tolist(), strict=False):
            points += [left, *(mixture(left, right, k / parts) for k in range(1, parts))]
        self.view.replace([*points, old[-1]])
        yield from ()
