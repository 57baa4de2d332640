"""Hold the decisions of some designs, change the inputs, and solve for the rest."""

from __future__ import annotations

import contextlib
import math
import numbers
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from pyomo.common.config import ConfigDict
from pyomo.core import Param, Var

from ..messages import Design, Kind, Outcome, Scalarisation, Solution, Status, Task, Vector, vector
from ..modeling import Component, Formulation, Model, members_by_name, objectives_named
from ..results import ParetoPoint, ParetoResult, objectives_of
from ..search import BatchSearch
from ..subsolvers import Budget
from ._batches import Batches
from ._decision_variables import named_decisions
from ._recognising import goals_of, solutions_of
from ._setup import prepare

#: The inputs that a scenario changes, each with its value.
_Changes = list[tuple[Component, float]]
#: A point's objectives in a scenario, or else why it has none.
Fate = Vector | str

#: The least weight of a normalised objective, as a share of the largest. It breaks ties.
_LEAST_WEIGHT = 1e-4
#: A share of its size, by which a decision may be outside a scenario's bounds.
_OUTSIDE = 1e-7
#: A share of each range. A point that moves by no more, with no input changed, stays.
_STAYS = 1e-3


def evaluate(
    result: ParetoResult,
    model: Model,
    config: ConfigDict,
    scenarios: object,
    points: list[ParetoPoint],
) -> dict[object, list[Fate]]:
    """By scenario, the fate of each point. Raises ``ValueError`` before any solve."""
    batches = Batches("evaluate", config, Budget(config.time_limit))
    changes = {name: _changes(model, name, own) for name, own in _listed(scenarios).items()}
    goals_of(model, objectives_of(result), result._inputs, goals := config.objectives)
    goals = objectives_named(model, *objectives_of(result)) if goals is None else goals
    base = Formulation(model, goals)
    solutions_of(base, result, points)
    decisions = named_decisions(
        base, result.decision_variables if config.decisions is None else config.decisions
    )
    if not decisions:
        raise ValueError("No decisions are known. Say which variables are held, in `decisions`.")
    spans = np.abs(result.nadir - result.ideal)
    fates: dict[object, list[Fate]] = {name: [""] * len(points) for name in changes}

    def solve(own: _Changes, fates: list[Fate], are_supported: list[bool]) -> None:
        try:
            with _applied(own):
                formulation, subsolver = prepare(
                    lambda: Formulation(model, goals) if own else base, config
                )
                driver = batches.driver(formulation, subsolver, model)
        except ValueError as fault:
            fates[:] = [str(fault)] * len(points)
            return
        scale = vector(np.where(spans > 0, spans, formulation.problem.scale_guess))
        ends = [Design(formulation.design_of(result.points[i].variables)[0]) for i in _ends(result)]
        search = batches.search(formulation.problem, subsolver, scale, ends)
        for place, point in enumerate(points):
            _plan(search, formulation, decisions, place, point, are_supported[place])
        try:
            batches.solve(driver, search)
        finally:
            fates[:] = (_fate(formulation, search.answers.get(i)) for i in range(len(points)))

    with batches.running((1 + len(changes)) * len(points)):
        # A weighted sum leaves a point in a dent of the front, even if nothing has changed.
        solve([], same := list[Fate](), [True] * len(points))
        are_supported = [
            isinstance(fate, str)
            or bool((abs(np.subtract(fate, p.objectives)) <= _STAYS * spans).all())
            for fate, p in zip(same, points, strict=True)
        ]
        for name, own in changes.items():
            solve(own, fates[name], are_supported)
    unsolved = f"not solved: {batches.why_stopped}"
    return {name: [fate or unsolved for fate in own] for name, own in fates.items()}


def _ends(result: ParetoResult) -> list[int]:
    return (result.front * objectives_of(result)[1]).argmin(axis=0).tolist()


