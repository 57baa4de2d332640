"""Go on from a result: its points, and what its subproblems have shown, enter a new search."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from pyomo.common.config import ConfigDict

from .. import options as run_options
from ..messages import Kind, Outcome, Scalarisation, Solution, Status, Task, vector
from ..modeling import Formulation, Model, in_order, objectives_named
from ..results import ParetoResult, Subproblem, merged, objectives_of
from ..search import Anchor, Change, EndTangent, Entry, Ledger, Tally, Units
from ..subsolvers import Budget
from ._levels import LevelsRun
from ._recognising import goals_of, solutions_of
from ._run import FrontRun

#: The subproblems whose optima empty a region.
_CLAIMING = (Kind.ANCHOR, Kind.MNBI, Kind.WEIGHTED_SUM, Kind.FATHOM, Kind.SWEEP)
#: Normalised. A subproblem's optimum is this near the point that it has led to.
_SAME = 1e-4
#: The optimality gap that those subproblems are taken to have had, in their merit.
_GAP = 1e-6


def refine(old: ParetoResult, model: Model, options: Mapping[str, object]) -> ParetoResult:
    """Raises ``ValueError`` if an option is wrong, or the model is not the one that was solved."""
    config = run_options.read(options)
    for name in ("checkpoint", "warmstart"):
        if config[name] is not None:
            raise ValueError(f"{name} cannot go with refine, which goes on from the result itself.")
    goals_of(model, objectives_of(old), old._inputs, config.objectives)
    if config.objectives is None:
        config.objectives = objectives_named(model, *objectives_of(old))
    given = in_order("limits", config.limits, old.objective_names, None, old.objective_labels)
    region = within_both(old, given)
    if old.tolerance < math.inf and options.keys().isdisjoint({"tolerance", "points"}):
        config.tolerance = old.tolerance
    config.limits, config.warmstart = region, old
    name = "moo.sdnbi" if old.optima is not None else old.solver.name
    new = (_RefinedLevels if config.levels else _RefinedFront).solve(name, model, config)
    if not old._outline:
        old = dataclasses.replace(old, error_bound=None)
    if config.decisions is None:
        new = dataclasses.replace(
            new, decision_variables=old.decision_variables or new.decision_variables
        )
    if region != old.limits and not config.levels:
        message = f"Within the limits {region}: {new.solver.message}"
        new = dataclasses.replace(new, solver=dataclasses.replace(new.solver, message=message))
    return merged(old, new, is_whole=region == old.limits and not config.levels)


def within_both(
    old: ParetoResult, limits: tuple[float | None, ...] | None
) -> tuple[float | None, ...] | None:
    """The tighter of each new limit and the old run's."""
    if limits is None or old.limits is None or len(limits) != len(old.limits):
        return old.limits if limits is None else tuple(limits)
    picks = [min if sense == "minimize" else max for sense in old.senses]
    pairs = ([x for x in pair if x is not None] for pair in zip(limits, old.limits, strict=True))
    return tuple(pick(pair, default=None) for pick, pair in zip(picks, pairs, strict=True))


class _RefinedLevels(LevelsRun):
    def __init__(self, name: str, model: Model, config: ConfigDict, budget: Budget) -> None:
        super().__init__(name, model, config, budget)
        solutions_of(self.formulation, config.warmstart)


class _RefinedFront(FrontRun):
    def begin_from(self, old: ParetoResult) -> None:
        formulation, ledger = self.formulation, self.search.ledger
        points = [p for p in solutions_of(formulation, old).values() if p.is_optimal]
        # The points of segments, and mixtures on a surface, are optimal only to the old error.
        is_mixed_lp = ledger.facts.has_segments and ledger.facts.is_mixed
        are_rough = bool(old.faces) and (is_mixed_lp or len(old.senses) > 2)
        # Without its outline, the model may have been relaxed since.
        must_prove = (
            not old._outline
            or ledger.options.certify
            or (ledger.facts.is_global and old.error_bound is None and math.isfinite(old.error))
        )
        if (
            are_rough
            or must_prove
            or len(points) < 2
            or (is_mixed_lp and self.search.method.tests_points)
        ):
            super().begin_from(old)
            return
        is_whole = math.isfinite(old.error) and formulation.limits == (
            old.limits or (None,) * len(old.senses)
        )
        self.search.adopt(_entries(old, formulation, points, is_whole), [], 0)
        for subproblem in old.subproblems if is_whole else ():
            _claim(ledger, formulation, subproblem, old.error_bound is not None)
        super().begin_from(old)


def _entries(
    old: ParetoResult, formulation: Formulation, points: list[Solution], is_whole: bool
) -> Iterator[Entry]:
    """The points, and if the old front ``is_whole`` here, its ends as the anchors."""
    z = np.array([point.z for point in points])
    scale = vector(
        np.where(np.ptp(z, axis=0) > 0, np.ptp(z, axis=0), formulation.problem.scale_guess)
    )
    ends = [
        min(points, key=lambda p: (p.z[axis], sum(np.divide(p.z, scale))))
        for axis in range(len(scale))
    ]
    yield Units(scale)
    yield Change(list(dict.fromkeys(ends)), [], is_precise=True)
    if rest := [point for point in points if point not in ends]:
        yield Change(rest, [])
    for axis, end in enumerate(ends) if is_whole else ():
        yield Anchor(axis, end, scale, end, scale, end)
    for point in old.points if is_whole and len(scale) == 2 else ():
        if point.tradeoff and min(point.tangent or (0,)) == 0:
            yield EndTangent(formulation.from_user(point.objectives), (abs(point.tradeoff), 1.0))
    yield Tally(is_scaling_checked=is_whole)


def _claim(
    ledger: Ledger, formulation: Formulation, subproblem: Subproblem, is_proven: bool
) -> None:
    """Take an old subproblem's word again, if it was solved to one of the points."""
    keywords: Mapping[str, Any] = subproblem.keywords
    signs = formulation.signs
    if (
        subproblem.kind not in _CLAIMING
        or subproblem.objectives is None
        or subproblem.transformation == "moo.nbi"
    ):
        return
    z = formulation.from_user(subproblem.objectives)
    distances = (np.abs(ledger.points.z.T - z) / ledger.points.scale).max(axis=1)
    if distances.min() > _SAME:
        return
    origin, scale = formulation.from_user(keywords["origin"]), keywords["scale"]
    if "direction" in keywords:
        steps = zip(signs, keywords["direction"], strict=True)
        direction = tuple(-math.inf if step is None else sign * step for sign, step in steps)
        s = Scalarisation(origin, scale, _GAP, direction, augmentation=keywords.get("weights", ()))
    else:
        limits = formulation.minimised_limits(keywords["limits"])
        own = formulation.minimised_limits(formulation.limits)
        limits = tuple(math.inf if a >= b else a for a, b in zip(limits, own, strict=True))
        s = Scalarisation(origin, scale, _GAP, weights=keywords["weights"], limits=limits)
    task, best = Task(Kind(subproblem.kind), s), ledger.points[int(distances.argmin())]
    outcome = Outcome(Status.SOLVED, (best,), s.merit(z))
    if ledger.facts.is_lp and ledger.facts.is_global and is_proven:  # an LP has no optimality gap
        ledger.record(task, outcome, [])
    ledger.claim(task, outcome)
