"""Solve subproblems with the embedded IPOPT or Bonmin, all through one compiled program."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from pyomo.common.gc_manager import PauseGC
from pyomo.opt import SolverStatus, TerminationCondition

from ...modeling import Algebra, Array, stage
from .._tolerances import CONSTANT_ROW
from ..embedded import EmbeddedSolver, ParametricProgram, ProgramNumbers
from ._request import Multipliers, Request, Response

#: An algebra has another program for each set of fixed variables. Of small programs more are kept,
#: since a local search goes round the same neighbouring configurations in each subproblem.
_PROGRAMS_KEPT, _SMALL_PROGRAMS_KEPT = 12, 64
#: Nonzeros in a program's derivatives.
_SMALL = 2000


class Embedded:
    def __init__(self, solver: EmbeddedSolver, logfile: str | None) -> None:
        self._solver, self._logfile = solver, logfile
        self._leaves_unbounded = functools.lru_cache(_PROGRAMS_KEPT)(_leaves_unbounded_variable)
        self._programs: dict[tuple[object, ...], tuple[ParametricProgram, Any]] = {}

    def _program(self, request: Request) -> tuple[ParametricProgram, Any]:
        """The program for a request's fixed variables, and its compiled functions."""
        algebra, (lower, upper) = request.algebra, request.variable_bounds
        is_fixed = lower == upper
        exponents = lower[is_fixed].tobytes() if algebra.formulas.has_variable_powers else b""
        counted = _counted_objectives(request, self._leaves_unbounded)
        key = algebra, is_fixed.tobytes(), exponents, counted
        if (found := self._programs.pop(key, None)) is None:
            with stage("building derivatives"), PauseGC():
                program = ParametricProgram(algebra, is_fixed, lower, counted)
                found = program, self._solver.compile(program.structure)
                found[1].differentiate()
        kept = _SMALL_PROGRAMS_KEPT if found[1].nonzeros <= _SMALL else _PROGRAMS_KEPT
        self._programs = dict([*self._programs.items(), (key, found)][-kept:])
        return found

    def prepare(self, request: Request) -> None:
        self._program(request)

    def solve(self, request: Request) -> Response:
        (program, compiled), (lower, upper) = self._program(request), request.variable_bounds
        values = np.where(lower == upper, lower, request.start)
        if (name := _violated_constant_row(request.algebra, program, values)) is not None:
            return Response(TerminationCondition.infeasible, f"'{name}' can never hold")
        if not len(program.columns):
            return Response(TerminationCondition.optimal, "No free variables", values=values)
        inputs = _inputs(request, program, values)
        ended = self._solver.run(
            compiled, inputs, request.options, request.seconds, logfile=self._logfile
        )
        response = Response(
            ended.condition, ended.message, seconds=ended.seconds, iterations=ended.iterations
        )
        status = TerminationCondition.to_solver_status(ended.condition)
        if ended.x is None or status == SolverStatus.error:
            return response
        values[program.columns] = ended.x[:-1]
        if ended.multipliers is None:
            return response._replace(values=values)
        of_bounds, of_rows = ended.multipliers
        rows, bounds = np.zeros(len(request.algebra.rows)), np.zeros(len(values))
        rows[program.rows], bounds[program.columns] = -of_rows[program.row_places], -of_bounds[:-1]
        multipliers = Multipliers(-of_rows[program.block_places], rows, bounds)
        return response._replace(values=values, multipliers=multipliers)


def _counted_objectives(request: Request, leaves_unbounded: Callable[..., bool]) -> tuple[int, ...]:
    """All objectives, so that one program serves, unless those that play no part may do harm.

    Such an objective's derivative may be NaN, and a variable that only it has may run away.
    """
    block, everything = request.block, tuple(range(len(request.weights)))
    needed = tuple(i for i in everything if block.cost[i] or block.matrix[i].any())
    if needed in ((), everything):
        return everything
    may_harm = request.is_retry or leaves_unbounded(request.algebra, needed)
    return needed if may_harm else everything


def _leaves_unbounded_variable(algebra: Algebra, objectives: tuple[int, ...]) -> bool:
    """Whether a variable that lacks a bound is in no row and in none of these objectives."""
    space, goals = algebra.space, algebra.objectives.matrix[list(objectives)]
    is_loose = algebra.is_used & np.isinf(space.upper - space.lower)
    in_use = np.union1d(algebra.rows.matrix.indices, goals.indices)
    is_loose[algebra.formulas.columns(in_use.tolist())] = False
    return bool(is_loose.any())


def _violated_constant_row(
    algebra: Algebra, program: ParametricProgram, values: Array
) -> str | None:
    """The name of a row that has no free variable and does not hold, if there is one."""
    rows, constant = algebra.rows, program.constant_rows
    if not len(constant):
        return None
    levels = rows.at(algebra.formulas.values(values))[constant]
    slack = np.minimum(levels - rows.lower[constant], rows.upper[constant] - levels)
    allowed = CONSTANT_ROW * np.maximum(1.0, np.abs(levels - rows.constants[constant]))
    return next((rows.names[i] for i in constant[~(slack >= -allowed)]), None)


def _inputs(request: Request, program: ParametricProgram, values: Array) -> ProgramNumbers:
    rows, block, columns = request.algebra.rows, request.block, program.columns

    def for_rows(own: Array, of_block: Array) -> Array:
        numbers = np.empty(len(program.rows) + len(of_block))
        numbers[program.row_places], numbers[program.block_places] = own[program.rows], of_block
        return numbers

    # A block's row is bounded by zero, since IPOPT relaxes a bound by a share of its size.
    shifts = np.where(block.upper < math.inf, block.upper, 0.0)
    in_rows = np.column_stack([block.matrix.diagonal(), block.matrix[:, -1], -shifts])
    in_cost = np.column_stack([block.cost[:-1], np.zeros((len(shifts), 2))])
    in_cost[0, 1:] = block.cost[-1], block.offset
    (lower, upper), reach = request.variable_bounds, math.inf if block.has_t else 0.0
    multipliers, given = None, request.start_multipliers
    if given is not None and given.rows is not None and given.bounds is not None:
        multipliers = -np.r_[given.bounds[columns], 0.0], -for_rows(given.rows, given.objectives)
    return ProgramNumbers(
        np.r_[values[columns], request.start_of_t],
        np.r_[values[program.fixed], in_rows.ravel(), in_cost.ravel(), 1.0],
        (np.r_[lower[columns], -reach], np.r_[upper[columns], reach]),
        (
            for_rows(rows.lower - rows.constants, block.lower - shifts),
            for_rows(rows.upper - rows.constants, block.upper - shifts),
        ),
        multipliers,
        [*request.algebra.space.is_integer[columns].tolist(), False],
        program.external_calls,
    )
