"""The terms that a result is made from, and the views that put a ledger in those terms."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ...messages import Array, Outcome, Solution, Vector
from ._entries import Entry
from ._ledger import Ledger


class Stretch(NamedTuple):
    """A part of the front, as two opposite corners of its box. An end not found is ``None``."""

    left: Vector | None
    right: Vector | None


#: An unresolved stretch, its reason, and the objective whose anchor it lacks if any.
Failure = tuple[Stretch, str, int | None]


class Node(NamedTuple):
    """A subspace, and the ones that it was split into, in the order of the first objective."""

    ends: Stretch
    shape: str
    children: list[Node]


class Totals(NamedTuple):
    """The running totals of a search. ``error`` is infinite until the anchors are known."""

    points: int
    gaps: int
    error: float


@dataclass(frozen=True)
class Findings:
    """The result of a search, in minimised objectives. Lists ascend in the first objective."""

    points: list[Solution]
    #: At each point, the change in the second objective per unit of the first, where there is one.
    slopes: list[float | None]
    #: Each gap, and whether it is proven.
    gaps: list[tuple[Stretch, bool]]
    failures: list[Failure]
    #: Per objective, why it has no anchor.
    missing_anchors: dict[int, Outcome]
    tree: Node | None
    error: float
    error_bound: float | None
    #: Objectives that seem constant on the front, although the solves have not shown them to be.
    unresolved_objectives: tuple[int, ...] = ()
    #: Objectives whose range is so large that clearly different values near the optimum merge.
    dwarfed_objectives: tuple[int, ...] = ()
    #: Groups of points whose mixtures are all feasible, and within ``error`` of the front.
    faces: Sequence[tuple[Vector, ...]] = ()


class View(ABC):
    """The parts of a front that lie between its points. It follows a ledger's entries."""

    #: What its parts are called in a result's history.
    part = "facet"

    def __init__(self, ledger: Ledger) -> None:
        self.ledger, self.points = ledger, ledger.points
        self.options, self.facts = ledger.options, ledger.facts
        #: A part with a larger error is open.
        self.tolerance = ledger.options.tolerance
        ledger.listeners.append(self.follow)

    @abstractmethod
    def follow(self, entry: Entry) -> None:
        """Come into line with the ledger, which has just taken this entry."""

    def use_tolerance(self, tolerance: float, needs_points: bool = False) -> None:
        """Open the parts with a larger error. With ``needs_points``, open those with none too."""
        self.tolerance = tolerance

    # Points and candidates

    def add(self, point: Solution, is_precise: bool = False) -> None:
        self.ledger.add_point(point, is_precise)

    def evict_beaten_by(self, z: Vector) -> None:
        if self.is_promising(z):
            self.ledger.change_points([], self.points.where(self.points.beaten_by(z)))

    def is_promising(self, z: Vector) -> bool:
        return self.ledger.is_promising(z)

    def suspects(self) -> list[Solution]:
        """The candidates that show the front to be wrong, rather than just incomplete."""
        return [design for design in self.ledger.candidates if self.is_contradicted_by(design.z)]

    @abstractmethod
    def is_contradicted_by(self, z: Vector) -> bool:
        """Whether a feasible design beats a point, or lies where the front has been closed."""

    @abstractmethod
    def is_filled_in_by(self, z: Vector) -> bool:
        """Whether a feasible design adds to a part of the front that has not converged."""

    def has_replaced(self, anchor: Solution, axis: int) -> bool:
        """Whether another point has taken an anchor's place."""
        return self.points.z[axis].min() + self.points.refuting[axis] < anchor.z[axis]

    def note_unreached(self, z: Vector, reason: str | None) -> None:
        """Record a feasible design that no solve from it has reached."""
        self.ledger.close("design", z, reason=reason)

    # What a result says

    @property
    @abstractmethod
    def error(self) -> float:
        """The largest error of any part. It is an estimate, which rests on the claims."""

    @property
    @abstractmethod
    def corners(self) -> Array:
        """The points' local upper bounds, one a row: all that they do not dominate is below one."""

    @abstractmethod
    def tree(self) -> Node | None:
        """The subspaces."""

    @abstractmethod
    def failures(self) -> list[Failure]:
        """The parts whose solves have failed, and that are still open."""

    def unreached(self) -> list[Failure]:
        """The feasible designs from which solves have failed, and that no point comes near."""
        closures = self.ledger.closures
        near = (self.tolerance if self.tolerance < math.inf else 0.0) * self.points.scale
        return [
            (Stretch(z, z), reason, None)
            for (z,), reason in (closures["design"] | closures["lost design"]).items()
            if reason and self.is_promising(z) and self.points.covering(z, near) is None
        ]

    def gaps(self) -> list[tuple[Solution, Solution]]:
        """The neighbours between which the claims leave no room for a point."""
        return []

    @property
    def gap_count(self) -> int:
        return len(self.gaps())

    def reported_points(self) -> list[Solution]:
        return sorted(self.points, key=lambda point: point.z)

    def slopes(self) -> list[float | None]:
        return [None] * len(self.points)

    def faces(self) -> list[tuple[Vector, ...]]:
        return []

    @property
    def error_of_traces(self) -> float:
        """The additive ε within which the points cover the traced configurations."""
        return 0.0
