"""The traces and the empty regions as plain data, under the keys that checkpoints have."""

from __future__ import annotations

from dataclasses import dataclass, field

from ...messages import Vector
from ..course import StoredSolution
from ..facets import FacetState


@dataclass(frozen=True)
class Region:
    """Within the limits, no untraced configuration has ``weights · f`` below a level."""

    weights: Vector
    limits: Vector
    #: The level that a MILP has claimed, and the one that its bound proves.
    level: float
    proven: float


@dataclass(frozen=True)
class GivenUp:
    """A stretch that is not to be solved for again, with the failure if there was one."""

    left: Vector
    right: Vector
    reason: str | None


@dataclass
class StoredTrace:
    start: StoredSolution
    ideal: Vector
    error: Vector


@dataclass(kw_only=True)
class SegmentState(FacetState):
    traces: list[StoredTrace] = field(default_factory=list)
    regions: list[Region] = field(default_factory=list)
    given_up: list[GivenUp] = field(default_factory=list)

    def reopen_failures(self) -> None:
        super().reopen_failures()
        self.given_up = [stretch for stretch in self.given_up if stretch.reason is None]

    def reopen_exhausted(self) -> None:
        self.given_up = [stretch for stretch in self.given_up if stretch.reason is not None]
