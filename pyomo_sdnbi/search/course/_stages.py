"""The scalarisations that every search needs: the two stages of a lexicographic optimum."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable

from ...messages import Scalarisation, Solution, Vector
from . import _tolerances as tolerances
from ._settings import Settings


class Stages(ABC):
    """Writes the subproblems for the anchors. Each geometry adds those for its own parts."""

    #: The weight with which a second stage resists using up the held objective's slack.
    augmentation = tolerances.AUGMENTATION
    #: The unit of the held objective's row, as a share of its range.
    held_unit = 1.0

    def __init__(self, settings: Settings) -> None:
        self._settings = settings

    @property
    @abstractmethod
    def steps(self) -> Vector:
        """Per objective its step, or 0 if it has none that a solver could resolve."""

    @abstractmethod
    def through(self, z: Vector) -> Scalarisation:
        """mNBI through a feasible point, whose solution is that point or dominates it."""

    def first_stage(self, axis: int, scale: Vector) -> Scalarisation:
        """Minimise one objective alone."""
        steps = self.steps
        return Scalarisation(
            origin=(0.0,) * len(scale),
            scale=tuple(step or unit for step, unit in zip(steps, scale, strict=True)),
            weights=tuple(float(i == axis) for i in range(len(scale))),
            abs_gap=tolerances.GAP_ON_GRID if steps[axis] else tolerances.SLACK,
            widest_abs_gap=self._settings.widest_abs_gap,
        )

    def tie_break(
        self, axis: int, point: Solution, scale: Vector, level: int, other_limit: float = math.inf
    ) -> Scalarisation:
        """Hold one objective at its value at ``point``, and minimise a sum of the others.

        The weights are unequal and rotate, so that a symmetric front has distinct anchors.
        """
        steps, axes = self.steps, range(len(scale))
        is_on_grid = all(steps[i] for i in axes if i != axis)
        units = list(steps if is_on_grid else scale)
        units[axis] = steps[axis] or self.held_unit * scale[axis]
        heaviest = 1 if is_on_grid else len(scale) - 1
        augmentation = 0.0 if steps[axis] else self.augmentation / tolerances.SLACK_GROWTH**level
        held = self.with_slack(point, scale, tolerances.SLACK, level)[axis]
        return Scalarisation(
            origin=point.z,
            scale=tuple(units),
            weights=tuple((axis - i) % len(scale) / heaviest for i in axes),
            augmentation=tuple(augmentation * (i == axis) for i in axes),
            limits=tuple(held if i == axis else other_limit for i in axes),
            abs_gap=tolerances.GAP_ON_GRID if is_on_grid else 10 * tolerances.SLACK,
            widest_abs_gap=self._settings.widest_abs_gap,
        )

    def with_slack(self, point: Solution, scale: Vector, share: float, level: int) -> Vector:
        """The limits that hold each objective at a point's value, but for a share of its scale.

        Each ``level`` allows more slack, for noisy models. On a grid the slack is half a step.
        """
        growth, rounding = tolerances.SLACK_GROWTH**level, tolerances.SLACK_FOR_ROUNDING
        return tuple(
            z + (step / 2 or growth * (share * unit + rounding * abs(z)) + level * noise)
            for z, noise, unit, step in zip(point.z, point.noise, scale, self.steps, strict=True)
        )

    def beyond(self, limits: Iterable[float], z: Vector) -> Vector:
        """The least objective values that exceed ``limits``. ``z`` is any feasible point."""
        return self.snap((a + step / 100 for a, step in zip(limits, self.steps, strict=True)), z)

    def snap(self, values: Iterable[float], z: Vector) -> Vector:
        """Round each value up to its objective's grid, on which the feasible point ``z`` lies."""
        return tuple(
            known + step * math.ceil((value - known) / step - tolerances.ON_GRID)
            if step and math.isfinite(value)
            else float(value)
            for value, known, step in zip(values, z, self.steps, strict=True)
        )


class DiscreteStages(Stages):
    """On a discrete front no trade-off is infinitely steep, but close points must be told apart."""

    augmentation = 0.0
    held_unit = tolerances.SMALLEST_BOX
