"""External functions, apart from the model that declared them."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

from pyomo.core import ExternalFunction
from pyomo.core.base.external import PythonCallbackFunction

from .._types import Expression
from ..pyomo_tools import internals


class External:
    """The data needed to declare an ``ExternalFunction`` again, in another model or process."""

    def __init__(self, function: ExternalFunction) -> None:
        self.is_python = isinstance(function, PythonCallbackFunction)
        self._keywords = internals.declaration_of(function)

    def __getstate__(self) -> dict[str, object]:
        return {key: item for key, item in vars(self).items() if key != "own"}

    def declare(self) -> ExternalFunction:
        return ExternalFunction(**self._keywords)

    @functools.cached_property
    def own(self) -> ExternalFunction:
        """A cached declaration of the function that belongs to no model."""
        return self.declare()


class FunctionCall(NamedTuple):
    """One use of an external function."""

    external: External
    #: The arguments that are text, with ``None`` in place of each numeric one.
    arguments: tuple[object, ...]

    def on_expressions(
        self, function: ExternalFunction, operands: Sequence[Expression]
    ) -> Expression:
        rest = iter(operands)
        return function(*[next(rest) if item is None else item for item in self.arguments])

    def on_numbers(self, *numbers: float) -> float:
        """Evaluate the call on plain numbers. Gives NaN where the function is undefined."""
        try:
            return float(self.on_expressions(self.external.own, [*map(float, numbers)])())
        except Exception:  # it may raise anything
            return math.nan
