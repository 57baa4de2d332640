"""Answer a subproblem: clone, solve from each start, and check what comes back."""

from __future__ import annotations

import dataclasses
import itertools
import logging
import math
import time
from collections.abc import Iterable
from weakref import WeakKeyDictionary

from ..modeling._formulation import Problem
from ..modeling._quiet import quiet_pyomo
from ..modeling._scaling import Scaling
from ..search._messages import Design, Outcome, Scalarisation, Solution, Status, Subproblem, Vector
from ._budget import Budget, Effort
from ._caller import Caller, wrong_solution
from ._capabilities import Options
from ._choice import for_confirming, for_tangents
from ._claims import contradiction
from ._cusp_solver import CuspSolver
from ._diagnosis import diagnose, runs_away
from ._instance import Instance
from ._restrictions import choices_fixed
from ._scaled_model import ScaledModel
from ._spatial import call_with_node_limit
from ._subsolver import Reply, Subsolver
from ._transcript import transcribed
from ._watchdog import Broken, Watchdog

logger = logging.getLogger("pyomo_sdnbi")

#: Solutions this close, in units of the subproblem's scale, are the same one.
_SAME = 1e-5
#: A solver's noise, as a share of an objective's terms: at a vertex, and elsewhere.
_VERTEX_NOISE, _NOISE = 1e-10, 1e-7
#: Scalings whose private copies are kept.
_SCALINGS_KEPT = 3


