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

from ..messages import Design, Kind, Outcome, Solution, Status, Task, Vector, vector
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
    with batches.running(len(changes) * len(points)):
        for name, own in changes.items():
            try:
                with _applied(own):
                    formulation, subsolver = prepare(lambda: Formulation(model, goals), config)
                    driver = batches.driver(formulation, subsolver, model)
            except ValueError as fault:
                fates[name] = [str(fault)] * len(points)
                continue
            scale = vector(np.where(spans > 0, spans, formulation.problem.scale_guess))
            designs = [Design(formulation.design_of(point.variables)[0]) for point in points]
            ends = [
                Design(formulation.design_of(result.points[i].variables)[0]) for i in _ends(result)
            ]
            search = batches.search(formulation.problem, subsolver, scale, ends)
            _plan(search, formulation, decisions, dict(zip(designs, points, strict=True)))
            try:
                batches.solve(driver, search)
            finally:
                for place, design in enumerate(designs):
                    fates[name][place] = _fate(formulation, search.answers.get(design))
    unsolved = f"not solved: {batches.why_stopped}"
    return {name: [fate or unsolved for fate in own] for name, own in fates.items()}


def _ends(result: ParetoResult) -> list[int]:
    return (result.front * objectives_of(result)[1]).argmin(axis=0).tolist()


def _plan(
    search: BatchSearch,
    formulation: Formulation,
    decisions: list[str],
    points: dict[Design, ParetoPoint],
) -> None:
    space, wanted = formulation.problem.original.space, set(decisions)
    held = [column for column, name in enumerate(space.names) if name in wanted]
    scale, anywhere = search.ledger.points.scale, (math.inf,) * len(formulation.signs)
    sizes = formulation.problem.scaler.first.sizes[: len(space.names)]
    for design, point in points.items():
        values = design.values[: len(space.names)]
        misses = np.abs(values - space.project(values)) > _OUTSIDE * np.maximum(
            np.abs(values), sizes
        )
        if outside := [space.names[column] for column in held if misses[column]]:
            reason = f"'{outside[0]}' is outside its bounds"
            search.answers[design] = Outcome(Status.INFEASIBLE, reason=reason)
            continue
        rates = (abs(point.tradeoff), 1.0) if point.tradeoff else point.tangent or 1 / scale
        weights = np.multiply(rates, scale)
        weights = vector(np.maximum(weights / weights.max(), _LEAST_WEIGHT))
        s = search.weighted(weights, formulation.from_user(point.objectives), anywhere)
        search.add(design, Task(Kind.WEIGHTED_SUM, s, (design,), held=tuple(held)))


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
