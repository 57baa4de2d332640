"""Solve all the linear subproblems of one private copy in a single HiGHS instance.

The matrix is loaded once, from the algebra. A subproblem changes only the cost and one row for each
objective, and starts from the earlier basis or integer solution that suits it best. Pyomo's
``highs`` interface would read each clone's expressions afresh, and ``scipy.optimize.milp`` takes no
basis or incumbent, returns no duals and cannot be interrupted.
"""

from __future__ import annotations

import contextlib
import hashlib
import math
import os
import sys
from collections.abc import Callable, Collection, Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
from pyomo.opt import TerminationCondition as Condition

from ...modeling import Algebra, Array, configuration_of, no_good_cuts
from .._conventions import Options
from ..isolation import InterruptGuard
from ._request import Bounds, LinearBlock, Listener, Multipliers, Request, Response
from ._warm_starts import Bases, StoredBasis, nondominated

if TYPE_CHECKING:
    import highspy

_CONDITIONS = {
    "kOptimal": Condition.optimal,
    "kInfeasible": Condition.infeasible,
    "kUnbounded": Condition.unbounded,
    "kUnboundedOrInfeasible": Condition.infeasibleOrUnbounded,
    "kTimeLimit": Condition.maxTimeLimit,
    "kIterationLimit": Condition.maxIterations,
    "kSolutionLimit": Condition.maxIterations,
    "kInterrupt": Condition.userInterrupt,
}
#: Where trees are small, probing, cuts, strong branching and sub-MIPs cost more than they save.
_LIGHT = {
    "presolve_rule_off": 1 << 15,  # probing
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_find_analytic_centre": False,
    "mip_allow_cut_separation_at_nodes": False,
    "mip_pscost_minreliable": 0,
    "mip_pool_soft_limit": 10,
    "mip_max_nodes": 20_000,
}
#: Nodes. After a solve with no more than these, the next one is tried with those options.
_SMALL_TREE = 2000
#: From a given basis: primal simplex if it is still feasible, as it is when only the cost has
#: changed. Else dual simplex, which Devex pricing spares a solve for each row's weight.
_WARM = {"simplex_strategy": 0, "simplex_dual_edge_weight_strategy": 1}
_DUAL = {"simplex_strategy": 1}
#: The first primal solve with this many iterations is repeated by dual simplex, whose iterations
#: are cheaper. If that needs no more than so many times as many, it is used from then on.
_WORTH_A_TRIAL, _DUAL_ITERATIONS = 500, 1.5
_FEASIBLE = 2
#: A reduced cost that is clearly not zero, beside HiGHS's own tolerance of 1e-7.
_NONZERO = 1e-6
#: Is given the simplex iterations so far and a test for Ctrl-C, and says whether it has a solution.
Rival = Callable[[int, Callable[[], bool]], bool]

_mended: set[int] = set()


def _gap(progress: Any) -> float:
    return float(progress.mip_primal_bound - progress.mip_dual_bound)


def run_on_its_threads(highs: highspy.Highs) -> None:
    """HiGHS refuses a number of threads other than its first, until its scheduler is reset."""
    if highs.run().name == "kError" and highs.getModelStatus().name == "kNotset":
        highs.resetGlobalScheduler(True)
        highs.run()


def mend_after_fork() -> None:
    """A forked process has its parent's scheduler without the threads, and HiGHS would hang."""
    if os.getpid() not in _mended and (highspy := sys.modules.get("highspy")) is not None:
        highspy.Highs.resetGlobalScheduler(False)
        _mended.add(os.getpid())


