"""Why a run ended, in Pyomo's terms and in words."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

from pyomo.opt import SolverStatus
from pyomo.opt import TerminationCondition as Condition

from ..messages import Status
from ..modeling import Problem, suspects
from ..results import Unresolved
from ..search import Findings, FrontSearch

_STATUS = {
    Condition.optimal: SolverStatus.ok,
    Condition.maxIterations: SolverStatus.aborted,
    Condition.maxTimeLimit: SolverStatus.aborted,
    Condition.userInterrupt: SolverStatus.aborted,
    Condition.solverFailure: SolverStatus.error,
}
_PROVEN, _UNPROVEN = "The model is infeasible", "The model seems infeasible"

_DOUBT = (
    " It may well be a local one: the last searches of the model were still finding new optima."
)


class Ending(NamedTuple):
    condition: Condition
    message: str

    @property
    def status(self) -> SolverStatus:
        return _STATUS.get(self.condition, SolverStatus.warning)

    @property
    def has_front(self) -> bool:
        return self.condition not in (Condition.infeasible, Condition.unbounded)


TIME_UP = Ending(Condition.maxTimeLimit, "The time limit was reached.")
INTERRUPTED = Ending(Condition.userInterrupt, "The run was interrupted.")
CALLED_OFF = Ending(Condition.userInterrupt, "The callback stopped the run.")
MET_LIMIT = Ending(Condition.other, "Some solves met the limit that is set on the subsolver.")


def infeasible(reason: str, is_proven: bool) -> Ending:
    return Ending(Condition.infeasible, f"{_PROVEN if is_proven else _UNPROVEN}: {reason}.")


def judge(
    search: FrontSearch,
    is_over: bool,
    found: Findings,
    unresolved: list[Unresolved],
    names: Sequence[str],
    has_limits: bool,
) -> Ending:
    """Why a search with nothing left to ask has ended. ``names`` are the objectives' names."""
    ledger, missing = search.ledger, found.missing_anchors
    options, facts = ledger.options, ledger.facts
    is_optimal = all(point.is_optimal for point in found.points)
    for axis, failure in missing.items():
        if failure.status == Status.UNBOUNDED:
            return Ending(
                Condition.unbounded,
                f"The objective '{names[axis]}' is unbounded, so the front has no end. "
                "Bound it with a constraint.",
            )
    for failure in missing.values():
        if failure.status == Status.INFEASIBLE and not found.points:
            return infeasible(failure.reason, facts.is_global)
    if not is_over:
        return Ending(Condition.maxIterations, "The iteration limit was reached.")
    for failure in missing.values():
        if failure.is_fatal:
            return Ending(Condition.solverFailure, f"The run stopped, because {failure.reason}.")
    if unresolved:
        return Ending(
            Condition.solverFailure,
            f"The subsolver failed on {len(unresolved)} stretch(es) of the front, "
            f"the first because {unresolved[0].reason}.",
        )
    if ledger.tally.has_met_limit and not (is_optimal and found.error <= options.tolerance):
        return MET_LIMIT
    if not is_optimal:
        return Ending(Condition.other, "The subsolver could not show every point to be optimal.")
    for axis in found.unresolved_objectives:
        return Ending(
            Condition.other,
            f"The objective '{names[axis]}' varies too little, beside its largest terms, for the "
            "subsolver to resolve. Leave out the terms that are the same in every good design.",
        )
    is_exact = facts.is_discrete and not options.tolerance
    for axis in found.dwarfed_objectives if is_exact else ():
        return Ending(
            Condition.other,
            f"The front may be incomplete: the range of '{names[axis]}' dwarfs its best value, and "
            "points closer than a millionth of that range count as one. Narrow it with `limits`.",
        )
    if is_exact and facts.is_global and ledger.local_reason:
        return Ending(
            Condition.other, "The front may be incomplete: some global solves were cut short."
        )
    if search.repairs.global_searches.is_unsettled:
        return Ending(Condition.other, "Each new search of the model found better points.")
    allowed = options.tolerance or 2 * options.resolution
    if options.certify and (found.error_bound is None or found.error_bound > allowed):
        return Ending(
            Condition.other,
            "The error bound is above the tolerance, and only a smaller gap in the "
            "subsolver can lower it.",
        )
    if found.error > search.method.allowed_error:
        is_too_fine = 0 < options.tolerance < 2 * options.resolution and not facts.is_discrete
        cause = (
            f"the front is not split below resolution={options.resolution:g}. Lower that"
            if is_too_fine
            else "the subsolver's own tolerances keep its solves from lowering it"
        )
        return Ending(Condition.other, f"The error is above the tolerance, and {cause}.")
    doubt = _DOUBT if ledger.tally.is_doubtful else ""
    if len(found.points) == 1:
        where = " within the limits" if has_limits else ""
        return Ending(
            Condition.optimal,
            f"The front has converged to one point: the objectives do not conflict{where}.{doubt} "
            "If they should, check their senses.",
        )
    verdict = search.method.verdict
    if options.points and options.tolerance == math.inf and len(found.points) == options.points:
        verdict = f"The front has its {options.points} points."
    if options.relative_gap:
        verdict += (
            f" The subsolver's relative gap of {options.relative_gap:g} allows an error of "
            f"{max(ledger.gap_shares):.2g} of an objective's range."
        )
    return Ending(Condition.optimal, verdict + doubt)


def explain(ending: Ending, found: Findings, problem: Problem) -> str:
    """An ending's message, and after a failure the numbers in the model that likely caused it."""
    if ending.condition not in (Condition.solverFailure, Condition.infeasible):
        return ending.message
    designs = [point.design.values for point in found.points[:1] + found.points[1:][-1:]]
    causes = suspects(problem.algebra, problem.scaler.usual(designs).sizes)
    message = ending.message
    if problem.algebra.domains and problem.contradiction is None:  # global solvers err at those
        message = message.replace(_PROVEN, _UNPROVEN)
    return f"{message} {causes}".rstrip()
