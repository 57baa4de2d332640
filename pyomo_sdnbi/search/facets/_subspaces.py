"""The decomposition of the front into convex, nonconvex and mixed subspaces."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field

from ...messages import Solution
from . import _geometry as geometry
from ._assessment import Assessment
from ._front import Facet, FacetChange, Front
from ._state import StoredSubspace


@dataclass(eq=False)
class Subspace:
    left: Solution
    right: Solution
    shape: geometry.Shape = "convex"
    children: list[Subspace] = field(default_factory=list)

    def walk(self) -> Iterator[Subspace]:
        """This subspace and all below it, parents first and then from left to right."""
        stack = [self]
        while stack:
            subspace = stack.pop()
            yield subspace
            stack.extend(reversed(subspace.children))


class SubspaceTree:
    """Splits a leaf, into as few parts as it can, whenever its facets stop fitting its shape."""

    def __init__(self, front: Front, assessments: Mapping[Facet, Assessment]) -> None:
        self._front = front
        self._assessments = assessments
        self.root: Subspace | None = None
        self._leaf_of: dict[Facet, Subspace] = {}

    def follow(self, change: FacetChange) -> None:
        """Update the tree for a change of the front, once the new facets are assessed."""
        if not change.evicted and len(change.old_facets) == 1:
            leaf = self._leaf_of.pop(change.old_facets[0])
            self._leaf_of.update(dict.fromkeys(change.new_facets, leaf))
            self.check(change.new_facets)
        else:
            self._move_boundaries(change)
            self._adopt(self.root)

    def _adopt(self, root: Subspace | None) -> None:
        """Take a tree whose leaves cover the front, and test every facet against it."""
        self.root = root
        leaves = [] if root is None else [node for node in root.walk() if not node.children]
        self._leaf_of = {facet: leaf for leaf in leaves for facet in self._facets(leaf)}
        self.check(self._front.facets)

    def captured(self) -> list[StoredSubspace]:
        """The tree's nodes for a checkpoint, parents first."""
        index = {point: i for i, point in enumerate(self._front.points)}
        nodes = [] if self.root is None else list(self.root.walk())
        parents = {child: i for i, node in enumerate(nodes) for child in node.children}
        return [
            StoredSubspace(parents.get(n), index[n.left], index[n.right], n.shape) for n in nodes
        ]

    def restore(self, stored: list[StoredSubspace]) -> None:
        points = self._front.points
        nodes = [Subspace(points[s.left], points[s.right], s.shape) for s in stored]
        for position, node in enumerate(stored):
            if node.parent is not None:
                nodes[:position][node.parent].children.append(nodes[position])
        self._adopt(nodes[0] if nodes else None)

    def check(self, facets: Iterable[Facet]) -> None:
        """Decompose each leaf in which one of these facets no longer fits the leaf's shape."""
        for facet in facets:
            leaf = self._leaf_of[facet]
            shapes = self._assessments[facet].shapes
            for end in facet.ends:
                if leaf.shape != "mixed" and end is not leaf.left and end is not leaf.right:
                    shapes &= self._turn(end)
            if leaf.shape not in shapes:
                self._decompose(leaf)

    def _facets(self, subspace: Subspace) -> list[Facet]:
        front = self._front
        return front.facets[front.index(subspace.left) : front.index(subspace.right)]

    def _turn(self, point: Solution) -> frozenset[geometry.Shape]:
        front = self._front
        index = front.index(point)
        assert index is not None
        return geometry.turn(*(front.normalised(p.z) for p in front.points[index - 1 : index + 2]))

    def _decompose(self, leaf: Subspace) -> None:
        # Any part of a run that fits a shape fits it too, so the greedy runs are the fewest.
        runs: list[tuple[list[Facet], frozenset[geometry.Shape]]] = []
        for facet in self._facets(leaf):
            shapes = self._assessments[facet].shapes
            if runs and (shared := runs[-1][1] & shapes):
                if shared != geometry.MIXED:
                    shared &= self._turn(facet.left)
                if shared:
                    runs[-1][0].append(facet)
                    runs[-1] = (runs[-1][0], shared)
                    continue
            runs.append(([facet], shapes))
        if len(runs) == 1:
            leaf.shape = min(runs[0][1])
            return
        for facets, shapes in runs:
            child = Subspace(facets[0].left, facets[-1].right, min(shapes))
            leaf.children.append(child)
            self._leaf_of.update(dict.fromkeys(facets, child))

    def _move_boundaries(self, change: FacetChange) -> None:
        """Move the subspaces' ends off evicted points, to the new point or else to a neighbour."""
        points = self._front.points
        if len(points) < 2:
            self.root = Subspace(points[0], points[0]) if points else None
            return
        if self.root is None or self.root.left is self.root.right:
            self.root = Subspace(points[0], points[-1])
            return
        heir = change.added or (change.new_facets[0].left if change.new_facets else None)
        moves = {self.root.left: points[0], self.root.right: points[-1]}
        for point in change.evicted:
            at_start = point.z[0] < points[0].z[0]
            moves.setdefault(point, heir or points[0 if at_start else -1])
        nodes = list(self.root.walk())
        for node in nodes:
            node.left, node.right = (moves.get(end, end) for end in (node.left, node.right))
        for node in reversed(nodes):
            node.children = [child for child in node.children if child.left is not child.right]
            if len(node.children) == 1:
                node.shape, node.children = node.children[0].shape, node.children[0].children