def _plan(
    search: BatchSearch,
    formulation: Formulation,
    decisions: list[str],
    key: int,
    point: ParetoPoint,
    is_supported: bool,
) -> None:
    """Plan a weighted sum at the point's trade-off, or else an equal change in all objectives."""
    problem, scale = formulation.problem, search.ledger.points.scale
    space, design = problem.original.space, Design(formulation.design_of(point.variables)[0])
    held = np.flatnonzero(np.isin(space.names, decisions))
    values = design.values[: len(space.names)]
    allowed = _OUTSIDE * np.maximum(np.abs(values), problem.scaler.first.sizes[: len(values)])
    for column in held[(np.abs(values - space.project(values)) > allowed)[held]]:
        reason = f"'{space.names[column]}' is outside its bounds"
        search.answers[key] = Outcome(Status.INFEASIBLE, reason=reason)
        return
    rates = (abs(point.tradeoff), 1.0) if point.tradeoff else point.tangent or 1 / scale
    weights = np.multiply(rates, scale)
    weights = vector(np.maximum(weights / weights.max(), _LEAST_WEIGHT))
    s = search.weighted(weights, formulation.from_user(point.objectives), (math.inf,) * len(scale))
    if not is_supported:
        ties = (_LEAST_WEIGHT,) * len(scale)
        s = Scalarisation(s.origin, s.scale, s.abs_gap, vector(-scale), augmentation=ties)
    kind = Kind.WEIGHTED_SUM if is_supported else Kind.MNBI
    search.add(key, Task(kind, s, (design,), held=tuple(held.tolist())))


def _fate(formulation: Formulation, answer: Solution | Outcome | None) -> Fate:
    if isinstance(answer, Solution):
        return formulation.to_user(answer.z)
    if answer is None:
        return ""
    verdict = "not solved" if answer.status is Status.FAILED else answer.status.value
    return f"{verdict}: {answer.reason}"


def _listed(scenarios: Any) -> dict[object, Any]:
    """A dict from names to scenarios, or a DataFrame with a row for each, as such a dict."""
    if hasattr(scenarios, "columns"):
        for kind, labels in (("scenario", scenarios.index), ("input", scenarios.columns)):
            for label in labels[labels.duplicated()]:
                raise ValueError(f"scenarios has the {kind} {label!r} twice.")
        scenarios = scenarios.to_dict("index")
    if not isinstance(scenarios, Mapping) or not scenarios:
        raise ValueError(
            "scenarios must be a dict from names to {input's name: value}, or a DataFrame with a "
            f"row for each, not {scenarios!r:.60}."
        )
    return dict(scenarios)


def _changes(model: Model, scenario: object, given: Any) -> _Changes:
    if not hasattr(given, "items"):
        raise ValueError(
            f"The scenario {scenario!r} must map inputs to values, not be {given!r:.40}."
        )
    values = {str(getattr(key, "name", key)): number for key, number in given.items()}
    members, changes = members_by_name(model.model(), (Param, Var), values), []
    for name, number in values.items():
        where = f"In the scenario {scenario!r}, '{name}'"
        if name not in members:
            raise ValueError(f"{where} is no Param or variable of the model, or lacks its index.")
        member = members[name]
        if not (hasattr(member, "ctype") and member.is_fixed() and not member.is_constant()):
            raise ValueError(f"{where} is no input. Make a Param mutable, or fix a variable.")
        if isinstance(number, bool | np.bool_):
            number = int(number)
        if not (isinstance(number, numbers.Real) and math.isfinite(number)):
            raise ValueError(f"{where} must be a finite number, not {number!r:.40}.")
        changes.append((member, int(x) if (x := float(number)).is_integer() else x))
    try:
        with _applied(changes):
            return changes
    except ValueError as refusal:
        cause = " ".join(str(refusal).split())
        raise ValueError(f"The scenario {scenario!r} is refused: {cause}") from None


@contextlib.contextmanager
def _applied(changes: _Changes) -> Iterator[None]:
    """Give the inputs these values, and whatever happens their own again."""
    before = [(member, member(exception=False)) for member, _ in changes]
    try:
        _set(changes)
        yield
    finally:
        _set(before)


def _set(changes: _Changes) -> None:
    for member, number in changes:
        if member.is_variable_type():
            member.set_value(number, skip_validation=True)
        else:
            member.set_value(number)
