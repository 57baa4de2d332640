"""What the methods for two objectives share: each iteration takes one open facet."""

from __future__ import annotations

from abc import abstractmethod
from collections import defaultdict, deque

import numpy as np

from ...messages import Design, Kind, Scalarisation, Solution, Task
from ..curve import Facet, Facets
from ..ledger import Ledger
from ..solves import Steps, Unsolved, starts, subproblems
from ._branches import follow, jumps, predicted
from ._method import HULL_ONLY, Method, refuse_to_certify

#: A share of a design's largest value. A variable that changes less along the front is constant.
_SAME_VALUE = 1e-4
#: The widest gaps that are solved again from new starts before a run converges.
_RECHECKED = 4


class FacetMethod(Method):
    """A method needs only ``explore``."""

    view: Facets

    def __init__(self, ledger: Ledger) -> None:
        if is_hull_only := self.verdict == HULL_ONLY:
            refuse_to_certify(ledger)
        super().__init__(Facets(ledger, is_hull_only))
        self.assessor = self.view.assessor
        #: Facets that wait for a subproblem which is about to split them.
        self._parked: dict[Task, list[Facet]] = defaultdict(list)
        #: Subproblems for workers that would be idle.
        self._probes: deque[Task] = deque()

    @abstractmethod
    def explore(self, facet: Facet) -> Steps[None]:
        """Solve for a point that splits an open facet, or else close the facet."""

    def spread(self, facet: Facet, most: int) -> list[Task]:
        """Up to ``most`` extra subproblems about a facet, for workers that would be idle."""
        return []

    @property
    def is_open(self) -> bool:
        return bool(self._probes or self.view.open)

    @property
    def waiting(self) -> int:
        return len(self.view.open)

    def next_part(self, idle: int) -> Steps[None] | None:
        if self._probes:
            return self.probe(self._probes.popleft())
        if (facet := self._take_facet()) is None:
            return None
        workers = int(min(idle, self.ledger.iterations_left))
        if workers > 1 and not self.options.points:
            untaken = len(self.view.open) - len(self.view.open & self.view.taken)
            self._probes += self.spread(facet, workers // (1 + untaken) - 1)
        return self._iteration(facet)

    def _take_facet(self) -> Facet | None:
        """Take the first open facet that no subproblem under way is about to split."""
        under_way = self.ledger.under_way
        for task in [task for task in self._parked if task not in under_way]:
            for parked in self._parked.pop(task):
                self.view.release(parked)
        while (facet := self.view.take()) is not None:
            splitting = (task for task in under_way if _separates(task.scalarisation, facet))
            if (first := next(splitting, None)) is None:
                return facet
            self._parked[first].append(facet)
        return None

    def _iteration(self, facet: Facet) -> Steps[None]:
        try:
            yield from self.explore(facet)
        except Unsolved as failure:
            self.view.close(facet, str(failure))
        self.view.release(facet)

    def fraction_for(self, facet: Facet) -> float:
        """Where to split a facet: in the middle, or so that the points wanted end evenly spread."""
        if (missing := (self.options.points or 0) - len(self.points)) < 2:
            return 0.5
        lengths = [self.assessor.extent(f) for f in self.view.facets if f in self.view.open]
        spacing = sum(lengths) / (len(lengths) + missing)
        parts = max(round(self.assessor.extent(facet) / spacing), 2)
        return parts // 2 / parts

    def task(
        self,
        kind: Kind,
        facet: Facet,
        s: Scalarisation,
        fraction: float | None = None,
        share: float = 1.0,
    ) -> Task:
        """A task with starts for a solution at about ``fraction`` of the way along a facet.

        It starts between the facet's ends if they are alike, and else from both. It also gets the
        global starts that ``share`` of the facet's length is worth.
        """
        samples = starts.routine(self.ledger, share * self.assessor.length(facet))
        left, right = facet.left.design, facet.right.design
        if fraction is None or samples or self._may_join_branches(facet):
            return Task(kind, s, (left, right), samples)
        if self.facts.is_flowsheet and (index := self.points.index(facet.left.z)) is not None:
            return Task(
                kind, s, (predicted(self.points.designs, index, fraction, self.points.scale),)
            )
        return Task(kind, s, (left.towards(right, fraction),))

    def _may_join_branches(self, facet: Facet) -> bool:
        """Where an evolutionary search keeps watch, it takes a variable's jump along a facet."""
        if not self.ledger.tally.has_several_optima:
            return False
        if self.facts.is_global or not self.facts.uses_evolution:
            return True
        index = self.points.index(facet.left.z) or 0
        noise = _SAME_VALUE * np.abs(facet.left.design.values).max(initial=0.0)
        return (
            len(self.points) < 3 or jumps(self.points.designs, index, self.points.scale, noise) > 0
        )

    def jumping_neighbours(self) -> list[tuple[Solution, Solution]]:
        if len(points := self.points.designs) < 3:
            return []
        values = np.array([point.design.values for point in points])
        noise = np.ptp(values, axis=0) + _SAME_VALUE * np.maximum(np.abs(values).max(axis=0), 1.0)
        counts = [jumps(points, i, self.points.scale, noise) for i in range(len(points) - 1)]
        order = sorted(np.flatnonzero(counts).tolist(), key=lambda i: -counts[i])
        return [(points[i + k], points[i + 1 - k]) for i in order for k in (0, 1)]

    def audit(self, point: Solution, kind: Kind, starts: list[Design | None]) -> Steps[None]:
        """Follow a new point's branch outwards, for as long as it beats the points there."""
        # The evolutionary search watches the neighbours, unless this point is of another branch.
        if kind is Kind.AUDIT or (self.facts.uses_evolution and starts and kind is not Kind.REPAIR):
            return
        for step in (-1, 1):
            source: Solution | None = point
            while source is not None and (index := self.points.index(source.z)) is not None:
                if not 0 <= index + step < len(self.points):
                    break
                if (neighbour := self.points[index + step]).design in starts:
                    break
                task, outcome = yield from follow(self.ledger, source, neighbour)
                source = None
                if outcome.solutions and self.view.is_contradicted_by(outcome.solutions[0].z):
                    self.ledger.suggest(outcome.solutions)
                    try:
                        source = yield from self.accept(task, outcome)
                    except Unsolved:
                        break  # it stays a candidate, and the repairs come back to it

    def empty_parts(self) -> list[Task]:
        gaps = [facet for facet in self.view.facets if facet.assessment.is_gap]
        widest = sorted(gaps, key=lambda facet: -sum(self.assessor.size(facet)))[:_RECHECKED]
        return [Task(Kind.MNBI, subproblems.across(self.ledger, *facet.ends)) for facet in widest]


def _separates(s: Scalarisation, facet: Facet) -> bool:
    """Whether a subproblem's ray or its cut passes between a facet's ends."""
    if s.direction is None:
        return s.admits(facet.left.z) != s.admits(facet.right.z)
    (x, y), (dx, dy) = s.origin, s.direction
    first, second = ((end[0] - x) * dy - (end[1] - y) * dx for end in facet.place)
    return first * second < 0
