"""External functions, which only Pyomo can evaluate.

Each call is compiled as its second-order Taylor polynomial. The centre and coefficients are
inputs, which are filled in at the very point being evaluated, so that values and derivatives
are exact.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import casadi
import numpy as np

from ...modeling import Array, ExternalCall
from .._tolerances import DIFFERENCE_STEP, LEAST_ARGUMENT


class _Expansion(NamedTuple):
    call: int
    arguments: casadi.SX
    coefficients: casadi.SX


class Externals:
    def __init__(self) -> None:
        #: The functions of the model being solved. Clones share a compilation, not these.
        self.calls: Sequence[ExternalCall] = ()
        #: The first exception that a function has raised since this was last cleared.
        self.error: Exception | None = None
        self._levels: list[list[_Expansion]] = []
        self._readers: list[casadi.Function] = []
        self._last: tuple[bytes, Array] = (b"", np.empty(0))

    def expand(self, call: int, level: int, arguments: list[casadi.SX]) -> casadi.SX:
        """The polynomial for a call whose arguments hold ``level`` nested external calls."""
        count, point = len(arguments), casadi.vertcat(casadi.SX(0, 1), *arguments)
        centre, slope = casadi.SX.sym("centre", count), casadi.SX.sym("slope", count)
        height, curvature = casadi.SX.sym("height"), casadi.SX.sym("curvature", count, count)
        coefficients = casadi.vertcat(centre, height, slope, casadi.vec(curvature))
        self._levels += [[] for _ in range(level + 1 - len(self._levels))]
        self._levels[level].append(_Expansion(call, point, coefficients))
        step = point - centre
        return height + casadi.dot(slope, step) + casadi.dot(step, curvature @ step) / 2

    def close(self, x: casadi.SX, p: casadi.SX) -> casadi.SX:
        """The symbols of all the coefficients, in the order in which they are evaluated."""
        known = casadi.SX(0, 1)
        for level in self._levels:
            points = [casadi.densify(expansion.arguments) for expansion in level]
            self._readers.append(casadi.Function("arguments", [x, p, known], points))
            known = casadi.vertcat(known, *(expansion.coefficients for expansion in level))
        return known

    def bind(self, calls: Sequence[ExternalCall]) -> None:
        self.calls, self.error, self._last = calls, None, (b"", np.empty(0))

    def coefficients(self, x: Array, p: Array) -> Array:
        key = x.tobytes() + p.tobytes()
        if key != self._last[0]:
            known = np.empty(0)
            for level, reader in zip(self._levels, self._readers, strict=True):
                points = [point.full().ravel() for point in reader.call([x, p, known])]
                parts = map(self._evaluate, level, points)
                known = np.concatenate([known, *parts])
            self._last = (key, known)
        return self._last[1]

    def _evaluate(self, expansion: _Expansion, point: Array) -> Array:
        try:
            height, slope, curvature = _derivatives(self.calls[expansion.call], point, 2)
        except Exception as error:  # outside its domain: the solver shortens its step
            self.error = self.error or error
            return np.full(expansion.coefficients.numel(), math.nan)
        return np.concatenate([point, [height], slope, curvature.ravel()])


def _derivatives(call: ExternalCall, point: Array, order: int) -> tuple[float, Array, Array]:
    """The value, gradient and Hessian in the free arguments, of which ``order`` are wanted."""
    count = len(point)
    slope, curvature = np.zeros(count), np.zeros((count, count))
    given = min(order, call.order)
    height, gradient, packed = call.evaluate(point.tolist(), given)
    free = [i for i in range(count) if call.is_free[i]]
    for i in free:
        row = call.columns[i]
        if given >= 1:
            slope[i] = gradient[row]
        for j in free if given == 2 else ():
            low, high = sorted((row, call.columns[j]))
            curvature[i, j] = packed[low + high * (high + 1) // 2]
    for i in free if given < order else ():
        step = (
            DIFFERENCE_STEP * max(abs(point[i]), LEAST_ARGUMENT) * (1 if order - given == 1 else 10)
        )
        shift = step * np.eye(count)[i]
        above, below = (_derivatives(call, point + s * shift, order - 1) for s in (1, -1))
        if not given:
            slope[i] = (above[0] - below[0]) / (2 * step)
        curvature[i] = (above[1] - below[1]) / (2 * step)
    return height, slope, (curvature + curvature.T) / 2
