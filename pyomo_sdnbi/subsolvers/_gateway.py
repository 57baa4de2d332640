"""Answer a subproblem: clone, solve from each start, and check what comes back."""

from __future__ import annotations

import dataclasses
import logging
import math
from typing import Any

from ..modeling._formulation import Formulation
from ..search._messages import Design, Outcome, Solution, Status, Subproblem, Vector
from ._budget import Budget, Stopped
from ._choice import for_tangents
from ._instance import Instance
from ._quiet import quiet_pyomo
from ._sampling import Sampler
from ._subsolver import Reply, Subsolver

logger = logging.getLogger("pyomo_sdnbi")

#: Solutions this close, in units of the subproblem's scale, are the same one.
_SAME = 1e-5
#: No solver can tell a merit this low from minus infinity.
_BOTTOMLESS = -1e15


class Gateway:
    def __init__(self, formulation: Formulation, subsolver: Subsolver, seed: int) -> None:
        self._formulation = formulation
        self._subsolver = subsolver
        self._sampler = Sampler(formulation.space, seed)
        traits = formulation.traits
        self._is_spatial = subsolver.is_global and not traits.is_linear
        needs_polisher = not subsolver.gives_multipliers and traits.has_continuous
        self._polisher = for_tangents(traits) if needs_polisher else None
        self.calls = 0

    def solve(self, subproblem: Subproblem, budget: Budget) -> Outcome:
        """Raises ``Stopped`` rather than return the outcome of only some of the starts."""
        budget.seconds_left()
        with quiet_pyomo(), budget.interruptible():
            instance = Instance(self._formulation, subproblem.scalarisation)
            outcome = self._solve(instance, subproblem, budget)
        if outcome.status != Status.SOLVED:
            logger.debug("A subproblem (%s) was not solved: %s", subproblem.kind, outcome.reason)
        return outcome

    def _solve(self, instance: Instance, subproblem: Subproblem, budget: Budget) -> Outcome:
        subsolver, scalarisation = self._subsolver, subproblem.scalarisation
        starts = [
            (start or Design(self._formulation.space.initial), start is not None)
            for start in subproblem.starts
        ]
        starts += [(design, False) for design in self._sampler.designs(subproblem.samples)]
        instance.set_weights(scalarisation.weights if self._is_spatial else _pulled(subproblem))
        found: list[Solution] = []
        failures: list[Reply] = []
        bound = None
        for source, (start, is_near) in enumerate(starts[:1] if subsolver.is_global else starts):
            options = subsolver.options(scalarisation.gap, is_near, subproblem.attempt)
            reply, solution = self._call(subsolver, instance, start, options, budget)
            if solution is None:
                failures.append(reply)
                continue
            bound = subsolver.bound(reply, scalarisation.merit(solution.z), options)
            _merge(found, dataclasses.replace(solution, sources=(source,)), subproblem)
        found.sort(key=lambda solution: _rank(solution, subproblem))
        checked: list[Solution] = []
        for solution in found:
            result = self._finish(instance, subproblem, solution, not checked, budget)
            if isinstance(result, Solution):
                checked.append(result)
            else:
                failures.insert(
                    0, Reply("failed", f"{subsolver.name}'s solution is wrong: {result}")
                )
        if any(reply.verdict == "unbounded" for reply in failures) or not checked:
            return self._diagnose(instance, failures, budget)
        return Outcome(Status.SOLVED, tuple(checked), bound)

    def _call(
        self,
        subsolver: Subsolver,
        instance: Instance,
        start: Design,
        options: dict[str, Any],
        budget: Budget,
    ) -> tuple[Reply, Solution | None]:
        """The one place where a solver is called."""
        instance.start_from(start)
        instance.ask_for_multipliers(subsolver.gives_multipliers)
        seconds = budget.seconds_left()
        self.calls += 1
        try:
            reply = subsolver.solve(instance.model, options, seconds)
        except Exception as error:
            reply = Reply("failed", f"{subsolver.name} raised {type(error).__name__}: {error}")
        budget.is_interrupted |= reply.verdict == "interrupted"
        if budget.is_interrupted:
            raise Stopped
        if reply.verdict != "optimal":
            budget.seconds_left()
            return reply, None
        if (violation := instance.tidy()) is not None:
            return Reply("failed", f"{subsolver.name}'s solution is wrong: {violation}"), None
        z = instance.objectives()
        if not all(map(math.isfinite, z)):
            return Reply("failed", "an objective cannot be evaluated at the solution"), None
        if instance.scalarisation.merit(z) < _BOTTOMLESS:
            return Reply("unbounded", f"{subsolver.name} found no lower bound"), None
        return reply, Solution(z, Design(instance.values()), instance.tangent())

    def _finish(
        self,
        instance: Instance,
        subproblem: Subproblem,
        solution: Solution,
        is_best: bool,
        budget: Budget,
    ) -> Solution | str:
        """The solution, polished where that is of use, or else what is wrong with it."""
        violation = instance.violation(solution.design)
        is_rough = self._is_spatial and not self._formulation.is_discrete
        lacks_tangent = subproblem.needs_tangent and solution.tangent is None
        if is_best and (violation or is_rough or lacks_tangent):
            polished = self._polish(instance, subproblem, solution, budget)
            if polished is not None:
                return polished
        return violation or solution

    def _polish(
        self, instance: Instance, subproblem: Subproblem, solution: Solution, budget: Budget
    ) -> Solution | None:
        """Solve again from a solution with its integers fixed, for multipliers and precision."""
        if self._polisher is None:
            return None
        scalarisation = subproblem.scalarisation
        instance.set_weights(_pulled(subproblem))
        # Fixed integers often leave the constraints no interior, which the first retry allows for.
        options = self._polisher.options(scalarisation.gap, True, 0)
        if self._formulation.traits.has_integers and "bound_relax_factor" in options:
            options["bound_relax_factor"] = 1e-10
        instance.start_from(solution.design)
        with instance.integers_fixed():
            _, polished = self._call(self._polisher, instance, solution.design, options, budget)
        if polished is None or instance.violation(polished.design) is not None:
            return None
        loss = scalarisation.merit(polished.z) - scalarisation.merit(solution.z)
        if loss > (1e-2 if any(scalarisation.pull) else max(10 * scalarisation.gap, 1e-4)):
            return None
        return dataclasses.replace(polished, sources=solution.sources)

    def _diagnose(self, instance: Instance, failures: list[Reply], budget: Budget) -> Outcome:
        verdicts = {reply.verdict: reply.message for reply in reversed(failures)}
        if "either" in verdicts and instance.scalarisation.direction is None:
            instance.set_weights((0.0, 0.0))
            start, options = (
                Design(self._formulation.space.initial),
                self._subsolver.options(1.0, False, 0),
            )
            reply, _ = self._call(self._subsolver, instance, start, options, budget)
            if reply.verdict != "failed":
                verdicts["unbounded" if reply.verdict == "optimal" else "infeasible"] = verdicts[
                    "either"
                ]
        for verdict, status in (("unbounded", Status.UNBOUNDED), ("infeasible", Status.INFEASIBLE)):
            if verdict in verdicts:
                return Outcome(status, reason=verdicts[verdict])
        return Outcome(Status.FAILED, reason=failures[0].message if failures else "no start to try")


def _pulled(subproblem: Subproblem) -> Vector:
    weights, pull = subproblem.scalarisation.weights, subproblem.scalarisation.pull
    return weights[0] + pull[0], weights[1] + pull[1]


def _rank(solution: Solution, subproblem: Subproblem) -> float:
    return subproblem.scalarisation.merit(solution.z)


def _merge(found: list[Solution], new: Solution, subproblem: Subproblem) -> None:
    """Add a solution, unless an earlier start has led to the same point."""
    scale = subproblem.scalarisation.scale
    for index, old in enumerate(found):
        if all(abs(old.z[i] - new.z[i]) <= _SAME * scale[i] for i in (0, 1)):
            found[index] = dataclasses.replace(old, sources=old.sources + new.sources)
            return
    found.append(new)
