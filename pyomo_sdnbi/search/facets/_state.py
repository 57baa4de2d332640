"""A search between two iterations, as plain data. It is stored in checkpoints."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...messages import Design, Outcome, Solution, Status, Vector
from .. import Noted, StoredSearch, StoredSolution, Units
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
class State(StoredSearch):
    facets: list[StoredFacet]
    anchors: list[StoredAnchor]
    subspaces: list[StoredSubspace]
    guess: Vector | None = None

    def reopen_failures(self) -> None:
        super().reopen_failures()
        for facet in self.facets:
            facet.failure, facet.spent = None, facet.spent and facet.failure is None
        self.anchors = [anchor for anchor in self.anchors if anchor.failure is None]

    def beyond_proofs(self) -> float:
        """How far a cone reaches beyond what the subsolver's bounds have shown, normalised."""
        apexes = [cone.apex for facet in self.facets for cone in facet.cones if not cone.proven]
        if not apexes:
            return 0.0
        scale = np.abs(np.subtract(self.points[0].z, self.points[-1].z))
        proofs = np.reshape(self.proofs, (-1, 2))
        with np.errstate(invalid="ignore"):  # both may be infinite
            reaches = (np.nan_to_num((apex - proofs) / scale).max(axis=1) for apex in apexes)
            return float(max(reach.min(initial=np.inf) for reach in reaches))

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
        if not (failure and failure.is_fatal):  # the next run has a new subsolver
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
        is_left_open=search.approximation.is_left_open,
        strays=[Noted(stray.z, reason) for stray, reason in search.approximation.strays],
        guess=front.units,
        **State.shared(search, units),
    )


def restore(search: FacetSearch, state: State, units: Units) -> None:
    """Bring a new search to ``state``. Its own settings decide which facets are open."""
    approximation, front = search.approximation, search.front
    if not all(0 < unit < np.inf for unit in state.guess or ()):
        raise ValueError("a scale is not positive")
    front.units = state.guess or front.units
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
    approximation.proofs += state.proofs
    approximation.is_left_open = state.is_left_open
    approximation.strays = [(Solution(s.at, evicted.design), s.reason or "") for s in state.strays]
    state.restore_shared(search, units)
