"""The enclosure as plain data, under the keys that checkpoints have.

The local bounds are left out, since they follow from the points and the cones.
"""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from ...messages import Vector
from ..course import SearchState, VectorWithReason


@dataclass
class EmptiedBox:
    """A box that a solve has emptied: its error before that, and the apex of the empty cone."""

    error: float
    apex: Vector


@dataclass
class StoredPlane:
    weights: Vector
    level: float
    proven: float


@dataclass(kw_only=True)
class BoxState(SearchState):
    scale: Vector
    worst: Vector
    guess: Vector
    level_axes: list[int]
    floor: Vector
    cones: list[Vector]
    unproven: Vector
    emptied: list[EmptiedBox]
    #: The corners of the zones that are not to be visited again.
    given_up: list[VectorWithReason]
    #: The weights of a lattice that have been solved for.
    tried: list[VectorWithReason] = field(default_factory=list)
    #: The tolerance in use, which the wish for more points may have lowered.
    tolerance: float
    planes: list[StoredPlane] = field(default_factory=list)
    #: The indices of the points that only fill in between an LP's vertices.
    filling: list[int] = field(default_factory=list)

    def reopen_failures(self) -> None:
        super().reopen_failures()
        self.given_up = [zone for zone in self.given_up if zone.reason is None]
        self.tried = [weights for weights in self.tried if weights.reason is None]

    def reopen_exhausted(self) -> None:
        self.given_up = [zone for zone in self.given_up if zone.reason is not None]

    def beyond_proofs(self) -> float:
        return float(np.divide(self.unproven, self.scale).max())
