"""Solve an LP's subproblems by PIQP's sparse interior-point method, and check what it returns.

PIQP's own status is not read. A solution counts if it is feasible and its duals prove it optimal.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from pyomo.opt import TerminationCondition as Condition
from scipy import sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee

from ...modeling import Algebra, Array, violation
from .._tolerances import PLAINLY_FEASIBLE
from ..isolation import Lost, contained
from . import _piqp_script
from ._linear_program import Affine, LinearProgram
from ._request import Request, Response

#: Iterations of the first solve, which is a trial, and of later ones. Most take about fifty.
_IN_TRIAL, _MOST_ITERATIONS = 100, 300
#: The work of a solve: for each coefficient, and for each multiplication of a factorisation.
_WORK_PER_TERM, _WORK_PER_PRODUCT = 4.5e-6, 2e-9
#: A share of the cost's terms. PIQP does not close a smaller duality gap.
_SMALLEST_GAP = 1e-8
#: A share of its terms. A limit that is this near an objective's optimum holds it there.
_AT_OPTIMUM = 1e-6


class _Optimum(NamedTuple):
    program: LinearProgram
    x: Array
    duals: Array


class InteriorPoint:
    def __init__(self, algebra: Algebra) -> None:
        self._algebra, count = algebra, len(algebra.space.names)
        self._bodies = [
            Affine(sums.matrix[:, :count], sums.constants)
            for sums in (algebra.rows, algebra.objectives)
        ]
        #: By objective, its optimum with no limits on the others.
        self._optima: dict[int, _Optimum] = {}
        #: Inside PIQP, for the latest request.
        self.seconds = 0.0
        self._iterations = _IN_TRIAL

    @property
    def least_work(self) -> float:
        """That of a solve, if its factorisations had no fill-in."""
        return _WORK_PER_TERM * self._algebra.rows.matrix.nnz

    @functools.cached_property
    def work(self) -> float:
        """That of a solve, by the width of the band that holds all but the matrix's dense lines."""
        matrix = self._bodies[0].matrix
        graph = sparse.csr_matrix(sparse.bmat([[None, matrix], [matrix.T, None]]))
        is_dense = np.diff(graph.indptr) > math.sqrt(graph.shape[0])
        graph = graph[~is_dense][:, ~is_dense]
        places = np.argsort(reverse_cuthill_mckee(graph, symmetric_mode=True))
        firsts, entries = places.copy(), graph.tocoo()
        np.minimum.at(firsts, entries.row, places[entries.col])
        widths = (places - firsts + is_dense.sum()).astype(float)
        return self.least_work + _WORK_PER_PRODUCT * float(widths @ widths)

    def solve(
        self, request: Request, must_stop: Callable[[], bool] = bool, is_careful: bool = False
    ) -> Response | None:
        """An optimal solution, or ``None`` if there is none that passes the checks.

        A careful solve refines each Newton step, and regularises it less.
        """
        self.seconds, program = 0.0, LinearProgram.of(request, *self._bodies)
        run = functools.partial(self._run, request, must_stop, is_careful)
        face = self._face(request, program, run)
        if (found := run(face or program)) is None:
            return None
        block, x, self._iterations = request.block, found.x, _MOST_ITERATIONS
        if not block.matrix.any() and len(weighted := np.flatnonzero(block.cost)) == 1:
            self._optima[int(weighted[0])] = found
        return Response(
            Condition.optimal,
            values=x[:-1],
            multipliers=None if face else program.multipliers(found.duals, len(block.matrix)),
            seconds=self.seconds,
            duality_gap=None if face else program.duality_gap(x, found.duals),
        )

    def _run(
        self,
        request: Request,
        must_stop: Callable[[], bool],
        is_careful: bool,
        program: LinearProgram,
    ) -> _Optimum | None:
        seconds = None if request.seconds is None else request.seconds - self.seconds

        def is_over() -> bool:
            return must_stop() or (request.listener is not None and request.listener.is_over)

        try:
            answer = contained(
                _piqp_script,
                program._asdict(),
                self._iterations,
                is_careful,
                seconds=seconds,
                must_stop=is_over,
            )
        except (Lost, RuntimeError):
            return None
        self.seconds += answer["seconds"]
        x, duals = np.clip(answer["x"], program.lower, program.upper), answer["duals"]
        if not np.isfinite(x).all() or violation(self._algebra, x[:-1], PLAINLY_FEASIBLE):
            return None
        allowed = max(request.gap, _SMALLEST_GAP * float(np.abs(program.cost) @ np.abs(x)))
        return _Optimum(program, x, duals) if program.duality_gap(x, duals) <= allowed else None

    def _face(
        self,
        request: Request,
        program: LinearProgram,
        run: Callable[[LinearProgram], _Optimum | None],
    ) -> LinearProgram | None:
        """A second stage that holds an objective at its optimum, as an LP on its optimal face.

        The limit would leave no interior. But an interior solution lies in the middle of its ties,
        so the bounds and rows that it is on hold on the whole face (Güler and Ye, 1993).
        """
        if (held := request.held_objective) is None:
            return None
        row = len(self._algebra.rows) + held
        cost, is_row = program.matrix[[row]].toarray()[0], np.arange(len(program.row_upper)) == row
        free = program._replace(row_upper=np.where(is_row, math.inf, program.row_upper))
        is_only_limit = np.isinf(free.row_upper[len(self._algebra.rows) :]).all()
        if held not in self._optima and is_only_limit and (first := run(free._replace(cost=cost))):
            self._optima[held] = first
        if held not in self._optima:
            return None
        solved, x, duals = self._optima[held]
        if program.row_upper[row] - cost @ x > _AT_OPTIMUM * max(np.abs(cost) @ np.abs(x), 1.0):
            return None
        lower, upper = _tight(free.lower, free.upper, x, solved.reduced_costs(duals))
        low, high = _tight(free.row_lower, free.row_upper, free.matrix @ x, duals)
        weights = np.where(np.arange(len(request.weights)) == held, 0.0, request.block.cost[:-1])
        others = np.r_[weights @ self._bodies[1].matrix, 0.0]
        return LinearProgram(others, 0.0, free.matrix, low, high, lower, upper)


def _tight(lower: Array, upper: Array, levels: Array, prices: Array) -> tuple[Array, Array]:
    """The bounds, drawn together on the side where a price is larger than its slack."""
    is_low = (prices > 0) & (prices > levels - lower)
    is_high = (prices < 0) & (-prices > upper - levels)
    return np.where(is_high, upper, lower), np.where(is_low, lower, upper)
