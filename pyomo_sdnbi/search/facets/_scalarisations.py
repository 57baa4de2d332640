"""The subproblems of SDNBI, and the cones that their solutions show to be empty."""

from __future__ import annotations

import math

from ...messages import Scalarisation, Solution, Vector
from .. import Settings
from .. import tolerances as common
from . import _tolerances as tolerances
from ._front import Facet, Front
from ._geometry import along


class Scalariser:
    def __init__(self, front: Front, settings: Settings) -> None:
        self._front = front
        self._settings = settings

    def _box(self, facet: Facet) -> Vector:
        size, scale = self._front.size(facet), self._front.scale
        return max(size[0], common.SMALLEST_BOX) * scale[0], max(
            size[1], common.SMALLEST_BOX
        ) * scale[1]

    def _gap(self, axis: int, unit: float) -> float:
        """A tenth of the resolution on ``axis``, counted in ``unit``."""
        return common.GAP * self._settings.resolution * self._front.scale[axis] / unit

    def _widest(self, gap: float) -> float:
        """In the same unit as a result of ``_gap``."""
        return gap * self._settings.widest_abs_gap / (common.GAP * self._settings.resolution)

    def first_stage(self, axis: int, scale: Vector) -> Scalarisation:
        """Minimise one objective alone."""
        step = self._front.steps[axis]
        return Scalarisation(
            origin=(0.0, 0.0),
            scale=along(axis, step or scale[axis], scale[1 - axis]),
            weights=along(axis, 1.0, 0.0),
            abs_gap=common.GAP_ON_GRID if step else common.SLACK,
            widest_abs_gap=self._settings.widest_abs_gap,
        )

    def second_stage(
        self,
        axis: int,
        point: Solution,
        scale: Vector,
        other_limit: float = math.inf,
        level: int = 0,
    ) -> Scalarisation:
        """Hold ``axis`` at its value at ``point`` and minimise the other objective.

        Each ``level`` allows thirty times the slack, for models too noisy for less.
        """
        settings, other, z = self._settings, 1 - axis, point.z
        step, other_step = self._front.steps[axis], self._front.steps[other]
        slack = 30**level * (common.SLACK * scale[axis] + common.SLACK_FOR_ROUNDING * abs(z[axis]))
        slack = step / 2 or slack + level * point.noise[axis]
        unit = step or scale[axis] * (common.SMALLEST_BOX if settings.is_discrete else 1.0)
        return Scalarisation(
            origin=z,
            scale=along(axis, unit, other_step or scale[other]),
            weights=along(axis, 0.0, 1.0),
            augmentation=along(
                axis, 0.0 if settings.is_discrete else common.AUGMENTATION / 30**level, 0.0
            ),
            limits=along(axis, z[axis] + slack, other_limit),
            abs_gap=common.GAP_ON_GRID if other_step else 10 * common.SLACK,
            widest_abs_gap=settings.widest_abs_gap,
        )

    def mnbi(self, facet: Facet, fraction: float = 0.5) -> Scalarisation:
        """Go along the facet's outer normal, from ``fraction`` of the way along the facet."""
        left, right = facet.left.z, facet.right.z
        origin = (
            left[0] + fraction * (right[0] - left[0]),
            left[1] + fraction * (right[1] - left[1]),
        )
        width, height = self._front.size(facet)
        return self.ray(origin, (height, width), self._box(facet))

    def ray(self, origin: Vector, normal: Vector, scale: Vector | None = None) -> Scalarisation:
        """mNBI from ``origin`` against ``normal``, which is in normalised space."""
        span = self._front.scale
        scale = scale or span
        rates = [normal[i] * span[i] / scale[i] for i in (0, 1)]
        direction = (-rates[0] * scale[0] / max(rates), -rates[1] * scale[1] / max(rates))
        gap = min(self._gap(i, -direction[i]) for i in (0, 1))
        return Scalarisation(
            origin, scale, gap, direction=direction, widest_abs_gap=self._widest(gap)
        )

    def reference_ray(self, beta: float, facet: Facet) -> Scalarisation:
        """mNBI from ``beta`` of the way between the anchors, aimed through ``facet``."""
        first, span = self._front.anchor(0).z, self._front.scale
        origin = (first[0] + beta * span[0], first[1] - beta * span[1])
        return self.ray(origin, (1.0, 1.0), self._box(facet))

    def below(self, z: Vector) -> Scalarisation:
        """On a discrete front, a Pareto point that is as good as ``z`` in both objectives."""
        steps, span = self._front.steps, self._front.scale
        first, second = (z[i] + (steps[i] / 2 or common.SLACK * span[i]) for i in (0, 1))
        return Scalarisation(
            origin=z,
            scale=(steps[0] or span[0] / 100, steps[1] or span[1] / 100),
            weights=(1.0, 1.0),
            limits=(first, second),
            abs_gap=common.GAP_ON_GRID if all(steps) else 100 * common.SLACK,
        )

    def through(self, z: Vector) -> Scalarisation:
        """mNBI through a feasible point: its solution is that point or dominates it."""
        return self.ray(z, (1.0, 1.0))

    def fathom(self, facet: Facet, side: int) -> Scalarisation:
        """Subproblem (a) for ``side`` 0 and (b) for 1: the nearest point beyond that end.

        Beyond the cut the mNBI row of the cut objective is slack, which leaves minimising the
        other objective.
        """
        end, box, axis = facet.ends[side].z, self._box(facet), 1 - side
        cut = end[axis] - self._settings.resolution * self._front.scale[axis]
        gap = self._gap(side, box[side])
        return Scalarisation(
            origin=end,
            scale=box,
            weights=along(side, 1.0, 0.0),
            limits=along(axis, cut, math.inf),
            abs_gap=gap,
            widest_abs_gap=self._widest(gap),
        )

    def sweep(self, facet: Facet, axis: int, cut: float, depths: Vector) -> Scalarisation:
        """On a discrete front, the lexicographic best point with ``axis`` at most ``cut``.

        ``depths`` are the smallest differences that matter. One of them in the free objective
        outweighs all of the front below the cut in the other, which so only breaks ties.
        """
        free, far = 1 - axis, facet.ends[axis].z
        room = max(cut - self._front.anchor(axis).z[axis], depths[axis])
        has_step = bool(self._front.steps[axis])
        tie = depths[axis] if has_step else max(depths[axis], room / 100)
        box = self._box(facet)
        scale = along(axis, depths[axis] * (1 if has_step else 100), box[free])
        # Whole-number merits let a solver prune. Others are better kept small.
        unit = 1.0 if all(self._front.steps) else tolerances.SWEEP_UNIT
        tie_weight = unit * scale[axis] / tie
        main_weight = unit * 2 * math.floor(room / tie + 1) * box[free] / depths[free]
        return Scalarisation(
            origin=far,
            scale=scale,
            weights=along(axis, tie_weight, main_weight),
            limits=along(axis, cut, math.inf),
            abs_gap=common.GAP_ON_GRID * unit,
        )

    def weighted_sum(self, normal: Vector, origin: Vector) -> Scalarisation:
        weights = (normal[0] / max(normal), normal[1] / max(normal))
        gap = common.GAP * self._settings.resolution * min(weights)
        return Scalarisation(
            origin, self._front.scale, gap, weights=weights, widest_abs_gap=self._widest(gap)
        )

    def apexes(self, scalarisation: Scalarisation, merit: float, z: Vector) -> list[Vector]:
        """The cones that are empty if no feasible point has a merit below ``merit``.

        ``z`` is any feasible point, which fixes the grid of an objective that has a step.
        """
        if scalarisation.direction is not None:
            return [self._snap(scalarisation.apex(merit), z)]
        limits, apexes = scalarisation.limits, []
        if any(scalarisation.augmentation):
            return []
        for axis in (0, 1):
            other = 1 - axis
            if not scalarisation.weights[axis]:
                continue
            # With both weights in play, the half-plane holds a cone for each choice of depth.
            reach = limits[other]
            if scalarisation.weights[other] and reach == math.inf:
                reach = z[other]
            level = min(_level(scalarisation, merit, axis, reach), self._beyond(limits, z)[axis])
            apex = along(axis, level, self._beyond(along(axis, 0.0, reach), z)[other])
            apexes.append(self._snap(apex, z))
        return apexes

    def _beyond(self, limits: Vector, z: Vector) -> Vector:
        """The least values that exceed ``limits``."""
        steps = self._front.steps
        return self._snap((limits[0] + steps[0] / 100, limits[1] + steps[1] / 100), z)

    def _snap(self, apex: Vector, z: Vector) -> Vector:
        """Move an apex up to the next values that the objectives can take."""
        first, second = (
            known + step * math.ceil((value - known) / step - common.ON_GRID)
            if step and math.isfinite(value)
            else value
            for value, known, step in zip(apex, z, self._front.steps, strict=True)
        )
        return first, second


def _level(s: Scalarisation, merit: float, axis: int, other: float) -> float:
    """The objective on ``axis`` that, with the other at ``other``, sums to ``merit``."""
    j = 1 - axis
    if s.weights[j]:
        merit -= s.weights[j] * (other - s.origin[j]) / s.scale[j]
    return s.origin[axis] + merit * s.scale[axis] / s.weights[axis]
