"""The front of a mixed-integer LP: the lowest of its configurations' fronts, and what is below.

Two neighbouring points have a segment between them if they are of one configuration. Distances are
shares of the ranges, along the diagonal.
"""

from __future__ import annotations

import dataclasses
import functools
import itertools
import math
from collections.abc import Iterable
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from ...messages import Array, Design, Mask, Mixture, Solution, Vector, vector
from .. import _tolerances as tolerances
from ..ledger import Change, Entry, Failure, Ledger, Node, Region, Stretch, Trace, Units, Withdrawal
from ._curve import Curve
from ._polylines import (
    APART,
    ROUNDING,
    SLOPE,
    Frame,
    Polyline,
    boundary,
    largest_leads,
    positive_parts,
    turned,
)
from ._splicing import Splicer

#: The precision of a trace with ``tolerance=0``. Otherwise it is ``resolution``, or finer.
_EXACT = 4e-7
#: The most of the tolerance that a trace may leave.
_TRACE_SHARE = 0.25
#: In precisions. A configuration must be this far below the front to join it.
MARGIN = 0.35
#: It joins too if it beats a point by this share of one objective's range.
_FAR_AHEAD = 3e-3
#: In precisions. A segment that a jump cuts off ends this far before the jump.
_BEFORE_JUMP = 0.1
#: A design may be this far below its own configuration's trace, by a MILP solver's tolerances.
_MILP_NOISE = 1e-5
#: In precisions. Two segments whose ends are farther apart have a gap between them.
_SHORTEST_GAP = 3.0


class Outline(NamedTuple):
    """The envelope as arrays."""

    frame: Frame
    #: The normalised points, and for each pair of neighbours whether it is a segment.
    y: Array
    is_joined: Mask
    line: Polyline


