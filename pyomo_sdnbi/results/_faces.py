"""The faces of a front: the best mixture of their designs, and their outlines for drawing."""

from __future__ import annotations

import numpy as np

from . import _tolerances as tolerances
from ._contents import Array, ResultData, normalised
from ._preference import Preference
from ._records import ParetoPoint


def best_mixture(result: ResultData, preference: Preference, to_beat: float) -> ParetoPoint | None:
    """The best design on any face of a linear model, if its merit is below ``to_beat``.

    No mixture beats the best corner of its face's box, so few faces need an LP.
    """
    if not (result.is_linear and result.faces):
        return None
    front, signs, best = result.front, np.sign(preference.span), None
    corners = np.array([signs * (signs * front[list(face)]).min(axis=0) for face in result.faces])
    bounds = np.where(preference.excesses(corners) > 0, np.inf, preference.merits(corners))
    for index in np.argsort(bounds, kind="stable").tolist():
        if bounds[index] >= to_beat:
            break
        face = list(result.faces[index])
        if (shares := _best_shares(front[face], preference)) is not None:
            z = (shares @ front[face])[None]
            merit = float(preference.merits(z)[0])
            if merit < to_beat and shares.max() < 1 and not preference.excesses(z)[0]:
                to_beat, best = merit, ([result.points[i] for i in face], shares)
    return best and _mixture(result, *best)


def _best_shares(z: Array, preference: Preference) -> Array | None:
    """The shares of the rows of ``z`` in their best mixture, unless none is within the limits."""
    from scipy.optimize import linprog  # slow to import

    # The last variable is the worst shortfall from the reference, if there is one.
    excesses = ((z - preference.limits) / preference.span).T[~np.isnan(preference.limits)]
    rows, cost = np.pad(_balanced(excesses), ((0, 0), (0, 1))), preference.merits(z)
    cost = np.append(_balanced(cost - cost.min()), 0.0)
    if preference.reference is not None:
        misses = (z - preference.reference) / preference.span
        weighted = (misses * preference.weights).T[preference.weights > 0]
        rows = np.vstack([rows, np.pad(weighted, ((0, 0), (0, 1)), constant_values=-1.0)])
        cost = np.append(tolerances.TIED * misses.sum(axis=1), 1.0)
    total, bounds = [[1.0] * len(z) + [0.0]], [(0, None)] * len(z) + [(None, None)]
    found = linprog(cost, rows, np.zeros(len(rows)), total, [1.0], bounds)
    return found.x[:-1].clip(0.0) if found.success else None


def _balanced(rows: Array) -> Array:
    """Each row in units of its largest entry, since a face may be a tiny part of a range."""
    largest = np.abs(rows).max(axis=-1, keepdims=True)
    return rows / np.where(largest > 0, largest, 1.0)


def _mixture(result: ResultData, points: list[ParetoPoint], shares: Array) -> ParetoPoint:
    first, *others = designs = [point.variables for point in points]
    variables = dict(first)
    for name, value in first.items():
        if any(design[name] != value for design in others):
            variables[name] = float(shares @ [design[name] or 0.0 for design in designs])
    z, tradeoff = np.array([point.objectives for point in points]), None
    if len(result.senses) == 2:
        tradeoff = float((z[-1, 1] - z[0, 1]) / (z[-1, 0] - z[0, 0]))
    is_optimal = all(point.is_optimal for point in points)
    return ParetoPoint(tuple((shares @ z).tolist()), variables, tradeoff, None, is_optimal)


def outlines(result: ResultData) -> list[list[int]]:
    """The points of each face of a front of three objectives, in their order around it."""
    z, ordered = normalised(result), []
    for face in map(np.array, result.faces if len(result.senses) == 3 else ()):
        offsets = z[face] - z[face].mean(axis=0)
        across, along = (offsets @ np.linalg.svd(offsets)[2][:2].T).T
        ordered.append(face[np.argsort(np.arctan2(along, across))].tolist())
    return ordered
