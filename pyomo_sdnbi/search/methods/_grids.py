"""Weighted sums, NBI and mNBI for two objectives, which the paper compares SDNBI with."""

from __future__ import annotations

import math

from ...messages import Kind, Solution, Task, Vector
from ..curve import Facet
from ..ledger import Ledger
from ..solves import Steps, solve_thoroughly, starts, subproblems
from ._facet_method import FacetMethod
from ._method import HULL_ONLY, from_boundary


class _OnGrid(FacetMethod):
    """Tries β at equal steps from 0 to 1, then at the midpoints between those, and so on.

    A value is passed over where the points already found show that it gives nothing new.
    """

    def __init__(self, ledger: Ledger) -> None:
        options = ledger.options
        if options.resolution * (options.reference_points - 1) > 1:
            raise ValueError(
                f"reference_points={options.reference_points} makes a grid that is finer than "
                f"resolution={options.resolution:g}. Lower one of them."
            )
        super().__init__(ledger)
        self.assessor.rank = lambda facet, usual: (found := self._next(facet)) and found[1]

    def _untried(self, facet: Facet) -> Vector:
        return facet.untried or (0.0, 1.0)

    def _next(self, facet: Facet) -> tuple[float, float] | None:
        """The next β to try on a facet, from the coarsest grid with one, and that grid's step."""
        low, high = self._untried(facet)
        parts, finest = self.options.reference_points - 1, self.options.resolution / 8
        while 1 / parts > finest:
            beta = (math.floor((low + finest / 8) * parts) + 1) / parts
            if beta < high - finest / 8:
                return beta, 1 / parts
            parts *= 2
        return None

    def _share_out(self, untried: Vector, beta: float, point: Solution) -> None:
        """Share the untried values of β between the two facets beside a new point."""
        if (index := self.points.index(point.z)) is not None and 0 < index < len(self.view.facets):
            left, right = self.view.facets[index - 1 : index + 1]
            left.untried, right.untried = (untried[0], beta), (beta, untried[1])
            self.view.review([left, right])


class WeightedSumGrid(_OnGrid):
    """The weighted sum method: minimises (1 − β) f1 + β f2 on a grid of β."""

    verdict = HULL_ONLY

    def explore(self, facet: Facet) -> Steps[None]:
        # Only the facet's own normal can show that no weights give a point within it.
        for beta in [*(self._next(facet) or ())[:1], normal_weight(self, facet)]:
            if (point := (yield from weigh(self, facet, beta))) is not None:
                self._share_out(self._untried(facet), beta, point)
                return
        self.view.close(facet)


class ModifiedNbiGrid(_OnGrid):
    """Shukla's method: from the point at β between the anchors, along their line's normal."""

    def _untried(self, facet: Facet) -> Vector:
        (low, high), (left, right) = super()._untried(facet), map(self._beta, facet.ends)
        return max(low, left), min(high, right)

    def _beta(self, point: Solution) -> float:
        across, down = self.points.excess(point.z, self.points[0].z)
        return (across - down) / 2

    def explore(self, facet: Facet) -> Steps[None]:
        untried, found, scale = self._untried(facet), self._next(facet), self.points.scale
        assert found is not None
        beta, (left, right) = found[0], map(self._beta, facet.ends)
        origin = self.points[0].z + scale * (beta, -beta)
        s = subproblems.ray(
            self.ledger, origin, scale, subproblems.box_between(self.ledger, *facet.place)
        )
        task = self.task(Kind.MNBI, facet, s, (beta - left) / (right - left))
        if (point := (yield from self._shoot(task, facet))) is not None:
            self._share_out(untried, beta, point)
        is_left = s.merit(facet.left.z) < s.merit(facet.right.z)
        facet.untried = (beta, untried[1]) if is_left else (untried[0], beta)

    def _shoot(self, task: Task, facet: Facet) -> Steps[Solution | None]:
        return _insist(self, task, facet)


class NbiGrid(ModifiedNbiGrid):
    def _shoot(self, task: Task, facet: Facet) -> Steps[Solution | None]:
        return (yield from _insist(self, (yield from from_boundary(task)), facet))


def normal_weight(method: FacetMethod, facet: Facet) -> float:
    width, height = method.assessor.size(facet)
    return width / (width + height)


def weigh(method: FacetMethod, facet: Facet, beta: float) -> Steps[Solution | None]:
    s = subproblems.weighted_sum(method.ledger, (1 - beta, beta), facet.left.z)
    return _insist(method, method.task(Kind.WEIGHTED_SUM, facet, s), facet)


def _insist(method: FacetMethod, task: Task, facet: Facet) -> Steps[Solution | None]:
    """Solve a task, and again from global starts before a known point may close part of a facet."""
    point, ledger = (yield from method.add_solution_of(task, facet.ends)), method.ledger
    if point is not None or method.facts.is_global:
        return point
    outcome = yield from solve_thoroughly(ledger, task, starts.thorough(ledger), facet.ends)
    return (yield from method.accept(task, outcome))
