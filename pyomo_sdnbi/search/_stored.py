"""A solution and a scalarisation as plain data, under the keys that checkpoints have."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from ..messages import Design, Scalarisation, Solution, Vector

#: What each variable and each row is multiplied by in a stored design.
Units = tuple[NDArray[np.float64], NDArray[np.float64]]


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
        design = solution.design.rescaled(*units)
        values, multipliers = design.values.astype("<f8").tobytes(), design.multipliers
        packed = None if multipliers is None else multipliers.astype("<f4").tobytes()
        return cls(solution.z, solution.tangent, solution.sources, values, packed, solution.noise)

    def restored(self, units: Units) -> Solution:
        multipliers = None if self.multipliers is None else np.frombuffer(self.multipliers, "<f4")
        design = Design(np.frombuffer(self.values, "<f8"), multipliers).rescaled(
            1 / units[0], 1 / units[1]
        )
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
