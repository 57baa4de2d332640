"""Multipliers out of one solve and into the next, through Pyomo's Suffixes."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray
from pyomo.core import Suffix

from ...messages import Scalarisation, Vector
from ...modeling import Handles, Model, Row, read_suffix, write_suffix

Packed = NDArray[np.float32]

_BOUNDS_OUT = ("ipopt_zL_out", "ipopt_zU_out")
_BOUNDS_IN = ("ipopt_zL_in", "ipopt_zU_in")


class Multipliers:
    """Packs a tangent's weights, the constraints' duals and the bounds' into one vector."""

    def __init__(self, model: Model, handles: Handles, spans: Vector) -> None:
        self._model, self._handles, self._spans = model, handles, spans

    def ask(self, for_rows: bool, for_bounds: bool) -> None:
        """Declare just these Suffixes, since some interfaces raise at one that they cannot fill."""
        self._declare("dual", for_rows, Suffix.IMPORT)
        for name in _BOUNDS_OUT:
            self._declare(name, for_bounds, Suffix.IMPORT)
        for name in _BOUNDS_IN:
            self._declare(name, for_bounds, Suffix.EXPORT)

    def _declare(self, name: str, is_wanted: bool, direction: int) -> None:
        suffix = self._model.component(name)
        if not is_wanted:
            self._model.del_component(name)
        elif suffix is None:
            self._model.add_component(name, Suffix(direction=direction))
        else:
            suffix.clear()
            suffix.direction = direction

    def pack(self, tangent: Vector | None) -> Packed | None:
        """The last solve's multipliers, normalised so that those of two points can be averaged."""
        model, handles = self._model, self._handles
        if tangent is None or model.component(_BOUNDS_OUT[0]) is None:
            return None
        weights = [weight * span for weight, span in zip(tangent, self._spans, strict=True)]
        duals = read_suffix(model.dual, handles.constraints)
        bounds = sum(read_suffix(model.component(name), handles.variables) for name in _BOUNDS_OUT)
        with np.errstate(over="ignore"):
            packed = (np.r_[weights, duals, bounds] / sum(weights)).astype(np.float32)
        return packed if np.isfinite(packed).all() else None

    def offer(self, packed: Packed, ray: Scalarisation, rows: dict[int, Row]) -> None:
        """Start an mNBI subproblem from these, rescaled so that it is stationary in t."""
        assert ray.direction is not None
        model, handles = self._model, self._handles
        numbers, count = packed.astype(float), len(self._spans)
        numbers[:count] /= self._spans
        bound = ray.bound_axes
        if not (rate := -numbers[bound] @ np.take(ray.direction, bound)) > 0:
            return
        numbers /= rate
        duals, bounds = np.split(numbers[count:], [len(handles.constraints)])
        model.dual.direction = Suffix.IMPORT_EXPORT
        write_suffix(model.dual, handles.constraints, duals)
        write_suffix(
            model.dual, [rows[i + 1] for i in bound], -(numbers[:count] * ray.scale)[bound]
        )
        write_suffix(model.ipopt_zL_in, handles.variables, np.maximum(bounds, 0.0))
        write_suffix(model.ipopt_zU_in, handles.variables, np.minimum(bounds, 0.0))
