"""Sobol' starting points."""

from __future__ import annotations

import warnings
from typing import Any

import numpy as np

from ..modeling._variables import DesignSpace
from ..search._messages import Design

#: A bound beyond this is a modeller's way to write infinity.
_HUGE = 1e9


class Sampler:
    """The n-th start is the same whenever, and in whichever process, it is asked for."""

    def __init__(self, space: DesignSpace, seed: int) -> None:
        self._space, self._seed = space, seed
        reach = np.maximum(5.0, np.abs(space.initial) / 2)
        low = np.where(space.lower > -_HUGE, space.lower, space.initial - reach)
        high = np.where(space.upper < _HUGE, space.upper, space.initial + reach)
        # Rounding would otherwise give the outermost integers half a share.
        self._low, self._high = low - space.is_integer / 2, high + space.is_integer / 2
        self._columns = np.arange(len(low))
        self._engine: Any = None

    def designs(self, positions: range) -> list[Design]:
        if not positions or not len(self._columns):
            return []
        designs = []
        for fractions in self._fractions(positions):
            values, columns = self._space.initial.copy(), self._columns
            span = self._high[columns] - self._low[columns]
            values[columns] = self._low[columns] + np.resize(fractions, len(columns)) * span
            designs.append(Design(self._space.project(values)))
        return designs

    def _fractions(self, positions: range) -> Any:
        if self._engine is None:
            from scipy.stats import qmc  # slow to import

            self._engine = qmc.Sobol(min(len(self._columns), qmc.Sobol.MAXDIM), seed=self._seed)
        engine = self._engine
        if engine.num_generated > positions.start:
            engine.reset()
        if engine.num_generated < positions.start:
            engine.fast_forward(positions.start - engine.num_generated)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # about counts that are no power of two
            return engine.random(len(positions))
