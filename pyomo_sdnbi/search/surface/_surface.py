"""An enclosure of a front (Eichfelder and Warnow, 2022): the boxes that may hold further points."""

from __future__ import annotations

from collections import defaultdict

import numpy as np
from numpy.typing import NDArray

from ...messages import Array, Mask, Solution, Vector, vector
from ..ledger import (
    Anchor,
    Change,
    Closure,
    Entry,
    Failure,
    Ledger,
    Node,
    Region,
    Stretch,
    View,
    Withdrawal,
)
from ._hull import Hull
from ._zones import Key, Zones


class Surface(View):
    """Each box lies between a local lower bound, from the claims, and a local upper bound."""

    part = "box"

    def __init__(self, ledger: Ledger) -> None:
        super().__init__(ledger)
        self.zones, self._scale = Zones(ledger), self.points.scale
        #: The candidates that did not contradict the front, and that nothing has touched since.
        self._cleared: set[Solution] = set()

    def follow(self, entry: Entry) -> None:
        zones, designs = self.zones, self.ledger.designs
        match entry:
            case Change([point], evicted) if all(
                np.less_equal(point.z, p.z).all() for p in evicted
            ):
                zones.add(point.z)
                self._suspect(designs.as_good_as(point.z, self.points.rounding))
            case Change():
                zones.redo_upper()
                self._cleared.clear()
            case Region(is_proven=False):
                zones.exclude(entry)
                self._suspect(designs.as_good_as(entry.apex))
            case Withdrawal() | Anchor():
                zones.redo_lower()
                self._cleared.clear()
                if isinstance(entry, Withdrawal) and not self.facts.is_convex:
                    self.ledger.tally.has_several_optima = True
            case Closure():
                zones.forget_order()
        if self._scale is not self.points.scale:
            self._scale = self.points.scale
            zones.measure_afresh()

    def _suspect(self, which: Mask) -> None:
        designs = self.ledger.designs
        self._cleared.difference_update(designs.where(which & designs.is_marked))

    def use_tolerance(self, tolerance: float, needs_points: bool = False) -> None:
        self.tolerance = self.zones.tolerance = tolerance
        self.zones.measure_afresh()

    @property
    def is_anchored(self) -> bool:
        return len(self.points) > 0 and bool(np.isfinite(self.zones.floor).all())

    @property
    def is_open(self) -> bool:
        return self.is_anchored and self.zones.first(Key.NEED) is not None

    # Designs that are no points

    def suspects(self) -> list[Solution]:
        unchecked = [design for design in self.ledger.candidates if design not in self._cleared]
        wrong = [design for design in unchecked if self.is_contradicted_by(design.z)]
        self._cleared.update(set(unchecked).difference(wrong))
        return wrong

    def is_contradicted_by(self, z: Vector) -> bool:
        if not self.is_promising(z):
            return False
        inner = z + self.points.refuting
        is_outside = (inner <= self.zones.floor).any() or self.ledger.claims.holding(inner)
        return bool(is_outside or self.points.beaten_by(z).any())

    def is_filled_in_by(self, z: Vector) -> bool:
        points, tolerance = self.points, self.tolerance if self.is_anchored else 0.0
        is_covered = points.as_good_as(z, tolerance * points.scale).any()
        return not (is_covered or points.dominated_by(z, points.rounding).any())

    # What a result says

    @property
    def error(self) -> float:
        return self.zones.error if self.is_anchored else np.inf

    @property
    def corners(self) -> Array:
        return self.zones.upper.values[:, self.zones.upper.in_use].T

    def failures(self) -> list[Failure]:
        zones, closures, failed = self.zones, self.ledger.closures, list[Failure]()
        for (corner,), reason in sorted(closures["zone"].items()):
            lows = zones.lows(high := np.array(corner))
            errors = ((high[:, None] - lows) / self.points.scale[:, None]).min(axis=0)
            if reason is not None and zones.has(high) and (errors > self.tolerance).any():
                top = zones.tops(lows, high).max(axis=1)
                failed.append((Stretch(vector(lows.min(axis=1)), vector(top)), reason, None))
        return failed + [
            (Stretch(*box), why, None) for box, why in sorted(closures["box"].items()) if why
        ]

    def faces(self) -> list[tuple[Vector, ...]]:
        """Those of a convex front. Beyond three objectives, all points would make too many."""
        points = self.points
        if not self.facts.is_convex or self.options.objectives > 3:
            return []
        hull = Hull((points.z.T - points.z.min(axis=1)) / points.scale)
        return [tuple(points[i].z for i in face) for face in hull.faces()]

    def tree(self) -> Node | None:
        """A binary tree of boxes, with a leaf for each point."""
        if len(self.points) < 2:
            return None
        z, scale, (lows, highs) = self.points.z, self.points.scale, self._leaves()
        shape = "convex" if self.facts.is_convex else "mixed"

        def node(members: NDArray[np.intp]) -> Node:
            ends = Stretch(
                vector(lows[:, members].min(axis=1)), vector(highs[:, members].max(axis=1))
            )
            if len(members) == 1:
                return Node(ends, shape, [])
            axis = (np.ptp(z[:, members], axis=1) / scale).argmax()
            halves = np.array_split(members[np.argsort(z[axis, members], kind="stable")], 2)
            return Node(ends, shape, sorted(map(node, halves), key=lambda child: child.ends))

        return node(np.arange(len(self.points)))

    def _leaves(self) -> tuple[Array, Array]:
        """For each point, the two corners of a box that holds it and the zones that it bounds."""
        z, corners = self.points.z, self.corners.T
        lows, highs, best = z.copy(), z.copy(), z.min(axis=1, keepdims=True)
        axes = ((corners - best) / self.points.scale[:, None]).argmin(axis=0).tolist()
        owners = [dict(zip(row, range(len(row)), strict=True)) for row in z.tolist()]
        owned = defaultdict(list)
        for column, axis in enumerate(axes):
            owned[owners[axis][corners[axis, column]]].append(column)
        for owner, columns in owned.items():
            high = corners[:, columns].max(axis=1)
            if (near := self.zones.lows(high)).size:
                low = np.maximum(near.min(axis=1), self._least_above_planes(high))
                lows[:, owner] = np.minimum(low, z[:, owner])
                highs[:, owner] = np.maximum(high, z[:, owner])
        return np.maximum(lows, best), np.minimum(highs, z.max(axis=1, keepdims=True))

    def _least_above_planes(self, high: Array) -> Array:
        """Per objective, the least value that the planes allow below ``high``."""
        weights, levels = self.zones.planes.weights, self.zones.planes.levels
        with np.errstate(divide="ignore", invalid="ignore"):
            others = (1 - np.eye(len(high))) @ (weights * np.minimum(high, 1e100)[:, None])
            least = (levels - others) / weights
        return np.where(weights > 0, least, -np.inf).max(axis=1, initial=-np.inf)
