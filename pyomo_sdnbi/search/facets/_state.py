"""A search between two iterations, as plain data. It is stored in checkpoints."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...messages import Design, Outcome, Solution, Status, Vector
from .. import StoredSolution, Units
from ._facet_search import FacetSearch
from ._front import Cone, Facet
from ._geometry import Shape
from ._subspaces import Subspace


@dataclass
class StoredFacet:
    cones: list[Cone]
    failure: str | None
    #: Whether it is exhausted.
    spent: bool
    untried: Vector | None


@dataclass
class StoredAnchor:
    axis: int
    #: The index of its point, unless that has been evicted, and the scale it was solved at.
    point: int | None
    scale: Vector | None
    failure: tuple[Status, str] | None


@dataclass
class StoredSubspace:
    parent: int | None
    left: int
    right: int
    shape: Shape


@dataclass
class State:
    points: list[StoredSolution]
    facets: list[StoredFacet]
    anchors: list[StoredAnchor]
    subspaces: list[StoredSubspace]
    proofs: list[Vector]
    #: The candidates.
    spares: list[StoredSolution]
    samples_drawn: int
    last_find: int
    credit: float
    is_multimodal: bool
    counters: dict[str, float]
    is_left_open: bool = False

    def reopen_failures(self) -> None:
        for facet in self.facets:
            facet.failure = None
        for anchor in self.anchors:
            anchor.failure = None

    def reopen_exhausted(self) -> None:
        for facet in self.facets:
            facet.spent = False


def capture(search: FacetSearch, units: Units) -> State:
    front, anchors, root = search.front, search.anchors, search.approximation.subspaces.root
    index = {point: i for i, point in enumerate(front.points)}
    stored_anchors = []
    for axis in dict.fromkeys([*anchors.solved, *anchors.failures]):
        solved, failure = anchors.solved.get(axis), anchors.failures.get(axis)
        point, scale = (index.get(solved[0]), solved[1]) if solved else (None, None)
        why = None if failure is None else (failure.status, failure.reason)
        stored_anchors.append(StoredAnchor(axis, point, scale, why))
    nodes = [] if root is None else list(root.walk())
    parents = {child: i for i, node in enumerate(nodes) for child in node.children}
    return State(
        points=[StoredSolution.of(point, units) for point in front.points],
        facets=[StoredFacet(f.cones, f.failure, f.is_exhausted, f.untried) for f in front.facets],
        anchors=stored_anchors,
        subspaces=[
            StoredSubspace(parents.get(node), index[node.left], index[node.right], node.shape)
            for node in nodes
        ],
        proofs=search.approximation.proofs,
        spares=[StoredSolution.of(candidate, units) for candidate in search.starts.candidates],
        samples_drawn=search.starts.drawn,
        last_find=search.starts.last_find,
        credit=search.starts.credit,
        is_multimodal=search.starts.is_multimodal,
        counters=search.counters,
        is_left_open=search.approximation.is_left_open,
    )


def restore(search: FacetSearch, state: State, iterations: int, units: Units) -> None:
    """Bring a new search to ``state``. Its own settings decide which facets are open."""
    approximation, front = search.approximation, search.front
    front.points += [point.restored(units) for point in state.points]
    front.facets += [
        Facet(left, right, facet.cones, facet.failure, facet.spent, facet.untried)
        for left, right, facet in zip(
            front.points[:-1], front.points[1:], state.facets, strict=True
        )
    ]
    approximation.queue.review(front.facets)
    nodes = [
        Subspace(front.points[s.left], front.points[s.right], s.shape) for s in state.subspaces
    ]
    for position, stored in enumerate(state.subspaces):
        if stored.parent is not None:
            nodes[:position][stored.parent].children.append(nodes[position])
    approximation.subspaces.adopt(nodes[0] if nodes else None)
    evicted = Solution((0.0, 0.0), Design(np.empty(0)))
    for anchor in state.anchors:
        if anchor.scale is not None:
            point = evicted if anchor.point is None else front.points[anchor.point]
            search.anchors.solved[anchor.axis] = (point, anchor.scale)
        if anchor.failure is not None:
            status, reason = anchor.failure
            search.anchors.failures[anchor.axis] = Outcome(status, reason=reason)
    search.anchors.is_scaling_checked = search.anchors.are_known
    approximation.proofs += state.proofs
    approximation.is_left_open = state.is_left_open
    search.starts.candidates = [candidate.restored(units) for candidate in state.spares]
    search.starts.drawn, search.starts.is_multimodal = state.samples_drawn, state.is_multimodal
    search.starts.last_find, search.starts.credit = state.last_find, state.credit
    search.counters.update(state.counters)
    search.begun = iterations
