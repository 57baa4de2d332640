"""Answer a subproblem: clone, solve from each start, and check what comes back."""

from __future__ import annotations

import dataclasses
import functools
import itertools
import logging
import time
from collections.abc import Iterable

from ..modeling._formulation import Problem
from ..modeling._private_copy import private_copy
from ..modeling._quiet import quiet_pyomo
from ..search._messages import Design, Outcome, Scalarisation, Solution, Status, Subproblem
from ._budget import Budget, Effort
from ._caller import Caller, wrong_solution
from ._capabilities import Options
from ._choice import for_tangents
from ._cusp_solver import CuspSolver
from ._diagnosis import diagnose, runs_away
from ._equations import Equations
from ._instance import Instance
from ._restrictions import choices_fixed
from ._sampling import Sampler
from ._spatial import call_with_node_limit
from ._subsolver import Reply, Subsolver
from ._transcript import transcribed
from ._watchdog import Broken, Watchdog

logger = logging.getLogger("pyomo_sdnbi")

#: Solutions this close, in units of the subproblem's scale, are the same one.
_SAME = 1e-5


class Gateway:
    def __init__(
        self, problem: Problem, subsolver: Subsolver, seed: int, reuse_model: bool
    ) -> None:
        self._problem, self._algebra = problem, problem.algebra
        self._subsolver = subsolver
        self._reuse_model = reuse_model
        self._copy = private_copy(problem.algebra)
        #: With ``reuse_model``. NBI needs a clone of its own, for its equalities.
        self._kept: dict[bool, Instance] = {}
        traits, space = self._algebra.traits, self._algebra.space
        equalities = int(self._algebra.rows.is_equality.sum())
        if equalities >= len(space.initial) and not traits.has_integers:
            self._require_freedom()
        self._sampler = Sampler(space, (lambda: self._equations) if equalities else None, seed)
        self._is_spatial = subsolver.is_global and not traits.is_linear
        self._is_rough = self._is_spatial and not problem.is_discrete
        self._cusp_solver = CuspSolver(self._algebra)
        needs_polisher = not subsolver.gives_multipliers and traits.has_continuous
        self._polisher = for_tangents(traits) if needs_polisher else None
        self._watchdog = Watchdog(uses_starts=not subsolver.is_global)

    @functools.cached_property
    def _equations(self) -> Equations:
        return Equations(self._copy)

    def _require_freedom(self) -> None:
        from ._freedom import Freedom  # SciPy is slow to import

        space = self._algebra.space
        count = len(space.initial)
        if self._problem.contradiction is None and (
            not count or Freedom(self._equations, space).is_none()
        ):
            cause = (
                f"its equalities determine all {count} free variables" if count else "all is fixed"
            )
            raise ValueError(
                f"The model has no degrees of freedom: {cause}. "
                "Unfix the decision variables and bound them."
            )

    def solve(self, subproblem: Subproblem, budget: Budget, effort: Effort) -> Outcome:
        """Raises ``Stopped`` rather than return the outcome of only some of the starts."""
        budget.seconds_left()
        if (contradiction := self._problem.contradiction) is not None:
            return Outcome(Status.INFEASIBLE, reason=contradiction)
        if self._watchdog.verdict is not None:
            return Outcome(Status.FAILED, reason=self._watchdog.verdict, is_fatal=True)
        with quiet_pyomo(), transcribed() as transcript, budget.interruptible():
            began = time.perf_counter()
            instance = self._instance(subproblem.scalarisation)
            effort.preparing += time.perf_counter() - began
            try:
                caller = Caller(instance, budget, effort, transcript, self._watchdog)
                outcome = self._solve(caller, subproblem)
            except Broken as failure:
                outcome = Outcome(Status.FAILED, reason=str(failure), is_fatal=True)
        if outcome.status != Status.SOLVED:
            logger.debug("A subproblem (%s) was not solved: %s", subproblem.kind, outcome.reason)
        return outcome

    def _instance(self, scalarisation: Scalarisation) -> Instance:
        if (kept := self._kept.get(scalarisation.is_on_ray)) is not None:
            kept.aim(scalarisation)
            return kept
        instance = Instance(self._problem, self._copy, scalarisation, self._reuse_model)
        if self._reuse_model:
            self._kept[scalarisation.is_on_ray] = instance
        return instance

    def _starts(self, subproblem: Subproblem) -> Iterable[tuple[Design, bool]]:
        """Each start, and whether it is near a solution."""
        initial = Design(self._algebra.space.initial)
        starts = [(start or initial, start is not None) for start in subproblem.starts]
        samples = ((design, False) for design in self._sampler.designs(subproblem.samples))
        return starts[:1] if self._subsolver.is_global else itertools.chain(starts, samples)

    def _solve(self, caller: Caller, subproblem: Subproblem) -> Outcome:
        subsolver, scalarisation = self._subsolver, subproblem.scalarisation
        space = self._algebra.space
        if self._is_spatial:
            caller.instance.set_weights(scalarisation.weights)
            caller.instance.drop_idle_rows()
        else:
            caller.instance.set_weights(scalarisation.pulled_weights)
        found: list[Solution] = []
        failures: list[Reply] = []
        bound = None
        for source, (start, is_near) in enumerate(self._starts(subproblem)):
            options = subsolver.options(scalarisation.gap, is_near, subproblem.attempt)
            reply, solution = self._call(caller, start, options, subproblem.attempt > 0)
            if solution is None:
                failures.append(reply)
                continue
            bound = subsolver.bound(reply, scalarisation.merit(solution.z), options)
            merge(found, dataclasses.replace(solution, sources=(source,)), scalarisation)
        found.sort(key=lambda solution: scalarisation.merit(solution.z))
        checked: list[Solution] = []
        for solution in found:
            result = self._finish(caller, subproblem, solution, is_best=not checked)
            if isinstance(result, Solution):
                checked.append(result)
            else:
                failures.insert(0, wrong_solution(subsolver, result))
        is_anchor = bool(checked) and subproblem.kind == "anchor"
        if is_anchor and runs_away(caller, subsolver, space, checked[0]):
            failures.append(Reply("unbounded", "the objective keeps improving without end"))
        if any(reply.verdict == "unbounded" for reply in failures) or not checked:
            return diagnose(caller, subsolver, space, failures)
        return Outcome(Status.SOLVED, tuple(checked), bound)

    def _call(
        self, caller: Caller, start: Design, options: Options, is_retry: bool
    ) -> tuple[Reply, Solution | None]:
        subsolver = self._subsolver
        if not subsolver.is_global:
            return self._cusp_solver.call(caller, subsolver, start, options, is_warm=not is_retry)
        if self._is_rough and subsolver.may_stall:
            return call_with_node_limit(caller, subsolver, start, options, is_retry)
        return caller.call(subsolver, start, options)

    def _finish(
        self, caller: Caller, subproblem: Subproblem, solution: Solution, is_best: bool
    ) -> Solution | str:
        """The solution, polished where that is of use, or else what is wrong with it."""
        violation = caller.instance.violation(solution.design)
        lacks_tangent = subproblem.needs_tangent and solution.tangent is None
        if is_best and (violation or self._is_rough or lacks_tangent):
            return self._polish(caller, solution) or violation or solution
        return violation or solution

    def _polish(self, caller: Caller, solution: Solution) -> Solution | None:
        """Solve again from a solution with its choices fixed, for multipliers and precision."""
        if self._polisher is None:
            return None
        instance = caller.instance
        scalarisation = instance.scalarisation
        instance.set_weights(scalarisation.pulled_weights)
        options = self._polisher.options(scalarisation.gap, True, 0)
        # Fixed integers often leave the constraints no interior.
        if self._algebra.traits.has_integers and "bound_relax_factor" in options:
            options["bound_relax_factor"] = 1e-10
        instance.start_from(solution.design)
        values = solution.design.values
        with choices_fixed(instance.model, instance.variables, self._algebra, values):
            _, polished = self._cusp_solver.call(
                caller, self._polisher, solution.design, options, is_polishing=True
            )
        if polished is None or instance.violation(polished.design) is not None:
            return None
        loss = scalarisation.merit(polished.z) - scalarisation.merit(solution.z)
        if loss > (1e-2 if any(scalarisation.pull) else max(10 * scalarisation.gap, 1e-4)):
            return None
        return dataclasses.replace(polished, sources=solution.sources)


def merge(found: list[Solution], new: Solution, scalarisation: Scalarisation) -> None:
    """Add a solution, unless an earlier start has led to the same point."""
    for index, old in enumerate(found):
        if all(abs(old.z[i] - new.z[i]) <= _SAME * scalarisation.scale[i] for i in (0, 1)):
            found[index] = dataclasses.replace(old, sources=old.sources + new.sources)
            return
    found.append(new)
