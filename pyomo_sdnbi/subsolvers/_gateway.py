"""Answer a subproblem: clone, solve from each start, and check what comes back."""

from __future__ import annotations

import logging
import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from ..messages import (
    Design,
    Effort,
    Evolution,
    Hints,
    Kind,
    Outcome,
    Solution,
    Status,
    Task,
    Vector,
)
from ..modeling import Problem, quiet_pyomo, stage, watched_by
from . import _tolerances as tolerances
from ._budget import Budget, Stopped
from ._choice import for_tangents
from ._guide import Guide
from ._holding import solve_holding
from ._multistart import Multistart
from ._second_opinion import SecondOpinion
from .calls import Broken, Session, Watchdog, wrong_solution
from .checks import contradiction, diagnose, polish, runs_away, with_choices_fixed
from .heuristics import EvolutionarySearch
from .instances import Clones, ScaledModel
from .interfaces import Reply, Subsolver
from .isolation import transcribed

logger = logging.getLogger("pyomo_sdnbi")


def _inward(scaled: ScaledModel, task: Task) -> Task:
    """The task with its designs in scaled units."""
    anchors, candidates, incumbent = task.hints
    hints = Hints(
        anchors, tuple(map(scaled.inward, candidates)), incumbent and scaled.inward(incumbent)
    )
    starts = tuple(start and scaled.inward(start) for start in task.starts)
    return replace(task, starts=starts, hints=hints)


def _outward(scaled: ScaledModel, solutions: Iterable[Solution]) -> tuple[Solution, ...]:
    """The solutions with their designs in the user's units."""
    return tuple(replace(one, design=scaled.outward(one.design)) for one in solutions)


