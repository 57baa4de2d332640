"""Report a two-objective front: its points, slopes, gaps, failures and subspace tree."""

from __future__ import annotations

import math

from ..course import Anchors, Failure, Findings, Node, Stretch, Totals
from ._approximation import Approximation
from ._curve import Curve
from ._front import Facet
from ._subspaces import Subspace


def totals(approximation: Approximation, anchors: Anchors) -> Totals:
    points, queue = len(approximation.front.points), approximation.queue
    return Totals(points, queue.gaps, queue.error if anchors.are_known and points else math.inf)


def findings(approximation: Approximation, anchors: Anchors) -> Findings:
    front, assessments = approximation.front, approximation.queue.assessments
    failures: list[Failure] = [
        (Stretch(facet.left.z, facet.right.z), facet.failure, None)
        for facet in front.facets
        if facet.failure is not None
        and not (assessments[facet].is_empty or approximation.assessor.is_within_tolerance(facet))
    ]
    for failure in missing_ends(approximation, anchors):
        failures.insert(len(failures) * bool(failure[2]), failure)
    root, is_convex = approximation.subspaces.root, approximation.settings.is_convex
    return Findings(
        points=front.points,
        slopes=[_slope(approximation, index) for index in range(len(front.points))],
        gaps=[
            (
                Stretch(facet.left.z, facet.right.z),
                assessments[facet].is_proven and _has_proof(approximation, facet),
            )
            for facet in front.facets
            if assessments[facet].is_gap
        ],
        failures=failures,
        missing_anchors=anchors.failures,
        tree=None if root is None else _tree(root),
        error=totals(approximation, anchors).error,
        error_bound=approximation.error_bound(),
        faces=[facet.ends for facet in front.facets] if is_convex and anchors.are_known else [],
    )


def missing_ends(curve: Curve, anchors: Anchors) -> list[Failure]:
    """The stretches beyond the points, where an anchor or a better design was not reached."""
    front = curve.front
    reasons = {axis: failure.reason for axis, failure in anchors.failures.items()}
    for z, reason in () if reasons else curve.unfollowed:
        if curve.contradicts_front(z):
            reasons.setdefault(int(bool(front.points) and z[0] > front.points[0].z[0]), reason)
    failures: list[Failure] = []
    for axis, reason in reasons.items():
        known = front.anchor(axis).z if front.points else None
        stretch = Stretch(known, None) if axis else Stretch(None, known)
        failures.append((stretch, reason, axis))
    return failures


def _has_proof(approximation: Approximation, facet: Facet) -> bool:
    """Whether global solves vouch for a gap: by a cone, or for one step by both of its ends."""
    return not approximation.is_left_open or any(cone.proven for cone in facet.cones)


def _slope(approximation: Approximation, index: int) -> float | None:
    """The front's slope at a point: from its multipliers, or else from its neighbours."""
    front, assessments = approximation.front, approximation.queue.assessments
    point, facets = front.points[index], front.facets[max(index - 1, 0) : index + 1]
    if not facets:
        return None
    if (slope := approximation.slope_at(point)) is not None:
        return slope
    facets = [facet for facet in facets if not assessments[facet].is_empty] or facets
    left, right = facets[0].left.z, facets[-1].right.z
    return (right[1] - left[1]) / (right[0] - left[0])


def _tree(root: Subspace) -> Node:
    nodes = {s: Node(Stretch(s.left.z, s.right.z), s.shape, []) for s in root.walk()}
    for subspace, node in nodes.items():
        node.children.extend(nodes[child] for child in subspace.children)
    return nodes[root]
