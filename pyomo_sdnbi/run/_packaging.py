"""Translate what a search has found into a result, in the user's units and senses."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable

import networkx
from pyomo.common.config import ConfigDict

from .. import results
from ..messages import Design, Kind, Mixture, Outcome, Task, Vector
from ..modeling import Array, Formulation, Model, find_objectives, objective_digests, outline
from ..search import Findings, IterationSteps, Ledger, Node, Stretch, Totals
from ..subsolvers import Budget
from ._decision_variables import likely_decisions
from ._ending import Ending, advise_limits, explain

#: Variables. For more, a dict for each point would take most of a run's memory.
_NAMED_AT_ONCE = 2000


def _named(namer: Callable[[Array], object], design: Design) -> object:
    return namer(design.values)


def unprepared(
    name: str, model: Model, config: ConfigDict, ending: Ending, seconds: float
) -> results.ParetoResult:
    """The result of a run that was stopped before it had a problem to solve."""
    goals = find_objectives(model, config.objectives, None)
    names = tuple(goal.name for goal in goals)
    return results.ParetoResult(
        solver=results.SolverReport(
            name, "no subsolver", ending.status, *ending, seconds, seconds, 0.0
        ),
        objective_names=names,
        objective_labels=names,
        senses=tuple("minimize" if int(goal.sense) > 0 else "maximize" for goal in goals),
        is_discrete=False,
        points=[],
        gaps=[],
        unresolved=[],
        tree=networkx.DiGraph(),
        error=math.inf,
        error_bound=None,
        tolerance=config.tolerance,
        solver_calls=0,
    )


class Packager:
    def __init__(self, ledger: Ledger, formulation: Formulation, decisions: list[str]) -> None:
        self._decisions, self._namer = decisions, formulation.namer
        self._options, self._facts, self._formulation = ledger.options, ledger.facts, formulation
        #: A result ascends in the user's first objective.
        self._order = formulation.signs[0]
        self.has_limits = any(limit is not None for limit in formulation.limits)
        self._limits = formulation.limits if self.has_limits else None
        self._region = formulation.minimised_limits(formulation.limits)

    def _vector(self, z: Vector | None) -> Vector:
        if z is None:
            return (math.nan,) * len(self._formulation.signs)
        return self._formulation.to_user(z)

    def _ends(self, stretch: Stretch) -> tuple[Vector, Vector]:
        first, second = stretch[:: self._order]
        return self._vector(first), self._vector(second)

    def record(
        self, iteration: IterationSteps, number: int, totals: Totals, budget: Budget
    ) -> results.Iteration:
        return results.Iteration(
            iteration=number,
            kind=iteration.kind,
            added=tuple(self._vector(p.z) for p in iteration.added if p not in iteration.evicted),
            evicted=tuple(self._vector(p.z) for p in iteration.evicted if p not in iteration.added),
            points=totals.points,
            gaps=totals.gaps,
            error=totals.error,
            solver_calls=budget.effort.calls,
            seconds=budget.total,
            subproblems=tuple(
                self._subproblem(task, outcome)
                for task, outcome in iteration.solved
                if not (task.keeps_choices or task.kind in (Kind.EVOLUTION, Kind.TRACE))
            ),
        )

    def _subproblem(self, task: Task, outcome: Outcome) -> results.Subproblem:
        s, formulation = task.scalarisation, self._formulation
        keywords: dict[str, tuple[float | None, ...]]
        keywords = {"origin": formulation.to_user(s.origin), "scale": s.scale}
        if s.direction is None:
            is_loose = task.allowance.loose_gap is not None or self._options.relative_gap > 0
            is_plain = is_loose or (self._facts.is_global and not self._facts.is_linear)
            transformation = "moo.weighted_sum"
            keywords["weights"] = s.weights if is_plain else s.augmented_weights
        else:
            transformation = "moo.nbi" if s.is_on_ray else "moo.mnbi"
            keywords["direction"] = tuple(
                formulation.signs[i] * s.direction[i] if i in s.bound_axes else None for i in s.axes
            )
            if any(s.augmentation):
                keywords["weights"] = s.augmentation
        if s.direction is None or self._limits:
            limits = formulation.to_user(tuple(map(min, s.limits, self._region)))
            keywords["limits"] = tuple(limit if math.isfinite(limit) else None for limit in limits)
        best = self._vector(outcome.solutions[0].z) if outcome.solutions else None
        return results.Subproblem(
            task.kind, transformation, keywords, outcome.status.value, best, outcome.reason
        )

    def unresolved(self, found: Findings) -> list[results.Unresolved]:
        names = self._formulation.objective_names
        return [
            results.Unresolved(
                *self._ends(stretch),
                reason if axis is None else f"no optimum of '{names[axis]}' was found: {reason}",
            )
            for stretch, reason, axis in found.failures[:: self._order]
        ]

    def result(
        self,
        found: Findings,
        ending: Ending,
        names: tuple[str, str],
        budget: Budget,
        history: list[results.Iteration],
        advice: str,
        can_certify: bool,
    ) -> results.ParetoResult:
        """Build the run's result. ``names`` are those of the method and of the subsolver."""
        formulation, order = self._formulation, self._order
        seconds = (budget.total, budget.effort.preparing, budget.effort.solving)
        message = explain(ending, found, formulation.problem)
        turn = math.prod(formulation.signs)
        points = [
            results.ParetoPoint(
                self._vector(point.z),
                self._variables(point.design),
                None if slope is None else turn * slope,
                point.tangent,
                point.is_optimal,
            )
            for point, slope in zip(found.points, found.slopes, strict=True)
        ][::order]
        values = [point.objectives for point in points]
        ranked = sorted(zip(values, found.points[::order], strict=True), key=lambda pair: pair[0])
        index = {point.z: i for i, (_, point) in enumerate(ranked)}
        on_limits = advise_limits(
            values, formulation.signs, formulation.objective_names, formulation.limits
        )
        advice = f"{advice} {on_limits}".strip()
        return results.ParetoResult(
            solver=results.SolverReport(
                *names, ending.status, ending.condition, message, *seconds, advice, can_certify
            ),
            solver_calls=budget.effort.calls,
            objective_labels=formulation.objective_labels,
            is_discrete=formulation.problem.is_discrete,
            tolerance=self._options.tolerance,
            objective_names=formulation.objective_names,
            senses=tuple("minimize" if sign > 0 else "maximize" for sign in formulation.signs),
            points=sorted(points, key=lambda point: point.objectives),
            faces=sorted(tuple(sorted(index[z] for z in face)) for face in found.faces),
            is_linear=self._facts.is_affine,
            gaps=[results.Gap(*self._ends(gap), proven) for gap, proven in found.gaps[::order]],
            unresolved=self.unresolved(found) if ending.has_front else [],
            tree=self._tree(found.tree),
            error=found.error,
            error_bound=found.error_bound,
            history=history,
            limits=self._limits,
            _recipes=formulation.objective_recipes,
            _inputs=formulation.inputs,
            _outline=outline(formulation),
            _digests=objective_digests(formulation),
            discrete_variables=formulation.discrete_variables,
            decision_variables=self._decisions or self._guessed(found),
        )

    def _guessed(self, found: Findings) -> list[str]:
        middle = found.points[len(found.points) // 2 :]
        return likely_decisions(self._formulation, middle[0].design.values) if middle else []

    def _variables(self, design: Design) -> dict[str, float | bool | None]:
        """A design's values by name. A mixture's or a large one's are named when they are read."""
        if not (isinstance(design, Mixture) or len(design.values) > _NAMED_AT_ONCE):
            return self._namer(design.values)
        return functools.partial(_named, self._namer, design)  # type: ignore[return-value]

    def _tree(self, root: Node | None) -> networkx.DiGraph:
        tree = networkx.DiGraph()
        queue: list[tuple[int | None, Node]] = [] if root is None else [(None, root)]
        for index, (parent, node) in enumerate(queue):  # grows as it goes
            left, right = self._ends(node.ends)
            tree.add_node(index, left=left, right=right, shape=node.shape)
            if parent is not None:
                tree.add_edge(parent, index)
            queue += [(index, child) for child in node.children[:: self._order]]
        return tree
