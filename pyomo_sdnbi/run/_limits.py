"""Approach limits that seem infeasible from outside, and say how near each can be met."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

from pyomo.common.config import ConfigDict

from ..messages import Design, Outcome, Solution, Status, Vector
from ..modeling import Formulation
from ..search import DesignSearch, Steps, Unsolved
from ..subsolvers import Budget
from ._driver import Driver
from ._setup import ledger_for, prepare, search_options


def way_into_limits(
    limited: Formulation,
    read: Callable[..., Formulation],
    config: ConfigDict,
    budget: Budget,
    limits: Sequence[float | None] | None = None,
) -> Solution | str | None:
    """A design of the ``limited`` model, or else in words why there is none.

    ``read`` reads the model without the limits, which are by default its own. Returns ``None`` if
    it has no feasible design at all.
    """
    if all(limit is None for limit in limits or limited.limits):
        return None
    free, subsolver = prepare(read, config)
    problem = free.problem
    ledger = ledger_for(search_options(config, problem, subsolver), problem, subsolver)
    search = DesignSearch[Solution | str | None](ledger, problem.scale_guess)
    steps = _approach(search, free, limits or limited.limits)
    reach = Driver(free, subsolver, config, budget).answer(search, steps)
    if not isinstance(reach, Solution):
        return reach
    return Solution(reach.z, Design(limited.design_of(free.namer(reach.design.values))[0]))


def _approach(
    search: DesignSearch[Solution | str | None], free: Formulation, limits: Sequence[float | None]
) -> Steps[Solution | str | None]:
    def least(axis: int, within: Vector, start: Solution | None) -> Steps[Solution | Outcome]:
        weights = tuple(float(i == axis) for i in range(len(within)))
        s = search.weighted(weights, start.z if start else (0.0,) * len(within), within)
        try:
            return (yield from search.optimum(s, [start.design if start else None]))
        except Unsolved as failure:
            return failure.outcome

    problem, region, sentences = free.problem, free.minimised_limits(limits), []
    is_proven = problem.is_convex or (search.ledger.facts.is_global and not problem.algebra.domains)
    limited = [axis for axis, limit in enumerate(region) if limit < math.inf]
    for axis in limited:
        name, how = free.objective_names[axis], ""
        best = alone = yield from least(axis, (math.inf,) * len(region), None)
        if isinstance(alone, Outcome) and alone.status == Status.INFEASIBLE:
            return None
        if isinstance(alone, Solution) and len(limited) > 1 and alone.z[axis] <= region[axis]:
            others = tuple(math.inf if i == axis else limit for i, limit in enumerate(region))
            best, how = (yield from least(axis, others, alone)), " within the other limits"
        if isinstance(best, Outcome):
            if best.status == Status.FAILED:
                is_proven = False
                sentences.append(f"The best '{name}'{how} was not found: {best.reason}.")
        elif all(map(float.__le__, best.z, region)):
            return best
        else:
            sentences.append(
                f"The best value of '{name}'{how} is {free.to_user(best.z)[axis]:.6g}, "
                f"and its limit is {limits[axis]:.12g}."
            )
    verdict = "No design is within" if is_proven else "No design was found within"
    return " ".join([f"{verdict} the limits.", *(sentences or ["Each alone can be met."])])
