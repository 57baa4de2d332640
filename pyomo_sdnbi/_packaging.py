"""Translate what a search knows into a result, in the user's units and senses."""

from __future__ import annotations

import math
from typing import Any

import networkx
from pyomo.opt import SolverStatus, TerminationCondition

from .modeling._conditioning import suspects
from .modeling._formulation import Formulation
from .results import _records
from .results._records import Gap, Iteration, ParetoPoint, SolverReport, Unresolved, Vector
from .results._result import ParetoResult
from .search._engine import Visit
from .search._messages import Outcome, Solution, Status, Subproblem
from .search._search import Search
from .subsolvers._budget import Budget

Ending = tuple[TerminationCondition, str]

_STATUS = {
    TerminationCondition.optimal: SolverStatus.ok,
    TerminationCondition.maxIterations: SolverStatus.aborted,
    TerminationCondition.maxTimeLimit: SolverStatus.aborted,
    TerminationCondition.userInterrupt: SolverStatus.aborted,
    TerminationCondition.solverFailure: SolverStatus.error,
}
#: A tangent with a normalised weight below this marks the end of a piece, and gives no rate.
_KINK = 1e-6
_UNKNOWN: Vector = (math.nan, math.nan)


class Packager:
    def __init__(self, search: Search, formulation: Formulation) -> None:
        self._search = search
        self._formulation = formulation
        self._order = formulation.signs[0]

    def _vector(self, point: Solution | None) -> Vector:
        return _UNKNOWN if point is None else self._formulation.to_user(point.z)

    def _ends(self, left: Solution | None, right: Solution | None) -> tuple[Vector, Vector]:
        first, second = (left, right)[:: self._order]
        return self._vector(first), self._vector(second)

    def _error(self) -> float:
        search = self._search
        if not search.anchors.are_known or not search.front.points:
            return math.inf
        return search.knowledge.agenda.error

    def record(self, visit: Visit, number: int, budget: Budget) -> Iteration:
        return Iteration(
            iteration=number,
            kind=visit.kind,
            added=tuple(self._vector(p) for p in visit.added if p not in visit.evicted),
            evicted=tuple(self._vector(p) for p in visit.evicted if p not in visit.added),
            points=len(self._search.front.points),
            gaps=self._search.knowledge.agenda.gaps,
            error=self._error(),
            solver_calls=budget.effort.calls,
            seconds=budget.total,
            subproblems=tuple(self._subproblem(*pair) for pair in visit.solved),
        )

    def _subproblem(self, subproblem: Subproblem, outcome: Outcome) -> _records.Subproblem:
        s, formulation = subproblem.scalarisation, self._formulation
        keywords: dict[str, Any] = {"origin": formulation.to_user(s.origin), "scale": s.scale}
        if s.direction is None:
            is_spatial = (
                self._search.settings.is_global and not formulation.problem.algebra.traits.is_linear
            )
            transformation = "moo.weighted_sum"
            keywords["weights"] = s.weights if is_spatial else s.pulled_weights
            limits = formulation.to_user(s.limits)
            keywords["limits"] = tuple(limit if math.isfinite(limit) else None for limit in limits)
        else:
            transformation = "moo.nbi" if s.is_on_ray else "moo.mnbi"
            keywords["direction"] = tuple(formulation.signs[i] * s.direction[i] for i in (0, 1))
        best = self._vector(outcome.solutions[0]) if outcome.solutions else None
        return _records.Subproblem(
            subproblem.kind, transformation, keywords, outcome.status.value, best, outcome.reason
        )

    def _tradeoff(self, index: int) -> float | None:
        """From the multipliers, or else from the neighbours, on the same piece if it has any."""
        front, signs = self._search.front, self._formulation.signs
        point, assessments = front.points[index], self._search.knowledge.agenda.assessments
        facets = front.facets[max(index - 1, 0) : index + 1]
        if not facets:
            return None
        is_smooth = (
            min(front.normal(point) or (0,)) > _KINK and not self._formulation.problem.is_discrete
        )
        if point.tangent is not None and is_smooth:
            return -signs[0] * signs[1] * point.tangent[0] / point.tangent[1]
        facets = [facet for facet in facets if not assessments[facet].is_gap] or facets
        left, right = facets[0].left.z, facets[-1].right.z
        return signs[0] * signs[1] * (right[1] - left[1]) / (right[0] - left[0])

    def result(
        self,
        stop: Ending | None,
        names: tuple[str, str],
        budget: Budget,
        history: list[Iteration],
        advice: str,
    ) -> ParetoResult:
        """``stop`` is why the run was cut short, if it was."""
        search, formulation, order = self._search, self._formulation, self._order
        search.finish()
        assessments = search.knowledge.agenda.assessments
        facets = search.front.facets[::order]
        unresolved, error_bound = self._unresolved(), search.knowledge.error_bound()
        condition, message = stop or self._ending(unresolved, error_bound)
        is_doubtful = (TerminationCondition.solverFailure, TerminationCondition.infeasible)
        if condition in is_doubtful and (causes := self._suspects()):
            message += f" {causes}"
        has_front = condition not in (
            TerminationCondition.infeasible,
            TerminationCondition.unbounded,
        )
        status = _STATUS.get(condition, SolverStatus.warning)
        first, second = ("minimize" if sign > 0 else "maximize" for sign in formulation.signs)
        seconds = (budget.total, budget.effort.preparing, budget.effort.solving)
        return ParetoResult(
            solver=SolverReport(*names, status, condition, message, *seconds, advice),
            solver_calls=budget.effort.calls,
            objective_labels=formulation.objective_labels,
            is_discrete=formulation.problem.is_discrete,
            tolerance=search.settings.tolerance,
            objective_names=formulation.objective_names,
            senses=(first, second),
            points=[
                ParetoPoint(
                    self._vector(point),
                    formulation.named_values(point.design.values),
                    self._tradeoff(index),
                    point.tangent,
                )
                for index, point in enumerate(search.front.points)
            ][::order],
            gaps=[
                Gap(*self._ends(*facet.ends), assessments[facet].is_proven)
                for facet in facets
                if assessments[facet].is_gap
            ],
            unresolved=unresolved if has_front else [],
            tree=self._tree(),
            error=self._error(),
            error_bound=error_bound,
            history=history,
        )

    def _suspects(self) -> str:
        problem = self._formulation.problem
        designs = [design.values for design in self._search.anchors.designs]
        return suspects(problem.algebra, problem.scaler.usual(designs).sizes)

    def _unresolved(self) -> list[Unresolved]:
        search = self._search
        assessments, points = search.knowledge.agenda.assessments, search.front.points
        stretches = [
            Unresolved(*self._ends(*facet.ends), facet.failure)
            for facet in search.front.facets
            if facet.failure is not None and not assessments[facet].is_gap
        ]
        for axis, failure in search.anchors.failures.items():
            known = search.front.anchor(axis) if points else None
            name = self._formulation.objective_names[axis]
            ends = self._ends(known, None) if axis else self._ends(None, known)
            stretch = Unresolved(*ends, f"no optimum of '{name}' was found: {failure.reason}")
            stretches.insert(len(stretches) * axis, stretch)
        return stretches[:: self._order]

    def _ending(self, unresolved: list[Unresolved], error_bound: float | None) -> Ending:
        search, settings = self._search, self._search.settings
        for axis, failure in search.anchors.failures.items():
            if failure.status == Status.UNBOUNDED:
                name = self._formulation.objective_names[axis]
                return TerminationCondition.unbounded, (
                    f"The objective '{name}' is unbounded, so the front has no end. "
                    "Bound it with a constraint."
                )
        for failure in search.anchors.failures.values():
            if failure.status == Status.INFEASIBLE and not search.front.points:
                verdict = "is" if settings.is_global else "seems"
                return (
                    TerminationCondition.infeasible,
                    f"The model {verdict} infeasible: {failure.reason}.",
                )
        if search.is_out_of_iterations and not search.has_converged:
            return TerminationCondition.maxIterations, "The iteration limit was reached."
        for failure in search.anchors.failures.values():
            if failure.is_fatal:
                return (
                    TerminationCondition.solverFailure,
                    f"The run stopped, because {failure.reason}.",
                )
        if unresolved:
            return TerminationCondition.solverFailure, (
                f"The subsolver failed on {len(unresolved)} stretch(es) of the front, "
                f"the first because {unresolved[0].reason}."
            )
        allowed = settings.tolerance or 2 * settings.resolution
        if settings.certify and (error_bound is None or error_bound > allowed):
            return TerminationCondition.other, (
                "The error bound is above the tolerance, and only a smaller gap in the "
                "subsolver can lower it."
            )
        if (
            0 < settings.tolerance < min(settings.resolution, self._error())
            and not settings.is_discrete
        ):
            return TerminationCondition.other, (
                f"The error is above the tolerance, and facets are not split below "
                f"resolution={settings.resolution:g}. Lower that."
            )
        if len(search.front.points) == 1:
            return TerminationCondition.optimal, (
                "The front has converged to one point: the objectives do not conflict."
            )
        return TerminationCondition.optimal, search.verdict

    def _tree(self) -> networkx.DiGraph:
        tree = networkx.DiGraph()
        root = self._search.knowledge.subspaces.root
        queue: list[tuple[int | None, Any]] = [] if root is None else [(None, root)]
        for node, (parent, subspace) in enumerate(queue):  # grows as it goes
            left, right = self._ends(subspace.left, subspace.right)
            tree.add_node(node, left=left, right=right, shape=subspace.shape)
            if parent is not None:
                tree.add_edge(parent, node)
            queue += [(node, child) for child in subspace.children[:: self._order]]
        return tree
