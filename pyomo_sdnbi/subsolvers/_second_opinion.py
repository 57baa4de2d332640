"""Give a subproblem to a solver of another kind, once the one that we chose has failed on it."""

from __future__ import annotations

import dataclasses
import functools

from ..messages import Design, Kind, Solution, Task
from ..modeling import Problem
from . import _tolerances as tolerances
from ._choice import for_second_opinion
from .calls import Call, Session, is_affordable
from .checks import witnesses
from .heuristics import Evaluation, direct_search
from .interfaces import Subsolver

#: The work that SCIP may do, and the iterations that one of its nodes counts for.
_WORK, _NODE = 2.0, 4
#: Nonlinear operations, and terms in the rows. With more, its root node alone may take longer.
_MOST_STEPS, _MOST_TERMS = 300, 20_000
#: Seconds after which it is taken to hang.
_HANGING = 20.0
#: The attempt from which a subproblem has used up the subsolver's own options.
_LAST_ATTEMPT = 2


class SecondOpinion:
    """A direct search from the best known design, or where there can be none a short SCIP solve."""

    def __init__(self, problem: Problem, subsolver: Subsolver) -> None:
        self._problem, self._subsolver = problem, subsolver
        self._has_kinks = problem.algebra.has_kinks
        self._wasted, self._has_helped = 0.0, False

    def is_due(self, task: Task) -> bool:
        """Whether to ask now. At kinks, where it has helped once, it does not wait for retries."""
        is_late = task.attempt >= _LAST_ATTEMPT or (self._has_helped and self._has_kinks)
        is_needed = task.kind not in (Kind.AUDIT, Kind.COARSE) and bool(task.starts)
        return is_late and is_needed and not task.scalarisation.is_on_ray

    def solve(self, session: Session, task: Task, best: Solution | None) -> Solution | None:
        """A checked solution, if the subsolver has none, or one that a known design beats."""
        known = self._better_design(session, task, best)
        if best is not None and known is None:
            return None
        if known is not None and self._problem.explicit is not None:
            found = self._search(session, known)
        else:
            found = self._branch(session, known or task.starts[0])
        self._has_helped |= found is not None
        return found

    def _better_design(self, session: Session, task: Task, best: Solution | None) -> Design | None:
        """The best of the feasible designs at hand, if it clearly beats the solution."""
        instance, s = session.instance, task.scalarisation
        designs = [*witnesses(instance, task, with_ends=True), *task.hints.candidates, *session.met]
        known = [found for found in map(instance.solution_at, designs) if s.admits(found.z)]
        if best is not None:
            margin = max(s.margin(best), tolerances.AUGMENTED_LOSS * s.is_tie_break)
            known = [found for found in known if s.merit(found.z) < s.merit(best.z) - margin]
        ranked = (found.design for found in sorted(known, key=lambda found: s.merit(found.z)))
        return next(
            (d for d in ranked if not (instance.violation(d) or instance.is_excluded(d))), None
        )

    def _search(self, session: Session, start: Design) -> Solution | None:
        instance = session.instance
        assert self._problem.explicit is not None
        evaluate, s = Evaluation(self._problem.explicit, instance.standard), instance.scalarisation
        factors = instance.scaled.algebra.space.factors
        own = (start.values / factors)[: len(evaluate.units)]
        values, has_converged = direct_search(evaluate, s, own, session.budget)
        found = instance.solution_at(Design(self._problem.complete(values) * factors))
        session.met.append(found.design)
        if not has_converged or instance.violation(found.design):
            return None
        if not self._subsolver.gives_multipliers or s.merit(found.z) > (
            s.merit(instance.solution_at(start).z) - s.margin(found)
        ):
            return found
        # From so near, the subsolver may now converge, and give the tangent.
        options = self._subsolver.options(s.abs_gap, True, 0)
        again = session.solve(
            Call(self._subsolver, found.design, options, is_optional=True)
        ).solution
        is_as_good = again is not None and s.merit(again.z) <= s.merit(found.z) + s.abs_gap
        return again if again and is_as_good and not instance.violation(again.design) else found

    @functools.cached_property
    def _scip(self) -> Subsolver | None:
        return for_second_opinion(self._problem.traits, self._subsolver)

    def _branch(self, session: Session, start: Design | None) -> Solution | None:
        instance, algebra = session.instance, self._problem.algebra
        steps, terms = len(algebra.formulas.steps), algebra.rows.matrix.nnz
        is_small = steps <= _MOST_STEPS and terms <= _MOST_TERMS
        is_worth = is_small and is_affordable(_WORK, self._wasted, session.earlier.work)
        if not is_worth or (scip := self._scip) is None:
            return None
        s, start = instance.scalarisation, start or Design(instance.scaled.algebra.space.initial)
        options = scip.options(s.abs_gap * instance.magnification, True, 0)
        options["limits/totalnodes"] = round(_WORK / (_NODE * instance.scaled.work_per_iteration))
        call = Call(scip, start, options, s.weights, seconds=_HANGING, is_optional=True)
        found = session.solve(call).solution
        if found is None or instance.violation(found.design):
            self._wasted += _WORK
            return None
        return dataclasses.replace(found, tangent=None)
