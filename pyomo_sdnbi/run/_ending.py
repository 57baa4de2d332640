"""Why a run ended, in Pyomo's terms and in words, and what the user may do about it."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from pyomo.opt import SolverStatus
from pyomo.opt import TerminationCondition as Condition

from ..messages import Status
from ..modeling import Array, Problem, quoted, suspects
from ..results import Subproblem, Unresolved, Vector, compressed_until
from ..search import Findings, FrontSearch, LocalReason
from ..subsolvers import Budget

#: A range this many times an objective's best value suggests a penalty.
_SUSPECT_RANGE = 2e4
#: In the user's units. A best value below this may be noise around zero, and suggests nothing.
_LEAST_BEST = 1e-3
#: A share of the range. With a second point this close to the best, the points themselves tell.
_NEAR_BEST = 0.01
#: How many times its own size a suspect objective may exceed its best value in the advised run.
_TRIAL_REACH = 30
#: Seconds. A shorter stage of preparation is not worth naming.
_NOTABLE = 0.25
#: How many of the ways in which calls have ended are named, and how many rows.
_COMMONEST = 3
#: A penalty's kink lies within this share of the range, and there the slope grows so many times.
_EARLY_KINK, _STEEPER = 0.05, 8.0
#: A share of a slope. Where a penalty is paid, the slopes differ by no more.
_STRAIGHT = 0.25
#: A penalty makes an objective's range at least this many times its best value.
_PENALISED = 3.0
#: How the words on what conflicts begin. They leave no room for a guess at the cause.
NEAREST = "The nearest design misses"
#: The end of the message of a front of one point, unless something pins an objective.
CHECK_SENSES = "If they should, check their senses."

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


def on_local_optima(what: str, reason: LocalReason | None, can_certify: bool) -> str:
    """Why the ``what``, a front or a design, may be local, and the options that would help."""
    if reason is None:
        return ""
    remedies = [] if reason is LocalReason.CUT_SHORT else ["more `starts`"]
    remedies += ["certify=True"] if can_certify else []
    advice = f" Try {', or '.join(remedies)}." if remedies else ""
    return f"{reason.value}, so the {what} may be local.{advice}"


def advise_limits(
    points: Sequence[Vector],
    signs: Sequence[int],
    names: Sequence[str],
    limits: Sequence[float | None],
) -> str:
    """Advice on ``limits`` if one end hides the rest of the front, or "". Units are the user's."""
    if len(points) < 3:
        return ""
    front = np.array(points) * signs
    best, spans = front.min(axis=0), np.ptp(front, axis=0)

    def remedy(axis: int, end: float) -> str:
        advised = [None if limit is None else float(limit) for limit in limits]
        advised[axis] = signs[axis] * _rounded_up(end, end - best[axis]) + 0.0
        return f"To see the rest, solve with limits={tuple(advised)}."

    ends = [(compressed_until(front, axis), axis) for axis in range(len(signs))]
    if hidden := [((end - best[i]) / spans[i], i, end) for end, i in ends if end is not None]:
        # One objective at a time, since the limits of two might leave no design between them.
        share, axis, end = min(hidden)
        if len(signs) > 2:  # the compressed part of a surface may reach beyond its few points
            end += end - best[axis]
        return (
            f"Over {'99.9%' if share < 1e-3 else '99%'} of the range of '{names[axis]}' comes "
            f"from one extreme end of the front, which hides the rest. {remedy(axis, end)}"
        )
    for axis, name in enumerate(names):
        if len(signs) == 2 and (kink := _penalty_kink(front, axis)) is not None:
            return (
                f"Most of the range of '{name}' lies beyond a sharp kink, as it does where a "
                f"penalty is paid, such as for shed load. {remedy(axis, kink)}"
            )
        if _is_suspect(front[:, axis]):
            return (
                f"The range of '{name}' is {spans[axis] / abs(best[axis]):.0e} times its best "
                "value, so one extreme end of the front may hide the rest. "
                + remedy(axis, best[axis] + _TRIAL_REACH * abs(best[axis]))
            )
    return ""


def _penalty_kink(front: Array, axis: int) -> float | None:
    """An objective's value at a kink near its best, beyond which a curve is steep and straight."""
    own, other = front[np.argsort(front[:, axis])][:, [axis, 1 - axis]].T
    if not 0 < _PENALISED * abs(own[0]) < np.ptp(own) or not (np.diff(other) < 0).all():
        return None
    slopes = -np.diff(own) / np.diff(other)
    is_early = own[1:-1] - own[0] <= _EARLY_KINK * np.ptp(own)
    for i in np.flatnonzero(is_early & (slopes[1:] >= _STEEPER * slopes[:-1])).tolist():
        is_level = np.isclose(slopes[i + 1 :], slopes[i + 1], _STRAIGHT)
        if is_level.sum() > 1 and np.diff(own)[i + 1 :] @ is_level > np.ptp(own) / 2:
            return float(own[i + 1])
    return None


def _is_suspect(values: Array) -> bool:
    """Whether a coarse run may have stepped over a compressed part, and found only its optimum."""
    best, second = np.sort(values)[:2]
    span = np.ptp(values)
    return _LEAST_BEST < abs(best) < span / _SUSPECT_RANGE and second - best > _NEAR_BEST * span


def _rounded_up(value: float, span: float) -> float:
    """Round a limit strictly up, to two or three digits of ``span``."""
    digits = 1 - math.floor(math.log10(span / 2))
    return round((math.floor(value * 10.0**digits + 0.01) + 1) / 10.0**digits, digits)


class Ending(NamedTuple):
    condition: Condition
    message: str

    @property
    def status(self) -> SolverStatus:
        return _STATUS.get(self.condition, SolverStatus.warning)

    @property
    def has_front(self) -> bool:
        return self.condition not in (Condition.infeasible, Condition.unbounded)


INTERRUPTED = Ending(Condition.userInterrupt, "The run was interrupted.")
CALLED_OFF = Ending(Condition.userInterrupt, "The callback stopped the run.")
MET_LIMIT = Ending(Condition.other, "Some solves met the limit that is set on the subsolver.")


def time_up(budget: Budget) -> Ending:
    """If preparing has taken all the time, it says where that went."""
    stages = [f"{name} took {n:.1f} s" for name, n in budget.stages.items() if n >= _NOTABLE]
    if budget.effort.solving or not stages:
        return Ending(Condition.maxTimeLimit, "The time limit was reached.")
    return Ending(
        Condition.maxTimeLimit,
        f"The time limit was reached before the first solve: {', '.join(stages)}.",
    )


def on_failed_calls(budget: Budget, subproblems: Sequence[Subproblem]) -> str:
    """How the calls of a run with no point have ended, and which rows they missed most."""
    endings = budget.endings or Counter(s.reason for s in subproblems if s.reason)
    counted = (
        f"{words:.120}, {f'{count} times' if count > 1 else 'once'}"
        for words, count in endings.most_common(_COMMONEST)
    )
    words = f"No solve succeeded: {'; '.join(counted)}."
    if rows := [name for name, _ in budget.missed_rows.most_common(_COMMONEST)]:
        words += f" Where they ended, {quoted(rows)} {'were' if rows[1:] else 'was'} violated most."
    return words if endings else ""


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
            + CHECK_SENSES,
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
    message, causes = ending.message, "" if NEAREST in ending.message else causes
    if problem.algebra.domains and problem.contradiction is None:  # global solvers err at those
        message = message.replace(_PROVEN, _UNPROVEN)
    return f"{message} {causes}".rstrip()
