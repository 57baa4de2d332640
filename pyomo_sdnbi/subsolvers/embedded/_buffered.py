"""Call a CasADi function on NumPy arrays. An ordinary call spends long on copying them."""

from __future__ import annotations

from typing import Any

import numpy as np
from casadi import Function

from ...modeling import Array


class Buffered:
    def __init__(self, function: Function) -> None:
        self._function = function
        self._sizes = [function.nnz_out(i) for i in range(function.n_out())]
        self._buffer, self._run = function.buffer()

    def __call__(self, *inputs: Array) -> list[Array]:
        """The nonzeros of each output, from those of every input."""
        arguments = [np.ascontiguousarray(array, dtype=float) for array in inputs]
        outputs = [np.full(size, np.nan) for size in self._sizes]
        for i, array in enumerate(arguments):
            self._buffer.set_arg(i, array.data)
        for i, array in enumerate(outputs):
            self._buffer.set_res(i, array.data)
        self._run()
        return outputs

    def stats(self) -> dict[str, Any]:
        """Of the last call."""
        return dict(self._buffer.stats())
