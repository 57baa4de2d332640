"""How the enclosure differs where the front is a finite set of points.

Such a front has no tangents, close points are distinct, and a box thinner than a step is empty.
"""

from __future__ import annotations

import dataclasses

import numpy as np

from ...messages import Scalarisation, Solution
from ..course import DiscreteStages, Settings, vector
from ..course import tolerances as common
from . import _tolerances as tolerances
from ._archive import Archive
from ._corners import Array
from ._enclosure import Enclosure
from ._scalarisations import BoxScalariser
from ._zones import Zones


class _DiscreteArchive(Archive):
    _depth_share, _rounding_share = common.DISCRETE_RESOLUTION, common.ROUNDING


class _DiscreteZones(Zones):
    _thinnest = 0.0

    @property
    def room(self) -> Array:
        archive = self._archive
        return np.where(archive.steps > 0, common.ROOM_ON_GRID, common.ROOM) * archive.depths

    def _shadow(self, high: Array) -> tuple[int, float]:
        reach = np.minimum((high - self.floor) / self._archive.scale, tolerances.ENDLESS)
        axis = int(np.where(high < np.inf, reach, np.inf).argmin())
        return axis, reach.prod() / reach[axis]


class _DiscreteBoxScalariser(DiscreteStages, BoxScalariser):
    def second_stage(
        self, s: Scalarisation, point: Solution, level: int, slack: float = tolerances.SLACK
    ) -> Scalarisation:
        archive, is_on_grid = self._archive, all(self.steps)
        return dataclasses.replace(
            super().second_stage(s, point, level, common.SLACK),
            scale=self.steps if is_on_grid else vector(archive.scale * common.SMALLEST_BOX),
            abs_gap=common.GAP_ON_GRID if is_on_grid else 100 * common.SLACK,
            widest_abs_gap=0.0,
        )


class _DiscreteEnclosure(Enclosure):
    _archive_type, _zones_type = _DiscreteArchive, _DiscreteZones
    _scalariser_type = _DiscreteBoxScalariser
    _refuting_depth = 1.0

    @property
    def _margin(self) -> Array:
        return self.archive.depths / 2

    def normal(self, point: Solution) -> None:
        return None


def enclosure_for(settings: Settings) -> Enclosure:
    """An empty enclosure of the kind that suits the front."""
    return (_DiscreteEnclosure if settings.is_discrete else Enclosure)(settings)