class Gateway:
    def __init__(
        self, problem: Problem, subsolver: Subsolver, seed: int, reuse_model: bool
    ) -> None:
        """Raises ``ValueError`` for a model that has no degrees of freedom."""
        self._problem, self._subsolver, traits = problem, subsolver, problem.traits
        self._clones = Clones(problem, seed, subsolver)
        self._reuse_model, self._spent = reuse_model, Effort()
        self._clones.model(problem.scaler.first).require_freedom(subsolver.is_global)
        self._seed, self._multistart = seed, Multistart(problem, subsolver)
        needs_polisher = not subsolver.gives_multipliers and traits.has_continuous
        self._polisher = for_tangents(traits) if needs_polisher else None
        self._second = SecondOpinion(problem, subsolver) if subsolver.may_be_helped else None
        is_guided = traits.kind == "MILP" and not problem.algebra.sets
        self._guide = Guide(self._multistart, for_tangents(traits)) if is_guided else None
        self._watchdog = Watchdog(uses_starts=not subsolver.is_global)

    def solve(self, task: Task, budget: Budget) -> Outcome:
        """Solve a subproblem from all of its starts. Raises ``Stopped`` if the run ends first."""
        budget.seconds_left()
        if self._problem.contradiction is not None:
            return Outcome(Status.INFEASIBLE, reason=self._problem.contradiction)
        if self._watchdog.verdict is not None:
            return Outcome(Status.FAILED, reason=self._watchdog.verdict, is_fatal=True)
        began, effort = budget.elapsed, Effort()
        if isinstance(task, Evolution):
            outcome = self._evolve(task, budget)
            effort.solving = budget.elapsed - began
        else:
            outcome = self._solve(task, budget, effort)
            effort.preparing = max(budget.elapsed - began - effort.solving, 0.0)
        self._spent += effort
        if outcome.status != Status.SOLVED:
            logger.debug("A subproblem (%s) was not solved: %s", task.kind, outcome.reason)
        return replace(outcome, effort=effort)

    def _solve(self, task: Task, budget: Budget, effort: Effort) -> Outcome:
        with quiet_pyomo(), transcribed() as transcript, budget.solving(task.kind):
            # A local solver's first retry is better spent on other starts than on another scaling.
            is_strict = task.attempt > (0 if self._subsolver.is_global else 1)
            with watched_by(budget), stage("analysing it"):
                instance = self._clones.instance(task, is_strict)
            shared = self._watchdog, self._spent, self._reuse_model
            session = Session(instance, budget, effort, transcript, *shared)
            try:
                with watched_by(budget):
                    outcome = self._answer(session, _inward(instance.scaled, task))
            except Broken as failure:
                outcome = Outcome(Status.FAILED, reason=str(failure), is_fatal=True)
            except (Stopped, KeyboardInterrupt):
                budget.salvage(_outward(instance.scaled, instance.checked(session.met)), effort)
                raise
            own = {solution.design for solution in outcome.solutions}
            met = instance.checked((d for d in session.met if d not in own), outcome.feasible)
            return replace(
                outcome,
                solutions=_outward(instance.scaled, outcome.solutions),
                candidates=_outward(instance.scaled, outcome.candidates),
                met=_outward(instance.scaled, met),
            )

    def _evolve(self, task: Evolution, budget: Budget) -> Outcome:
        assert self._problem.explicit is not None
        scaled, seeds = self._clones.usual(task), [start for start in task.starts if start]
        search = EvolutionarySearch(self._problem.explicit, scaled, (self._seed, task.number))
        return Outcome(Status.SOLVED, candidates=tuple(search.run(seeds, task.generations, budget)))

    def _answer(self, session: Session, task: Task) -> Outcome:
        """Solve from each start and check the solutions. Designs are scaled ones here."""
        scaled, subsolver = session.instance.scaled, self._subsolver
        if task.held:
            return solve_holding(session, task, subsolver, self._polisher)
        if task.keeps_choices:
            solve = self._follow_configuration if len(task.starts) == 1 else self._combine
            return solve(session, task)
        if task.kind is Kind.SECOND_STAGE and self._multistart.is_loose(task):
            task = self._with_cheap_tie_break(session, task)
        if task.kind is Kind.COARSE and self._guide and (near := self._guide.solve(session, task)):
            s = task.scalarisation
            if np.count_nonzero(s.weights) != 1 or min(s.limits) < math.inf:  # it is for no end
                return near
            task = replace(task, hints=task.hints._replace(incumbent=near.solutions[0].design))
        results = self._multistart.solve(session, task)
        checked: list[Solution] = []
        failures = results.failures
        for solution in results.solutions:
            result = self._check(session, task, solution, is_best=not checked)
            if isinstance(result, Solution):
                checked.append(replace(result, noise=self._noise(scaled, result)))
            else:
                failures.insert(0, wrong_solution(subsolver, result))
        is_unbounded = any(reply.verdict in ("unbounded", "either") for reply in failures)
        is_settled = is_unbounded or results.is_cut_off or (checked and subsolver.can_stop_early)
        if self._second and self._second.is_due(task) and not is_settled:
            is_final = subsolver.is_global and {r.verdict for r in failures} == {"infeasible"}
            best = next(iter(checked), None)
            if (best or not is_final) and (other := self._second.solve(session, task, best)):
                checked.insert(0, replace(other, noise=self._noise(scaled, other)))
        if task.kind is Kind.ANCHOR and runs_away(session, subsolver, task, checked):
            failures.append(Reply("unbounded", "the objective keeps improving without end"))
        outcome = Outcome(Status.SOLVED, tuple(checked), results.bound)
        if any(reply.verdict == "unbounded" for reply in failures) or not checked:
            outcome = diagnose(session, subsolver, task, failures)
        is_claimed = subsolver.is_global and not (
            subsolver.is_hybrid and checked and results.bound is None
        )
        if fault := contradiction(session.instance, task, outcome, is_claimed):
            outcome = Outcome(Status.FAILED, reason=f"{subsolver.name} failed numerically: {fault}")
        elif results.is_cut_off:
            outcome = replace(outcome, bound=results.bound)
        return replace(
            outcome, candidates=tuple(results.unconverged), is_cut_off=results.is_cut_off
        )

    def _with_choices_of(self, session: Session, start: Design | None) -> Solution | None:
        """Solve with a start's discrete choices, if there are a start and a solver for that."""
        if self._polisher is None or start is None:
            return None
        return with_choices_fixed(session, self._polisher, start)

    def _with_cheap_tie_break(self, session: Session, task: Task) -> Task:
        """Break the ties with the discrete choices fixed, for the full solve to start from."""
        start = task.hints.incumbent or next(iter(task.starts), None)
        if (found := self._with_choices_of(session, start)) is None:
            return task
        return replace(task, hints=task.hints._replace(incumbent=found.design))

    def _follow_configuration(self, session: Session, task: Task) -> Outcome:
        """Solve with the start's discrete choices, and if coarse, meet the designs on the way."""
        start, s = task.starts[0], task.scalarisation
        if start is None or (found := self._with_choices_of(session, start)) is None:
            return Outcome(Status.FAILED, reason="the solve with the discrete choices fixed failed")
        if task.kind is not Kind.COARSE:
            noise = self._noise(session.instance.scaled, found)
            return Outcome(Status.SOLVED, (replace(found, noise=noise),))
        z = session.instance.solution_at(start).z
        distance = min(max(abs(found.z[i] - z[i]) / s.scale[i] for i in s.axes), 1.0)
        parts, ends = round(distance / tolerances.BETWEEN), Design(found.design.values)
        session.met += [start.towards(ends, k / parts) for k in range(1, parts)]
        return Outcome(Status.SOLVED, (found,))

    def _combine(self, session: Session, task: Task) -> Outcome:
        """Solve with the integers fixed on which the starts agree. Its bound proves nothing."""
        instance, starts = session.instance, [start for start in task.starts if start]
        is_shared = np.ptp([instance.prepared(start) for start in starts], axis=0) == 0
        is_shared &= instance.scaled.algebra.space.is_integer
        between = session.holding(is_shared, starts[0])
        results = self._multistart.solve(between, replace(task, starts=(starts[0],)))
        found = instance.checked(solution.design for solution in results.solutions[:1])
        status = Status.SOLVED if found else Status.FAILED
        return Outcome(status, tuple(found), is_cut_off=results.is_cut_off)

    def _check(
        self, session: Session, task: Task, solution: Solution, is_best: bool
    ) -> Solution | str:
        """The solution, polished where that is of use, or else what is wrong with it."""
        violation = session.instance.violation(solution.design)
        lacks_tangent = task.needs_tangent and solution.tangent is None
        needs_precision = self._multistart.is_approximate and solution.tangent is None
        is_rough = self._multistart.is_loose(task) or not solution.is_optimal
        # An objective is held at this value next, which a design must reach without tolerances.
        is_held = task.kind in (Kind.ANCHOR, Kind.SECOND_STAGE) and self._subsolver.solves_integers
        is_needed = violation or needs_precision or lacks_tangent or is_rough or is_held
        if self._polisher and is_best and is_needed:
            return polish(session, self._polisher, solution) or violation or solution
        return violation or solution

    def _noise(self, scaled: ScaledModel, solution: Solution) -> Vector:
        is_vertex = self._subsolver.is_global and self._problem.traits.is_linear
        share = tolerances.VERTEX_NOISE if is_vertex else tolerances.NOISE
        sizes = (share * scaled.algebra.continuous_terms(solution.design.values)).tolist()
        return tuple(map(min, sizes, (step / 4 or math.inf for step in self._problem.steps)))
