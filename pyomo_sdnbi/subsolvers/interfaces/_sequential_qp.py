"""Solve the subproblems of a convex quadratic model with HiGHS's QP solver, from their matrices.

A weighted sum is one QP. A limit or a ray on a quadratic objective makes a quadratic row, and then
it takes a few: sequential quadratic programming, with the exact Hessian of the Lagrangian. The
tangents from its earlier steps stay as rows, which keeps it from overshooting.
"""

from __future__ import annotations

import functools
import math

import numpy as np
from pyomo.opt import TerminationCondition as Condition
from scipy import sparse

from ...modeling import Array, Indices, QuadraticModel, stage
from .._conventions import Options
from ._kept_highs import run_on_its_threads
from ._linear_program import Affine, LinearProgram
from ._request import Interface, Request, Response

_MOST_STEPS = 40
#: In scaled units, how far a quadratic row may be above its tangent at a solution.
_CURVED = 1e-8
#: In scaled units. A step this short is within HiGHS's tolerances, and no later one gains more.
_SETTLED = 1e-5
#: A share of the cost's terms. HiGHS's own tolerances leave about this duality gap.
_SMALLEST_GAP = 1e-6
#: The least share of its multiplier that a row keeps in the Hessian of the next step.
_KEPT = 0.01
#: Times the variables and rows. An active-set method that takes more iterations is cycling.
_CYCLING = 20


class SequentialQp(Interface):
    name = "highs_qp"

    def __init__(self) -> None:
        self._model = functools.lru_cache(2)(QuadraticModel.of)

    def prepare(self, request: Request) -> None:
        with stage("building derivatives"):
            self._model(request.algebra)

    def solve(self, request: Request) -> Response:
        if (model := self._model(request.algebra)) is None:
            return Response(Condition.error, "the model is not quadratic")
        block, count = request.block, len(request.algebra.rows)
        # For each quadratic, its factor in the cost and in its row, which is at that place.
        places = np.array(list(model.hessians), dtype=int)
        in_cost = np.r_[np.zeros(count), block.cost[:-1]][places]
        in_row = np.r_[np.ones(count), block.matrix.diagonal()][places]
        hessians, prices = list(model.hessians.values()), _first_prices(request)[places]
        x, seconds = np.r_[request.start, request.start_of_t], 0.0
        program, earlier = _linearised(request, model, x), list[LinearProgram]()
        for step in range(1, _MOST_STEPS + 1):
            hessian = sum(c * h for c, h in zip(in_cost - prices * in_row, hessians, strict=True))
            options = request.with_time_left("time_limit").options
            status, moved, duals, spent = _solve(
                _joined(program, earlier, places), hessian, x, options
            )
            seconds += spent
            if status != "kOptimal":
                is_empty = status == "kInfeasible"  # tangents relax a convex set
                condition = Condition.infeasible if is_empty else Condition.error
                return Response(condition, status.removeprefix("k"), seconds=seconds)
            own, old = np.split(duals, [len(program.row_lower)])
            own[places] += old.reshape(-1, len(places)).sum(axis=0)
            earlier.append(program)
            shift, x = (moved - x)[:-1], moved
            program = _linearised(request, model, x)
            levels = program.matrix[places] @ x
            excess = np.maximum(
                levels - program.row_upper[places], program.row_lower[places] - levels
            )
            gap = program.duality_gap(x, own)
            allowed = max(request.gap, _SMALLEST_GAP * float(np.abs(program.cost) @ np.abs(x)))
            if excess.max() <= _CURVED and (gap <= allowed or np.abs(shift).max() <= _SETTLED):
                multipliers = program.multipliers(own, len(block.matrix))
                response = Response(Condition.optimal, "", None, x[:-1], multipliers, seconds, step)
                return response._replace(duality_gap=gap if gap < math.inf else None)
            prices = np.where(
                np.abs(own[places]) > _KEPT * np.abs(prices), own[places], _KEPT * prices
            )
        return Response(Condition.error, "its steps do not converge", seconds=seconds)


def _first_prices(request: Request) -> Array:
    """A guess at each row's multiplier: the start's, or else one of the right sign."""
    rows, given = request.algebra.rows, request.start_multipliers
    if given is not None and given.rows is not None:
        return np.r_[given.rows, given.objectives]
    return np.r_[np.where(np.isfinite(rows.upper), -1.0, 1.0), np.full(len(request.weights), -1.0)]


def _linearised(request: Request, model: QuadraticModel, x: Array) -> LinearProgram:
    matrix, constants = model.tangents(x[:-1])
    count = len(request.algebra.rows)
    parts = (Affine(matrix[part], constants[part]) for part in (slice(count), slice(count, None)))
    return LinearProgram.of(request, *parts)


def _joined(program: LinearProgram, earlier: list[LinearProgram], rows: Indices) -> LinearProgram:
    """The program, followed by these rows of each earlier one."""
    return program._replace(
        matrix=sparse.csr_array(
            sparse.vstack([program.matrix, *(p.matrix[rows] for p in earlier)])
        ),
        row_lower=np.concatenate([program.row_lower, *(p.row_lower[rows] for p in earlier)]),
        row_upper=np.concatenate([program.row_upper, *(p.row_upper[rows] for p in earlier)]),
    )


def _solve(
    program: LinearProgram, hessian: sparse.csr_array, centre: Array, options: Options
) -> tuple[str, Array, Array, float]:
    """Add a quadratic term about a centre, and solve. Returns the status, x, duals and seconds."""
    import highspy

    highs, matrix, (height, width) = highspy.Highs(), program.matrix, program.matrix.shape
    for key, item in ({"qp_iteration_limit": _CYCLING * (height + width)} | options).items():
        highs.setOptionValue(key, item)
    highs.addVars(width, program.lower, program.upper)
    cost = program.cost - np.r_[hessian @ centre[:-1], 0.0]
    highs.changeColsCost(width, np.arange(width, dtype=np.int32), cost)
    sides = program.row_lower, program.row_upper
    highs.addRows(height, *sides, matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data)
    half = sparse.csr_array(sparse.triu(hessian))
    starts = np.r_[half.indptr, half.nnz].astype(np.int32)
    highs.passHessian(width, half.nnz, 1, starts, half.indices, half.data)
    run_on_its_threads(highs)
    found = highs.getSolution()
    x = np.clip(found.col_value, program.lower, program.upper) if found.value_valid else centre
    return highs.getModelStatus().name, x, np.array(found.row_dual), highs.getRunTime()
