"""Solve the subproblems of a convex MINLP by outer approximation (Duran and Grossmann, 1986).

HiGHS solves the MILP of the tangents so far, which gives a bound and a configuration. LPs then add
tangents until that configuration's own optimum is reached (Kelley, 1960). A tangent holds whatever
the subproblem, so all are kept, and most later subproblems take one MILP. Bonmin and MindtPy would
begin each subproblem afresh.
"""

from __future__ import annotations

import dataclasses
import functools
import math
from typing import NamedTuple

import numpy as np
from pyomo.opt import TerminationCondition as Condition
from scipy import sparse

from ...modeling import Algebra, Array, Mask, SeparableModel, configuration_of, stage
from .._conventions import Options
from ..starts import Equations
from ._kept_highs import KeptHighs
from ._request import Bounds, Interface, Request, Response

#: LPs for one configuration, and for the relaxation of the integers.
_MOST_LPS, _RELAXED_LPS = 60, 8
_MOST_MILPS = 200
#: A share of a term's size, by which its variable may fall short of it in a solution.
_SHORT = 5e-9
#: HiGHS's options for the LPs, whose own tolerances must be below that.
_EXACT = {"primal_feasibility_tolerance": 1e-9, "presolve": "off"}
#: A share of a term's size. A tangent with more slack does not shape the optimum.
_IDLE = 1e-6
#: The share of the way to the model's start by which a point is moved that has no tangent.
_INWARD = 1e-3


class _Cuts(NamedTuple):
    """The rows ``matrix @ x >= least``, each in units of its term's size."""

    matrix: sparse.csr_array
    least: Array

    def __add__(self, other: _Cuts) -> _Cuts:  # type: ignore[override]
        matrix = sparse.csr_array(sparse.vstack([self.matrix, other.matrix]))
        return _Cuts(matrix, np.r_[self.least, other.least])

    def slacks(self, x: Array) -> Array:
        return self.matrix @ x - self.least

    def where(self, mask: Mask) -> _Cuts:
        return _Cuts(self.matrix[np.flatnonzero(mask)], self.least[mask])


class _Relaxation:
    """A scaled model's linear part, and all the tangents that its subproblems have needed."""

    def __init__(self, algebra: Algebra) -> None:
        if (model := SeparableModel.of(algebra)) is None:
            raise ValueError("the model's terms are not all convex")
        self.model, self.linear, self._terms = model, model.linear(), Equations(model.terms())
        self.cuts = self.tangents(self.lifted(algebra.space.initial))

    def lifted(self, design: Array) -> Array:
        """A design, followed by the values of its terms."""
        return np.r_[design, self.model.algebra.formulas.values(design)[self.model.nodes]]

    def tangents(self, x: Array) -> _Cuts:
        """Those at a solution of the linear model. At the edge of a domain, those just inside."""
        (algebra, nodes, signs), (rows, columns) = self.model, self._terms.incidence
        design = np.clip(x[: -len(nodes)], algebra.space.lower, algebra.space.upper)
        levels, slopes = self._terms.linearise(design)
        if not np.isfinite(np.r_[levels, slopes]).all():
            design = design + _INWARD * (algebra.space.initial - design)
            levels, slopes = self._terms.linearise(design)
        order = self._terms.rows
        with np.errstate(all="ignore"):
            weights = signs[order] / np.maximum(1.0, np.abs(levels))
            least = weights * (levels - np.bincount(rows, slopes * design[columns], len(order)))
            entries = np.r_[-weights[rows] * slopes, weights]
        places = np.r_[rows, : len(order)], np.r_[columns, len(design) + order]
        matrix = sparse.csr_array((entries, places), (len(order), len(x)))
        return _Cuts(matrix, least).where(np.isfinite(least))


class OuterApproximation(Interface):
    name = "highs_oa"

    def __init__(self) -> None:
        self._relaxation = functools.lru_cache(2)(_Relaxation)

    def prepare(self, request: Request) -> None:
        with stage("building derivatives"):
            self._relaxation(request.algebra)

    def solve(self, request: Request) -> Response:
        return _Subproblem(self._relaxation(request.algebra), request).response()