class Envelope(Curve):
    def __init__(self, ledger: Ledger) -> None:
        super().__init__(ledger)
        finest = min(self.options.resolution, _TRACE_SHARE * self.options.tolerance)
        #: How closely segments follow a configuration's front. With kinks a chord would be false.
        self.precision = max(finest * self.facts.is_affine, _EXACT)
        #: The same, or more where the solver's tolerances have kept a stretch open.
        self.least_error = self.precision
        self.traces = ledger.traces
        self._configurations: WeakKeyDictionary[Design, bytes] = WeakKeyDictionary()
        #: The lower bound as last made: what it was made for, and how many claims it holds.
        self._lower: tuple[object, int, Polyline] | None = None

    def follow(self, entry: Entry) -> None:
        if isinstance(entry, Change | Units):
            vars(self).pop("outline", None)
            vars(self).pop("configurations", None)
        elif isinstance(entry, Withdrawal):
            self._lower = None

    def configuration(self, point: Solution) -> bytes:
        design = point.design
        design = next(iter(design.shares)) if isinstance(design, Mixture) else design
        if (key := self._configurations.get(design)) is None:
            key = self._configurations[design] = self.ledger.measures.configuration_of(design)
        return key

    @functools.cached_property
    def configurations(self) -> list[bytes]:
        """That of each point."""
        return list(map(self.configuration, self.points))

    @functools.cached_property
    def outline(self) -> Outline:
        frame = Frame(vector(self.points.z.min(axis=1)), self.points.ranges)
        y, is_joined = frame.inward(self.points.z.T), np.array(self.are_joined(), dtype=bool)
        return Outline(frame, y, is_joined, Polyline.through(y, is_joined))

    def span(self, left: Vector, right: Vector) -> Array:
        """The values of u at the ends of a stretch."""
        return turned(self.outline.frame.inward([left, right]))[0]

    def depths(self, z: Array) -> Array:
        """How far below the envelope each row of objectives is."""
        u, v = turned(self.outline.frame.inward(z))
        return self.outline.line.at(u) - v

    # Changing the points

    def replace(self, points: list[Solution]) -> None:
        old, new = set(self.points), set(points)
        added = [point for point in points if point not in old]
        self.ledger.change_points(added, [point for point in self.points if point not in new])

    def add(self, point: Solution, is_precise: bool = False) -> None:
        if len(self.points) > 1 and self.traces and not self._extends(point.z):
            self.insert([point], 0.0)
        else:
            super().add(point)

    def _extends(self, z: Vector) -> bool:
        """Whether a design lies beyond an end of the front, and dominates no point."""
        beats_a_point = self.points.dominated_by(z, self.points.rounding).any()
        return self.index_before(z) is None and not beats_a_point

    def insert(self, curve: list[Solution], margin: float, lead: float = math.inf) -> None:
        """Add the parts of one configuration's front that reach a margin below the envelope.

        A shallower part is added too if it beats a point by that lead in one objective.
        """
        for _ in range(len(curve) + len(self.points)):
            frame, y, _, line = self.outline
            own = Polyline.through(vertices := frame.inward([point.z for point in curve]))
            u = np.union1d(line.u, own.u)
            parts = positive_parts(u, line.at(u) - own.at(u) - ROUNDING)
            beaten = turned(y[largest_leads(vertices, y) > lead])[0]
            parts = [p for p in parts if p[0] > margin or any((p[1] <= beaten) & (beaten <= p[2]))]
            if not parts:
                return
            _, *ends = max(parts)
            first, last = (line.point(end) if math.isfinite(end) else None for end in ends)
            before_jump = max(_BEFORE_JUMP * self.precision, 2 * APART)
            splicer = Splicer(frame, self._are_of_one_configuration, before_jump)
            points = splicer.spliced(self.points.designs, curve, first, last)
            if points == self.points.designs:
                return
            self.replace(points)
            margin = MARGIN * self.precision

    def _are_of_one_configuration(self, first: Solution, second: Solution) -> bool:
        return self.configuration(first) == self.configuration(second)

    def add_trace(self, start: Solution, curve: list[Solution], error: Vector) -> None:
        """Add a configuration's front, and withdraw the regions that it shows not to be empty."""
        z, scale = np.array([point.z for point in curve]), self.points.scale
        if self.configuration(start) not in self.traces:
            self.ledger.refute_untraced(z + max(self.precision, tolerances.SAME_OPTIMUM) * scale)
        self.insert(curve, MARGIN * self.precision, _FAR_AHEAD)
        left_out = max(self.depths(z).max() - MARGIN * self.precision, 0.0)
        self.ledger.append(
            Trace(start, vector(z.min(axis=0)), vector(error + left_out * self.points.scale))
        )

    def evict_beaten_by(self, z: Vector) -> None:
        """A design that beats a point takes its place, which cuts the segments there short."""

    def has_replaced(self, anchor: Solution, axis: int) -> bool:
        if not self.traces:
            return super().has_replaced(anchor, axis)
        return self.points.excess(anchor.z, self.points[-axis].z)[axis] > max(
            self.precision, tolerances.TIE
        )

    # Designs that are not on the envelope

    def is_promising(self, z: Vector) -> bool:
        if len(self.points) < 2 or not self.traces:
            return super().is_promising(z)
        return bool(SLOPE * self.depths(np.array(z)) > max(self.precision, _MILP_NOISE))

    def is_filled_in_by(self, z: Vector) -> bool:
        return len(self.points) < 2 or self.is_promising(z)

    def is_contradicted_by(self, z: Vector) -> bool:
        beats_a_point = self.points.dominated_by(z, self.points.rounding).any()
        is_outside = self.index_before(z) is None or beats_a_point
        return bool(is_outside) and self.is_promising(z)

    # The lower bound

    @property
    def allowed(self) -> float:
        """The error at which the search ends. To certify, the points take the other half."""
        return max(self.tolerance / (1 + self.options.certify), self.least_error)

    @property
    def lower(self) -> Polyline:
        """The boundary of the claims, and of the ends unless a limit has cut some solve short."""
        frame, claims = self.outline.frame, self.ledger.claims
        has_met_limit = self.ledger.tally.has_met_limit
        if self._lower is None or self._lower[0] != (frame, has_met_limit):
            floors = [Region((frame.ideal[0], math.inf)), Region((math.inf, frame.ideal[1]))]
            regions = [*claims, *([] if has_met_limit else floors)]
            line = Polyline.of_plane(np.array([0.5, 0.5]), -1e3)
        else:
            regions, line = claims.items[self._lower[1] :], self._lower[2]
        line = functools.reduce(
            Polyline.higher, (boundary(frame, region) for region in regions), line
        )
        self._lower = (frame, has_met_limit), len(claims), line
        return line

    def trace_errors(self, traces: Iterable[Trace]) -> Array:
        """How far below the envelope each of these configurations may reach."""
        errors = np.fromiter(itertools.chain.from_iterable(t.error for t in traces), float)
        return (errors.reshape(-1, 2) / self.points.scale).max(axis=1)

    @property
    def _below_segments(self) -> float:
        """The largest of those errors, with the margin that the envelope is kept to."""
        errors = self.trace_errors(self.traces.values())
        return float(errors.max()) + MARGIN * self.precision if len(errors) else 0.0

    def errors(self, more: Array | None = None) -> tuple[Array, Array]:
        """The envelope's distance from the lower bound, at their breakpoints and at ``more``."""
        line, lower = self.outline.line, self.lower
        u = np.concatenate([line.u, lower.u, [] if more is None else more])
        u = np.unique(u.clip(line.u[0], line.u[-1]))
        return u, line.at(u) - lower.at(u)

    # What a result says

    @property
    def error(self) -> float:
        if len(self.points) < 2:
            return 0.0
        return max(float(self.errors()[1].max()), self._below_segments, 0.0)

    @property
    def error_of_traces(self) -> float:
        width, height = np.abs(np.diff(self.outline.y, axis=0))[self.outline.is_joined].T
        at_corners = float((width * height / (width + height)).max(initial=0.0))
        return at_corners + SLOPE * self._below_segments

    def gaps(self) -> list[tuple[Solution, Solution]]:
        if len(self.points) < 2:
            return []
        (_, y, is_joined, _), points = self.outline, self.points
        u, v = turned(np.column_stack([y[1:, 0], y[:-1, 1]]))
        shortest = max(_SHORTEST_GAP * self.precision, self.shortest_gap)
        is_wide = np.abs(np.diff(y, axis=0)).max(axis=1) > shortest
        is_empty = SLOPE * (v - self.lower.at(u)) <= tolerances.ROOM * self.options.resolution
        lefts = np.flatnonzero(is_wide & ~is_joined & is_empty).tolist()
        return [(points[i], points[i + 1]) for i in lefts]

    def reported_points(self) -> list[Solution]:
        """A point is optimal if no more than the error allowed is unexplored below it."""
        if len(self.points) < 2:
            return self.points.designs
        u, v = turned(self.outline.y)
        is_certain = v - self.lower.at(u) <= self.allowed + ROUNDING
        is_certain &= [p.is_optimal or self.configuration(p) in self.traces for p in self.points]
        pairs = zip(self.points, is_certain.tolist(), strict=True)
        return [
            point
            if point.is_optimal == is_optimal
            else dataclasses.replace(point, is_optimal=is_optimal)
            for point, is_optimal in pairs
        ]

    def failures(self) -> list[Failure]:
        failed: dict[Stretch, str] = {}
        for (left, right), reason in self.ledger.closures["stretch"].items():
            u, errors = self.errors(ends := self.span(left, right))
            error = errors[(u >= ends[0]) & (u <= ends[1])].max(initial=0.0)
            if reason is not None and error > self.allowed + ROUNDING:
                places = np.searchsorted(turned(self.outline.y)[0], ends)
                first, last = np.clip(places - (1, 0), 0, len(self.points) - 1)
                failed.setdefault(Stretch(self.points[first].z, self.points[last].z), reason)
        return [(stretch, reason, None) for stretch, reason in failed.items()]

    def are_joined(self) -> list[bool]:
        return [first == second for first, second in itertools.pairwise(self.configurations)]

    def are_curved(self) -> list[bool]:
        errors = self.trace_errors(self.traces.values())
        inexact = set(itertools.compress(self.traces, errors > ROUNDING))
        pairs = zip(self.are_joined(), self.configurations, strict=False)
        return [is_joined and key in inexact for is_joined, key in pairs]

    def tangent_at(self, point: Solution) -> Vector | None:
        """A vertex has the weights that found it, which at an end are far from its slope."""
        return self.ledger.end_tangents.get(point.z)

    def faces(self) -> list[tuple[Vector, ...]]:
        pairs = itertools.pairwise(point.z for point in self.points)
        return list(itertools.compress(pairs, self.are_joined()))

    def tree(self) -> Node | None:
        """Each configuration's stretch is a convex subspace, and what lies between two is mixed."""
        points, children, start = self.points, [], 0
        for is_convex, run in itertools.groupby(self.are_joined()):
            ends = Stretch(points[start].z, points[start := start + len(list(run))].z)
            children.append(Node(ends, "convex" if is_convex else "mixed", []))
        if len(children) == 1 or not len(points):
            return next(iter(children), None)
        return Node(Stretch(points[0].z, points[-1].z), "mixed" if children else "convex", children)
