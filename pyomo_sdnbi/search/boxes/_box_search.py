"""What the methods for three or more objectives share."""

from __future__ import annotations

import functools
import math

from ...messages import Design, Kind, Outcome, Scalarisation, Solution, Task, Vector
from .. import Findings, Resumable, Settings, Standing, Steps
from . import _reporting as reporting
from ._acceptance import accept, follow_candidate
from ._enclosure import Enclosure


def _mean(points: list[Solution]) -> Design:
    designs = [point.design for point in points]
    return functools.reduce(
        lambda mean, item: mean.towards(item[1], 1 / item[0]), enumerate(designs[1:], 2), designs[0]
    )


class BoxSearch(Resumable):
    part = "box"

    def __init__(self, settings: Settings) -> None:
        self.enclosure = Enclosure(settings)
        super().__init__(self.enclosure)
        self.archive, self.zones = self.enclosure.archive, self.enclosure.zones
        self.scalariser = self.enclosure.scalariser
        #: For a method with a lattice, the weights that it has tried, each with its failure if any.
        self.tried: dict[Vector, str | None] = {}

    def aimed(self, kind: Kind, s: Scalarisation, size: float) -> tuple[Task, list[Solution]]:
        """With starts from the known points that it rates best, which are returned too.

        It gets the global starts that a part of the front of that normalised size is worth.
        """
        near = self.archive.best_for(s, self.settings.objectives)
        samples = self.starts.routine(size)
        is_blended = not (self.settings.has_integers or self.settings.is_global)
        is_watched = self.settings.uses_evolution or not self.starts.is_multimodal
        starts = [_mean(near)] if near and is_blended else []
        if not (starts and is_watched):
            starts += [point.design for point in near]
        return Task(kind, s, tuple(starts) or (None,), samples), near

    @property
    def standing(self) -> Standing:
        is_measured = self.anchors.are_known and self.enclosure.is_anchored
        return Standing(len(self.archive.points), 0, self.zones.error if is_measured else math.inf)

    def _findings(self) -> Findings:
        return reporting.findings(self.enclosure, self.anchors)

    def _accept(self, task: Task, outcome: Outcome) -> Steps[Solution | None]:
        return accept(self.enclosure, task, outcome)

    def _solve_from(self, candidate: Solution) -> Steps[None]:
        return follow_candidate(self.enclosure, candidate)
