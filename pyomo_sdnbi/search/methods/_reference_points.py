"""Weighted sums, NBI and mNBI at fixed reference points, which the paper compares SDNBI with.

Two objectives have a grid that is refined, and more have a lattice that is solved once.
"""

from __future__ import annotations

import itertools
import math

import numpy as np

from ...messages import Array, Kind, Scalarisation, Solution, Task, Vector, vector
from ..curve import Facet
from ..ledger import Ledger
from ..solves import Steps, Unsolved, solve_thoroughly, starts, subproblems
from ._box_method import BoxMethod
from ._facet_method import FacetMethod
from ._method import HULL_ONLY, from_boundary, refuse_to_certify

_LARGEST_LATTICE = 10**6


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


def _lattice(count: int, divisions: int) -> list[Vector]:
    """Das and Dennis's simplex lattice of weights, less its vertices, in a shuffled order."""
    slots = divisions + count - 1
    bars = np.array(list(itertools.combinations(range(slots), count - 1)))
    parts = np.diff(bars, prepend=-1, append=slots) - 1
    inner = np.random.default_rng(0).permutation(parts[parts.max(axis=1) < divisions])
    return [vector(row) for row in inner / divisions]


class ModifiedNbiLattice(BoxMethod):
    """Solves mNBI from each lattice point between the anchors, along the diagonal of the ranges."""

    verdict = "The lattice has been solved. Its size, and not the tolerance, decides the error."
    _kind = Kind.MNBI

    def __init__(self, ledger: Ledger) -> None:
        count, edge = ledger.options.objectives, ledger.options.reference_points
        refuse_to_certify(ledger, f"with {count} objectives a lattice does")
        if (size := math.comb(edge + count - 2, count - 1)) > _LARGEST_LATTICE:
            raise ValueError(
                f"reference_points={edge} on each edge makes a lattice of {size:,} points for "
                f"{count} objectives. Lower it."
            )
        super().__init__(ledger)
        self._untried = _lattice(count, edge - 1)

    def resume(self) -> None:
        self._untried = [w for w in self._untried if (w,) not in self.ledger.closures["weights"]]

    @property
    def allowed_error(self) -> float:
        return math.inf

    @property
    def waiting(self) -> int:
        return len(self._untried)

    @property
    def is_open(self) -> bool:
        is_wanted = self.ledger.lacks_points or not self.options.points
        return is_wanted and bool(self._untried) and len(self.points) > 1

    def next_part(self, idle: int) -> Steps[None] | None:
        return self._iteration(self._untried.pop()) if self.is_open else None

    def _iteration(self, weights: Vector) -> Steps[None]:
        ledger, size = self.ledger, 1 / self.options.reference_points
        centre = np.array(weights) @ [ledger.anchors[i].point.z for i in range(len(weights))]
        try:
            yield from self._solve(*self.task(self._kind, self._subproblem(weights, centre), size))
            ledger.close("weights", weights)
        except Unsolved as failure:
            half = size / 2 * self.points.scale
            ledger.close("box", vector(centre - half), vector(centre + half), reason=str(failure))

    def _subproblem(self, weights: Vector, centre: Array) -> Scalarisation:
        return subproblems.ray(self.ledger, centre, self.points.scale, self.points.scale)

    def _solve(self, task: Task, near: list[Solution]) -> Steps[Solution | None]:
        return self.add_solution_of(task, near)


class NbiLattice(ModifiedNbiLattice):
    def _solve(self, task: Task, near: list[Solution]) -> Steps[Solution | None]:
        return (yield from self.add_solution_of((yield from from_boundary(task)), near))


class WeightedSumLattice(ModifiedNbiLattice):
    verdict = (
        f"{ModifiedNbiLattice.verdict} Weighted sums reach nothing above the front's convex hull."
    )
    _kind = Kind.WEIGHTED_SUM

    def _subproblem(self, weights: Vector, centre: Array) -> Scalarisation:
        return subproblems.weighted_sum(self.ledger, weights, self.points.worst)
