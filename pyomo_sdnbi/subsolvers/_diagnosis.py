"""Tell an infeasible or unbounded subproblem from one that merely failed."""

from __future__ import annotations

import numpy as np

from ..messages import Design, Outcome, Solution, Status
from . import _tolerances as tolerances
from ._replies import Reply
from ._restrictions import bounds_restored
from ._session import Call, Session
from ._subsolver import Subsolver


def diagnose(session: Session, subsolver: Subsolver, failures: list[Reply]) -> Outcome:
    instance, s = session.instance, session.instance.scalarisation
    verdicts = {reply.verdict: reply.message for reply in reversed(failures)}
    if "either" in verdicts and s.direction is None:
        instance.set_weights((0.0,) * len(s.axes))
        start = Design(instance.scaled.algebra.space.initial)
        reply = session.solve(Call(subsolver, start, subsolver.options(1.0, False, 0))).reply
        if reply.verdict in ("optimal", "infeasible"):
            verdict = "unbounded" if reply.verdict == "optimal" else "infeasible"
            return Outcome(Status(verdict), reason=verdicts["either"])
    if "unbounded" in verdicts:
        return Outcome(Status.UNBOUNDED, reason=verdicts["unbounded"])
    # A global solver's verdict counts as proof, so it must not stand beside a different one.
    others = [reply.message for reply in failures if reply.verdict != "infeasible"]
    if "infeasible" in verdicts and not (subsolver.is_global and others):
        return Outcome(Status.INFEASIBLE, reason=verdicts["infeasible"])
    return Outcome(Status.FAILED, reason=others[0] if others else "no start to try")


def runs_away(session: Session, subsolver: Subsolver, best: Solution) -> bool:
    """Whether a solver stopped only because the merit, like ``-log(x)``, falls ever more slowly.

    Pushed ever farther out, it then gains about as much each time.
    """
    instance, values = session.instance, best.design.values
    space, merit = instance.scaled.algebra.space, instance.scalarisation.merit
    is_free = np.isinf(np.where(values > 0, space.upper, space.lower))
    is_far = is_free & (np.abs(values) > tolerances.FAR * np.maximum(1.0, np.abs(space.initial)))
    if not is_far.any():
        return False
    column = int(np.argmax(is_far * np.abs(values)))
    if abs(values[column]) > tolerances.INFINITE:
        return True
    if instance.scaled.algebra.traits.is_linear:
        return False
    merits, options = [merit(best.z)], subsolver.options(tolerances.RUNAWAY_GAP, True, 0)
    for factor in (10, 100):
        start = Design(np.where(is_far, factor * values, values))
        variable, number = instance.variables[column], start.values[column]
        with bounds_restored([variable]):
            variable.bounds = (number, None) if number > 0 else (None, number)
            reply, found, _ = session.solve(Call(subsolver, start, options))
        if found is None or instance.violation(found.design) is not None:
            return reply.verdict == "unbounded"
        merits.append(merit(found.z))
    first, second = -np.diff(merits)
    return bool(
        first > tolerances.FIRST_GAIN * abs(merits[0]) and second > tolerances.SECOND_GAIN * first
    )
