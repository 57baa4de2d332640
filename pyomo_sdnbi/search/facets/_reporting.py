"""Report a two-objective front: its points, slopes, gaps, failures and subspace tree."""

from __future__ import annotations

import math

from ..course import Anchors, Findings, Node, Stretch, Totals
from . import _tolerances as tolerances
from ._approximation import Approximation
from ._front import Facet
from ._subspaces import Subspace


def totals(approximation: Approximation, anchors: Anchors) -> Totals:
    points, queue = len(approximation.front.points), approximation.queue
    return Totals(points, queue.gaps, queue.error if anchors.are_known and points else math.inf)


def findings(approximation: Approximation, anchors: Anchors) -> Findings:
    front, assessments = approximation.front, approximation.queue.assessments
    failures: list[tuple[Stretch, str, int | None]] = [
        (Stretch(facet.left.z, facet.right.z), facet.failure, None)
        for facet in front.facets
        if facet.failure is not None and not assessments[facet].is_gap
    ]
    for axis, failure in anchors.failures.items():
        known = front.anchor(axis).z if front.points else None
        stretch = Stretch(known, None) if axis else Stretch(None, known)
        failures.insert(len(failures) * axis, (stretch, failure.reason, axis))
    for z, reason in approximation.unfollowed:
        if approximation.contradicts_front(z) and not anchors.failures:
            axis = int(bool(front.points) and z[0] > front.points[0].z[0])
            known = front.anchor(axis).z if front.points else None
            stretch = Stretch(known, None) if axis else Stretch(None, known)
            if all(stretch != other for other, *_ in failures):
                failures.insert(len(failures) * axis, (stretch, reason, axis))
    root = approximation.subspaces.root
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
    )


def _has_proof(approximation: Approximation, facet: Facet) -> bool:
    """Whether global solves vouch for a gap: by a cone, or for one step by both of its ends."""
    return not approximation.is_left_open or any(cone.proven for cone in facet.cones)


def _slope(approximation: Approximation, index: int) -> float | None:
    """The front's slope at a point: from its multipliers, or else from its neighbours."""
    front, assessments = approximation.front, approximation.queue.assessments
    point, facets = front.points[index], front.facets[max(index - 1, 0) : index + 1]
    if not facets:
        return None
    is_smooth = min(approximation.normal(point) or (0,)) > tolerances.KINK
    if point.tangent is not None and is_smooth:
        return -point.tangent[0] / point.tangent[1]
    facets = [facet for facet in facets if not assessments[facet].is_gap] or facets
    left, right = facets[0].left.z, facets[-1].right.z
    return (right[1] - left[1]) / (right[0] - left[0])


def _tree(root: Subspace) -> Node:
    nodes = {s: Node(Stretch(s.left.z, s.right.z), s.shape, []) for s in root.walk()}
    for subspace, node in nodes.items():
        node.children.extend(nodes[child] for child in subspace.children)
    return nodes[root]
