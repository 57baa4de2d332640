"""The sandwich algorithm: each solve takes the normal of the facet that has the largest error."""

from __future__ import annotations

import dataclasses

from ...messages import Array, Kind, Mixture, Solution
from .. import _tolerances as tolerances
from .._settings import points_needed
from ..curve import Facet
from ..ledger import Ledger
from ..solves import Steps, Unsolved, solve, subproblems
from ..surface import Box, Key, Sandwiched
from ._box_method import BoxMethod, BoxSdnbi
from ._facet_method import FacetMethod
from ._method import HULL_ONLY, refuse_to_certify
from ._reference_points import normal_weight, weigh

#: On an LP, the share of the tolerance that the sandwich may leave. The rest is for the spacing.
_FOR_SANDWICH = 0.6
#: Weighted sums that are solved whatever the tolerance, since they finish a small LP's front.
_FIRST_SOLVES = 40
#: Up to this many points, each is worth a solve unless a mixture is exact.
_EXACT_POINTS = 1000


def _by_error(ledger: Ledger) -> Ledger:
    ledger.options = dataclasses.replace(ledger.options, selection="error")
    return ledger


class Sandwich(FacetMethod):
    """Solanki's algorithm, for two objectives."""

    verdict = HULL_ONLY

    def __init__(self, ledger: Ledger) -> None:
        super().__init__(_by_error(ledger))

    def explore(self, facet: Facet) -> Steps[None]:
        yield from weigh(self, facet, normal_weight(self, facet))
        self.view.close(facet)


def _solve_facet(method: BoxMethod, view: Sandwiched, normal: Array, error: float) -> Steps[None]:
    s = subproblems.weighted_sum(view.ledger, normal, view.points.worst)
    task, near = method.task(Kind.WEIGHTED_SUM, s, error)
    try:
        outcome = yield from solve(view.ledger, task, near)
        if (yield from method.accept(task, outcome)) is None:
            same = view.points.standing_for(outcome.solutions[0].z)
            view.filling.discard(same.z if same else ())
    except Unsolved as failure:
        view.ledger.close("hull", near[0].z, reason=str(failure))


class BoxSandwich(BoxMethod):
    """Ends when the inner and the outer approximation are within the tolerance of each other."""

    view: Sandwiched
    tests_points = True

    def __init__(self, ledger: Ledger) -> None:
        refuse_to_certify(ledger)
        super().__init__(ledger, Sandwiched(ledger, has_boxes=False))
        self.verdict = self.verdict if self.facts.is_convex else HULL_ONLY

    @property
    def waiting(self) -> int:
        return self.view.open_facets

    @property
    def is_open(self) -> bool:
        target = self.view.tolerance
        if len(self.points) < self.options.least_points:
            target = min(target, tolerances.FINEST_TOLERANCE)
        return self.view.has_open_facet(target)

    def next_part(self, idle: int) -> Steps[None] | None:
        return self._iteration(*self.view.take_facet()) if self.is_open else None

    def _iteration(self, normal: Array, error: float) -> Steps[None]:
        view = self.view
        yield from _solve_facet(self, view, normal, error)
        is_exact = self.facts.is_lp and not self.options.tolerance
        if is_exact and not self.ledger.under_way and not self.is_open:  # only vertices are wanted
            indices = view.hull().vertices
            vertices = {view.vertices[i] for i in indices}
            self.ledger.change_points([], [point for point in self.points if point not in vertices])


class LinearSdnbi(BoxSdnbi):
    """SDNBI for an LP of three or more objectives: a sandwich, and mixtures of its vertices.

    It fills each open box with a mixture, and solves mNBI only where none is good enough.
    """

    view: Sandwiched
    tests_points = True

    def __init__(self, ledger: Ledger) -> None:
        super().__init__(_by_error(ledger), Sandwiched(ledger, has_boxes=True))
        options = self.options
        #: How far from the front a mixture may be.
        self._allowed = tolerances.NEAR
        needs_many = points_needed(options.objectives, options.tolerance) > _EXACT_POINTS
        if needs_many and self.facts.is_affine:
            self._allowed = max(_FOR_SANDWICH * options.tolerance, options.resolution)
        self._facets_under_way = 0

    def resume(self) -> None:
        """Mixtures that a coarser tolerance has allowed make way for better ones."""
        mixtures = (point for point in self.points if isinstance(point.design, Mixture))
        self.ledger.change_points(
            [], [point for point in mixtures if not self._is_near_front(point)]
        )

    @property
    def _is_sandwich_open(self) -> bool:
        is_early = len(self.zones.planes) < _FIRST_SOLVES
        return self.view.has_open_facet(0.0 if is_early else _FOR_SANDWICH * self.view.tolerance)

    @property
    def is_open(self) -> bool:
        return self._is_sandwich_open or super().is_open

    def next_part(self, idle: int) -> Steps[None] | None:
        if self._is_sandwich_open:
            return self._solve_next_facet(*self.view.take_facet())
        return None if self._facets_under_way else super().next_part(idle)

    def _solve_next_facet(self, normal: Array, error: float) -> Steps[None]:
        self._facets_under_way += 1
        self.view.is_filling_in = False
        yield from _solve_facet(self, self.view, normal, error)
        self._facets_under_way -= 1

    def explore(self, box: Box, key: Key) -> Steps[None]:
        mixture, self.view.is_filling_in = self.view.mixture_below(box.top), True
        try:
            is_new = (mixture.z < box.high).all() and self.points.standing_for(mixture.z) is None
            if is_new and self._is_near_front(mixture):
                self.view.add(mixture)
            else:
                yield from super().explore(box, key)
        finally:
            self.view.is_filling_in = len(self._aims) > 1 and not self._facets_under_way

    def _is_near_front(self, mixture: Solution) -> bool:
        return self.zones.planes.distance(mixture.z, self.points.scale) <= self._allowed
