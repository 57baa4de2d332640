"""Solve for the one design that a preference picks."""

from __future__ import annotations

import functools
import math

import numpy as np
from pyomo.common.config import ConfigDict

from ..messages import Design, Solution, Status
from ..modeling import Formulation, Model, objectives_named, scaled, violation
from ..results import Order, ParetoPoint
from ..search import DesignSearch, Met, Unsolved
from ..subsolvers import Budget, Stopped
from ._driver import Driver
from ._limits import way_into_limits
from ._recognising import SAME_VALUE, goals_of, other_model, require_objectives
from ._setup import ledger_for, prepare, search_options

#: Times the feasibility tolerance, since the run may have checked its points in another scaling.
_STILL_FEASIBLE = 100.0
#: A normalised tangent weight. Below it, a point ends a piece of the front and has no slope.
_KINK = 1e-6


def solve_best(model: Model, order: Order, config: ConfigDict) -> ParetoPoint | None:
    """Solve for the preferred design. Returns ``None`` if the best known point beats the solve."""
    budget, preference = Budget(config.time_limit), order.preference
    goals_of(model, order.objectives, order.inputs, goals := config.objectives)
    goals = objectives_named(model, *order.objectives) if goals is None else goals
    limits = [None if math.isnan(limit) else limit for limit in preference.limits.tolist()]
    # mNBI has no place for limits, so there they are rows of the model.
    has_reference = preference.reference is not None
    read = functools.partial(Formulation, model, goals, None)
    formulation, subsolver = prepare(
        functools.partial(read, limits if has_reference else None), config
    )
    scale = tuple(np.abs(preference.span).tolist())
    anchors = [Design(formulation.design_of(point.variables)[0]) for point in order.ends]
    is_within = preference.excesses(np.array([point.objectives for point in order.starts])) == 0
    starts = [
        _restored(formulation, point, scale, anchors, is_feasible or not has_reference)
        for point, is_feasible in zip(order.starts, is_within, strict=True)
    ]
    problem, driver = formulation.problem, Driver(formulation, subsolver, config, budget)
    ledger = ledger_for(search_options(config, problem, subsolver), problem, subsolver)
    search = DesignSearch[Solution](ledger, scale, anchors)
    known = [start for start, is_feasible in zip(starts, is_within, strict=True) if is_feasible]
    ledger.append(Met(known))
    aim = None if preference.reference is None else preference.reference.tolist()
    steps = search.preferred(
        tuple(preference.weights.tolist()),
        formulation.minimised_limits(limits),
        aim and formulation.from_user(aim),
        starts,
    )
    try:
        try:
            return _point(formulation, driver.answer(search, steps), ledger.points.ranges)
        except Unsolved as failure:
            if failure.is_beaten:
                return None
            if failure.outcome.status == Status.INFEASIBLE and not known:
                reach = way_into_limits(formulation, read, config, budget, limits)
                if isinstance(reach, str):
                    raise ValueError(reach) from None
            raise RuntimeError(
                f"The exact design was not found, because {failure}. "
                "Try another subsolver, or take the nearest point with `best`."
            ) from None
    except Stopped:
        if budget.is_interrupted:
            raise KeyboardInterrupt from None
        raise RuntimeError("The time limit was reached before the exact design was.") from None


def _restored(
    formulation: Formulation,
    point: ParetoPoint,
    scale: tuple[float, ...],
    anchors: list[Design],
    is_feasible: bool,
) -> Solution:
    """A result's point as a solution of the model. Raises ``ValueError`` if the two disagree."""
    values, is_whole = formulation.design_of(point.variables)
    problem, z = formulation.problem, formulation.from_user(point.objectives)
    if is_whole:
        now = formulation.to_user(tuple(problem.algebra.objectives_at(values)))
        require_objectives(formulation.objective_names, np.array(now), point, np.array(scale))
    if is_whole and is_feasible:
        scaling = problem.scaler.usual([design.values for design in anchors])
        algebra = scaled(problem.algebra, scaling.nodes, scaling.rows)
        if fault := violation(algebra, values * algebra.space.factors, _STILL_FEASIBLE):
            raise other_model(f"at a point of the front, {fault}")
    return Solution(z, Design(values), is_optimal=False)


def _point(formulation: Formulation, found: Solution, scale: tuple[float, ...]) -> ParetoPoint:
    tangent, tradeoff = found.tangent, None
    room = np.subtract(formulation.minimised_limits(formulation.limits), found.z)
    if (room < SAME_VALUE * np.array(scale)).any():  # it lacks the multiplier of that row
        tangent = None
    if tangent is not None and len(scale) == 2 and not formulation.problem.is_discrete:
        normal = np.multiply(tangent, scale)
        if normal.min() > _KINK * normal.sum():
            tradeoff = -math.prod(formulation.signs) * tangent[0] / tangent[1]
    variables = formulation.namer(found.design.values)
    return ParetoPoint(formulation.to_user(found.z), variables, tradeoff, tangent, found.is_optimal)
