"""A search between two iterations, as plain data. It is stored in checkpoints."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ._front import Cone, Facet
from ._geometry import Shape
from ._messages import Design, Outcome, Solution, Status, Vector
from ._search import Search
from ._subspaces import Subspace

#: What each variable and each row is multiplied by in a stored design.
Units = tuple[NDArray[np.float64], NDArray[np.float64]]


@dataclass
class StoredSolution:
    z: Vector
    tangent: Vector | None
    sources: tuple[int, ...]
    #: Little-endian doubles, and singles for the multipliers.
    values: bytes
    multipliers: bytes | None
    noise: Vector = (0.0, 0.0)

    @classmethod
    def of(cls, solution: Solution, units: Units) -> StoredSolution:
        design = solution.design.rescaled(*units)
        values, multipliers = design.values.astype("<f8").tobytes(), design.multipliers
        packed = None if multipliers is None else multipliers.astype("<f4").tobytes()
        return cls(solution.z, solution.tangent, solution.sources, values, packed, solution.noise)

    def restored(self, units: Units) -> Solution:
        multipliers = None if self.multipliers is None else np.frombuffer(self.multipliers, "<f4")
        design = Design(np.frombuffer(self.values, "<f8"), multipliers).rescaled(
            1 / units[0], 1 / units[1]
        )
        return Solution(self.z, design, self.tangent, self.sources, self.noise)


@dataclass
class StoredFacet:
    cones: list[Cone]
    failure: str | None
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
    spares: list[StoredSolution]
    samples_drawn: int
    last_find: int
    credit: float
    is_multimodal: bool
    counters: dict[str, float]

    def reopen_failures(self) -> None:
        for facet in self.facets:
            facet.failure = None
        for anchor in self.anchors:
            anchor.failure = None

    def reopen_spent(self) -> None:
        for facet in self.facets:
            facet.spent = False


def capture(search: Search, units: Units) -> State:
    front, anchors, root = search.front, search.anchors, search.knowledge.subspaces.root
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
        facets=[StoredFacet(f.cones, f.failure, f.spent, f.untried) for f in front.facets],
        anchors=stored_anchors,
        subspaces=[
            StoredSubspace(parents.get(node), index[node.left], index[node.right], node.shape)
            for node in nodes
        ],
        proofs=search.knowledge.proofs,
        spares=[StoredSolution.of(spare, units) for spare in search.starts.spares],
        samples_drawn=search.starts.drawn,
        last_find=search.starts.last_find,
        credit=search.starts.credit,
        is_multimodal=search.starts.is_multimodal,
        counters=search.counters,
    )


def restore(search: Search, state: State, iterations: int, units: Units) -> None:
    """Bring a new search to ``state``. Its own settings decide which facets are open."""
    knowledge, front = search.knowledge, search.front
    front.points += [point.restored(units) for point in state.points]
    front.facets += [
        Facet(left, right, facet.cones, facet.failure, facet.spent, facet.untried)
        for left, right, facet in zip(
            front.points[:-1], front.points[1:], state.facets, strict=True
        )
    ]
    knowledge.agenda.review(front.facets)
    nodes = [
        Subspace(front.points[s.left], front.points[s.right], s.shape) for s in state.subspaces
    ]
    for position, stored in enumerate(state.subspaces):
        if stored.parent is not None:
            nodes[:position][stored.parent].children.append(nodes[position])
    knowledge.subspaces.adopt(nodes[0] if nodes else None)
    evicted = Solution((0.0, 0.0), Design(np.empty(0)))
    for anchor in state.anchors:
        if anchor.scale is not None:
            point = evicted if anchor.point is None else front.points[anchor.point]
            search.anchors.solved[anchor.axis] = (point, anchor.scale)
        if anchor.failure is not None:
            status, reason = anchor.failure
            search.anchors.failures[anchor.axis] = Outcome(status, reason=reason)
    search.anchors.is_scaling_checked = search.anchors.are_known
    knowledge.proofs += state.proofs
    search.starts.spares = [spare.restored(units) for spare in state.spares]
    search.starts.drawn, search.starts.is_multimodal = state.samples_drawn, state.is_multimodal
    search.starts.last_find, search.starts.credit = state.last_find, state.credit
    search.counters.update(state.counters)
    search.begun = iterations
