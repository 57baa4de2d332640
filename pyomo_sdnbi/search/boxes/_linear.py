"""SDNBI for an LP of three or more objectives: a sandwich, and mixtures of its vertices."""

from __future__ import annotations

import dataclasses
import math

import numpy as np

from ...messages import Mixture, Solution
from ..course import Findings, SearchState, Settings, Steps, Units, vector
from . import _tolerances as tolerances
from ._defaults import points_needed
from ._sandwich import HullFacets
from ._sdnbi import BoxSdnbi
from ._state import BoxState
from ._zones import Box, Key

#: The share of the tolerance that the sandwich may leave. The rest is for the points' spacing.
_FOR_SANDWICH = 0.6
#: Weighted sums that are solved whatever the tolerance, since they finish a small LP's front.
_FIRST_SOLVES = 40
#: Up to this many points, each is worth a solve unless a mixture is exact.
_EXACT_POINTS = 1000


class LinearSdnbi(BoxSdnbi):
    """Fills each open box with a mixture, and solves mNBI only where none is good enough."""

    tests_points = True

    def __init__(self, settings: Settings) -> None:
        super().__init__(dataclasses.replace(settings, selection="error"))
        self._sandwich = HullFacets(self)
        is_dense = points_needed(settings.objectives, settings.tolerance) > _EXACT_POINTS
        #: How far from the front a mixture may be.
        self._allowed = tolerances.NEAR
        if is_dense and settings.is_affine:
            self._allowed = max(_FOR_SANDWICH * settings.tolerance, settings.resolution)

    @property
    def _is_sandwich_open(self) -> bool:
        is_early = len(self.zones.planes) < _FIRST_SOLVES
        target = 0.0 if is_early else _FOR_SANDWICH * self.zones.tolerance
        return self.enclosure.is_anchored and self._sandwich.is_open(target)

    @property
    def _is_open(self) -> bool:
        return self._is_sandwich_open or super()._is_open

    def _next_part(self, idle: int) -> Steps[None] | None:
        if self._is_sandwich_open:
            return self._sandwich.next_part()
        return None if self._sandwich.is_busy else super()._next_part(idle)

    def _explore(self, box: Box, key: Key) -> Steps[None]:
        if (mixture := self._mixture_in(box)) is not None:
            self.enclosure.add(mixture)
            self._sandwich.filling.add(mixture)
            return
        before = set(self.archive.points)
        yield from super()._explore(box, key)
        self._sandwich.filling.update(set(self.archive.points) - before)

    def _mixture_in(self, box: Box) -> Solution | None:
        """The mixture of vertices that is deepest in a box's zone, if it is near the front."""
        sandwich = self._sandwich
        shares = sandwich.hull().mixture_below((box.top - sandwich.floor) / sandwich.scale)
        parts, weights = [sandwich.points[i] for i in shares], list(shares.values())
        z = np.dot(weights, [part.z for part in parts])
        is_new = (z < box.high).all() and self.enclosure.covering(vector(z)) is None
        if not (is_new and self._is_near_front(z)):
            return None
        design = Mixture(*(part.design for part in parts), shares=weights)
        noise = tuple(map(max, zip(*(part.noise for part in parts), strict=True)))
        return Solution(
            vector(z), design, self.zones.planes.nearest(z, sandwich.scale), noise=noise
        )

    def _is_near_front(self, z: np.ndarray) -> bool:
        return self.zones.planes.depth(z, self.archive.scale) <= self._allowed

    def _faces(self) -> list[tuple[Solution, ...]]:
        return self._sandwich.faces()

    def _findings(self) -> Findings:
        self._sandwich.note_change()
        if (found := super()._findings()).error == math.inf:
            return found
        return dataclasses.replace(found, error=max(found.error, self._sandwich.error))

    def capture(self, units: Units) -> SearchState:
        state, filling = super().capture(units), self._sandwich.filling
        assert isinstance(state, BoxState)
        indices = [i for i, point in enumerate(self.archive.points) if point in filling]
        return dataclasses.replace(state, filling=indices)

    def restore(self, state: SearchState, units: Units) -> None:
        """Mixtures that a coarser tolerance has allowed make way for better ones."""
        assert isinstance(state, BoxState)
        super().restore(state, units)
        self._sandwich.filling = filling = {self.archive.points[i] for i in state.filling}
        self.enclosure.discard({p for p in filling if not self._is_near_front(np.array(p.z))})
