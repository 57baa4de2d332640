"""The LP of a short step from a design, and HiGHS to solve it."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse

from ...modeling import Algebra, Array, Mask
from ..interfaces import run_on_its_threads
from ..isolation import InterruptGuard
from ._linearisation import Linearisation

#: A share of each objective's range, and of each variable's size. It is the LP's unit.
_STEP = 1e-5
#: In the LP's units, what counts as zero in a dual or in a row.
ZERO = 1e-9
_OPTIONS: dict[str, Any] = {
    "output_flag": False,
    "presolve": "off",
    "dual_feasibility_tolerance": ZERO,
    "primal_feasibility_tolerance": ZERO,
    "small_matrix_value": 1e-12,
    "simplex_dual_edge_weight_strategy": 1,
}


class Step:
    """Each column is in its size, and each row in that of its largest term.

    ``below`` and ``above`` say how many steps each row, and then each column, may fall and rise.
    """

    def __init__(
        self, algebra: Algebra, is_held: Mask, sizes: Array, linear: Linearisation, values: Array
    ) -> None:
        space, slopes = algebra.space, linear.slopes
        owners = np.repeat(np.arange(slopes.shape[0]), np.diff(slopes.indptr))
        is_used = np.isfinite(linear.below) | np.isfinite(linear.above)
        is_used[: len(algebra.objectives)] = True
        is_free = np.zeros(slopes.shape[1], dtype=bool)
        is_free[: len(values)] = ~is_held
        is_free[linear.kinks] = True
        is_kept = is_used[owners] & is_free[slopes.indices] & (slopes.data != 0)
        is_steep = np.zeros_like(is_free)  # as a root is at zero, from where no step can pay
        is_steep[slopes.indices[is_kept & ~np.isfinite(slopes.data)]] = True
        is_kept &= ~is_steep[slopes.indices]
        rows, nodes = owners[is_kept], slopes.indices[is_kept]
        entries = slopes.data[is_kept] * sizes[nodes]
        self.linear, self.columns = linear, np.flatnonzero(is_free)
        self.row_sizes = np.zeros(slopes.shape[0])
        np.maximum.at(self.row_sizes, rows, np.abs(entries))
        starts = np.searchsorted(rows, np.arange(slopes.shape[0] + 1))
        self.matrix = sparse.csr_array(
            (entries / self.row_sizes[rows], np.cumsum(is_free)[nodes] - 1, starts),
            (slopes.shape[0], len(self.columns)),
        )
        units = _STEP * np.r_[self.row_sizes, sizes[self.columns]]
        own = self.columns[self.columns < len(values)]

        def in_steps(of_rows: Array, slacks: Array) -> Array:
            slacks = np.where(is_steep[own], 0.0, np.maximum(slacks[own], 0.0))
            rooms = np.r_[of_rows, slacks, np.full(len(linear.kinks), np.inf)]
            return np.divide(rooms, units, np.full_like(rooms, np.inf), where=units > 0)

        self.below = in_steps(linear.below, values - space.lower)
        self.above = in_steps(linear.above, space.upper - values)

    @functools.cached_property
    def transposed(self) -> sparse.csc_array:
        return self.matrix.T

    def cost_of(self, objective: int) -> tuple[Array, float]:
        """An objective's slopes as the LP's cost, and what a unit of that cost is worth.

        HiGHS's tolerances are absolute, and a penalty must not push the other costs below them.
        """
        span, cost = slice(*self.matrix.indptr[objective : objective + 2]), 0.0 * self.columns
        cost[self.matrix.indices[span]] = terms = self.matrix.data[span]
        typical = max(float(np.median(np.abs(terms))), 1e-6) if len(terms) else 1.0
        return cost / typical, typical * (self.row_sizes[objective] or 1.0)


class StepSolver:
    """Solves one step after another, each from the basis of the last."""

    def __init__(self, must_stop: Callable[[], bool]) -> None:
        import highspy

        self._must_stop = must_stop
        self._highs: Any = highspy.Highs()
        self._loaded: list[Any] = []
        for name, option in _OPTIONS.items():
            self._highs.setOptionValue(name, option)

    def solve(
        self, matrix: sparse.csr_array, cost: Array, lower: Array, upper: Array
    ) -> tuple[Array, Array] | None:
        """The optimal step and the rows' duals, if there are any. The rows' bounds come first."""
        highs, (count, width) = self._highs, matrix.shape
        if not width:
            return cost, np.zeros(count)
        data = [cost, matrix.indptr, matrix.indices, matrix.data]
        basis, is_alike = None, (highs.getNumRow(), highs.getNumCol()) == matrix.shape
        if is_alike and all(map(np.array_equal, data, self._loaded)):
            highs.changeRowsBounds(count, np.arange(count), lower[:count], upper[:count])
            highs.changeColsBounds(width, np.arange(width), lower[count:], upper[count:])
        else:
            basis = highs.getBasis() if is_alike else None
            sides = lower[count:], upper[count:], lower[:count], upper[:count]
            by_rows, minimise, none_whole = 2, 1, np.zeros(width, np.int32)
            highs.passModel(
                width,
                count,
                matrix.nnz,
                by_rows,
                minimise,
                0.0,
                cost,
                *sides,
                *data[1:],
                none_whole,
            )
        if basis is not None and basis.valid:
            highs.setBasis(basis)
        self._loaded = data
        if (status := self._run()) not in ("kOptimal", "kInfeasible") and is_alike:
            highs.clearSolver()
            status = self._run()
        if status != "kOptimal":
            return None
        solution = highs.getSolution()
        return np.array(solution.col_value), np.array(solution.row_dual)

    def _run(self) -> str:
        highs = self._highs
        with InterruptGuard() as guard:
            highs.cbSimplexInterrupt.subscribe(
                lambda call: call.interrupt(guard.poll() or self._must_stop())
            )
            run_on_its_threads(highs)
            highs.cbSimplexInterrupt.clear()
        return str(highs.getModelStatus().name)

    def change_in_duals(self, is_active: Mask, count: int) -> Array:
        """How the rows' duals change if the active limits that have none get random ones."""
        if len(is_active) == count:
            return np.zeros(count)
        basic = np.asarray(self._highs.getBasicVariables()[1])
        if not (is_idle := is_active[np.where(basic < 0, -1 - basic, count + basic)]).any():
            return np.zeros(count)
        pushes = is_idle * np.random.default_rng(0).uniform(1, 2, count)
        return np.array(self._highs.getBasisTransposeSolve(pushes)[1])
