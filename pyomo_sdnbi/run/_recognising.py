"""Make sure that a model is the one that a result was found for."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..messages import Design, Solution
from ..modeling import (
    Array,
    Formulation,
    Goal,
    Inputs,
    Model,
    Recipe,
    aligned,
    find_objectives,
    objectives_named,
    outline,
    quoted,
)
from ..results import ParetoPoint, ParetoResult
from ._stored_designs import objections

#: A share of an objective's range, and of its size. A stored point must still evaluate to this.
SAME_VALUE, _ROUNDING = 1e-5, 1e-9


def other_model(cause: str) -> ValueError:
    return ValueError(
        f"The model is not the one that was solved: {cause}. "
        "If it has changed, solve it again, with this result as `warmstart`."
    )


def goals_of(
    model: Model,
    stored: tuple[tuple[str, ...], list[int], dict[str, Recipe]],
    inputs: Inputs | None,
    given: object,
) -> list[Goal]:
    """A result's objectives in a model. Raises ``ValueError`` if they or an input have changed.

    Objectives that are ``given`` again are held against the result, as the stored ones are.
    """
    goals = find_objectives(model, objectives_named(model, *stored) if given is None else given)
    if inputs and (change := inputs.change_in(model, [goal.expr for goal in goals])):
        raise other_model(change)
    if len(goals) != len(stored[0]):
        raise ValueError(f"`objectives` must be those of the result: {list(stored[0])}.")
    for name, sign, goal in zip(*stored[:2], goals, strict=True):
        if sign != int(goal.sense):
            raise ValueError(f"The objective '{name}' has another sense than when it was solved.")
    return list(goals)


def require_objectives(names: Sequence[str], now: Array, point: ParetoPoint, spans: Array) -> None:
    """Raise ``ValueError`` unless a point's objectives are what the model gives for its design."""
    allowed = SAME_VALUE * spans + _ROUNDING * np.abs(point.objectives)
    for i in np.flatnonzero(~(np.abs(now - point.objectives) <= allowed)).tolist():
        raise other_model(
            f"at a point of the front, '{names[i]}' is {now[i]:.6g} "
            f"and was {point.objectives[i]:.6g}"
        )


def solutions_of(
    formulation: Formulation, result: ParetoResult, points: Sequence[ParetoPoint] = ()
) -> dict[int, Solution]:
    """By place, some points or else all as solutions, if they are within the formulation's limits.

    Raises ``ValueError`` if the model does not have those designs, or gives them other values.
    """
    problem, found, whole = formulation.problem, {}, []
    spans, region = (
        np.abs(result.nadir - result.ideal),
        formulation.minimised_limits(formulation.limits),
    )
    for place, point in enumerate(points or result.points):
        known = aligned(point.variables, formulation.variable_names)
        if new := [name for name in formulation.free_names if name not in known]:
            raise other_model(f"it has variables that the result lacks: {quoted(new)}")
        values, is_whole = formulation.design_of(point.variables)
        z = formulation.from_user(point.objectives)
        if is_whole:
            now = formulation.to_user(tuple(problem.algebra.objectives_at(values)))
            require_objectives(formulation.objective_names, np.array(now), point, spans)
        if (np.subtract(z, region) <= SAME_VALUE * spans).all():
            found[place] = Solution(z, Design(values), point.tangent, is_optimal=point.is_optimal)
            whole += [found[place]] * is_whole
    for fault in filter(None, objections(problem, whole)):
        raise other_model(f"at a point of the front, {fault}")
    sums = outline(formulation)
    if len(result._outline) == len(sums) and not np.allclose(
        result._outline, sums, 1e-12, _ROUNDING
    ):
        raise other_model("a bound or a constraint differs")
    return found
