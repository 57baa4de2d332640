"""The decomposition of the front into convex, nonconvex and mixed subspaces."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from ...messages import Solution
from ..ledger import Change, Node, Points, Stretch
from ._assessment import MIXED, Facet, Shape, turn


@dataclass(eq=False)
class Subspace:
    left: Solution
    right: Solution
    shape: Shape = "convex"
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

    def __init__(self, points: Points, facets: list[Facet]) -> None:
        self._points, self._all_facets = points, facets
        self.root: Subspace | None = None
        self._leaf_of: dict[Facet, Subspace] = {}

    def follow(self, change: Change, old: list[Facet], new: list[Facet]) -> None:
        """Update the tree for a change of the points, once the new facets are assessed."""
        is_split = len(old) == 1 and not change.evicted
        if is_split and old[0].ends == (new[0].left, new[-1].right):
            self._leaf_of.update(dict.fromkeys(new, self._leaf_of.pop(old[0])))
            self.check(new)
            return
        self._move_boundaries(change, new)
        leaves = [node for node in self.root.walk() if not node.children] if self.root else []
        self._leaf_of = {facet: leaf for leaf in leaves for facet in self._facets(leaf)}
        self.check(self._all_facets)

    def as_nodes(self) -> Node | None:
        if self.root is None:
            return None
        nodes = {s: Node(Stretch(s.left.z, s.right.z), s.shape, []) for s in self.root.walk()}
        for subspace, node in nodes.items():
            node.children.extend(nodes[child] for child in subspace.children)
        return nodes[self.root]

    def check(self, facets: Iterable[Facet]) -> None:
        """Decompose each leaf in which one of these facets no longer fits the leaf's shape."""
        for facet in facets:
            leaf = self._leaf_of[facet]
            shapes = facet.assessment.shapes
            for end in facet.ends:
                if leaf.shape != "mixed" and end is not leaf.left and end is not leaf.right:
                    shapes &= self._turn(end)
            if leaf.shape not in shapes:
                self._decompose(leaf)

    def _facets(self, subspace: Subspace) -> list[Facet]:
        first, last = (self._points.index(end.z) for end in (subspace.left, subspace.right))
        return self._all_facets[first:last]

    def _turn(self, point: Solution) -> frozenset[Shape]:
        points, index = self._points, self._points.index(point.z)
        assert index is not None
        return turn(*(points.excess(p.z, point.z) for p in points.designs[index - 1 : index + 2]))

    def _decompose(self, leaf: Subspace) -> None:
        # Any part of a run that fits a shape fits it too, so the greedy runs are the fewest.
        runs: list[tuple[list[Facet], frozenset[Shape]]] = []
        for facet in self._facets(leaf):
            shapes = facet.assessment.shapes
            if runs and (shared := runs[-1][1] & shapes):
                if shared != MIXED:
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

    def _move_boundaries(self, change: Change, new: list[Facet]) -> None:
        """Move the subspaces' ends off evicted points, to the new point or else to a neighbour."""
        points = self._points.designs
        if len(points) < 2:
            self.root = Subspace(points[0], points[0]) if points else None
            return
        if self.root is None or self.root.left is self.root.right:
            self.root = Subspace(points[0], points[-1])
            return
        heir = next(iter(change.added), new[0].left if new else None)
        moves = {self.root.left.z: points[0], self.root.right.z: points[-1]}
        for point in change.evicted:
            at_start = point.z[0] < points[0].z[0]
            moves.setdefault(point.z, heir or points[0 if at_start else -1])
        nodes = list(self.root.walk())
        for node in nodes:
            node.left, node.right = (moves.get(end.z, end) for end in (node.left, node.right))
        for node in reversed(nodes):
            node.children = [child for child in node.children if child.left is not child.right]
            if len(node.children) == 1:
                node.shape, node.children = node.children[0].shape, node.children[0].children
