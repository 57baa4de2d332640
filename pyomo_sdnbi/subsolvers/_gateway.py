"""Answer a subproblem: clone, solve from each start, and check what comes back."""

from __future__ import annotations

import itertools
import logging
import math
import time
from collections.abc import Iterable
from dataclasses import replace

from ..messages import Design, Outcome, Scalarisation, Solution, Status, Subproblem, Vector
from ..modeling import Problem, quiet_pyomo
from . import _tolerances as tolerances
from ._budget import Budget, Effort
from ._choice import for_confirming, for_tangents
from ._claims import contradiction
from ._clones import Clones
from ._diagnosis import diagnose, runs_away
from ._polishing import polish
from ._remedies import node_limit, solve_with_remedies
from ._scaled_model import ScaledModel
from ._session import Call, Session, wrong_solution
from ._subsolver import Reply, Subsolver
from ._transcript import transcribed
from ._watchdog import Broken, Watchdog

logger = logging.getLogger("pyomo_sdnbi")


class Gateway:
    def __init__(
        self, problem: Problem, subsolver: Subsolver, seed: int, reuse_model: bool
    ) -> None:
        """Raises ``ValueError`` for a model that has no degrees of freedom."""
        self._problem, self._subsolver, traits = problem, subsolver, problem.traits
        self._clones = Clones(problem, seed, reuse_model)
        self._clones.model(problem.scaler.first).require_freedom()
        self._is_spatial = subsolver.is_global and not traits.is_linear
        #: Spatial branch and bound only closes in on an optimum in continuous variables.
        self._is_approximate = self._is_spatial and not problem.is_discrete
        needs_polisher = not subsolver.gives_multipliers and traits.has_continuous
        self._polisher = for_tangents(traits) if needs_polisher else None
        self._confirmer = (
            for_confirming(traits) if subsolver.capabilities.needs_confirming else None
        )
        self._watchdog = Watchdog(uses_starts=not subsolver.is_global)

    def solve(self, subproblem: Subproblem, budget: Budget, effort: Effort) -> Outcome:
        """Raises ``Stopped`` rather than return the outcome of only some of the starts."""
        budget.seconds_left()
        if self._problem.contradiction is not None:
            return Outcome(Status.INFEASIBLE, reason=self._problem.contradiction)
        if self._watchdog.verdict is not None:
            return Outcome(Status.FAILED, reason=self._watchdog.verdict, is_fatal=True)
        with quiet_pyomo(), transcribed() as transcript, budget.interruptible():
            began = time.perf_counter()
            # A local solver's first retry is better spent on other starts than on another scaling.
            is_strict = subproblem.attempt > (0 if self._subsolver.is_global else 1)
            instance = self._clones.instance(subproblem, is_strict)
            effort.preparing += time.perf_counter() - began
            try:
                session = Session(instance, budget, effort, transcript, self._watchdog)
                outcome = self._answer(session, subproblem)
            except Broken as failure:
                outcome = Outcome(Status.FAILED, reason=str(failure), is_fatal=True)
        if outcome.status != Status.SOLVED:
            logger.debug("A subproblem (%s) was not solved: %s", subproblem.kind, outcome.reason)
        return outcome

    def _answer(self, session: Session, subproblem: Subproblem) -> Outcome:
        """Between its first and its last lines, designs are scaled ones."""
        scaled, subsolver = session.instance.scaled, self._subsolver
        subproblem = replace(
            subproblem, starts=tuple(s and scaled.inward(s) for s in subproblem.starts)
        )
        found, failures, bound = self._solve_from_each_start(session, subproblem)
        checked: list[Solution] = []
        for solution in found:
            result = self._check(session, subproblem, solution, is_best=not checked)
            if isinstance(result, Solution):
                checked.append(replace(result, noise=self._noise(scaled, result)))
            else:
                failures.insert(0, wrong_solution(subsolver, result))
        if checked and subproblem.kind == "anchor" and runs_away(session, subsolver, checked[0]):
            failures.append(Reply("unbounded", "the objective keeps improving without end"))
        outcome = Outcome(Status.SOLVED, tuple(checked), bound)
        if any(reply.verdict == "unbounded" for reply in failures) or not checked:
            outcome = diagnose(session, subsolver, failures)
        if doubt := contradiction(session.instance, subproblem, outcome, subsolver.is_global):
            return Outcome(Status.FAILED, reason=f"{subsolver.name} failed numerically: {doubt}")
        solutions = (replace(s, design=scaled.outward(s.design)) for s in outcome.solutions)
        return replace(outcome, solutions=tuple(solutions))

    def _starts(self, scaled: ScaledModel, subproblem: Subproblem) -> Iterable[tuple[Design, bool]]:
        """Each start, and whether it is near a solution."""
        initial = Design(scaled.algebra.space.initial)
        starts = [(start or initial, start is not None) for start in subproblem.starts]
        samples = ((design, False) for design in scaled.sampler.designs(subproblem.samples))
        return starts[:1] if self._subsolver.is_global else itertools.chain(starts, samples)

    def _solve_from_each_start(
        self, session: Session, subproblem: Subproblem
    ) -> tuple[list[Solution], list[Reply], float | None]:
        """The distinct solutions from best to worst, the failures, and a bound on the merit."""
        instance, s = session.instance, subproblem.scalarisation
        instance.set_weights(s.weights if self._is_spatial else s.augmented_weights)
        if self._is_spatial:
            instance.drop_idle_rows()
        found: list[Solution] = []
        failures: list[Reply] = []
        bound, times, is_retry = None, instance.magnification, subproblem.attempt > 0
        for source, (start, is_near) in enumerate(self._starts(instance.scaled, subproblem)):
            for subsolver in filter(None, (self._subsolver, self._confirmer)):
                options = subsolver.options(s.gap * times, is_near, subproblem.attempt)
                nodes = (
                    node_limit(session) if self._is_approximate and subsolver.may_stall else None
                )
                call = Call(subsolver, start, options, not is_retry, is_retry, nodes=nodes)
                reply, solution = solve_with_remedies(session, call)
                if solution is None:
                    failures.append(reply)
                    if reply.verdict != "infeasible":  # no claim is left to confirm
                        break
                else:
                    bound = subsolver.bound(reply, s.merit(solution.z) * times, options)
                    merge(found, replace(solution, sources=(source,)), s)
        found.sort(key=lambda solution: s.merit(solution.z))
        return found, failures, bound and bound / times

    def _check(
        self, session: Session, subproblem: Subproblem, solution: Solution, is_best: bool
    ) -> Solution | str:
        """The solution, polished where that is of use, or else what is wrong with it."""
        violation = session.instance.violation(solution.design)
        lacks_tangent = subproblem.needs_tangent and solution.tangent is None
        if self._polisher and is_best and (violation or self._is_approximate or lacks_tangent):
            return polish(session, self._polisher, solution) or violation or solution
        return violation or solution

    def _noise(self, scaled: ScaledModel, solution: Solution) -> Vector:
        is_vertex = self._subsolver.is_global and not self._is_spatial
        share = tolerances.VERTEX_NOISE if is_vertex else tolerances.NOISE
        sizes = (share * scaled.algebra.continuous_terms(solution.design.values)).tolist()
        return tuple(map(min, sizes, (step / 4 or math.inf for step in self._problem.steps)))


def merge(found: list[Solution], new: Solution, scalarisation: Scalarisation) -> None:
    """Add a solution, unless an earlier start has led to the same point."""
    same = [tolerances.SAME_SOLUTION * unit for unit in scalarisation.scale]
    for index, old in enumerate(found):
        if all(abs(old.z[i] - new.z[i]) <= same[i] for i in scalarisation.axes):
            found[index] = replace(old, sources=old.sources + new.sources)
            return
    found.append(new)
