"""Trace one configuration's front by LPs: the dichotomic search of Aneja and Nair (1979)."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...messages import Array, Kind, Scalarisation, Solution, Task, vector
from .._tolerances import SMALLEST_BOX
from ..curve import APART, SLOPE, Envelope, Frame, Polyline, turned
from ..solves import Steps, Unsolved

#: The weight of the other objective at the ends of a trace. A steeper trade-off is a tie.
_TIE_WEIGHT = 1e-5


class _Vertex(NamedTuple):
    point: Solution
    #: Its normalised objectives, and the weights that it is optimal for.
    y: Array
    weights: Array


def trace(envelope: Envelope, start: Solution) -> Steps[None]:
    """Add a design's configuration to the envelope. Raises ``Unsolved``.

    A stretch is split only while it may reach below the envelope, by more than the precision.
    """
    frame, _, _, line = envelope.outline
    tie = _TIE_WEIGHT
    left = yield from _vertex(start, frame, np.array([1 - tie, tie]))
    ahead = [(yield from _vertex(start, frame, np.array([tie, 1 - tie])))]
    found, largest = [left], 0.0
    while ahead:
        left, right = found[-1], ahead[-1]
        if (sides := (right.y - left.y) * (1, -1)).min() <= APART:
            ahead.pop()  # one of the two is as good as the other
            found[-1] = min(left, right, key=lambda vertex: vertex.y.sum())
            continue
        weights = sides[::-1] / sides.sum()
        if (error := _possible_gain(left, right, weights, line)) > envelope.precision:
            middle = yield from _vertex(start, frame, weights)
            if (error := float(weights @ (left.y - middle.y)) / SLOPE) > envelope.precision:
                ahead.append(middle)
                continue
        found.append(ahead.pop())
        largest = max(largest, error)
    error_in_units = vector(largest * np.array(frame.scale))
    envelope.add_trace(start, [vertex.point for vertex in found], error_in_units)


def _vertex(start: Solution, frame: Frame, weights: Array) -> Steps[_Vertex]:
    scale = vector(SMALLEST_BOX * np.array(frame.scale))
    s = Scalarisation(start.z, scale, 0.0, weights=vector(weights))
    for attempt in range(2):
        outcome = yield Task(Kind.TRACE, s, (start.design,), attempt=attempt, keeps_choices=True)
        for point in outcome.solutions[:1]:
            return _Vertex(point, frame.inward(point.z), weights)
    raise Unsolved(outcome)


def _possible_gain(left: _Vertex, right: _Vertex, chord: Array, envelope: Polyline) -> float:
    """How far the front between two vertices may be below both their chord and the envelope."""
    (a, b), (c, d) = left.weights, right.weights
    first, second, determinant = left.weights @ left.y, right.weights @ right.y, a * d - b * c
    low, high = np.minimum(left.y, right.y), np.maximum(left.y, right.y)
    apex = low
    if determinant > 0:
        apex = np.array([first * d - b * second, a * second - first * c]) / determinant
        apex = apex.clip(low, high)
    outer = Polyline(*turned(np.array([left.y, apex, right.y])))
    u = np.r_[outer.u, envelope.u[slice(*np.searchsorted(envelope.u, outer.u[::2]))]]
    return float(min(chord @ (left.y - apex) / SLOPE, (envelope.at(u) - outer.at(u)).max()))
