"""Measure how well a front is known, along parallel rays in normalised objectives.

Each ray starts on a lower face of the unit cube, and runs along its diagonal. The front crosses it
above the regions that solves have shown to be empty, and below the designs that are known.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...messages import Array, Solution
from ..ledger import Ledger

#: Rays, and also weight vectors, for each objective.
_RAYS = 96
#: A share of the range. A design that is only this far ahead does not stretch the other ranges.
_NEAR_TIE = 2e-3


class Measure(NamedTuple):
    ideal: Array
    span: Array
    #: The designs, and their normalised objectives as rows.
    designs: list[Solution]
    z: Array
    #: Per ray, how far along it the empty regions reach.
    lower: Array
    #: Per objective how much better its optimum may be, and then per ray the stretch left unknown.
    errors: Array


class Rays:
    """The rays, and where the ledger's designs and claims cross them."""

    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        self._count = count = ledger.options.objectives
        random = np.random.default_rng(0)
        starts = random.random((count * _RAYS, count))
        self._starts = np.vstack([np.zeros(count), starts - starts.min(axis=1, keepdims=True)])
        self.size = len(self._starts)
        self._weights = np.vstack([np.eye(count), random.dirichlet(np.ones(count), count * _RAYS)])

    def extent(self) -> tuple[list[Solution], Array, Array]:
        """The designs, the best value of each objective, and its range."""
        known, guess = self._ledger.designs, self._ledger.points.units
        if not (designs := known.efficient()):
            return designs, np.zeros(self._count), guess
        ideal = np.min([design.z for design in designs], axis=0)
        span = np.max([design.z for design in known.efficient(_NEAR_TIE)], axis=0) - ideal
        return designs, ideal, np.where(span > 0, span, guess)

    def measure(self) -> Measure:
        (designs, ideal, span), claims = self.extent(), self._ledger.claims
        z = (np.reshape([design.z for design in designs], (-1, self._count)) - ideal) / span
        lower = -claims.distances(ideal + span * self._starts, span).min(axis=1, initial=0.0)
        if not designs:
            return Measure(ideal, span, [], z, lower, np.r_[np.full_like(span, np.inf), 0 * lower])
        # Per objective, the ray that begins at its best known value and far out in the others.
        ends = claims.distances(np.where(np.eye(self._count), ideal, np.inf), span)
        ends = ends.min(axis=1, initial=np.inf)
        upper = (z - self._starts[:, None]).max(axis=2).min(axis=1)
        return Measure(
            ideal,
            span,
            designs,
            z,
            lower,
            np.r_[np.where(ends < 1e50, ends, np.inf), upper - lower],
        )

    def distances(self, ray: int) -> Array:
        """How far each ray is from this one."""
        return np.ptp(self._starts - self._starts[ray], axis=1)

    def middle(self, ray: int, measure: Measure) -> Array:
        """The normalised middle of the stretch of a ray that is unknown."""
        return self._starts[ray] + measure.lower[ray] + measure.errors[self._count + ray] / 2

    def hull_at(self, ray: int, measure: Measure) -> tuple[Array, float]:
        """The normal of the designs' convex hull where a ray meets it, and its height there."""
        heights = ((measure.z - self._starts[ray]) @ self._weights.T).min(axis=0)
        return self._weights[heights.argmax()], float(heights.max())

    def neighbours(self, ray: int, measure: Measure) -> list[Solution]:
        """The designs around a ray: for each objective, the nearest that falls short in it most."""
        ahead = measure.z - self._starts[ray]
        nearest = {ahead[i].argmax(): i for i in np.argsort(-ahead.max(axis=1)).tolist()}
        return [measure.designs[i] for i in nearest.values()]