class KeptHighs:
    """One HiGHS instance for the clones of a private copy, whose rows never change.

    Unless ``is_mip``, the integers that a subproblem does not hold count as continuous.
    """

    def __init__(self, algebra: Algebra, is_mip: bool) -> None:
        self._algebra, self._is_mip = algebra, is_mip
        count, goals = len(algebra.space.names), algebra.objectives
        #: From the variables and ``t``, to the objectives less their constants and ``t``.
        self._map = np.zeros((len(goals) + 1, count + 1))
        self._map[:-1, :-1], self._map[-1, -1] = goals.matrix[:, :count].toarray(), 1.0
        self._constants = np.r_[goals.constants, 0.0]
        self._columns = np.arange(count + 1, dtype=np.int32)
        self._highs: highspy.Highs | None = None
        #: The options, the subproblem's rows and a digest of the bounds that HiGHS has now.
        self._options: Options = {}
        self._block: LinearBlock | None = None
        self._held = b""
        self._bases = Bases()
        #: The stored basis that HiGHS still has, with its factorisation.
        self._hot: StoredBasis | None = None
        self._prefers_dual: bool | None = None
        self._solutions: list[Array] = []
        #: Whether the light options are worth a try. ``None`` once they have proved too light.
        self._is_easy: bool | None = False
        #: The seconds that the runs for this request have taken.
        self._seconds = 0.0
        self._takes_over: Rival | None = None

    def _use(self, highs: highspy.Highs, options: Options) -> None:
        """Give HiGHS just these options."""
        if not self._options.keys() <= options.keys():
            highs.resetOptions()
            self._options = {}
        for key, item in options.items():
            if key not in self._options or self._options[key] != item:
                highs.setOptionValue(key, item)
        self._options = options

    def _built(self, options: Options) -> highspy.Highs:
        """HiGHS with the model's matrix, and an empty row for each objective."""
        import highspy

        if self._highs is not None:
            return self._highs
        highs, self._options, self._block, self._held = highspy.Highs(), {}, None, b""
        self._use(highs, options)
        space, rows = self._algebra.space, self._algebra.rows
        highs.addVars(len(self._columns), np.r_[space.lower, 0.0], np.r_[space.upper, 0.0])
        integers = self._columns[self._algebra.integers] if self._is_mip else self._columns[:0]
        kinds = np.full(len(integers), highspy.HighsVarType.kInteger)
        highs.changeColsIntegrality(len(integers), integers, kinds)
        is_live, matrix = np.diff(rows.matrix.indptr) > 0, rows.matrix
        low = np.where(is_live, rows.lower - rows.constants, -math.inf)
        high = np.where(is_live, rows.upper - rows.constants, math.inf)
        status = highs.addRows(
            len(rows), low, high, matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data
        )
        if status == highspy.HighsStatus.kError:
            raise ValueError("HiGHS refuses the model's coefficients")
        for _ in self._map[:-1]:
            highs.addRow(-math.inf, math.inf, 0, self._columns[:0], np.empty(0))
        self._highs = highs
        return highs

    def solve(self, request: Request, takes_over: Rival | None = None) -> Response:
        highs, block, self._seconds = self._built(request.options), request.block, 0.0
        self._takes_over = takes_over
        self._pose(highs, block)
        self._hold(highs, request.bounds)
        with self._cuts_added(highs, request.excluded if self._is_mip else ()):
            (self._run_mip if self._is_mip else self._run_lp)(highs, block, request)
            info, status = highs.getInfo(), highs.getModelStatus()
            response = Response(
                _CONDITIONS.get(status.name, Condition.error),
                "" if status.name in _CONDITIONS else highs.modelStatusToString(status),
                info.mip_dual_bound if self._is_mip else info.objective_function_value,
                seconds=self._seconds,
            )
            if info.primal_solution_status != _FEASIBLE and status.name != "kOptimal":
                return response
            response = response._replace(
                values=(values := self._values(found := highs.getSolution()))
            )
            self._remember(highs, block, values)
        if self._is_mip or not found.dual_valid:
            return response
        return self._with_multipliers(response, found, request)

    def _values(self, solution: Any) -> Array:
        """The model's own variables in a solution of HiGHS."""
        count = len(self._columns) - 1
        return np.fromiter(solution.col_value, float, count)

    def _with_multipliers(self, response: Response, found: Any, request: Request) -> Response:
        block, count = request.block, len(request.weights)
        may_tie = count > 2 and not (block.matrix.any() or self._held or block.cost[:-1].all())
        if not (may_tie or request.wants_multipliers):
            duals = found.row_dual[-count:] if block.matrix.any() else [0.0] * count
            return response._replace(multipliers=Multipliers(np.array(duals)))
        rows, bounds = np.array(found.row_dual), np.array(found.col_dual)
        # As many nonzero multipliers as variables leave the optimum no freedom.
        nonzero = np.count_nonzero(np.abs(np.r_[rows, bounds]) > _NONZERO)
        return response._replace(
            multipliers=Multipliers(rows[-count:], rows[:-count], bounds[:-1]),
            is_unique=bool(may_tie and nonzero == len(bounds) - 1),
        )

    def _hold(self, highs: highspy.Highs, bounds: Bounds | None) -> None:
        """Give the variables these bounds, or else their own."""
        space = self._algebra.space
        held = b"" if bounds is None else hashlib.sha1(np.array(bounds).data).digest()
        if held != self._held:
            sides = bounds or (space.lower, space.upper)
            highs.changeColsBounds(len(space.names), self._columns[:-1], *sides)
        self._held = held

    @contextlib.contextmanager
    def _cuts_added(self, highs: highspy.Highs, excluded: Collection[bytes]) -> Iterator[None]:
        if not excluded:
            yield
            return
        matrix, lower = no_good_cuts(self._algebra, excluded)
        first_row, t = highs.getNumRow(), len(self._columns) - 1
        binaries = np.arange(t + 1, matrix.shape[1] + 1, dtype=np.int32)
        ones, indices = np.ones(len(binaries)), matrix.indices + (matrix.indices >= t)
        try:
            highs.addVars(len(binaries), 0 * ones, ones)
            highs.changeColsIntegrality(len(binaries), binaries, ones.astype(np.uint8))
            upper = np.full(len(lower), math.inf)
            highs.addRows(
                len(lower), lower, upper, matrix.nnz, matrix.indptr[:-1], indices, matrix.data
            )
            yield
        finally:
            rows = np.arange(first_row, highs.getNumRow(), dtype=np.int32)
            highs.deleteRows(len(rows), rows)
            highs.deleteCols(len(binaries), binaries)

    def _run_lp(self, highs: highspy.Highs, block: LinearBlock, request: Request) -> None:
        """Solve from the stored basis whose vertex is best, unless this is a retry."""
        options, hot, self._hot = request.options, self._hot, None
        if request.is_retry or (start := self._bases.best_for(block, self._held)) is None:
            highs.clearSolver()
            self._run(highs, options)
            return

        def run_from(basis: highspy.HighsBasis | None, more: Options) -> bool:
            if basis is not None:
                highs.setBasis(basis)
            return self._run(highs, _WARM | more | options) == "kOptimal"

        is_solved = run_from(
            None if start is hot else start.basis, _DUAL if self._prefers_dual else {}
        )
        is_primal = is_solved and start.held == self._held and not block.matrix.any()
        if self._prefers_dual is None and is_primal:
            iterations, optimal = highs.getInfo().simplex_iteration_count, highs.getBasis()
            if iterations >= _WORTH_A_TRIAL:
                limit = {"simplex_iteration_limit": int(_DUAL_ITERATIONS * iterations)}
                self._prefers_dual = run_from(start.basis, _DUAL | limit)
                if not self._prefers_dual:
                    run_from(optimal, {})

    def _run_mip(self, highs: highspy.Highs, block: LinearBlock, request: Request) -> None:
        options = {**request.options, "mip_improving_solution_save": True}
        has_start = self._offer_incumbent(highs, request) or request.excluded
        if self._is_easy and has_start and "mip_max_nodes" not in options:
            status = self._run(highs, _LIGHT | options, listener=request.listener)
            if status in ("kSolutionLimit", "kTimeLimit"):
                self._is_easy = None
            if status != "kSolutionLimit":
                return
            if highs.getInfo().primal_solution_status == _FEASIBLE:
                self._remember(highs, block, self._values(highs.getSolution()))
            self._offer_incumbent(highs, request)
        if self._run(highs, options, listener=request.listener) == "kTimeLimit":
            self._is_easy = None
        elif self._is_easy is not None and not self._held:
            self._is_easy = highs.getInfo().mip_node_count <= _SMALL_TREE

    def _run(self, highs: highspy.Highs, options: Options, listener: Listener | None = None) -> str:
        """Run HiGHS and return its status."""
        before = highs.getRunTime()
        left = max(float(options.get("time_limit", math.inf)) - self._seconds, 0.0)
        # On an LP, all of its earlier runs count against the limit.
        self._use(highs, {**options, "time_limit": left if self._is_mip else before + left})
        events = (highs.cbSimplexInterrupt, highs.cbIpmInterrupt, highs.cbMipInterrupt)
        with InterruptGuard() as guard:
            for event in events:
                event.subscribe(lambda call: call.interrupt(guard.poll()))
            if (rival := self._takes_over) is not None:
                highs.cbSimplexInterrupt.subscribe(
                    lambda call: call.interrupt(
                        rival(call.data_out.simplex_iteration_count, guard.poll) or guard.poll()
                    )
                )
            if listener is not None:
                highs.cbMipInterrupt.subscribe(lambda call: listener.note_gap(_gap(call.data_out)))
            run_on_its_threads(highs)
            self._seconds += highs.getRunTime() - before
            for event in events:
                event.clear()
            if listener is not None:  # before the guard lets Ctrl-C through
                for found in highs.getSavedMipSolutions():
                    listener.meet(self._values(found))
        return str(highs.getModelStatus().name)

    def _pose(self, highs: highspy.Highs, block: LinearBlock) -> None:
        """Set a subproblem's cost and rows. Unused rows stay, empty, so that every basis fits."""
        old, self._block = self._block, block
        if old is None or block.matrix.any() or old.matrix.any():
            self._pose_rows(highs, block, old is None or (old.matrix != block.matrix).any())
        highs.changeColsCost(len(self._columns), self._columns, block.cost @ self._map)
        highs.changeObjectiveOffset(block.offset + float(block.cost @ self._constants))

    def _pose_rows(self, highs: highspy.Highs, block: LinearBlock, are_new: bool) -> None:
        first, count = len(self._algebra.rows), len(block.matrix)
        places = np.arange(first, first + count, dtype=np.int32)
        if are_new:
            self._hot = None
            highs.deleteRows(count, places)
            for row in block.matrix @ self._map:
                used = self._columns[row != 0]
                highs.addRow(-math.inf, math.inf, len(used), used, row[used])
            if highs.getNumRow() != first + count:
                self._highs = None
                raise ValueError("HiGHS refuses the objectives' coefficients")
        shifts = block.matrix @ self._constants
        for i, place in enumerate(places.tolist()):
            highs.changeRowBounds(place, block.lower[i] - shifts[i], block.upper[i] - shifts[i])
        reach = math.inf if block.has_t else 0.0
        highs.changeColBounds(len(self._columns) - 1, -reach, reach)

    def _objectives(self, designs: Array) -> Array:
        return designs @ self._map[:-1, :-1].T + self._constants[:-1]

    def _offer_incumbent(self, highs: highspy.Highs, request: Request) -> bool:
        """Start from the best integer solution met so far, and say whether there is one."""
        highs.clearSolver()
        algebra, rows, start = self._algebra, self._algebra.rows, request.start
        levels = rows.matrix[:, : len(start)] @ start + rows.constants
        is_feasible = ((levels >= rows.lower - 1e-7) & (levels <= rows.upper + 1e-7)).all()
        designs = [] if self._held else list(self._solutions)
        designs += [start] if is_feasible else []
        if request.excluded:
            designs = [d for d in designs if configuration_of(algebra, d) not in request.excluded]
        if not designs:
            return False
        merits, t = request.block.merits(self._objectives(np.array(designs)))
        if merits[best := int(np.argmin(merits))] < math.inf:
            highs.setSolution(len(self._columns), self._columns, np.r_[designs[best], t[best]])
        return bool(merits[best] < math.inf)

    def _remember(self, highs: highspy.Highs, block: LinearBlock, values: Array) -> None:
        if self._is_mip:
            met = map(self._values, highs.getSavedMipSolutions())
            self._solutions = nondominated([values, *met, *self._solutions], self._map[:-1, :-1])
        elif (basis := highs.getBasis()).valid:
            self._hot = self._bases.add(basis, self._objectives(values), block.cost, self._held)
