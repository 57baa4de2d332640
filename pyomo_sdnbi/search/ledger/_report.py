"""Read from a ledger what a result claims: its points, gaps, failures and errors."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterable, Iterator

import numpy as np

from ...messages import Outcome, Solution
from .. import _tolerances as tolerances
from ._findings import Failure, Findings, Stretch, View
from ._ledger import Ledger
from ._regions import Regions

#: Normalised. An error bound below this is rounding.
_NO_ERROR = 1e-12
#: Times the room that claims may leave in a gap, since a proof falls
#: short of its claim by an optimality gap.
_PROVEN_ROOM = 1.2


def error_bound(view: View, proofs: Regions) -> float | None:
    """The additive ε within which the points are certain to cover the true front.

    A Pareto point that they do not dominate lies below one of their local upper bounds, and in no
    proven region. So ε is the farthest that any such corner is from those regions.
    """
    points = view.points
    if not len(points):
        return None
    # With no range, it is relative to the point's own size.
    scale = points.scale if len(points) > 1 else np.maximum(points.scale, np.abs(points[0].z))
    bound = max(proofs.farthest(view.corners, scale), view.error_of_traces)
    if bound == math.inf:
        return None
    if len(points) > 1 and not points.steps.all():  # no solver's bound is finer than this
        return max(bound, tolerances.SLACK)
    return bound if bound > _NO_ERROR else 0.0


def report(view: View, missing: dict[int, Outcome], incumbents: list[Solution]) -> Findings:
    """End a search: add the incumbents, and leave no more points than are wanted.

    ``missing`` says why an objective has no anchor.
    """
    ledger, options, points = view.ledger, view.options, view.points
    searched = _findings(view, missing)
    most = options.points if options.points and options.tolerance == math.inf else math.inf
    if not incumbents and len(points) <= most and all(point.is_optimal for point in points):
        return searched
    for design in incumbents:
        if points.standing_for(design.z) is None:
            view.add(dataclasses.replace(design, tangent=None, is_optimal=False))
    if len(points) > most:
        stretches = [gap[0] for gap in searched.gaps] + [part[0] for part in searched.failures]
        ends = set() if view.facts.is_discrete else {z for stretch in stretches for z in stretch}
        ledger.change_points(
            [], _crowded(points.designs, int(most), (p for p in points if p.z in ends))
        )
    found = _findings(view, missing)
    optimal, error = {point.z for point in found.points if point.is_optimal}, found.error
    if len(optimal) < len(found.points):  # facets between such points say nothing of the front
        error = searched.error if found.error_bound is None else found.error_bound
    slopes = [s if p.is_optimal else None for p, s in zip(found.points, found.slopes, strict=True)]
    gaps = [gap for gap in found.gaps if optimal.issuperset(gap[0])]
    return dataclasses.replace(
        found, slopes=slopes, gaps=gaps, failures=searched.failures, error=error
    )


def _findings(view: View, missing: dict[int, Outcome]) -> Findings:
    ledger, proofs = view.ledger, view.ledger.proofs()
    has_anchors = len(ledger.anchors) == view.options.objectives and not missing
    is_anchored = has_anchors and len(view.points) > 0
    faces = view.faces() if is_anchored else []
    failures = [*_missing_ends(ledger, missing), *view.failures()]
    failures += () if missing else view.unreached()
    if view.options.objectives == 2:
        failures.sort(key=lambda failure: failure[0].left or ())
    return Findings(
        points=view.reported_points(),
        slopes=view.slopes(),
        gaps=[(Stretch(a.z, b.z), _is_proven(ledger, proofs, a, b)) for a, b in view.gaps()],
        failures=failures,
        missing_anchors=missing,
        tree=view.tree(),
        error=view.error if is_anchored else math.inf,
        error_bound=error_bound(view, proofs),
        faces=faces,
    )


def _is_proven(ledger: Ledger, proofs: Regions, left: Solution, right: Solution) -> bool:
    """Whether the proofs leave no room between two neighbours."""
    points = ledger.points
    # Any proof nearby fills a sliver, so there it takes the word of solves that were all global.
    is_sliver = (np.abs(np.subtract(left.z, right.z)) <= 2 * points.depths).any()
    if is_sliver and ledger.tally.is_left_open and not ledger.facts.is_discrete:
        return False
    return proofs.distance(np.maximum(left.z, right.z), points.room) <= _PROVEN_ROOM


def _missing_ends(ledger: Ledger, missing: dict[int, Outcome]) -> Iterator[Failure]:
    """The stretches beyond the points, where an anchor was not found."""
    for axis, failure in sorted(missing.items()):
        known = ledger.points.best_in(axis).z if len(ledger.points) else None
        is_right = axis == 1 and ledger.options.objectives == 2
        yield Stretch(known, None) if is_right else Stretch(None, known), failure.reason, axis


def _crowded(points: list[Solution], most: int, needed: Iterable[Solution]) -> list[Solution]:
    """The points to leave out, so that ``most`` evenly spread ones remain.

    The best in each objective stay, and so do those that are ``needed``. Of two neighbours, one
    that is not known to be optimal goes first.
    """
    from scipy.spatial.distance import cdist  # slow to import

    z = np.array([point.z for point in points])
    z = z / np.where((span := np.ptp(z, axis=0)) > 0, span, 1.0)
    distances, stay = cdist(z, z), set(needed)
    np.fill_diagonal(distances, np.inf)
    weights = np.array([np.inf if p in stay else 2.0 if p.is_optimal else 1.0 for p in points])
    weights[z.argmin(axis=0)], leaving = np.inf, []
    for _ in range(len(points) - most):
        room = weights * np.partition(distances, 1, axis=1)[:, :2].sum(axis=1)
        if room[index := int(room.argmin())] == np.inf:
            break
        weights[index] = distances[:, index] = np.inf
        leaving.append(points[index])
    return leaving
