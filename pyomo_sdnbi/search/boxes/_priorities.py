"""One design by priorities: each objective in turn, with earlier ones held near their optima."""

from __future__ import annotations

import contextlib
import dataclasses
import math

import numpy as np
from numpy.typing import NDArray

from ...messages import Scalarisation, Solution, Vector
from ..course import (
    Settings,
    Steps,
    Unsolved,
    solve_second_stage,
    vector,
)
from ..course import tolerances as common
from ._preference import PreferenceSearch


class LexicographicSearch(PreferenceSearch):
    """``slack`` is a share of each optimum's size, and ``absolute_slack`` an amount."""

    def __init__(self, settings: Settings, slack: Vector, absolute_slack: Vector) -> None:
        super().__init__(settings, settings.scale_guess)
        self._slacks = list(zip(slack, absolute_slack, strict=True))
        #: Each finished stage's optimum, and the design that the last of them has ended on.
        self.optima: list[float] = []
        self.point: Solution | None = None

    def _room(self, axis: int) -> float:
        share, amount = self._slacks[axis]
        return max(share * abs(self.optima[axis] + self._settings.shifts[axis]), amount)

    @property
    def _limits(self) -> Vector:
        held = [best + self._room(axis) for axis, best in enumerate(self.optima)]
        return (*held, *[math.inf] * (len(self._slacks) - len(held)))

    def best_so_far(self) -> Solution | None:
        """Of the known designs within the limits so far, the best for the stages that are left."""
        within = [s for s in self._feasible if all(map(float.__le__, s.z, self._limits))]
        designs = [*filter(None, [self.point]), *within]
        return min(designs, key=lambda s: s.z[len(self.optima) :], default=None)

    def next_stage(self) -> Steps[None]:
        """Minimise the next objective. Raises ``Unsolved``."""
        axis, scale = len(self.optima), self._archive.scale.copy()
        point = yield from self._minimise(axis, self._limits, self.point)
        size = self._settings.sizes_at(point.design)[axis]
        if size < scale[axis] / common.DWARFING:  # the guess at its range was far too large
            scale[axis] = size
            self._archive.adopt(scale, np.zeros(len(scale)))
            with contextlib.suppress(Unsolved):
                point = yield from self._minimise(axis, self._limits, point)
        is_optimal = point.is_optimal and (self.point is None or self.point.is_optimal)
        self.point = dataclasses.replace(point, is_optimal=is_optimal)
        self.optima.append(point.z[axis])
        if len(self.optima) == len(self._slacks):
            yield from self._take_back_slack(self.point)

    def _take_back_slack(self, point: Solution) -> Steps[None]:
        """Improve the objectives that have given something up, as far as no other loses by it."""
        normal = self._known.normal(point)
        for axis, best in enumerate(self.optima[:-1]):
            is_binding = normal is not None and normal[axis] >= common.WEAK_WEIGHT
            if self._room(axis) and point.z[axis] > best and not is_binding:
                limits = tuple(math.inf if i == axis else z for i, z in enumerate(point.z))
                with contextlib.suppress(Unsolved):
                    found = yield from self._minimise(axis, limits, point)
                    if found.z[axis] < point.z[axis] - self._archive.depths[axis]:
                        point = self.point = dataclasses.replace(found, is_optimal=point.is_optimal)

    def _minimise(self, axis: int, limits: Vector, start: Solution | None) -> Steps[Solution]:
        """The optimum of one objective within limits, which the start meets but for rounding."""
        count = len(limits)
        weights = tuple(float(i == axis) for i in range(count))
        s = self.weighted(weights, start.z if start else (0.0,) * count, limits)
        earlier, is_held = range(min(len(self.optima), count - 1)), np.zeros(count, bool)
        is_held[earlier] = [self._room(i) <= common.SLACK * s.scale[i] for i in earlier]
        is_held[axis] = False
        if start is not None and (is_held.any() or len(self.optima) == count):
            return (yield from self._among_ties(s, is_held, start))
        self.keep([start] if start else ())
        return (yield from self.optimum(s, [start.design if start else None]))

    def _among_ties(
        self, s: Scalarisation, is_held: NDArray[np.bool_], start: Solution
    ) -> Steps[Solution]:
        """Solve in a region that may have no interior, widened by a hair.

        For the objectives that are held at their optima, using that hair is made costly.
        """
        is_smooth = self._archive.steps == 0

        def at_level(level: int) -> Scalarisation:
            widened = self._scalariser.with_slack(start, s.scale, common.SLACK, level)
            pull = self._scalariser.augmentation / common.SLACK_GROWTH**level * is_held
            limits = np.where(is_smooth, np.maximum(widened, s.limits), s.limits)
            return dataclasses.replace(
                s, limits=vector(limits), augmentation=vector(pull * is_smooth)
            )

        # Another local optimum of the earlier stages may tie with the start, and do better here.
        reach = np.add(at_level(0).limits, start.noise)
        tied = [known for known in self._feasible if (known.z <= reach).all()]
        rival = min(tied, key=lambda known: s.merit(known.z), default=start)
        if s.merit(rival.z) < s.merit(start.z) - common.BETTER_TIE:
            start, s = rival, dataclasses.replace(s, origin=rival.z)
        task, outcome = yield from solve_second_stage(start, at_level)
        found = list(outcome.solutions[:1])
        if s.merit(found[0].z) < -common.MANY_TIES and (samples := self._known.starts.thorough()):
            found += (yield dataclasses.replace(task, starts=(), samples=samples)).solutions[:1]
        best = min(found, key=lambda point: s.merit(point.z))
        return dataclasses.replace(best, tangent=None)
