"""Solve all the linear subproblems of one private copy in a single HiGHS instance.

The matrix is loaded once, from the algebra. A subproblem changes only the cost and one row for each
objective, and starts from the earlier basis or integer solution that suits it best. Pyomo's
``highs`` interface would read each clone's expressions afresh, and ``scipy.optimize.milp`` takes no
basis or incumbent, returns no duals and cannot be interrupted.
"""

from __future__ import annotations

import math
import time
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from pyomo.opt import TerminationCondition as Condition

from ...modeling import (
    Algebra,
    Array,
    BlockTerms,
    Variable,
    block_terms,
    handles_of,
    overwrite,
    read,
)
from ..isolation import InterruptGuard
from ._pyomo_interfaces import Listener, Request, Response

if TYPE_CHECKING:
    import highspy

#: Bases, and integer solutions, that are kept for later solves to start from.
_KEPT = 64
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
#: Seconds.
_UNWATCHED = 1.0
#: From a given basis, Devex pricing spares the dual simplex method a solve for each row's weight.
_WARM = {"simplex_dual_edge_weight_strategy": 1}
_FEASIBLE = 2


class _LinearBlock(NamedTuple):
    """A transformation's cost and rows, with a column for each objective and a last for ``t``."""

    cost: Array
    offset: float
    matrix: Array
    lower: Array
    upper: Array
    t: Variable | None

    @classmethod
    def of(cls, terms: BlockTerms, count: int) -> _LinearBlock:
        """Each of the ``count`` objectives has a row, which is empty if nothing bounds it."""
        cost, offset, matrix = np.zeros(count + 1), 0.0, np.zeros((count, count + 1))
        lower, upper = np.full(count, -math.inf), np.full(count, math.inf)
        cost[-1] = 0.0 if terms.t is None else -1.0
        for i, factor, target, scale, _ in terms.costs:
            cost[i] = factor * (1 / scale)
            offset -= cost[i] * target
        for row, (i, factor, target, scale, rate) in terms.rows.items():
            matrix[i, [i, -1]] = factor / scale, rate
            upper[i] = row.ub + matrix[i, i] * target
            lower[i] = upper[i] if row.equality else -math.inf
        return cls(cost, offset, matrix, lower, upper, terms.t)


def _gap(progress: Any) -> float:
    return float(progress.mip_primal_bound - progress.mip_dual_bound)


