"""A Python function that CasADi can call in mid-solve."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import casadi
import numpy as np


class Callback(casadi.Callback):
    """Maps dense vectors of the given sizes to one, with no derivative and no copying."""

    def __init__(self, function: Callable[..., Any], inputs: Sequence[int], output: int) -> None:
        super().__init__()
        self._function, self._inputs, self._output = function, inputs, output
        self.construct("callback", {})

    def get_n_in(self) -> int:
        return len(self._inputs)

    def get_sparsity_in(self, index: int) -> Any:
        return casadi.Sparsity.dense(self._inputs[index])

    def get_sparsity_out(self, index: int) -> Any:
        return casadi.Sparsity.dense(self._output)

    def has_eval_buffer(self) -> bool:
        return True

    def eval_buffer(self, arguments: Any, results: Any) -> int:
        vectors = [np.frombuffer(argument or b"", dtype=float) for argument in arguments]
        if results[0] is not None:
            np.frombuffer(results[0], dtype=float)[:] = self._function(*vectors)
        return 0
