"""The subproblems of the box search, and the cones that their solutions show to be empty."""

from __future__ import annotations

import numpy as np

from ...messages import Scalarisation, Solution, Vector
from .. import Settings
from .. import tolerances as common
from . import _tolerances as tolerances
from ._archive import Archive, vector
from ._corners import Array
from ._zones import Box


class Scalariser:
    def __init__(self, archive: Archive, settings: Settings) -> None:
        self._archive, self._settings = archive, settings
        self._axes = np.arange(settings.objectives)
        self._ceilings = np.array(settings.ceilings or (np.inf,) * settings.objectives)
        #: A bound on an augmented merit proves no cone, and branching would ignore so small a term.
        self._augments = not (settings.is_global or settings.is_convex or settings.has_integers)

    def _units(self, otherwise: Array) -> Array:
        return np.where(self._archive.steps > 0, self._archive.steps, otherwise)

    def first_stage(self, axis: int, scale: Vector) -> Scalarisation:
        """Minimise one objective alone."""
        return Scalarisation(
            origin=(0.0,) * len(scale),
            scale=vector(self._units(np.array(scale))),
            weights=vector(1.0 * (self._axes == axis)),
            abs_gap=common.GAP_ON_GRID if self._archive.steps[axis] else common.SLACK,
            widest_abs_gap=self._settings.widest_abs_gap,
        )

    def tie_break(self, axis: int, point: Solution, scale: Vector, level: int) -> Scalarisation:
        """Hold one objective at its optimum, and minimise a sum of the others.

        The weights are unequal and in turn, so that a symmetric front gives distinct anchors.
        """
        settings, steps, is_held = self._settings, self._archive.steps, self._axes == axis
        turns = (axis - self._axes) % len(scale)
        limits = point.z + self._slack(point, np.array(scale), common.SLACK, level)
        is_on_grid = steps.all()
        units = steps if is_on_grid else np.array(scale)
        if settings.is_discrete and not is_on_grid:
            units[axis] = steps[axis] or common.SMALLEST_BOX * scale[axis]
        pull = 0.0 if settings.is_discrete or steps[axis] else common.AUGMENTATION / 30**level
        return Scalarisation(
            origin=point.z,
            scale=vector(units),
            weights=vector(turns / (1.0 if is_on_grid else turns.max())),
            augmentation=vector(pull * is_held),
            limits=vector(np.where(is_held, limits, np.inf)),
            abs_gap=common.GAP_ON_GRID if is_on_grid else 10 * common.SLACK,
            widest_abs_gap=settings.widest_abs_gap,
        )

    def _slack(self, point: Solution, scale: Array, share: float, level: int) -> Array:
        """Each ``level`` allows thirty times as much, for models too noisy for less."""
        slack = 30**level * (share * scale + common.SLACK_FOR_ROUNDING * np.abs(point.z))
        steps = self._archive.steps
        return np.where(steps > 0, steps / 2, slack + level * np.array(point.noise))

    def second_stage(
        self, s: Scalarisation, point: Solution, level: int, slack: float = tolerances.SLACK
    ) -> Scalarisation:
        """A Pareto point among those that ``s`` rates as well as ``point``."""
        archive, is_discrete = self._archive, self._settings.is_discrete
        share = common.SLACK if is_discrete else slack
        held = point.z + self._slack(point, archive.scale, share, level)
        if s.direction is None:
            limits = np.where(np.array(s.weights) > 0, np.minimum(held, s.limits), s.limits)
        else:
            limits = np.maximum(held, s.apex(s.merit(point.z)))
        is_on_grid = archive.steps.all()
        units = archive.scale * (common.SMALLEST_BOX if is_discrete else 1.0)
        gap = 100 * common.SLACK if is_discrete else common.GAP * self._settings.resolution
        return Scalarisation(
            origin=point.z,
            scale=vector(archive.steps if is_on_grid else units),
            weights=(1.0,) * len(units),
            limits=vector(limits),
            abs_gap=common.GAP_ON_GRID if is_on_grid else gap,
            widest_abs_gap=0.0 if is_discrete else self._settings.widest_abs_gap,
        )

    def diagonal(self, box: Box) -> Scalarisation:
        """mNBI along a box's diagonal: it finds a point inside the zone, or else empties that.

        An objective in which the zone has no end is left free, so that the cone has none either.
        """
        return self.ray(box.centre, box.top - box.low, box.high == np.inf)

    def through(self, z: Vector) -> Scalarisation:
        """mNBI through a feasible point, whose solution is as good, or through a cone's apex."""
        is_free = np.isinf(z)
        return self.ray(np.where(is_free, self._archive.worst, z), self._archive.scale, is_free)

    def ray(self, origin: Array, sides: Array, is_free: Array | bool = False) -> Scalarisation:
        settings, scale = self._settings, self._archive.scale
        units = np.maximum(sides, common.SMALLEST_BOX * scale)
        rate = np.where(is_free, 0.0, sides / units).max()
        longest = np.where(is_free, 0.0, sides / scale).max() / rate
        gap = float(common.GAP * settings.resolution / longest)
        weights = self._augments * tolerances.AUGMENTATION * units / scale / longest
        return Scalarisation(
            origin=vector(origin),
            scale=vector(units),
            direction=vector(np.where(is_free, -np.inf, -sides / rate)),
            augmentation=vector(weights),
            # An augmented solution may give up this much of t.
            abs_gap=max(
                gap, float(self._augments * tolerances.AUGMENTATION * len(scale) / longest / 10)
            ),
            widest_abs_gap=float(settings.widest_abs_gap / longest),
        )

    def weighted_sum(self, weights: Vector) -> Scalarisation:
        archive, settings, shares = self._archive, self._settings, np.divide(weights, max(weights))
        return Scalarisation(
            origin=vector(archive.worst),
            scale=vector(archive.scale),
            weights=vector(shares),
            abs_gap=float(common.GAP * (archive.depths / archive.scale * shares)[shares > 0].min()),
            widest_abs_gap=settings.widest_abs_gap,
        )

    def sweep(self, axis: int, high: Array, floor: Array) -> Scalarisation:
        """On a discrete front, the best point in ``axis`` that is below ``high`` in the others.

        Where whole-number weights can make it so, it is also the best in their sum.
        """
        archive, is_main = self._archive, self._axes == axis
        steps, depths = archive.steps, archive.depths
        limits = np.where(is_main, np.inf, high - np.where(steps > 0, steps / 2, depths))
        room = ((np.minimum(limits, self._ceilings) - floor) / depths)[~is_main]
        weight = 2 * np.ceil(np.maximum(room, 0.0).sum() + 1)
        is_lexicographic = steps.all() and weight <= tolerances.HEAVIEST
        return Scalarisation(
            origin=vector(archive.z[:, archive.z[axis].argmin()]),
            scale=vector(self._units(100 * depths)),
            weights=vector(np.where(is_main, weight, 1.0) if is_lexicographic else 1.0 * is_main),
            limits=vector(limits),
            abs_gap=common.GAP_ON_GRID / (1 if steps[axis] else 100),
        )

    def apex(self, s: Scalarisation, merit: float, z: Vector) -> Array:
        """The cone that is empty if no feasible point has a merit below ``merit``.

        ``z`` is any feasible point, which fixes the grid of an objective that has a step.
        """
        if s.direction is not None:
            return self._snap(np.array(s.apex(merit)), z)
        rates, axis = np.divide(s.weights, s.scale), int(np.argmax(s.weights))
        if np.isfinite(s.limits).any():
            apex, reach = self.beyond(s.limits, z), np.minimum(s.limits, self._ceilings)
        else:  # the half-space holds many cones, and this is the one at the solution
            apex = reach = np.where(rates > 0, z, np.inf)
        others = (rates > 0) & (self._axes != axis)
        rest = rates[others] @ (reach - s.origin)[others]
        apex[axis] = s.origin[axis] + (merit - rest) / rates[axis]
        return self._snap(apex, z)

    def beyond(self, limits: Vector, z: Vector) -> Array:
        """The least values that exceed ``limits``."""
        return self._snap(limits + self._archive.steps / 100, z)

    def _snap(self, apex: Array, z: Vector) -> Array:
        """Move an apex up to the next values that the objectives can take."""
        steps = self._archive.steps
        if not steps.any():
            return apex
        units = np.where(steps > 0, steps, 1.0)
        return np.where(steps > 0, z + units * np.ceil((apex - z) / units - common.ON_GRID), apex)
