"""Report the envelope: its points, segments, gaps, errors and subspaces."""

from __future__ import annotations

import dataclasses
import itertools
import math

import numpy as np
from numpy.typing import NDArray

from ...messages import Solution
from ..course import Anchors, Failure, Findings, Node, Stretch, Totals
from ..course import tolerances as common
from ..facets import missing_ends
from . import _tolerances as tolerances
from ._envelope import Envelope
from ._lower_bound import lower_bound
from ._polylines import SLOPE, Polyline, turned
from ._stretches import span


def totals(envelope: Envelope, anchors: Anchors) -> Totals:
    count = len(envelope.points)
    if count < 2 or not anchors.are_known:
        return Totals(count, 0, 0.0 if count and anchors.are_known else math.inf)
    error = max(float(envelope.errors()[1].max()), envelope.traces_error, 0.0)
    return Totals(count, int(_are_gaps(envelope, envelope.lower).sum()), error)


def _are_gaps(envelope: Envelope, lower: Polyline) -> NDArray[np.bool_]:
    """For each pair of neighbours, whether a lower bound leaves no room in their box."""
    _, y, is_joined, _ = envelope.shape
    u, v = turned(np.column_stack([y[1:, 0], y[:-1, 1]]))
    shortest = max(tolerances.SHORTEST_GAP * envelope.precision, envelope.settings.shortest_gap)
    is_wide = np.abs(np.diff(y, axis=0)).max(axis=1) > shortest
    room = common.ROOM * envelope.settings.resolution
    return is_wide & ~is_joined & (SLOPE * (v - lower.at(u)) <= room)


def findings(envelope: Envelope, anchors: Anchors, allowed: float) -> Findings:
    """A point is optimal if no more than ``allowed`` is unexplored below it."""
    points, error = envelope.points, totals(envelope, anchors).error
    failures = missing_ends(envelope, anchors)
    if len(points) < 2:
        tree = Node(Stretch(points[0].z, points[0].z), "convex", []) if points else None
        bound = envelope.error_bound()
        return Findings(
            points, [None] * len(points), [], failures, anchors.failures, tree, error, bound
        )
    frame, y, is_joined, _ = envelope.shape
    u, v = turned(y)
    is_certain = v - envelope.lower.at(u) <= allowed + tolerances.ROUNDING
    is_certain &= [p.is_optimal or envelope.configuration(p) in envelope.traces for p in points]
    points = [
        point
        if is_optimal == point.is_optimal
        else dataclasses.replace(point, is_optimal=is_optimal)
        for point, is_optimal in zip(points, is_certain.tolist(), strict=True)
    ]
    pairs = list(itertools.pairwise(points))
    apexes = [apex for apex in envelope.proofs if not envelope.is_refuted(apex)]
    proven = lower_bound(frame, envelope.regions, apexes, is_proven=True)
    gaps = zip(pairs, _are_gaps(envelope, envelope.lower), _are_gaps(envelope, proven), strict=True)
    return Findings(
        points=points,
        slopes=[envelope.slope_at(p) or _slope(points, is_joined, i) for i, p in enumerate(points)],
        gaps=[(Stretch(a.z, b.z), bool(sure)) for (a, b), is_gap, sure in gaps if is_gap],
        failures=sorted(failures + _failed(envelope, allowed), key=lambda f: f[0].left or ()),
        missing_anchors=anchors.failures,
        tree=_tree(points, is_joined),
        error=error,
        error_bound=_error_bound(envelope, proven) if _has_floors(apexes) else None,
        faces=list(itertools.compress(pairs, is_joined)) if error < math.inf else [],
    )


def _failed(envelope: Envelope, allowed: float) -> list[Failure]:
    """The stretches on which the solves have failed, if they are still open."""
    failed: list[Failure] = []
    for stretch in envelope.given_up:
        u, errors = envelope.errors(ends := span(envelope, stretch.left, stretch.right))
        error = errors[(u >= ends[0]) & (u <= ends[1])].max(initial=0.0)
        if stretch.reason is not None and error > allowed + tolerances.ROUNDING:
            places = np.searchsorted(turned(envelope.shape.y)[0], ends)
            first, last = np.clip(places - (1, 0), 0, len(envelope.points) - 1)
            around = Stretch(envelope.points[first].z, envelope.points[last].z)
            failed += [(around, stretch.reason, None)] * all(around != f[0] for f in failed)
    return failed


def _has_floors(apexes: list[tuple[float, ...]]) -> bool:
    """Whether proofs bound each objective from below."""
    return all(any(apex[1 - i] == math.inf for apex in apexes) for i in (0, 1))


def _error_bound(envelope: Envelope, proven: Polyline) -> float:
    """The additive ε within which the points alone are certain to cover the true front."""
    _, y, _, line = envelope.shape
    steps = Polyline.through(y, is_joined=False)
    u = np.concatenate([steps.u, proven.u])
    lower = np.minimum(proven.at(u), line.at(u) - envelope.traces_error)
    return max(SLOPE * float((steps.at(u) - lower).max()), common.SLACK)


def _slope(points: list[Solution], is_joined: NDArray[np.bool_], index: int) -> float:
    """The front's slope at a point: along its segments, or without any between its neighbours."""
    sides = [i for i in (index - 1, index) if 0 <= i < len(is_joined)]
    sides = [i for i in sides if is_joined[i]] or sides
    left, right = points[sides[0]].z, points[sides[-1] + 1].z
    return (right[1] - left[1]) / (right[0] - left[0])


def _tree(points: list[Solution], is_joined: NDArray[np.bool_]) -> Node:
    """Each configuration's stretch is a convex subspace, and what lies between two is mixed."""
    children, start = [], 0
    for is_convex, run in itertools.groupby(is_joined.tolist()):
        ends = Stretch(points[start].z, points[start := start + len(list(run))].z)
        children.append(Node(ends, "convex" if is_convex else "mixed", []))
    whole = Node(Stretch(points[0].z, points[-1].z), "mixed", children)
    return whole if len(children) > 1 else children[0]
