"""A solution and a scalarisation as plain data, under the keys that checkpoints have."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..messages import Design, Scalarisation, Solution, Vector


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
