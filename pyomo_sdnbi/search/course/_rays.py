"""Measure how well a front is known, along a fan of parallel rays in normalised objectives.

Each ray starts on a lower face of the unit cube, and runs along its diagonal. The front crosses it
above the regions that solves have shown to be empty, and below the designs that are known.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...messages import Scalarisation, Solution, Vector
from ._incumbents import Array, Incumbents
from ._known_front import KnownFront

#: Rays, and also weight vectors, for each objective.
_RAYS = 96
#: The cones that stand for a weighted sum's bound in the guaranteed error.
_CONES_PER_PLANE = 16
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


class Fan:
    def __init__(self, known: KnownFront, incumbents: Incumbents) -> None:
        self._known, self._incumbents = known, incumbents
        self._count = count = known.settings.objectives
        random = np.random.default_rng(0)
        starts = random.random((count * _RAYS, count))
        self._starts = np.vstack([np.zeros(count), starts - starts.min(axis=1, keepdims=True)])
        self.size = len(self._starts)
        self._weights = np.vstack([np.eye(count), random.dirichlet(np.ones(count), count * _RAYS)])
        #: Cones that closed solves have claimed, although no bound of theirs proves as much.
        self._claims: list[Vector] = []
        #: Weights ``w`` and a level, below which ``w · f`` is at no design.
        self._planes: list[tuple[Array, float]] = []

    def extent(self) -> tuple[list[Solution], Array, Array]:
        """The designs, the best value of each objective, and its range."""
        designs, guess = self._incumbents.efficient(), np.array(self._known.units)
        if not designs:
            return designs, np.zeros(self._count), guess
        ideal = np.min([design.z for design in designs], axis=0)
        span = (
            np.max([design.z for design in self._incumbents.efficient(_NEAR_TIE)], axis=0) - ideal
        )
        return designs, ideal, np.where(span > 0, span, guess)

    def measure(self) -> Measure:
        designs, ideal, span = self.extent()
        z = (np.reshape([design.z for design in designs], (-1, self._count)) - ideal) / span
        cones = (np.reshape([*self._known.proofs, *self._claims], (-1, self._count)) - ideal) / span
        starts = self._starts[:, None]
        lower = (cones - starts).min(axis=2).max(axis=1, initial=0.0)
        for plane in self._planes:
            lower = np.maximum(lower, self._heights(*plane, ideal, span))
        if not designs:
            return Measure(ideal, span, [], z, lower, np.r_[np.full_like(span, np.inf), 0 * lower])
        is_floor = np.isfinite(cones) & (np.isfinite(cones).sum(axis=1, keepdims=True) == 1)
        floors = np.where(is_floor, cones, -np.inf).max(axis=0, initial=-np.inf)
        upper = (z - starts).max(axis=2).min(axis=1)
        return Measure(ideal, span, designs, z, lower, np.r_[-floors, upper - lower])

    def _heights(self, weights: Array, level: float, ideal: Array, span: Array) -> Array:
        """How far along each ray a plane lies."""
        return (level - (ideal + span * self._starts) @ weights) / (span @ weights)

    def add_claim(self, apex: Vector) -> None:
        self._claims.append(apex)

    def add_plane(self, s: Scalarisation, claim: float | None, bound: float | None) -> None:
        """Note the merit below which a weighted sum has claimed, and proven, that no design is."""
        weights, known = np.divide(s.weights, s.scale), self.measure()
        base = float(weights @ s.origin)
        if bound is not None:
            heights = self._heights(weights, base + bound, known.ideal, known.span)
            apexes = known.ideal + known.span * (self._starts + heights[:, None])
            gaining = sorted(map(tuple, apexes[heights > known.lower].tolist()))
            self._known.proofs += gaining[:: 1 + len(gaining) // _CONES_PER_PLANE]
        self._planes += [(weights, base + merit) for merit in (claim, bound) if merit is not None]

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
