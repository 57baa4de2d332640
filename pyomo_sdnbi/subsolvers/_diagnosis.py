"""Tell an infeasible or unbounded subproblem from one that merely failed."""

from __future__ import annotations

import numpy as np

from ..modeling._space import DesignSpace
from ..search._messages import Design, Outcome, Solution, Status
from ._caller import Caller
from ._restrictions import bounds_restored
from ._subsolver import Reply, Subsolver

#: A variable with no bound that ends this many times beyond its start may be running away.
_FAR = 1e5
#: Solvers take values near this for infinite.
_INFINITE = 1e15


def diagnose(
    caller: Caller, subsolver: Subsolver, space: DesignSpace, failures: list[Reply]
) -> Outcome:
    verdicts = {reply.verdict: reply.message for reply in reversed(failures)}
    if "either" in verdicts and caller.instance.scalarisation.direction is None:
        caller.instance.set_weights((0.0, 0.0))
        reply, _ = caller.call(subsolver, Design(space.initial), subsolver.options(1.0, False, 0))
        if reply.verdict != "failed":
            verdict = "unbounded" if reply.verdict == "optimal" else "infeasible"
            return Outcome(Status(verdict), reason=verdicts["either"])
    for status in (Status.UNBOUNDED, Status.INFEASIBLE):
        for reply in failures:
            if reply.verdict == status.value:
                return Outcome(status, reason=reply.message)
    return Outcome(Status.FAILED, reason=failures[0].message if failures else "no start to try")


def runs_away(caller: Caller, subsolver: Subsolver, space: DesignSpace, best: Solution) -> bool:
    """Whether a solver stopped only because the merit, like ``-log(x)``, falls ever more slowly.

    Pushed ever farther out, it then gains about as much each time.
    """
    values, merit = best.design.values, caller.instance.scalarisation.merit
    is_free = np.isinf(np.where(values > 0, space.upper, space.lower))
    is_far = is_free & (np.abs(values) > _FAR * np.maximum(1.0, np.abs(space.initial)))
    if not is_far.any():
        return False
    column = int(np.argmax(is_far * np.abs(values)))
    if abs(values[column]) > _INFINITE:
        return True
    merits = [merit(best.z)]
    for factor in (10, 100):
        start = Design(np.where(is_far, factor * values, values))
        variable, number = caller.instance.variables[column], start.values[column]
        with bounds_restored([variable]):
            variable.bounds = (number, None) if number > 0 else (None, number)
            reply, found = caller.call(subsolver, start, subsolver.options(1e-6, True, 0))
        if found is None or caller.instance.violation(found.design) is not None:
            return reply.verdict == "unbounded"
        merits.append(merit(found.z))
    first, second = -np.diff(merits)
    return bool(first > 1e-3 * abs(merits[0]) and second > 0.5 * first)
