"""The parts of a search as plain data, under the keys that checkpoints have."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..messages import Design, Scalarisation, Solution, Vector
from ._anchors import Optimum
from ._resumable import Resumable


class Units(NamedTuple):
    """How a design is stored."""

    #: What each variable and each row is multiplied by.
    variables: NDArray[np.float64]
    rows: NDArray[np.float64]
    #: How many of the variables are the user's, and what computes the others from those.
    own: int
    complete: Callable[[NDArray[np.float64]], NDArray[np.float64]]


@dataclass
class StoredSolution:
    z: Vector
    tangent: Vector | None
    sources: tuple[int, ...]
    #: Little-endian doubles, and singles for the multipliers.
    values: bytes
    multipliers: bytes | None
    noise: Vector = ()

    @classmethod
    def of(cls, solution: Solution, units: Units) -> StoredSolution:
        design = solution.design.rescaled(units.variables, units.rows)
        values, multipliers = design.values.astype("<f8").tobytes(), design.multipliers
        packed = None if multipliers is None else multipliers.astype("<f4").tobytes()
        return cls(solution.z, solution.tangent, solution.sources, values, packed, solution.noise)

    def fits(self, units: Units) -> bool:
        return len(self.values) in (8 * units.own, 8 * len(units.variables))

    def restored(self, units: Units) -> Solution:
        """Multipliers are only a start, and are left out if the model now has other rows."""
        values = np.frombuffer(self.values, "<f8")[: units.own] / units.variables[: units.own]
        values = units.complete(values) * units.variables
        packed, count = self.multipliers or b"", len(self.z) + len(units.rows) + len(values)
        design = Design(values, np.frombuffer(packed, "<f4") if len(packed) == 4 * count else None)
        design = design.rescaled(1 / units.variables, 1 / units.rows)
        return Solution(self.z, design, self.tangent, self.sources, self.noise)


@dataclass(frozen=True)
class StoredScalarisation:
    origin: Vector
    scale: Vector
    gap: float
    direction: Vector | None
    weights: Vector
    limits: Vector
    #: The augmentation.
    pull: Vector
    is_on_ray: bool
    widest_gap: float = field(default=0.0, compare=False)

    @classmethod
    def of(cls, scalarisation: Scalarisation) -> StoredScalarisation:
        return cls(*dataclasses.astuple(scalarisation))

    def restored(self) -> Scalarisation:
        return Scalarisation(*dataclasses.astuple(self))


@dataclass
class Noted:
    """A vector, and the failure that belongs to it if there was one."""

    at: Vector
    reason: str | None


@dataclass
class StoredOptimum:
    axis: int
    point: StoredSolution
    scale: Vector
    #: Why it could not be solved at the scale of its own value.
    failure: str | None
    #: The first stage's solution, unless that is the point itself.
    first: StoredSolution | None = None


@dataclass(kw_only=True)
class StoredSearch:
    """What the states of both searches have in common."""

    points: list[StoredSolution]
    proofs: list[Vector]
    #: The candidates.
    spares: list[StoredSolution]
    samples_drawn: int
    last_find: int
    credit: float
    is_multimodal: bool
    counters: dict[str, float]
    is_left_open: bool = False
    #: Candidates from which no solve succeeded, as they are reported and with their designs.
    strays: list[Noted] = field(default_factory=list)
    unreached: list[StoredSolution] = field(default_factory=list)
    is_retry_due: bool = False
    #: Versions 1 and 2 have only the anchors.
    optima: list[StoredOptimum] | None = None
    is_scaling_checked: bool = True

    @staticmethod
    def shared(search: Resumable, units: Units) -> dict[str, Any]:
        """The fields that ``restore_shared`` reads."""
        starts, anchors = search.starts, search.anchors
        return {
            "spares": [StoredSolution.of(candidate, units) for candidate in starts.candidates],
            "samples_drawn": starts.drawn,
            "last_find": starts.last_find,
            "credit": starts.credit,
            "is_multimodal": starts.is_multimodal,
            "counters": search.counters,
            "unreached": [StoredSolution.of(point, units) for point in search.unreached],
            "is_retry_due": search.is_retry_due,
            "optima": [
                StoredOptimum(
                    axis,
                    StoredSolution.of(point, units),
                    scale,
                    anchors.imprecise.get(axis),
                    None if first.z == point.z else StoredSolution.of(first, units),
                )
                for axis, (point, scale, first) in anchors.optima.items()
            ],
            "is_scaling_checked": anchors.is_scaling_checked,
        }

    def restore_shared(self, search: Resumable, units: Units) -> None:
        starts, anchors = search.starts, search.anchors
        starts.candidates = [candidate.restored(units) for candidate in self.spares]
        starts.drawn, starts.is_multimodal = self.samples_drawn, self.is_multimodal
        starts.last_find, starts.credit = self.last_find, self.credit
        search.counters.update(self.counters)
        search.unreached = [point.restored(units) for point in self.unreached]
        search.is_retry_due, search.is_restored = self.is_retry_due, True
        anchors.is_scaling_checked = anchors.are_known and self.is_scaling_checked
        for axis, (point, scale) in anchors.solved.items() if self.optima is None else ():
            if point.design.values.size:  # an evicted anchor has no design
                anchors.optima[axis] = Optimum(point, scale, point)
        for best in self.optima or ():
            axis = range(search.settings.objectives)[best.axis]
            point, first = (s.restored(units) for s in (best.point, best.first or best.point))
            anchors.optima[axis] = Optimum(point, best.scale, first)
            if best.failure is not None:
                anchors.imprecise[axis] = best.failure

    def reopen_failures(self) -> None:
        self.strays, self.is_retry_due = [], bool(self.unreached)
        for best in self.optima or ():
            best.failure = None
