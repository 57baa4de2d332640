"""What every search keeps of a front, however it stores the points and the empty cones."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence

from ..messages import Outcome, Scalarisation, Solution, Subproblem, Vector
from . import _tolerances as tolerances
from ._engine import Change
from ._settings import Settings
from ._starts import Starts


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
    def doubts(self) -> list[Subproblem]:
        """The anchors and the widest empty stretches, as subproblems with no start."""

    def best_candidate(self, scalarisation: Scalarisation) -> Solution | None:
        admitted = [point for point in self.starts.candidates if scalarisation.admits(point.z)]
        return min(admitted, key=lambda point: scalarisation.merit(point.z), default=None)

    def note_bound(self, scalarisation: Scalarisation, outcome: Outcome) -> bool:
        """Whether the subsolver's bound proves its solution optimal."""
        merit, bound = scalarisation.merit(outcome.solutions[0].z), outcome.bound
        is_proven = bound is not None and merit - bound <= 2 * scalarisation.gap
        if self.settings.is_global and not self.settings.certify and not is_proven:
            self.is_left_open |= bound is None or merit - bound > tolerances.LEFT_OPEN
        return is_proven
