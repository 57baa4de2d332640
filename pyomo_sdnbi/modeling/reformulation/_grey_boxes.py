"""Write a PyNumero grey box as constraints on external functions."""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from pyomo.core import Constraint, ConstraintList, ExternalFunction
from scipy import sparse

from .._types import Array, Component, Model


class _VectorFunction:
    """A grey box's outputs or residuals as scalar functions that share one cached evaluation."""

    def __init__(self, box: object, values: str, jacobian: str) -> None:
        self._box, self._methods = box, (values, jacobian)
        self._last: dict[str, tuple[tuple[float, ...], Array]] = {}

    def _evaluate(self, order: int, inputs: Sequence[float]) -> Array:
        method, key = self._methods[order], tuple(inputs)
        if method not in self._last or self._last[method][0] != key:
            self._method("set_input_values")(np.array(key, dtype=float))
            found = self._method(method)()
            self._last[method] = key, np.array(found.toarray() if sparse.issparse(found) else found)
        return self._last[method][1]

    def _method(self, name: str) -> Callable[..., Any]:
        return getattr(self._box, name)

    def value(self, index: int, *inputs: float) -> float:
        return float(self._evaluate(0, inputs)[index])

    def gradient(self, index: int, inputs: Sequence[float], fixed: object) -> list[float]:
        return list(map(float, self._evaluate(1, inputs)[index]))


def open_grey_box(box: Component, block: Model) -> None:
    """Put the box's equations on ``block``, and deactivate it."""
    external = box.get_external_model()
    block.equations = ConstraintList()
    for row in box.component_data_objects(Constraint, active=True):  # the box's own additions
        block.equations.add(row.expr)
    box.deactivate()
    if external is None:
        return
    inputs = list(box.inputs.values())
    for kind, targets in (
        ("outputs", list(box.outputs.values())),
        ("equality_constraints", [0] * external.n_equality_constraints()),
    ):
        vector = _VectorFunction(external, f"evaluate_{kind}", f"evaluate_jacobian_{kind}")
        for index, target in enumerate(targets):
            function = ExternalFunction(
                function=functools.partial(vector.value, index),
                gradient=functools.partial(vector.gradient, index),
            )
            block.add_component(f"{kind}_{index}", function)
            block.equations.add(function(*inputs) == target)
