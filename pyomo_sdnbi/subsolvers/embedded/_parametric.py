"""A nonlinear program as CasADi gets it, and one such for all the subproblems of an algebra."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...modeling import Algebra, Array, ExternalCall, Indices, Mask, TapeStep, watched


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


class ParametricProgram:
    """The algebra's rows, and a block: a cost, and a row for each objective, in them and in ``t``.

    Its variables are the ``columns`` and then ``t``. Its rows are the algebra's ``rows`` and the
    block's, at ``block_places``. Its parameters are the values of the ``fixed`` columns, and then
    for each objective its coefficient, that of ``t`` and a constant, in its row and in the cost.
    """

    def __init__(
        self, algebra: Algebra, is_fixed: Mask, values: Array, counted: Sequence[int] = ()
    ) -> None:
        """Objectives that are not ``counted`` are zero in it. With none, it has no block.

        Of the ``values``, only those of fixed variables in exponents matter.
        """
        formulas, rows, goals = algebra.formulas, algebra.rows, algebra.objectives
        live = np.flatnonzero(np.isfinite(rows.sides) & (np.diff(rows.matrix.indptr) > 0))
        roots = [*rows.matrix[live].indices.tolist(), *goals.matrix[list(counted)].indices.tolist()]
        needed = formulas.under(roots)
        used = np.array([node for node in needed if node < formulas.variables], dtype=int)
        self.columns, self.fixed = used[~is_fixed[used]], used[is_fixed[used]]
        self.external_calls: list[ExternalCall] = []
        #: A step has the position of the node that it stands for.
        self._steps: list[TapeStep] = [("constant", 0.0)] * len(formulas)
        #: Per step, how many free variables lie under it, counted with repeats.
        self._widths = [0.0] * len(formulas)
        self._list_nodes(algebra, needed[len(used) :], values)
        bodies = [self._add_sum(*rows.terms(i), 0.0) for i in watched(live.tolist())]
        block_rows, costs = self._add_block(algebra, counted) if counted else ([], [])
        bodies += block_rows
        count = len(self.columns) + bool(counted)
        sparse, dense, constant = by_width([self._widths[body] for body in bodies], count)
        order = np.array(sparse + dense, dtype=int)
        self.block_places = np.argsort(order)[len(order) - len(block_rows) :]
        self.row_places = np.flatnonzero(order < len(live))
        self.rows, self.constant_rows = live[order[self.row_places]], live[constant]
        narrow, wide = ([bodies[i] for i in group] for group in (sparse, dense))
        parameters = len(self.fixed) + 6 * len(block_rows)
        self.structure = Structure(self._steps, costs, narrow, wide, count, parameters)

    def _list_nodes(self, algebra: Algebra, nodes: list[int], values: Array) -> None:
        formulas, steps, widths = algebra.formulas, self._steps, self._widths
        for index, column in enumerate(self.fixed.tolist()):
            steps[column] = ("parameter", index)
        for index, column in enumerate(self.columns.tolist()):
            steps[column], widths[column] = ("variable", index), 1.0
        levels, calls = [0] * len(steps), self.external_calls
        for node in watched(nodes):
            operation, operands, coefficients, constant, call = formulas.step(node)
            widths[node] = sum(map(widths.__getitem__, operands))
            levels[node] = level = max(map(levels.__getitem__, operands), default=0) if calls else 0
            if operation == "linear":
                steps[node] = (operation, constant, coefficients, *operands)
            elif call is None:
                steps[node] = (operation, *operands)
            else:
                steps[node], levels[node] = (operation, len(calls), level, *operands), level + 1
                numeric = [i for i, text in enumerate(call.arguments) if text is None]
                sample = call.on_expressions(call.external.own, [0.0] * len(operands))
                calls.append(ExternalCall(sample, numeric, [widths[i] > 0 for i in operands]))
            # With a symbolic p, the second derivative of x**p at x = 0 is NaN even for p = 1.
            if operation == "power" and not widths[p := operands[1]] and formulas.number(p) is None:
                steps[p] = ("constant", formulas.value_of(p, values))

    def _add(self, step: TapeStep, operands: Sequence[int] = (), width: float = 0.0) -> int:
        self._steps.append((*step, *operands))
        self._widths.append(width + sum(map(self._widths.__getitem__, operands)))
        return len(self._steps) - 1

    def _add_sum(self, nodes: Indices, coefficients: Array, constant: float) -> int:
        return self._add(("linear", constant, tuple(coefficients.tolist())), nodes.tolist())

    def _add_block(self, algebra: Algebra, counted: Sequence[int]) -> tuple[list[int], list[int]]:
        """Add each objective's row and its term of the cost, and return their positions."""
        goals, numbers = algebra.objectives, itertools.count(len(self.fixed))
        t = self._add(("variable", len(self.columns)), width=1.0)

        def affine_in(objective: int) -> int:
            a, b, c = (self._add(("parameter", next(numbers))) for _ in range(3))
            products = (self._add(("product",), pair) for pair in ((a, objective), (b, t)))
            return self._add(("sum",), [*products, c])

        bodies = [
            self._add_sum(*goals.terms(i), constant)
            if i in counted
            else self._add(("constant", 0.0))
            for i, constant in enumerate(goals.constants.tolist())
        ]
        return list(map(affine_in, bodies)), list(map(affine_in, bodies))
