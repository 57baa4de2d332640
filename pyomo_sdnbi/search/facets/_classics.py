"""The methods that the paper compares SDNBI with: sandwich, mNBI, NBI and weighted sums."""

from __future__ import annotations

import dataclasses
import math

from ...messages import Kind, Solution, Task, Vector
from ..course import HULL_ONLY, Settings, Steps, accept, solve_thoroughly
from ._facet_search import FacetSearch
from ._front import Facet


class Sandwich(FacetSearch):
    """Solanki's algorithm: weights normal to the facet that has the largest error."""

    verdict = HULL_ONLY

    def __init__(self, settings: Settings) -> None:
        super().__init__(dataclasses.replace(settings, selection="error", is_hull_only=True))

    def explore(self, facet: Facet) -> Steps[None]:
        yield from _weigh(self, facet, _normal_weight(self, facet))
        facet.exhaust()


class _OnGrid(FacetSearch):
    """Tries β at equal steps from 0 to 1, then at the midpoints between those, and so on.

    A value is passed over where the points already found show that it gives nothing new.
    """

    def __init__(self, settings: Settings) -> None:
        if settings.resolution * (settings.reference_points - 1) > 1:
            raise ValueError(
                f"reference_points={settings.reference_points} makes a grid that is finer than "
                f"resolution={settings.resolution:g}. Lower one of them."
            )
        super().__init__(settings)

    def _untried(self, facet: Facet) -> Vector:
        return facet.untried or (0.0, 1.0)

    def _next(self, facet: Facet) -> tuple[float, float] | None:
        """The next β to try on a facet, from the coarsest grid with one, and that grid's step."""
        low, high = self._untried(facet)
        parts, finest = self.settings.reference_points - 1, self.settings.resolution / 8
        while 1 / parts > finest:
            beta = (math.floor((low + finest / 8) * parts) + 1) / parts
            if beta < high - finest / 8:
                return beta, 1 / parts
            parts *= 2
        return None

    def rank(self, facet: Facet, usual: float) -> float | None:
        found = self._next(facet)
        return found and found[1]

    def _share_out(self, untried: Vector, beta: float, point: Solution) -> None:
        """Share the untried values of β between the two facets beside a new point."""
        if (index := self.front.index(point)) is not None and 0 < index < len(self.front.facets):
            left, right = self.front.facets[index - 1 : index + 1]
            left.narrow(untried[0], beta)
            right.narrow(beta, untried[1])
            self.approximation.review([left, right])


class WeightedSumGrid(_OnGrid):
    """The weighted sum method: minimises (1 − β) f1 + β f2 on a grid of β."""

    verdict = HULL_ONLY

    def __init__(self, settings: Settings) -> None:
        super().__init__(dataclasses.replace(settings, is_hull_only=True))

    def explore(self, facet: Facet) -> Steps[None]:
        # Only the facet's own normal can show that no weights give a point within it.
        for beta in [*(self._next(facet) or ())[:1], _normal_weight(self, facet)]:
            if (point := (yield from _weigh(self, facet, beta))) is not None:
                self._share_out(self._untried(facet), beta, point)
                return
        facet.exhaust()


class ModifiedNbiGrid(_OnGrid):
    """Shukla's method: from the point at β between the anchors, along their line's normal."""

    def _untried(self, facet: Facet) -> Vector:
        (low, high), (left, right) = super()._untried(facet), map(self._beta, facet.ends)
        return max(low, left), min(high, right)

    def _beta(self, point: Solution) -> float:
        z1, z2 = self.front.normalised(point.z)
        return (1 + z1 - z2) / 2

    def explore(self, facet: Facet) -> Steps[None]:
        untried, found = self._untried(facet), self._next(facet)
        assert found is not None
        beta, (left, right) = found[0], map(self._beta, facet.ends)
        scalarisation = self.scalariser.reference_ray(beta, facet)
        task = self.task(Kind.MNBI, facet, scalarisation, (beta - left) / (right - left))
        if (point := (yield from self._shoot(task, facet))) is not None:
            self._share_out(untried, beta, point)
        is_left = scalarisation.merit(facet.left.z) < scalarisation.merit(facet.right.z)
        facet.narrow(*((beta, untried[1]) if is_left else (untried[0], beta)))

    def _shoot(self, task: Task, facet: Facet) -> Steps[Solution | None]:
        return _insist(self, task, facet)


class NbiGrid(ModifiedNbiGrid):
    """Das and Dennis's method, whose points lie on the ray and so may be dominated.

    An mNBI solve from each boundary point confirms it, or finds the point that dominates it.
    """

    def _shoot(self, task: Task, facet: Facet) -> Steps[Solution | None]:
        on_ray = dataclasses.replace(task.scalarisation, is_on_ray=True)
        outcome = yield dataclasses.replace(
            task, kind=Kind.NBI, scalarisation=on_ray, needs_tangent=False
        )
        boundary = outcome.solutions[:1]
        check = dataclasses.replace(
            task,
            starts=(*(point.design for point in boundary), *task.starts),
            samples=range(0) if boundary else task.samples,
        )
        return (yield from _insist(self, check, facet))


def _normal_weight(search: FacetSearch, facet: Facet) -> float:
    width, height = search.front.size(facet)
    return width / (width + height)


def _weigh(search: FacetSearch, facet: Facet, beta: float) -> Steps[Solution | None]:
    scalarisation = search.scalariser.weighted_sum((1 - beta, beta), facet.left.z)
    return _insist(search, search.task(Kind.WEIGHTED_SUM, facet, scalarisation), facet)


def _insist(search: FacetSearch, task: Task, facet: Facet) -> Steps[Solution | None]:
    """Solve a task, and again from global starts before a known point may close part of a facet."""
    point = yield from search.add_solution_of(task, facet)
    if point is not None or search.settings.is_global:
        return point
    outcome = yield from solve_thoroughly(task, search.starts, facet.ends)
    return (yield from accept(search.approximation, task, outcome))
