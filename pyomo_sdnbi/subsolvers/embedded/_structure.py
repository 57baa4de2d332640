"""A nonlinear program as CasADi is given it: a structure to compile, and numbers for each solve."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from ...modeling import Array, ExternalCall, TapeStep


class Structure(NamedTuple):
    """All that a compilation depends on. Costs and rows are positions among the steps."""

    #: As on a ``Tape``, or ``("linear", constant, coefficients, *operands)``.
    steps: list[TapeStep]
    costs: list[int]
    sparse_rows: list[int]
    dense_rows: list[int]
    variables: int
    parameters: int


class ProgramNumbers(NamedTuple):
    """The numbers of one solve. Multipliers are CasADi's: positive at an active upper bound."""

    start: Array
    #: The last multiplies the objective, which is how a maximum is sought.
    parameters: Array
    #: Each is the lower bounds and the upper ones.
    variable_bounds: tuple[Array, Array]
    row_bounds: tuple[Array, Array]
    #: Of the bounds and of the rows, for a warm start.
    multipliers: tuple[Array, Array] | None
    is_integer: list[bool]
    external_calls: Sequence[ExternalCall]


def by_width(widths: Sequence[float], variables: int) -> tuple[list[int], list[int], list[int]]:
    """Sort rows, by their numbers of variables, into sparse, dense and constant ones.

    A dense row and a dense column in one Jacobian make it quadratic to build. IPOPT would count a
    constant row against the degrees of freedom.
    """
    most = max(100, variables // 10)
    sparse = [i for i, width in enumerate(widths) if 0 < width <= most]
    dense = [i for i, width in enumerate(widths) if width > most]
    return sparse, dense, [i for i, width in enumerate(widths) if not width]
