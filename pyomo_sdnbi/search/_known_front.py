"""What every search keeps of a front, however it stores the points and the empty cones."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence

from ..messages import Outcome, Scalarisation, Solution, Task, Vector
from . import _tolerances as tolerances
from ._engine import Change
from ._settings import Settings
from ._starts import Starts

#: A scalarisation, and what came of solving it.
Solved = tuple[Scalarisation, Outcome]


def anchor_noise(point: Solution, units: Iterable[float]) -> Vector:
    """Per objective, how far from an anchor a point must be to give the front a range."""
    return tuple(
        tolerances.SAME_AT_ANCHORS * unit + noise + 8 * math.ulp(value)
        for unit, noise, value in zip(units, point.noise, point.z, strict=True)
    )


class KnownFront(ABC):
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.starts = Starts(settings)
        self.changes: list[Change] = []
        #: Whether a global solve has been left out, or has ended far from its bound.
        self.is_left_open = False

    @property
    @abstractmethod
    def points(self) -> Sequence[Solution]:
        """None of them dominates another."""

    @property
    @abstractmethod
    def is_open(self) -> bool:
        """Whether some part of the front is waiting for a visit."""

    @property
    @abstractmethod
    def scale(self) -> Vector:
        """Each objective's range over the points, or its unit where they agree in it."""

    @property
    @abstractmethod
    def is_level(self) -> Sequence[bool]:
        """Per objective, whether the points agree in it to within ``anchor_noise``."""

    @property
    @abstractmethod
    def steps(self) -> Vector:
        """Per objective its step, or 0 if it has none that a solver could resolve."""

    @property
    @abstractmethod
    def units(self) -> Vector:
        """The scale of an objective with no range yet: a guess, until the anchors show better."""

    @abstractmethod
    def use_units(self, units: Vector) -> None: ...

    @abstractmethod
    def first_stage(self, axis: int, scale: Vector) -> Scalarisation:
        """Minimise one objective alone."""

    @abstractmethod
    def tie_break(self, axis: int, point: Solution, scale: Vector, level: int) -> Scalarisation:
        """Hold one objective at its value at ``point``, with that level of slack."""

    @abstractmethod
    def best_in(self, axis: int) -> Solution | None:
        """The point that is best in one objective."""

    @abstractmethod
    def best_for(self, scalarisation: Scalarisation) -> Sequence[Solution]:
        """A few points, among which is the best for an anchor's first stage."""

    @abstractmethod
    def ends(self, anchors: list[Solution]) -> list[Solution]:
        """The points that span the front, given the anchors solved so far."""

    @abstractmethod
    def is_beaten(self, axis: int, anchor: Solution) -> bool:
        """Whether another point has taken an anchor's place."""

    def as_anchor(self, axis: int, point: Solution) -> Solution:
        """The point, with the tangent that it has as an anchor."""
        return point

    @abstractmethod
    def add_anchor(
        self,
        axis: int,
        point: Solution,
        old: Solution | None,
        is_rescaled: bool,
        others: list[Solution],
    ) -> Solution:
        """Put an anchor in place of the ``old`` one, and return the point that stands for it."""

    @abstractmethod
    def exclude_beyond_anchor(self, axis: int, first: Solved, second: Solved) -> None:
        """Record what an anchor's two stages have shown to be empty."""

    @abstractmethod
    def known(self, z: Vector) -> Solution | None:
        """A point of the front that makes ``z`` redundant."""

    @abstractmethod
    def add(self, point: Solution) -> None: ...

    @abstractmethod
    def evict_dominated_by(self, z: Vector) -> None: ...

    @abstractmethod
    def keep_candidates(self, solutions: Iterable[Solution]) -> None:
        """Keep those that are clearly better than the front somewhere, and than each other."""

    @abstractmethod
    def strongest_contradiction(self) -> Solution | None:
        """Of the candidates that show the front to be wrong, the one that beats it by most."""

    @abstractmethod
    def doubts(self) -> list[Task]:
        """The anchors and the widest empty stretches, as subproblems with no start."""

    def best_candidate(self, scalarisation: Scalarisation) -> Solution | None:
        admitted = [point for point in self.starts.candidates if scalarisation.admits(point.z)]
        return min(admitted, key=lambda point: scalarisation.merit(point.z), default=None)

    def note_bound(self, scalarisation: Scalarisation, outcome: Outcome) -> bool:
        """Whether the subsolver's bound proves its solution optimal."""
        merit, bound = scalarisation.merit(outcome.solutions[0].z), outcome.bound
        is_proven = bound is not None and merit - bound <= 2 * scalarisation.abs_gap
        if self.settings.is_global and not self.settings.certify and not is_proven:
            self.is_left_open |= bound is None or merit - bound > tolerances.LEFT_OPEN
        return is_proven
