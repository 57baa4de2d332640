"""The order of the segment search: trace what is known, test the envelope, then fill it in."""

from __future__ import annotations

import dataclasses
import math
from collections import Counter
from itertools import compress

import numpy as np

from ...messages import Kind, Outcome, Scalarisation, Solution, Status, Task
from ..course import Findings, Search, Settings, Steps, Totals, Unsolved
from . import _reporting as reporting
from . import _tolerances as tolerances
from ._envelope import Envelope
from ._polylines import SLOPE
from ._splicing import mixture
from ._state import GivenUp, SegmentState
from ._stretches import (
    OpenStretch,
    bisection,
    halves,
    jump_around,
    open_stretches,
    scalarisation,
    span,
)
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


class SegmentSearch(Search):
    """SDNBI for a mixed-integer LP with two objectives."""

    part, state_type, tests_points = "facet", SegmentState, True

    def __init__(self, settings: Settings) -> None:
        self._envelope = Envelope(settings)
        super().__init__(self._envelope)
        #: Configurations that are being traced, or that no further trace will improve.
        self._untraceable: set[bytes] = set()
        self._times_traced: Counter[bytes] = Counter()
        #: The stretches that are being solved for, and those whose solves have changed no point.
        self._taken: list[OpenStretch] = []
        self._fruitless: list[OpenStretch] = []

    @property
    def totals(self) -> Totals:
        return reporting.totals(self._envelope, self.anchors)

    def _findings(self) -> Findings:
        return reporting.findings(self._envelope, self.anchors, self._allowed)

    @property
    def _least_error(self) -> float:
        return max(self._envelope.precision, self._counters.get("noise", 0.0))

    @property
    def _allowed(self) -> float:
        """The envelope's error at which the search ends. To certify, points take the other half."""
        return max(self._envelope.tolerance / (1 + self.settings.certify), self._least_error)

    def _open_stretches(self) -> tuple[int, OpenStretch | None]:
        if len(self._envelope.points) < 2:
            return 0, None
        is_exact = not (self.is_slow or self.has_met_limit or self.settings.relative_gap)
        finest = max(self._least_error, self.settings.resolution) if is_exact else math.inf
        is_early = self._counters.get("tests", 0) < _THOROUGH_SOLVES
        target = min(self._allowed, finest if is_early else math.inf, 1.0)
        return open_stretches(self._envelope, target, finest, self._taken)

    @property
    def waiting(self) -> int:
        return self._open_stretches()[0]

    @property
    def _is_open(self) -> bool:
        return bool(self._untraced() or self.waiting or (self._parts() > 1).any())

    def _next_part(self, idle: int) -> Steps[None] | None:
        if (design := self._untraced()) is not None:
            return self._trace(design)
        is_busy = self._parts_under_way > 0
        if is_busy and not self._envelope.traces:  # an end's configuration is worth the wait
            return None
        if (worst := self._open_stretches()[1]) is not None:
            return self._test(worst)
        return self._fill_in() if not is_busy and (self._parts() > 1).any() else None

    @property
    def _uses_cuts(self) -> bool:
        """A hard solve gains more from a start than from cuts, which would exclude that start."""
        is_hard = self.is_slow or self.has_met_limit or self.settings.relative_gap
        return not (is_hard or self._counters.get("cuts have failed"))

    # Traces

    def _untraced(self) -> Solution | None:
        """A point, or else the deepest design below the envelope, that needs a trace."""
        envelope, incumbents = self._envelope, self._incumbents
        if len(envelope.points) < 2:
            return None
        depths = SLOPE * envelope.depths(incumbents.z.T)
        below = np.argsort(-depths, kind="stable")[: np.count_nonzero(depths > envelope.precision)]
        pairs = zip(envelope.points, envelope.configurations, strict=True)
        designs = [point for point, key in pairs if key not in envelope.traces]
        designs += [incumbents.designs[i] for i in below]
        is_imprecise = envelope.trace_errors(envelope.traces.values()) > 2 * envelope.precision
        designs += (trace.start for trace in compress(envelope.traces.values(), is_imprecise))
        return next(filter(self._needs_trace, designs), None)

    def _needs_trace(self, design: Solution) -> bool:
        envelope = self._envelope
        known = envelope.traces.get(key := envelope.configuration(design))
        is_precise = known and envelope.trace_errors([known])[0] <= 2 * envelope.precision
        return not (is_precise or key in self._untraceable)

    def _trace(self, design: Solution) -> Steps[None]:
        """Trace a design's configuration. If an LP fails, MILPs will find its points one by one."""
        if not self._needs_trace(design):
            return
        self._untraceable.add(key := self._envelope.configuration(design))
        try:
            yield from trace(self._envelope, design)
        except Unsolved:
            return
        self._times_traced[key] += 1
        if self._times_traced[key] < _ATTEMPTS:
            self._untraceable.remove(key)

    # MILPs

    def _test(self, stretch: OpenStretch) -> Steps[None]:
        """Look for another configuration below a stretch, or half of it if that was in vain."""
        envelope = self._envelope
        choices = [stretch, *halves(envelope, stretch)]
        if (fresh := next((s for s in choices if not self._is_repeated(s)), None)) is None:
            self._make_way(stretch)
            return
        stretch = fresh
        self._taken.append(stretch)
        self._counters["tests"] = self._counters.get("tests", 0) + 1
        before = envelope.points
        try:
            jump = jump_around(envelope, stretch)
            if jump and self._counters.get("crowding", 0) >= _CROWDED:
                yield from self._bisect(jump)
            if envelope.points is before:
                inset, has_cuts = tolerances.MARGIN * self._least_error, self._uses_cuts
                s = scalarisation(envelope, stretch, inset, has_cuts)
                found = yield from self._look_below(s, has_cuts)
                if jump and found and envelope.points is not before:
                    self._note_crowding(self._share_of(jump, found) < _NEXT_TO_AN_END)
        except Unsolved as failure:
            envelope.given_up.append(GivenUp(stretch.left, stretch.right, str(failure)))
        self._taken.remove(stretch)
        self._fruitless += [stretch] * (envelope.points is before)

    def _bisect(self, jump: OpenStretch) -> Steps[None]:
        """Look for a configuration in the middle of a jump.

        Among many designs along one line, as with a general integer, the other solves would find
        them one by one from an end.
        """
        before = self._envelope.points
        if (s := bisection(self._envelope, jump)) is not None:
            yield from self._look_below(s, has_cuts=False)
            self._note_crowding(self._envelope.points is not before)

    def _share_of(self, jump: OpenStretch, found: Solution) -> float:
        """How far a design is from the nearer end of a jump, as a share of the jump."""
        left, right, y = self._envelope.shape.frame.inward([jump.left, jump.right, found.z])
        return float(min(abs(y - left).sum(), abs(y - right).sum()) / abs(right - left).sum())

    def _note_crowding(self, is_crowded: bool) -> None:
        count = self._counters.get("crowding", 0) + (1 if is_crowded else -1)
        self._counters["crowding"] = min(max(count, 0), _MOST_CROWDED)

    def _look_below(self, s: Scalarisation, has_cuts: bool) -> Steps[Solution | None]:
        """Solve a MILP, and add the configurations that it finds. Raises ``Unsolved``."""
        envelope = self._envelope
        outcome = yield from self._solve(s, has_cuts)
        for design in outcome.feasible:
            yield from self._trace(design)
        for found in outcome.solutions[:1]:
            if envelope.configuration(found) not in envelope.traces:
                envelope.insert([found], tolerances.MARGIN * envelope.precision)
        return next(iter(outcome.solutions), None)

    def _solve(self, s: Scalarisation, has_cuts: bool) -> Steps[Outcome]:
        """Solve a MILP, and record the region that it empties. Raises ``Unsolved``."""
        envelope = self._envelope
        reach = np.add(s.limits, envelope.precision * np.array(envelope.scale))
        traces = envelope.traces.items() if has_cuts else ()
        excluded = tuple(key for key, trace in traces if (trace.ideal <= reach).all())
        starts = (best.design if (best := self._incumbents.best_for(s)) else None,)
        plain = Task(Kind.CONFIGURATION, s, starts, needs_tangent=False)
        tries = [dataclasses.replace(plain, excluded=excluded)] * bool(excluded)
        for task in tries + [dataclasses.replace(plain, attempt=n) for n in range(_ATTEMPTS)]:
            outcome = yield task
            if outcome.status is Status.INFEASIBLE:
                envelope.add_region(s, math.inf, math.inf)
                return outcome
            if task.excluded and not any(found.is_optimal for found in outcome.solutions[:1]):
                self._counters["cuts have failed"] = 1
                continue
            for found in outcome.solutions[:1]:
                merit = s.merit(found.z)
                proven = -math.inf if outcome.bound is None else min(outcome.bound, merit)
                claimed = max(proven, merit - 2 * s.abs_gap) if found.is_optimal else proven
                envelope.add_region(s, claimed, proven)
                return outcome
            if outcome.is_fatal:
                break
        raise Unsolved(outcome)

    def _is_repeated(self, stretch: OpenStretch) -> bool:
        ends = span(self._envelope, *stretch[:2])
        near = _SAME_STRETCH * np.ptp(ends) + tolerances.ROUNDING
        return any(
            old.target <= stretch.target
            and abs(span(self._envelope, *old[:2]) - ends).max() <= near
            for old in self._fruitless
        )

    def _make_way(self, stretch: OpenStretch) -> None:
        """Ask for less precision than the solver's tolerances allow, or else give a stretch up."""
        if self._least_error < self.settings.resolution and not self.has_met_limit:
            self._counters["noise"] = _NOISE_GROWTH * self._least_error
            self._fruitless.clear()
            return
        is_gap_too_wide = self.has_met_limit or self.settings.certify
        reason = None if is_gap_too_wide else "its solve made no progress"
        self._envelope.given_up.append(GivenUp(stretch.left, stretch.right, reason))

    # Points between the vertices

    def _parts(self) -> np.ndarray:
        """Into how many parts each pair of neighbours must be split."""
        if len(self._envelope.points) < 2:
            return np.empty(0)
        settings, (_, y, is_joined, _) = self.settings, self._envelope.shape
        width, height = np.abs(np.diff(y, axis=0)).T
        parts = np.hypot(width, height) / (settings.max_spacing or math.inf)
        if settings.certify:  # the corner between two points must be near their segment
            allowed = (settings.tolerance or 2 * settings.resolution) / 2
            parts = np.maximum(parts, width * height / (width + height) / allowed)
        most = np.minimum(width, height) // tolerances.APART
        return np.where(is_joined, np.minimum(np.ceil(parts), most), 1).astype(int)

    def _fill_in(self) -> Steps[None]:
        """Add the mixtures that ``max_spacing`` and ``certify`` ask for."""
        old, points, wanted = self._envelope.points, [], self._parts()
        most = max(_MIXTURES_AT_ONCE, _GROWTH_AT_ONCE * len(old))
        if (wanted - 1).sum() > most:  # halve the neediest, so that a limit can end the run
            wanted = 1 + (wanted > 1) * (np.argsort(np.argsort(-wanted, kind="stable")) < most)
        for left, right, parts in zip(old, old[1:], wanted.tolist(), strict=False):
            points += [left, *(mixture(left, right, k / parts) for k in range(1, parts))]
        self._envelope.replace([*points, old[-1]])
        yield from ()
