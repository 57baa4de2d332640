"""Join the result of a refinement with the one that it has gone on from."""

from __future__ import annotations

import dataclasses
import itertools
import math
from typing import TypeVar

import numpy as np

from ._contents import Array, ResultData, signs_of
from ._records import Gap, ParetoPoint, Unresolved

R = TypeVar("R", bound=ResultData)

#: Normalised. Points that are nearer in every objective are one.
_SAME = 1e-6


def merged(old: R, new: R, is_whole: bool) -> R:
    """The new result with the old points that it has not beaten.

    Unless the new run ``is_whole``, it has seen only a part of the front, and the errors stay.
    """
    both = np.vstack([old.front, new.front]) * signs_of(old)
    spans = np.ptp(both, axis=0)
    z = both / np.where(spans > 0, spans, np.maximum(np.abs(both[0]), 1.0))
    kept = _efficient(z, [point.is_optimal for point in (*old.points, *new.points)])
    kept.sort(key=lambda i: tuple(both[i] * signs_of(old)))
    places = [_place_of(row, z[kept]) for row in z]
    every = [*old.points, *new.points]
    points = [
        ParetoPoint(*(getattr(every[i], f.name) for f in dataclasses.fields(ParetoPoint)))
        for i in kept
    ]
    at = {p.objectives: i for p, i in zip(every, places, strict=True) if i is not None}

    def are_neighbours(stretch: Gap | Unresolved) -> bool:
        left, right = at.get(stretch.left), at.get(stretch.right)
        return left is not None and right == left + 1

    gaps = {
        at[gap.left]: gap
        for gap in sorted(
            filter(are_neighbours, [*old.gaps, *new.gaps]), key=lambda gap: gap.proven
        )
    }
    faces = {
        tuple(sorted(place for place in own if place is not None))
        for result, first in [(new, len(old.points)), (old, 0)][
            : 2 - (is_whole and bool(new.faces))
        ]
        for face in result.faces
        if None not in (own := [places[first + i] for i in face])
    }
    if len(old.senses) == 2:
        is_convex = len(old.faces) == len(old.points) - 1 > 0 and not old.discrete_variables
        pairs = set[tuple[int, ...]](itertools.pairwise(range(len(points))))
        faces = pairs if is_convex else faces & pairs
    narrowed = _narrowing(old, np.ptp(both[kept], axis=0))
    bounds = [old.error_bound and narrowed * old.error_bound, new.error_bound if is_whole else None]
    is_judged = is_whole and math.isfinite(new.error)
    old_error = math.inf if is_judged and len(points) <= len(new.points) else narrowed * old.error
    left = [
        s
        for s in old.unresolved
        if not is_judged
        and (len(old.senses) > 2 or are_neighbours(s) or math.isnan(s.left[0] + s.right[0]))
    ]
    return dataclasses.replace(
        new,
        points=points,
        gaps=[
            Gap(points[i].objectives, points[i + 1].objectives, gaps[i].proven)
            for i in sorted(gaps)
        ],
        unresolved=list(dict.fromkeys([*left, *new.unresolved])),
        faces=sorted(faces),
        tree=new.tree if is_judged or not old.tree else old.tree.copy(),
        error=min(new.error if is_judged else math.inf, old_error),
        error_bound=min((bound for bound in bounds if bound is not None), default=None),
        tolerance=new.tolerance if is_whole else old.tolerance,
        limits=old.limits,
    )


def _efficient(z: Array, are_optimal: list[bool]) -> list[int]:
    """The rows that no other beats. Of equal ones it keeps an optimal one, and the earlier."""
    kept: list[int] = []
    for i in sorted(range(len(z)), key=lambda i: not are_optimal[i]):
        leads = z[kept] - z[i]
        if not (leads <= _SAME).all(axis=1).any():
            kept = [*itertools.compress(kept, ~(leads >= 0).all(axis=1)), i]
    return kept


def _place_of(row: Array, rows: Array) -> int | None:
    distances = np.abs(rows - row).max(axis=1)
    return int(distances.argmin()) if distances.min() <= _SAME else None


def _narrowing(old: ResultData, spans: Array) -> float:
    """How many times larger the old errors are in these ranges, if that is so."""
    ratios = np.abs(old.nadir - old.ideal)[spans > 0] / spans[spans > 0]
    return float(ratios.max(initial=1.0))
