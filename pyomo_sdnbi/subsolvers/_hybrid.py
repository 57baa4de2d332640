"""Share a MINLP's subproblems between a global solver with a time limit and a local search."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable

from ..messages import Design, Kind, Solution, Task
from ..modeling import Problem
from ._choice import for_tangents
from .calls import Session, is_affordable
from .heuristics import LocalSearch
from .interfaces import Reply

#: Seconds for a global solve, and for one whose relaxation is convex. A retry gets four times that.
_GLOBAL_SECONDS, _CONVEX_SECONDS = 1.0, 8.0
#: Seconds. A global solve that takes longer is wasted, unless it beats the local search.
_SLOW = 3.0
#: Nonlinear terms. With more, and a nonconvex relaxation, the first global solve has to be earned.
_LARGE = 1000
#: The first subproblems that a configuration wins lie far apart. In this many, units are traded.
_WINS_TO_TRADE = 2

#: It takes a session, a start and seconds.
_GlobalSolve = Callable[[Session, Design, float], tuple[Reply, Solution | None]]


class Hybrid:
    """While the global solves close soon, they are all that it takes. After that, they go last."""

    def __init__(self, problem: Problem) -> None:
        self._ipopt = for_tangents(problem.traits)
        #: The seconds of the global solves that were left open, or were slow and gained nothing.
        self._wasted = 0.0
        #: The seconds of the solves with some integers held that gained nothing.
        self._wasted_nearby = 0.0
        self._is_convex = is_convex = problem.has_convex_relaxation
        self._seconds = _CONVEX_SECONDS if is_convex else _GLOBAL_SECONDS
        if len(problem.algebra.formulas.steps) > _LARGE and not is_convex:
            self._wasted = _SLOW
        #: Near the edge of a function's domain, SCIP has called feasible models infeasible.
        self._has_domains = bool(problem.algebra.domains)
        #: Whether the global solver has crashed, or has had to be ended by force.
        self._is_lost = False
        #: Per configuration, the mNBI subproblems in which a descent has ended at it.
        self._wins: Counter[bytes] = Counter()

    def solve(
        self,
        session: Session,
        task: Task,
        solve_globally: _GlobalSolve,
    ) -> list[Solution]:
        """The local solutions. ``solve_globally`` keeps those of the whole subproblem itself."""
        local = self._search(session, task, solve_globally)
        if self._is_convex and self._wasted and task.kind in (Kind.ANCHOR, Kind.MNBI):
            self._search_nearby(session, task, solve_globally, local)
        return local.found

    def _search_nearby(
        self, session: Session, task: Task, solve_globally: _GlobalSolve, local: LocalSearch
    ) -> None:
        """RINS (Danna, Rothberg and Le Pape, 2005), which exchanges many integers at once."""
        if (best := local.best) is None or (is_held := local.settled_integers()) is None:
            return
        is_anchor, spent = task.kind is Kind.ANCHOR, (session.earlier + session.effort).seconds
        limit = self._seconds if is_anchor else _GLOBAL_SECONDS
        if not (is_anchor or is_affordable(limit, self._wasted_nearby, spent)):
            return
        began = session.effort.solving
        found = solve_globally(session.holding(is_held, best.design), best.design, limit)[1]
        if not _has_gained(task, found, best):
            self._wasted_nearby += session.effort.solving - began
        if found is not None:
            local.descend([found.design])

    def _search(self, session: Session, task: Task, solve_globally: _GlobalSolve) -> LocalSearch:
        initial = Design((space := session.instance.scaled.algebra.space).initial)
        starts = [start or initial for start in task.starts] or [initial]
        local, is_local_first = LocalSearch(session, self._ipopt, task.attempt), self._wasted > 0
        if is_local_first and task.kind is Kind.AUDIT:
            local.audit(starts)
            return local
        if is_local_first:
            local.descend([*starts, *task.hints.candidates])
            if task.kind is Kind.MNBI and local.best is not None:
                choices = space.choices(local.best.design.values)
                self._wins[choices] += 1
                if self._wins[choices] <= _WINS_TO_TRADE:
                    local.trade_units()
        limit = self._seconds * 4**task.attempt
        is_optional = local.found and task.kind is not Kind.SWEEP  # a sweep calls a stretch empty
        spent = (session.earlier + session.effort).seconds
        is_too_costly = is_optional and not is_affordable(limit, self._wasted, spent)
        if is_too_costly or (self._is_lost and (local.found or task.kind is not Kind.ANCHOR)):
            return local
        began, best = session.effort.solving, local.best
        reply, found = solve_globally(session, best.design if best else starts[0], limit)
        seconds, self._is_lost = session.effort.solving - began, reply.has_crashed
        is_doubtful = reply.verdict == "infeasible" and task.kind is Kind.ANCHOR
        is_open = reply.verdict == "failed" or (is_doubtful and self._has_domains)
        if is_open or (seconds > _SLOW and not _has_gained(task, found, best)):
            self._wasted += seconds
        if is_open:
            local.descend([*([found.design] if found else []), *starts, *task.hints.candidates])
        return local


def _has_gained(task: Task, found: Solution | None, best: Solution | None) -> bool:
    s = task.scalarisation
    return bool(best and found and s.merit(found.z) < s.merit(best.z) - s.margin(best))
