"""What the methods for three or more objectives share."""

from __future__ import annotations

import dataclasses
import functools
import math

from ...messages import Design, Kind, Scalarisation, Solution, Task
from ..course import Failure, Findings, Search, Settings, Totals
from . import _reporting as reporting
from ._discrete import enclosure_for
from ._hull import Hull
from ._state import BoxState


def _mean(points: list[Solution]) -> Design:
    designs = [point.design for point in points]
    return functools.reduce(
        lambda mean, item: mean.towards(item[1], 1 / item[0]), enumerate(designs[1:], 2), designs[0]
    )


class BoxSearch(Search):
    """A search that shrinks an enclosure of boxes. A subclass picks the subproblems."""

    part, state_type = "box", BoxState

    def __init__(self, settings: Settings) -> None:
        self.enclosure = enclosure_for(settings)
        super().__init__(self.enclosure)
        self.archive, self.zones = self.enclosure.archive, self.enclosure.zones
        self.scalariser = self.enclosure.scalariser

    def task(self, kind: Kind, s: Scalarisation, size: float) -> tuple[Task, list[Solution]]:
        """A task that starts from the points with the best merit, and those points.

        The task gets the global starts that a part of that normalised ``size`` is worth.
        """
        near = self.archive.best_for(s, 1 if self.settings.is_polygon else len(s.origin))
        samples = self.starts.routine(size)
        is_blended = not (self.settings.has_integers or self.settings.is_global)
        is_watched = self.settings.uses_evolution or not self.starts.is_multimodal
        starts = [_mean(near)] if near and is_blended else []
        if not (starts and is_watched):
            starts += [point.design for point in near]
        return Task(kind, s, tuple(starts) or (None,), samples), near

    @property
    def totals(self) -> Totals:
        is_measured = self.anchors.are_known and self.enclosure.is_anchored
        return Totals(len(self.archive.points), 0, self.zones.error if is_measured else math.inf)

    @property
    def _is_unresolved(self) -> bool:
        return bool(self._failures())

    def _failures(self) -> list[Failure]:
        return list(reporting.failures(self.enclosure, self.anchors))

    def _findings(self) -> Findings:
        found = reporting.findings(self.enclosure, self.anchors, self._failures())
        has_faces = self.settings.is_convex and found.error < math.inf
        return dataclasses.replace(found, faces=self._faces()) if has_faces else found

    def _faces(self) -> list[tuple[Solution, ...]]:
        """The faces of a convex front. Beyond three objectives, all points would make too many."""
        archive = self.archive
        if self.settings.objectives > 3:
            return []
        hull = Hull((archive.z.T - archive.z.min(axis=1)) / archive.scale)
        return [tuple(archive.points[i] for i in face) for face in hull.faces()]
