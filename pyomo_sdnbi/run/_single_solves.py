"""Solves that are no part of a search for a front, made one by one in this process."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Sequence
from typing import TypeVar

from pyomo.common.config import ConfigDict

from ..messages import Design, Outcome, Solution, Status, Task, Vector
from ..modeling import Formulation
from ..search import PreferenceSearch, Steps, Unsolved
from ..subsolvers import Budget, Gateway, Subsolver, fallback
from ._setup import prepare, settings_for

T = TypeVar("T")


class SingleSolves:
    def __init__(
        self,
        formulation: Formulation,
        subsolver: Subsolver,
        config: ConfigDict,
        budget: Budget,
        scale: Vector | None = None,
        anchors: Sequence[Design] = (),
    ) -> None:
        """``scale`` and ``anchors`` are the objectives' ranges and the front's ends, if known."""
        self._formulation, self._config, self._budget = formulation, config, budget
        problem, self._anchors = formulation.problem, tuple(anchors)
        self._subsolver = subsolver
        self.solved: list[tuple[Task, Outcome]] = []
        self._gateway = Gateway(problem, self._subsolver, config.seed, config.reuse_model)
        settings = settings_for(config, problem, self._subsolver)
        self.search = PreferenceSearch(settings, scale or problem.scale_guess)

    def run(self, steps: Steps[T]) -> T:
        """Answer a generator's tasks until it returns. Raises ``Unsolved`` and ``Stopped``."""
        try:
            task = next(steps)
            while True:
                self.solved.append((task, outcome := self._answer(task)))
                task = steps.send(outcome)
        except StopIteration as end:
            result: T = end.value
            return result

    def _answer(self, task: Task) -> Outcome:
        config, problem = self._config, self._formulation.problem
        asked = dataclasses.replace(task, anchors=self._anchors)
        outcome = self._gateway.solve(asked, self._budget, self._budget.effort)
        if not outcome.is_fatal or config.subsolver is not None:
            return outcome
        if (other := fallback(self._subsolver, problem.traits.kind, outcome.reason)) is None:
            return outcome
        self._subsolver = other
        self._gateway = Gateway(problem, other, config.seed, config.reuse_model)
        return self._answer(task)

    def approach(self, limits: Sequence[float | None]) -> Solution | str | None:
        """Find a design within the limits, or else say in words how near each limit can be met.

        Returns ``None`` if the model has no feasible design at all.
        """
        formulation, sentences = self._formulation, []
        problem, region = formulation.problem, formulation.minimised_limits(limits)
        is_proven = problem.is_convex or (self._subsolver.is_global and not problem.algebra.domains)
        limited = [axis for axis, limit in enumerate(region) if limit < math.inf]
        for axis in limited:
            name, how = formulation.objective_names[axis], ""
            best = alone = self._least(axis, (math.inf,) * len(region), None)
            if isinstance(alone, Outcome) and alone.status == Status.INFEASIBLE:
                return None
            if isinstance(alone, Solution) and len(limited) > 1 and alone.z[axis] <= region[axis]:
                others = tuple(math.inf if i == axis else limit for i, limit in enumerate(region))
                best, how = self._least(axis, others, alone), " within the other limits"
            if isinstance(best, Outcome):
                if best.status == Status.FAILED:
                    is_proven = False
                    sentences.append(f"The best '{name}'{how} was not found: {best.reason}.")
            elif all(map(float.__le__, best.z, region)):
                return best
            else:
                sentences.append(
                    f"The best value of '{name}'{how} is {formulation.to_user(best.z)[axis]:.6g}, "
                    f"and its limit is {limits[axis]:.12g}."
                )
        verdict = "No design is within" if is_proven else "No design was found within"
        return " ".join([f"{verdict} the limits.", *(sentences or ["Each alone can be met."])])

    def _least(self, axis: int, limits: Vector, start: Solution | None) -> Solution | Outcome:
        """The optimum of one objective, or else why there is none."""
        weights = tuple(float(i == axis) for i in range(len(limits)))
        origin = (0.0,) * len(limits) if start is None else start.z
        s = self.search.weighted(weights, origin, limits)
        try:
            return self.run(self.search.optimum(s, [start.design if start else None]))
        except Unsolved as failure:
            return failure.outcome


def way_into_limits(
    limited: Formulation, read: Callable[..., Formulation], config: ConfigDict, budget: Budget
) -> Solution | str | None:
    """Approach limits that seem infeasible from outside. ``read`` reads the model without them.

    Returns a design of the ``limited`` model, or else what ``SingleSolves.approach`` does.
    """
    if all(limit is None for limit in limited.limits):
        return None
    free, subsolver = prepare(read, config)
    reach = SingleSolves(free, subsolver, config, budget).approach(limited.limits)
    if not isinstance(reach, Solution):
        return reach
    return Solution(reach.z, Design(limited.design_of(free.namer(reach.design.values))[0]))