class Gateway:
    def __init__(
        self, problem: Problem, subsolver: Subsolver, seed: int, reuse_model: bool
    ) -> None:
        self._problem, self._subsolver = problem, subsolver
        self._seed, self._reuse_model = seed, reuse_model
        self._scaled: dict[bytes, ScaledModel] = {}
        self._anchors: tuple[bytes, Scaling] = (b"", problem.scaler.first)
        #: With ``reuse_model``. NBI needs a clone of its own, for its equalities.
        self._kept: dict[bool, Instance] = {}
        self._cusp_solvers: WeakKeyDictionary[ScaledModel, CuspSolver] = WeakKeyDictionary()
        algebra, traits = problem.algebra, problem.algebra.traits
        if algebra.rows.is_equality.sum() >= len(algebra.space.names) and not traits.has_integers:
            self._require_freedom()
        self._is_spatial = subsolver.is_global and not traits.is_linear
        self._is_rough = self._is_spatial and not problem.is_discrete
        needs_polisher = not subsolver.gives_multipliers and traits.has_continuous
        self._polisher = for_tangents(traits) if needs_polisher else None
        self._confirmer = (
            for_confirming(traits) if subsolver.capabilities.needs_confirming else None
        )
        self._watchdog = Watchdog(uses_starts=not subsolver.is_global)

    def _model(self, scaling: Scaling) -> ScaledModel:
        key = scaling.key
        scaled = self._scaled.pop(key, None) or ScaledModel(self._problem, scaling, self._seed)
        self._scaled = dict([*self._scaled.items(), (key, scaled)][-_SCALINGS_KEPT:])
        return scaled

    def _models(self, subproblem: Subproblem) -> tuple[ScaledModel, ScaledModel]:
        """The model in its usual scaling, and the one to solve, which differs for a retry."""
        scaler, anchors = self._problem.scaler, [design.values for design in subproblem.anchors]
        if (key := b"".join(values.tobytes() for values in anchors)) != self._anchors[0]:
            self._anchors = key, scaler.usual(anchors)
        usual = self._model(self._anchors[1])
        # A local solver's first retry is better spent on other starts.
        if subproblem.attempt < (1 if self._subsolver.is_global else 2):
            return usual, usual
        designs = anchors or [start.values for start in subproblem.starts if start is not None]
        return usual, self._model(scaler.strict(designs))

    def _require_freedom(self) -> None:
        from ._freedom import Freedom  # SciPy is slow to import

        scaled = self._model(self._problem.scaler.first)
        space = scaled.algebra.space
        count = len(space.initial)
        if self._problem.contradiction is None and (
            not count or Freedom(scaled.equations, space).is_none()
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
            usual, scaled = self._models(subproblem)
            instance = self._instance(scaled, subproblem.scalarisation)
            instance.standard = usual
            effort.preparing += time.perf_counter() - began
            try:
                caller = Caller(instance, budget, effort, transcript, self._watchdog)
                outcome = self._solve_scaled(caller, subproblem)
            except Broken as failure:
                outcome = Outcome(Status.FAILED, reason=str(failure), is_fatal=True)
        if outcome.status != Status.SOLVED:
            logger.debug("A subproblem (%s) was not solved: %s", subproblem.kind, outcome.reason)
        return outcome

    def _instance(self, scaled: ScaledModel, scalarisation: Scalarisation) -> Instance:
        kept = self._kept.get(scalarisation.is_on_ray)
        if kept is not None and kept.scaled is scaled:
            kept.aim(scalarisation)
            return kept
        instance = Instance(scaled, scalarisation, self._reuse_model)
        if self._reuse_model:
            self._kept[scalarisation.is_on_ray] = instance
        return instance

    def _solve_scaled(self, caller: Caller, subproblem: Subproblem) -> Outcome:
        scaled, subsolver = caller.instance.scaled, self._subsolver
        starts = tuple(start and scaled.inward(start) for start in subproblem.starts)
        subproblem = dataclasses.replace(subproblem, starts=starts)
        outcome = self._solve(caller, subproblem)
        solutions = [
            dataclasses.replace(s, noise=self._noise(scaled, s)) for s in outcome.solutions
        ]
        outcome = dataclasses.replace(outcome, solutions=tuple(solutions))
        if doubt := contradiction(caller.instance, subproblem, outcome, subsolver.is_global):
            return Outcome(Status.FAILED, reason=f"{subsolver.name} failed numerically: {doubt}")
        solutions = [dataclasses.replace(s, design=scaled.outward(s.design)) for s in solutions]
        return dataclasses.replace(outcome, solutions=tuple(solutions))

    def _noise(self, scaled: ScaledModel, solution: Solution) -> Vector:
        share = _VERTEX_NOISE if self._subsolver.is_global and not self._is_spatial else _NOISE
        sizes = (share * scaled.algebra.continuous_terms(solution.design.values)).tolist()
        first, second = map(min, sizes, (step / 4 or math.inf for step in self._problem.steps))
        return first, second

    def _starts(self, scaled: ScaledModel, subproblem: Subproblem) -> Iterable[tuple[Design, bool]]:
        """Each start, and whether it is near a solution."""
        initial = Design(scaled.algebra.space.initial)
        starts = [(start or initial, start is not None) for start in subproblem.starts]
        samples = ((design, False) for design in scaled.sampler.designs(subproblem.samples))
        return starts[:1] if self._subsolver.is_global else itertools.chain(starts, samples)

    def _solve(self, caller: Caller, subproblem: Subproblem) -> Outcome:
        instance, scalarisation = caller.instance, subproblem.scalarisation
        space, magnification = instance.scaled.algebra.space, instance.magnification
        if self._is_spatial:
            instance.set_weights(scalarisation.weights)
            instance.drop_idle_rows()
        else:
            instance.set_weights(scalarisation.pulled_weights)
        found: list[Solution] = []
        failures: list[Reply] = []
        bound = None
        for source, (start, is_near) in enumerate(self._starts(instance.scaled, subproblem)):
            for subsolver in filter(None, (self._subsolver, self._confirmer)):
                options = subsolver.options(
                    scalarisation.gap * magnification, is_near, subproblem.attempt
                )
                reply, solution = self._call(
                    caller, subsolver, start, options, subproblem.attempt > 0
                )
                if solution is None:
                    failures.append(reply)
                    if reply.verdict == "infeasible":
                        continue
                    break
                bound = subsolver.bound(
                    reply, scalarisation.merit(solution.z) * magnification, options
                )
                merge(found, dataclasses.replace(solution, sources=(source,)), scalarisation)
        found.sort(key=lambda solution: scalarisation.merit(solution.z))
        subsolver = self._subsolver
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
        return Outcome(Status.SOLVED, tuple(checked), bound and bound / magnification)

    def _cusp_solver(self, scaled: ScaledModel) -> CuspSolver:
        return self._cusp_solvers.setdefault(scaled, CuspSolver(scaled.algebra))

    def _call(
        self, caller: Caller, subsolver: Subsolver, start: Design, options: Options, is_retry: bool
    ) -> tuple[Reply, Solution | None]:
        if not subsolver.is_global:
            cusp_solver = self._cusp_solver(caller.instance.scaled)
            return cusp_solver.call(caller, subsolver, start, options, is_warm=not is_retry)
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
        if self._problem.algebra.traits.has_integers and "bound_relax_factor" in options:
            options["bound_relax_factor"] = 1e-10
        instance.start_from(solution.design)
        values = solution.design.values
        with choices_fixed(instance.model, instance.variables, instance.scaled.algebra, values):
            _, polished = self._cusp_solver(instance.scaled).call(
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
