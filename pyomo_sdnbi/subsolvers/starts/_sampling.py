"""Sobol' starting points."""

from __future__ import annotations

import functools
import warnings
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

import numpy as np

from ...messages import Design
from ...modeling import Algebra, Array, Indices, implied_bounds
from .._tolerances import HUGE_BOUND
from ._degrees_of_freedom import DegreesOfFreedom, Equations

if TYPE_CHECKING:
    from scipy.stats.qmc import Sobol

#: Starts that are drawn at a time.
_BATCH = 64
#: Times a variable's usual size. Rows that allow more, as of a penalty, say nothing of its values.
_FARTHEST = 1e3


class Sampler:
    """Draws starts, of which the n-th is the same in whichever process it is asked for.

    With ``equations``, it varies the degrees of freedom and solves for the rest.
    """

    def __init__(
        self, algebra: Algebra, equations: Callable[[], Equations] | None, seed: int
    ) -> None:
        self._algebra, self._space = algebra, algebra.space
        self._equations, self._seed = equations, seed

    def box(self, columns: Indices) -> tuple[Array, Array]:
        """The range that each of some variables is drawn from: its bounds, or those of the rows."""
        space = self._space
        low, high, start = space.lower[columns], space.upper[columns], space.initial[columns]
        reach, least, most = np.maximum(5.0, np.abs(start) / 2), low, high
        if (high - low >= HUGE_BOUND).any():
            least, most = (side[columns] for side in self._implied_bounds)
            start = np.clip(start, least, most)
        least = np.where(least > start - _FARTHEST * reach, least, start - reach)
        most = np.where(most < start + _FARTHEST * reach, most, start + reach)
        low, high = np.where(low > -HUGE_BOUND, low, least), np.where(high < HUGE_BOUND, high, most)
        # Rounding would otherwise give the outermost integers half a share.
        return low - space.is_integer[columns] / 2, high + space.is_integer[columns] / 2

    @functools.cached_property
    def _implied_bounds(self) -> tuple[Array, Array]:
        return implied_bounds(self._algebra)

    @functools.cached_property
    def _freedom(self) -> DegreesOfFreedom | None:
        return None if self._equations is None else DegreesOfFreedom(self._equations(), self._space)

    @functools.cached_property
    def _columns(self) -> Indices:
        """The variables to sample: the decisions, and bounded states with no initial value."""
        space = self._space
        is_bounded = (space.lower > -HUGE_BOUND) & (space.upper < HUGE_BOUND)
        is_decision = self._freedom.is_decision if self._freedom else True
        if not np.any(is_decision):  # the starts can only lead to other roots of the equalities
            return np.arange(len(space.names))
        return np.flatnonzero(is_decision | (is_bounded & ~space.is_initialised))

    @functools.cached_property
    def _engine(self) -> Sobol:
        from scipy.stats import qmc  # slow to import

        return qmc.Sobol(min(len(self._columns), qmc.Sobol.MAXDIM), seed=self._seed)

    def designs(self, positions: range) -> Iterator[Design]:
        if not positions or not len(self._columns):
            return
        space, columns, (low, high) = self._space, self._columns, self.box(self._columns)
        for fractions in self._fractions(positions):
            values = space.initial.copy()
            values[columns] = low + np.resize(fractions, len(columns)) * (high - low)
            values = space.project(values)
            if self._freedom and self._freedom.is_decision.sum() == len(columns) < len(values):
                values = self._freedom.settle(values)
            yield Design(values)

    def _fractions(self, positions: range) -> Iterator[Array]:
        engine = self._engine
        if engine.num_generated > positions.start:
            engine.reset()
        if engine.num_generated < positions.start:
            engine.fast_forward(positions.start - engine.num_generated)
        for first in positions[::_BATCH]:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", UserWarning)  # on counts that are no power of two
                batch = engine.random(min(_BATCH, positions.stop - first))
            yield from batch
