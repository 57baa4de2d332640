"""The lower envelope of the configurations' fronts, and the regions that are empty below it.

Two neighbouring points have a segment between them if they are of one configuration.
"""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Collection, Iterable
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from ...messages import Design, Kind, Mixture, Outcome, Scalarisation, Solution, Task, Vector
from ..course import Change, SearchState, Settings, Steps, StoredSolution, Units, vector
from ..course import tolerances as common
from ..facets import Curve, Facet
from . import _tolerances as tolerances
from ._lower_bound import lower_bound, unrefuted
from ._polylines import SLOPE, Array, Frame, Polyline, largest_leads, positive_parts, turned
from ._splicing import Splicer
from ._state import GivenUp, Region, SegmentState, StoredTrace


class Trace(NamedTuple):
    """A configuration whose front is known wherever it comes near the envelope."""

    start: Solution
    #: Its best value of each objective.
    ideal: Vector
    #: How far below the envelope it may still reach, in each objective's own units.
    error: Vector


class Shape(NamedTuple):
    """The envelope as arrays."""

    frame: Frame
    #: The normalised points, and for each pair of neighbours whether it is a segment.
    y: Array
    is_joined: NDArray[np.bool_]
    line: Polyline


class Envelope(Curve):
    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        finest = min(settings.resolution, tolerances.TRACE_SHARE * settings.tolerance)
        #: How closely segments follow a configuration's front. With kinks a chord would be false.
        self.precision = max(finest * settings.is_affine, tolerances.EXACT)
        self.traces: dict[bytes, Trace] = {}
        self.regions: list[Region] = []
        self.given_up: list[GivenUp] = []
        self.tolerance = settings.tolerance
        self._configurations: WeakKeyDictionary[Design, bytes] = WeakKeyDictionary()
        #: The lower bound as last made: its frame, and how many regions and proofs it holds.
        self._lower: tuple[Frame, int, int, Polyline] | None = None

    def configuration(self, point: Solution) -> bytes:
        design = point.design
        design = next(iter(design.shares)) if isinstance(design, Mixture) else design
        if (key := self._configurations.get(design)) is None:
            key = self._configurations[design] = self.settings.configuration_of(design)
        return key

    def _are_joined(self, first: Solution, second: Solution) -> bool:
        return self.configuration(first) == self.configuration(second)

    @functools.cached_property
    def configurations(self) -> list[bytes]:
        """That of each point."""
        return list(map(self.configuration, self.points))

    @functools.cached_property
    def shape(self) -> Shape:
        points = self.points
        frame = Frame((points[0].z[0], points[-1].z[1]), self.scale)
        y, keys = frame.inward([point.z for point in points]), self.configurations
        is_joined = np.array([a == b for a, b in itertools.pairwise(keys)], dtype=bool)
        return Shape(frame, y, is_joined, Polyline.through(y, is_joined))

    def is_curved(self, left: Solution, right: Solution) -> bool:
        trace = self.traces.get(self.configuration(left))
        return self._are_joined(left, right) and trace is not None and any(trace.error)

    def _own_tangent(self, point: Solution) -> None:
        """A vertex has the weights that found it, which at an end are far from its slope."""

    def depths(self, z: Array) -> Array:
        """How far below the envelope each row of objectives is."""
        u, v = turned(self.shape.frame.inward(z))
        return self.shape.line.at(u) - v

    # Changing the points

    def replace(self, points: list[Solution]) -> None:
        old, new = set(self.points), set(points)
        self.changes.append(Change(None, [point for point in self.points if point not in new]))
        self.changes += [Change(point) for point in points if point not in old]
        self.front.restore(points, [Facet(*pair) for pair in itertools.pairwise(points)])
        vars(self).pop("shape", None)
        vars(self).pop("configurations", None)
        self.candidates = [s for s in self.candidates if self._is_promising(s.z)]

    def use_units(self, units: Vector) -> None:
        super().use_units(units)
        vars(self).pop("shape", None)

    def add(self, point: Solution) -> None:
        evicted = self.front.dominated_by(point.z)
        if len(self.points) > 1 and self.traces and (evicted or self.front.facet_at(point.z)):
            self.insert([point], 0.0)
            return
        self.replace([*self.points[: evicted.start], point, *self.points[evicted.stop :]])

    def insert(self, curve: list[Solution], margin: float, lead: float = math.inf) -> None:
        """Add the parts of one configuration's front that reach a margin below the envelope.

        A shallower part is added too if it beats a point by that lead in one objective.
        """
        for _ in range(len(curve) + len(self.points)):
            frame, y, _, line = self.shape
            own = Polyline.through(vertices := frame.inward([point.z for point in curve]))
            u = np.union1d(line.u, own.u)
            parts = positive_parts(u, line.at(u) - own.at(u) - tolerances.ROUNDING)
            beaten = turned(y[largest_leads(vertices, y) > lead])[0]
            parts = [p for p in parts if p[0] > margin or any((p[1] <= beaten) & (beaten <= p[2]))]
            if not parts:
                return
            _, *ends = max(parts)
            first, last = (line.point(end) if math.isfinite(end) else None for end in ends)
            before_jump = max(tolerances.BEFORE_JUMP * self.precision, 2 * tolerances.APART)
            splicer = Splicer(frame, self._are_joined, before_jump)
            if (points := splicer.spliced(self.points, curve, first, last)) == self.points:
                return
            self.replace(points)
            margin = tolerances.MARGIN * self.precision

    def add_trace(self, start: Solution, curve: list[Solution], error: Vector) -> None:
        """Add a configuration's front, and forget the regions that it shows not to be empty."""
        key, z = self.configuration(start), np.array([point.z for point in curve])
        if key not in self.traces:
            margin = max(self.precision, common.SAME_OPTIMUM) * np.array(self.scale)
            valid = unrefuted(self.regions, z + margin)
            if len(valid) < len(self.regions):
                self.regions, self._lower = valid, None
        self.insert(curve, tolerances.MARGIN * self.precision, tolerances.FAR_AHEAD)
        left_out = max(self.depths(z).max() - tolerances.MARGIN * self.precision, 0.0)
        error = vector(error + left_out * np.array(self.scale))
        self.traces[key] = Trace(start, vector(z.min(axis=0)), error)

    def evict_dominated_by(self, z: Vector) -> None:
        """A design that beats a point takes its place, which cuts the segments there short."""

    def discard(self, points: Collection[Solution]) -> None:
        self.replace([point for point in self.points if point not in points])

    def add_anchor(
        self, point: Solution, axis: int, old: Solution | None, stale: bool, others: list[Solution]
    ) -> Solution:
        """The envelope may only fall once there are traces, whose errors are measured from it."""
        return super().add_anchor(point, axis, None if self.traces else old, stale, others)

    def is_beaten(self, axis: int, anchor: Solution) -> bool:
        if not self.traces:
            return super().is_beaten(axis, anchor)
        lead = anchor.z[axis] - self.front.anchor(axis).z[axis]
        return lead > max(self.precision, common.TIE) * self.scale[axis]

    # Designs that are not on the envelope

    def _is_promising(self, z: Vector) -> bool:
        if len(self.points) < 2 or not self.traces:
            return super()._is_promising(z)
        return bool(SLOPE * self.depths(np.array(z)) > max(self.precision, tolerances.MILP_NOISE))

    def beats_a_point(self, z: Vector) -> bool:
        return bool(self.front.dominated_by(z)) and self._is_promising(z)

    def fills_in(self, z: Vector) -> bool:
        return len(self.points) < 2 or self._is_promising(z)

    def contradicts_front(self, z: Vector) -> bool:
        is_outside = self.front.facet_at(z) is None or bool(self.front.dominated_by(z))
        return self._is_promising(z) and is_outside

    def audit(self, point: Solution, kind: Kind, starts: list[Design | None]) -> Steps[None]:
        yield from ()  # the solves are global

    def tasks_to_recheck(self) -> list[Task]:
        return []

    # The lower bound

    @property
    def is_open(self) -> bool:
        return False  # the search knows what is under way

    def use_tolerance(self, tolerance: float) -> None:
        self.tolerance = tolerance

    def exclude(self, scalarisation: Scalarisation, outcome: Outcome, kind: Kind) -> None:
        self._add_proofs(scalarisation, outcome)

    def note_solve(self, task: Task, outcome: Outcome) -> None:
        had_met_limit = self.has_met_limit
        super().note_solve(task, outcome)
        if self.has_met_limit > had_met_limit:
            self._lower = None
        if task.kind is Kind.CONFIGURATION and outcome.is_cut_off and outcome.bound is not None:
            self.add_region(task.scalarisation, outcome.bound, outcome.bound)

    def add_region(self, s: Scalarisation, claimed: float, proven: float) -> None:
        """Record the merits below which a weighted sum has claimed, and proven, that nothing is."""
        weights = np.divide(s.weights, s.scale)
        base = float(weights @ s.origin)
        self.regions.append(
            Region(tuple(weights.tolist()), s.limits, base + claimed, base + proven)
        )

    @property
    def lower(self) -> Polyline:
        """The boundary of the claims, and of the ends unless a limit has cut some solve short."""
        frame = self.shape.frame
        if self._lower is None or self._lower[0] != frame:
            floors = [(frame.ideal[0], math.inf), (math.inf, frame.ideal[1])]
            self._lower = (
                frame,
                0,
                0,
                lower_bound(frame, [], floors * (not self.has_met_limit), False),
            )
        _, regions, proofs, line = self._lower
        apexes = [apex for apex in self.proofs[proofs:] if not self.is_refuted(apex)]
        line = lower_bound(frame, self.regions[regions:], apexes, self.settings.certify, line)
        self._lower = frame, len(self.regions), len(self.proofs), line
        return line

    def trace_errors(self, traces: Iterable[Trace]) -> Array:
        """How far below the envelope each of these configurations may reach."""
        errors = np.fromiter(itertools.chain.from_iterable(t.error for t in traces), float)
        return (errors.reshape(-1, 2) / self.scale).max(axis=1)

    @property
    def traces_error(self) -> float:
        """The largest of those errors, with the margin that the envelope is kept to."""
        errors = self.trace_errors(self.traces.values())
        return float(errors.max()) + tolerances.MARGIN * self.precision if len(errors) else 0.0

    def errors(self, more: Array | None = None) -> tuple[Array, Array]:
        """The envelope's distance from the lower bound, at their breakpoints and at ``more``."""
        line, lower = self.shape.line, self.lower
        u = np.concatenate([line.u, lower.u, [] if more is None else more])
        u = np.unique(u.clip(line.u[0], line.u[-1]))
        return u, line.at(u) - lower.at(u)

    # Checkpoints

    def captured(self, units: Units) -> dict[str, Any]:
        """It has the keys of SDNBI's own state too, as the checkpoints of one method must."""
        traces = self.traces.values()
        return super().captured(units) | {
            "facets": [],
            "subspaces": [],
            "traces": [StoredTrace(StoredSolution.of(t.start, units), *t[1:]) for t in traces],
            "regions": self.regions,
            "given_up": self.given_up,
        }

    def restore(self, state: SearchState, units: Units) -> None:
        assert isinstance(state, SegmentState)
        super().restore(state, units)
        self.front.use_units(state.guess or self.units)
        points = [point.restored(units) for point in state.points]
        self.front.restore(points, [Facet(*pair) for pair in itertools.pairwise(points)])
        traces = (Trace(t.start.restored(units), t.ideal, t.error) for t in state.traces)
        self.traces = {self.configuration(trace.start): trace for trace in traces}
        self.regions, self.given_up = state.regions, state.given_up