class KeptHighs:
    """One HiGHS instance for the clones of a private copy, whose rows never change.

    A clone of a MILP may fix variables. Unless ``is_mip``, the integers left count as continuous.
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
        self._added = np.zeros((len(goals), len(goals) + 1))
        self._bases: list[tuple[Array, highspy.HighsBasis]] = []
        self._solutions: list[Array] = []
        self._is_fixed = np.zeros(count, bool)
        #: Whether the light options are worth a try. ``None`` once they have proved too light.
        self._is_easy: bool | None = False

    def _built(self, request: Request) -> highspy.Highs:
        """Set the options, and then load the matrix if that is still to be done."""
        import highspy

        is_new = self._highs is None
        highs = self._highs = self._highs or highspy.Highs()
        highs.resetOptions()
        for key, item in request.options.items():
            highs.setOptionValue(key, item)
        if not is_new:
            return highs
        space, rows = self._algebra.space, self._algebra.rows
        highs.addVars(len(self._columns), np.r_[space.lower, 0.0], np.r_[space.upper, 0.0])
        integers = self._columns[:-1][space.is_integer & self._algebra.is_used & self._is_mip]
        kinds = np.full(len(integers), highspy.HighsVarType.kInteger)
        highs.changeColsIntegrality(len(integers), integers, kinds)
        is_live, matrix = np.diff(rows.matrix.indptr) > 0, rows.matrix
        low = np.where(is_live, rows.lower - rows.constants, -math.inf)
        high = np.where(is_live, rows.upper - rows.constants, math.inf)
        status = highs.addRows(
            len(rows), low, high, matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data
        )
        if status == highspy.HighsStatus.kError:
            self._highs = None
            raise ValueError("HiGHS refuses the model's coefficients")
        for _ in self._added:
            highs.addRow(-math.inf, math.inf, 0, self._columns[:0], np.empty(0))
        return highs

    def solve(self, request: Request) -> Response:
        began, model = time.perf_counter(), request.model
        highs, terms = self._built(request), block_terms(model)
        added = _LinearBlock.of(terms, len(self._added))
        variables = handles_of(model).variables
        self._pose(highs, added)
        if self._algebra.traits.kind == "MILP":
            self._fix(highs, variables)
        started, limit = time.perf_counter(), float(request.options.get("time_limit", math.inf))
        if self._is_mip:
            self._run_mip(highs, added, request, limit)
        else:
            if request.options.get("presolve", "choose") == "choose":
                self._offer_basis(highs, added, request)
            else:  # a retry
                highs.clearSolver()
            self._run(highs, limit, None)
        seconds = time.perf_counter() - started
        info, status = highs.getInfo(), highs.getModelStatus()
        condition, solution = _CONDITIONS.get(status.name, Condition.error), highs.getSolution()
        values = np.array(solution.col_value)
        has_point = info.primal_solution_status == _FEASIBLE or condition == Condition.optimal
        if has_point:
            self._remember(highs, values)

        def load() -> None:
            overwrite(variables, values[:-1])
            if added.t is not None:
                added.t.set_value(float(values[-1]), skip_validation=True)
            if (dual := model.component("dual")) is not None and solution.dual_valid:
                duals = solution.row_dual[len(self._algebra.rows) :] if terms.rows else []
                dual.update((row, duals[term.axis]) for row, term in terms.rows.items())

        return Response(
            condition,
            "" if status.name in _CONDITIONS else highs.modelStatusToString(status),
            info.mip_dual_bound if self._is_mip else info.objective_function_value,
            load if has_point else None,
            (started - began, seconds),
        )

    def _fix(self, highs: highspy.Highs, variables: Sequence[Variable]) -> None:
        """Fix the variables that the clone has fixed, and free all others."""
        space, is_fixed = self._algebra.space, np.array([v.fixed for v in variables])
        if is_fixed.any() or self._is_fixed.any():
            bounds = np.where(is_fixed, read(variables), [space.lower, space.upper])
            highs.changeColsBounds(len(is_fixed), self._columns[:-1], *bounds)
        self._is_fixed = is_fixed

    def _run_mip(
        self, highs: highspy.Highs, added: _LinearBlock, request: Request, seconds: float
    ) -> None:
        began, start = time.perf_counter(), read(handles_of(request.model).variables)
        has_incumbent = self._offer_incumbent(highs, added, start)
        if self._is_easy and has_incumbent and "mip_max_nodes" not in request.options:
            for key in _LIGHT.keys() - request.options.keys():
                highs.setOptionValue(key, _LIGHT[key])
            self._run(highs, seconds, request.listener)
            if (status := highs.getModelStatus().name) in ("kSolutionLimit", "kTimeLimit"):
                self._is_easy = None
            if status != "kSolutionLimit":
                return
            self._remember(highs, np.array(highs.getSolution().col_value))
            self._offer_incumbent(self._built(request), added, start)
        self._run(highs, max(seconds - (time.perf_counter() - began), 0.0), request.listener)
        if highs.getModelStatus().name == "kTimeLimit":
            self._is_easy = None
        elif self._is_easy is not None and not self._is_fixed.any():
            self._is_easy = highs.getInfo().mip_node_count <= _SMALL_TREE

    def _run(self, highs: highspy.Highs, seconds: float, listener: Listener | None) -> None:
        """Run HiGHS. A warm start first goes without watching for Ctrl-C, which slows it."""
        spent = 0.0 if self._is_mip else highs.getRunTime()  # on an LP, all of its runs count
        if not self._is_mip and highs.getBasis().valid and seconds > _UNWATCHED:
            highs.setOptionValue("time_limit", spent + _UNWATCHED)
            highs.run()
            if highs.getModelStatus().name != "kTimeLimit":
                return
        highs.setOptionValue("time_limit", spent + seconds)
        events = (highs.cbSimplexInterrupt, highs.cbIpmInterrupt, highs.cbMipInterrupt)
        with InterruptGuard() as guard:
            for event in events:
                event.subscribe(lambda call: call.interrupt(guard.poll()))
            if listener is not None:
                highs.cbMipInterrupt.subscribe(lambda call: listener.note_gap(_gap(call.data_out)))
            highs.run()
            for event in events:
                event.clear()
            if listener is not None:  # before the guard lets Ctrl-C through
                for found in highs.getSavedMipSolutions():
                    listener.meet(np.array(found.col_value)[:-1])

    def _pose(self, highs: highspy.Highs, added: _LinearBlock) -> None:
        """Set a subproblem's cost and rows. Unused rows stay, empty, so that every basis fits."""
        first, count = len(self._algebra.rows), len(added.matrix)
        places = np.arange(first, first + count, dtype=np.int32)
        if (added.matrix != self._added).any():
            highs.deleteRows(count, places)
            for row in added.matrix @ self._map:
                used = self._columns[row != 0]
                highs.addRow(-math.inf, math.inf, len(used), used, row[used])
            if highs.getNumRow() != first + count:
                self._highs, self._added = None, 0 * self._added
                raise ValueError("HiGHS refuses the objectives' coefficients")
            self._added = added.matrix
        shifts = added.matrix @ self._constants
        for place, low, high in zip(
            places, added.lower - shifts, added.upper - shifts, strict=True
        ):
            highs.changeRowBounds(int(place), low, high)
        low, high = (0.0, 0.0) if added.t is None else added.t.bounds
        bounds = (-math.inf if low is None else low, math.inf if high is None else high)
        highs.changeColBounds(len(self._columns) - 1, *bounds)
        highs.changeColsCost(len(self._columns), self._columns, added.cost @ self._map)
        highs.changeObjectiveOffset(added.offset + float(added.cost @ self._constants))

    def _merits(self, added: _LinearBlock, points: Array) -> tuple[Array, Array]:
        """For each row of objectives, its merit or infinity, and its best ``t``."""
        z, rates = points + self._constants[:-1], added.matrix[:, -1]
        levels, t = z @ added.matrix[:, :-1].T, np.zeros(len(z))
        if (rates > 0).any():
            t = ((added.upper - levels)[:, rates > 0] / rates[rates > 0]).min(axis=1)
        levels += np.outer(t, rates)
        is_admitted = ((levels >= added.lower - 1e-9) & (levels <= added.upper + 1e-9)).all(axis=1)
        return np.where(is_admitted, z @ added.cost[:-1] + t * added.cost[-1], math.inf), t

    def _offer_basis(self, highs: highspy.Highs, added: _LinearBlock, request: Request) -> None:
        """Start from the stored basis whose vertex is best for this subproblem."""
        if not self._bases:
            return
        merits = self._merits(added, np.array([z for z, _ in self._bases]))[0]
        if merits.min() == math.inf:
            return
        highs.setBasis(self._bases[int(np.argmin(merits))][1])
        for key in _WARM.keys() - request.options.keys():
            highs.setOptionValue(key, _WARM[key])

    def _offer_incumbent(self, highs: highspy.Highs, added: _LinearBlock, start: Array) -> bool:
        """Start from the best integer solution met so far, and say whether there is one."""
        highs.clearSolver()
        highs.setOptionValue("mip_improving_solution_save", True)
        rows = self._algebra.rows
        levels = rows.matrix[:, : len(start)] @ start + rows.constants
        is_feasible = ((levels >= rows.lower - 1e-7) & (levels <= rows.upper + 1e-7)).all()
        designs = self._solutions * (not self._is_fixed.any()) + [start] * bool(is_feasible)
        if not designs:
            return False
        merits, t = self._merits(added, np.array(designs) @ self._map[:-1, :-1].T)
        if merits[best := int(np.argmin(merits))] < math.inf:
            highs.setSolution(len(self._columns), self._columns, np.r_[designs[best], t[best]])
        return bool(merits[best] < math.inf)

    def _remember(self, highs: highspy.Highs, values: Array) -> None:
        if not self._is_mip:
            if (basis := highs.getBasis()).valid:
                self._bases = [(self._map[:-1] @ values, basis), *self._bases][:_KEPT]
            return
        met = [np.array(found.col_value)[:-1] for found in highs.getSavedMipSolutions()]
        designs = np.array([values[:-1], *met, *self._solutions])
        z = designs @ self._map[:-1, :-1].T
        is_beaten = (z[:, None] >= z).all(axis=2) & (
            (z[:, None] > z).any(axis=2) | np.tri(len(z), k=-1, dtype=bool)
        )
        self._solutions = list(designs[~is_beaten.any(axis=1)][: 4 * _KEPT])
