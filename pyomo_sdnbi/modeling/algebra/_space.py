"""The bounds and domains of a model's free variables."""

from __future__ import annotations

import functools
from dataclasses import dataclass

import numpy as np

from .._types import Array, Mask


@dataclass(frozen=True, eq=False)
class DesignSpace:
    """Each array is in the order of a design's values."""

    names: list[str]
    lower: Array
    upper: Array
    is_integer: Mask
    #: The values that the user's model holds, or NaN.
    given: Array
    #: A design holds each of the user's values times its factor.
    factors: Array

    @property
    def is_initialised(self) -> Mask:
        return np.isfinite(self.given)

    @functools.cached_property
    def initial(self) -> Array:
        # Without a value, start near zero but off the bounds, where logs and roots fail.
        margin = np.minimum(1.0, (self.upper - self.lower) / 2)
        default = np.clip(0.0, self.lower + margin, self.upper - margin)
        return self.project(np.where(self.is_initialised, self.given, default))

    def choices(self, values: Array) -> bytes:
        """The same for two designs just when their integers are."""
        return self.project(values)[self.is_integer].tobytes()

    def project(self, values: Array) -> Array:
        """The nearest values that respect the bounds and integrality."""
        rounded = np.clip(np.round(values), np.ceil(self.lower), np.floor(self.upper))
        return np.where(self.is_integer, rounded, np.clip(values, self.lower, self.upper)) + 0.0
