"""Pick the stretch of the envelope that is least certain, and write the MILP that tests it."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ...messages import Array, Scalarisation, Vector, vector
from .. import _tolerances as tolerances
from ..curve import ROUNDING, SLOPE, Envelope, Polyline, positive_parts, turned

#: A stretch is cut at its highest point if that share of its error lies above its chord.
_ABOVE_CHORD = 0.9
#: How often a jump's box is halved in search of a part that is not known to be empty.
_HALVINGS = 12


class OpenStretch(NamedTuple):
    """Its ends on the envelope, in the objectives' units."""

    left: Vector
    right: Vector
    #: The error that it is to be brought below.
    target: float


def open_stretches(
    envelope: Envelope, target: float, at_jumps: float, taken: Iterable[OpenStretch]
) -> tuple[int, OpenStretch | None]:
    """How many stretches have an error above their target, and the worst of them.

    ``at_jumps`` is the target between segments that are farther apart than ``max_spacing``.
    """
    frame, y, is_joined, line = envelope.outline
    is_long = np.hypot(*np.diff(y, axis=0).T) > (envelope.options.max_spacing or math.inf)
    places, jumps = turned(y)[0], np.flatnonzero(is_long & ~is_joined)
    spans = [(places[i], places[i + 1], min(at_jumps, target)) for i in jumps]
    for left, right in [*envelope.ledger.closures["stretch"], *(s[:2] for s in taken)]:
        low, high = envelope.span(left, right)
        spans.append((low, high, math.inf))
    edges = np.array([side + ROUNDING * k for s in spans for side in s[:2] for k in (-1, 1)])
    u, errors = envelope.errors(edges)
    targets = np.full(len(u), target)
    for low, high, own in spans:
        targets[(u >= low) & (u <= high)] = own
    if not (parts := positive_parts(u, errors - np.minimum(targets, 1e3))):
        return 0, None
    _, low, high = max(parts)
    low, high = max(low, u[0]), min(high, u[-1])
    own = float(targets[(u >= low) & (u <= high)].min(initial=target))
    ends = _without_bump(line, u, errors, low, high, own)
    left, right = (frame.outward(line.point(end)) for end in ends)
    return len(parts), OpenStretch(left, right, own)


def _without_bump(
    line: Polyline, u: Array, errors: Array, low: float, high: float, target: float
) -> tuple[float, float]:
    """Narrow a stretch until a plane along its chord would tell something new."""
    while (is_inner := (u > low) & (u < high)).any():
        ends, inner = np.array([low, high]), u[is_inner]
        heights = line.at(inner) - np.interp(inner, ends, line.at(ends))
        if heights.max() <= max(_ABOVE_CHORD * errors[is_inner].max(), target / 2):
            break
        top = float(inner[heights.argmax()])
        low, high = (low, top) if top - low > high - top else (top, high)
    return low, high


def halves(envelope: Envelope, stretch: OpenStretch) -> list[OpenStretch]:
    frame, _, _, line = envelope.outline
    middle = frame.outward(line.point(envelope.span(*stretch[:2]).mean()))
    return [stretch._replace(right=middle), stretch._replace(left=middle)]


def jump_around(envelope: Envelope, stretch: OpenStretch) -> OpenStretch | None:
    """The whole way between two configurations, if the stretch is a part of one."""
    _, y, is_joined, _ = envelope.outline
    index = int(np.searchsorted(turned(y)[0], envelope.span(*stretch[:2]).mean())) - 1
    if not 0 <= index < len(is_joined) or is_joined[index]:
        return None
    return stretch._replace(left=envelope.points[index].z, right=envelope.points[index + 1].z)


def bisection(envelope: Envelope, jump: OpenStretch) -> Scalarisation | None:
    """The ε-constraint problem that halves what is left of a jump's box, if anything is."""
    frame = envelope.outline.frame
    left, right = frame.inward(jump[:2])
    sides, corner = np.abs(right - left), np.maximum(left, right)
    is_free = np.arange(2) == sides.argmin()
    cuts = corner - np.outer(0.5 ** np.arange(1, _HALVINGS), sides * ~is_free)
    u, v = turned(cuts)
    if not (is_open := v - envelope.lower.at(u) > jump.target / 2).any():
        return None
    middle = cuts[is_open.argmax()]
    box = np.maximum(sides, tolerances.SMALLEST_BOX)
    return Scalarisation(
        origin=jump.left,
        scale=vector(box * frame.scale),
        weights=vector(1.0 * is_free),
        limits=frame.outward(np.where(is_free, math.inf, middle)),
        abs_gap=tolerances.GAP * SLOPE * jump.target / float(box[is_free][0]),
    )


def scalarisation(
    envelope: Envelope, stretch: OpenStretch, inset: float, has_cuts: bool
) -> Scalarisation:
    """The weighted sum that is normal to a stretch's chord, within its box less an ``inset``.

    A limit is left out where no known point beyond it would be the solution. With cuts that is
    done only at the front's ends, since a limit keeps the other configurations' optimum high.
    """
    frame, y, _, _ = envelope.outline
    left, right = frame.inward(stretch[:2])
    sides = np.maximum((right - left) * (1, -1), 0.0)
    weights = sides[::-1] / sides.sum() if sides.any() else np.array([0.5, 0.5])
    limits, merits = np.array([right[0], left[1]]) - SLOPE * inset, y @ weights
    is_beyond = y > limits
    least = min(weights @ left, merits[~is_beyond.any(axis=1)].min(initial=np.inf))
    for axis in (0, 1):
        is_at_end = limits[axis] + 2 * stretch.target >= 1
        is_idle = merits[is_beyond[:, axis]].min(initial=np.inf) >= least - inset
        if is_idle and (is_at_end or not has_cuts):
            limits[axis] = math.inf
    box = np.maximum(sides, tolerances.SMALLEST_BOX)
    unit = float((weights * box).max())
    return Scalarisation(
        origin=stretch.left,
        scale=vector(box * frame.scale),
        weights=vector(weights * box / unit),
        limits=frame.outward(limits),
        abs_gap=tolerances.GAP * SLOPE * stretch.target / unit,
    )