class _Subproblem:
    """One subproblem."""

    def __init__(self, relaxation: _Relaxation, request: Request) -> None:
        self._relaxation, self._request, self._seconds = relaxation, request, 0.0
        self._count, space = len(request.start), relaxation.linear.space
        pairs = zip(request.variable_bounds, (space.lower, space.upper), strict=True)
        lower, upper = (np.r_[own, side[self._count :]] for own, side in pairs)
        self._bounds: Bounds = lower, upper
        self._tried: set[bytes] = set()
        self._best: Array | None = None
        self._merit, self._bound = math.inf, -math.inf
        #: Whether the LPs of some configuration have not converged, so that it is not ruled out.
        self._is_undecided = False

    def response(self) -> Response:
        options = self._request.options
        self._try(self._request.start)
        self._cutting_planes(self._bounds, _RELAXED_LPS)
        for _ in range(_MOST_MILPS):
            master = self._highs(self._relaxation.cuts, self._bounds, is_mip=True)
            if isinstance(master.bound, float) and master.condition != Condition.infeasible:
                self._bound = max(self._bound, master.bound)
            is_new = master.values is not None and self._try(master.values)
            gap = max(
                options.get("mip_abs_gap", 0.0), options.get("mip_rel_gap", 0.0) * abs(self._merit)
            )
            is_closed = self._best is not None and self._merit - self._bound <= gap
            if is_closed or not is_new or master.condition != Condition.optimal:
                break
        else:
            return self._ended(Condition.error, "its MILPs do not converge")
        if is_closed or (master.condition == Condition.optimal and self._is_settled):
            return self._ended(Condition.optimal)
        if master.condition == Condition.infeasible and self._best is None:
            return self._ended(Condition.infeasible)
        if master.condition in (
            Condition.maxTimeLimit,
            Condition.maxIterations,
            Condition.userInterrupt,
        ):
            return self._ended(master.condition)
        return self._ended(Condition.error, f"its MILP ended with {master.condition}")

    @property
    def _is_settled(self) -> bool:
        """Whether a MILP that repeats a configuration leaves only its tolerances in the gap."""
        return self._best is not None and not self._is_undecided

    def _ended(self, condition: Condition, message: str = "") -> Response:
        values = None if self._best is None else self._best[: self._count]
        return Response(condition, message, self._bound, values, seconds=self._seconds)

    def _try(self, values: Array) -> bool:
        """Solve with a design's integers, and say whether those were new."""
        algebra, (lower, upper) = self._request.algebra, map(np.copy, self._bounds)
        if (key := configuration_of(algebra, values)) in self._tried:
            return False
        self._tried.add(key)
        lower[algebra.integers] = upper[algebra.integers] = np.round(values[algebra.integers])
        if (found := self._cutting_planes((lower, upper), _MOST_LPS)) is None:
            return True
        x, merit, has_converged = found
        self._is_undecided |= not has_converged
        if has_converged and merit < self._merit:
            self._best, self._merit = x, merit
            if self._request.listener is not None:
                self._request.listener.meet(x[: self._count])
        return True

    def _cutting_planes(self, bounds: Bounds, most: int) -> tuple[Array, float, bool] | None:
        """Solve LPs, each with the tangents at the last one's solution, and keep those that tell.

        Returns the last solution, its merit and whether it is feasible. ``None`` if there is none.
        """
        relaxation, found = self._relaxation, None
        new = relaxation.cuts.where(np.zeros(len(relaxation.cuts.least), dtype=bool))
        for _ in range(most):
            lp = self._highs(relaxation.cuts + new, bounds, is_mip=False)
            if lp.values is None or lp.condition != Condition.optimal:
                self._is_undecided |= lp.condition != Condition.infeasible and most == _MOST_LPS
                relaxation.cuts += new
                return None
            tangents = relaxation.tangents(x := lp.values)
            is_short = tangents.slacks(x) < -_SHORT
            is_whole = len(is_short) == len(relaxation.model.nodes)
            found = x, float(lp.bound), is_whole and not is_short.any()  # type: ignore[arg-type]
            if not is_short.any():
                break
            new += tangents.where(is_short)
        relaxation.cuts += new.where(new.slacks(x) <= _IDLE)
        return found

    def _highs(self, cuts: _Cuts, bounds: Bounds, is_mip: bool) -> Response:
        request, relaxation = self._request, self._relaxation
        start = relaxation.lifted(request.start) if self._best is None else self._best
        options: Options = request.options | ({} if is_mip else _EXACT)
        if request.seconds is not None:
            options["time_limit"] = max(float(options["time_limit"]) - self._seconds, 0.0)
        linear = SeparableModel.with_cuts(relaxation.linear, *cuts)
        posed = dataclasses.replace(
            request, algebra=linear, start=start, bounds=bounds, options=options, listener=None
        )
        response = KeptHighs(linear, is_mip).solve(posed)
        self._seconds += response.seconds
        return response
