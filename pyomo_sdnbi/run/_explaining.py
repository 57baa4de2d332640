"""Price the points of a result, in the user's names, units and senses."""

from __future__ import annotations

import math

import numpy as np
from pyomo.common.config import ConfigDict
from pyomo.common.gc_manager import PauseGC

from ..modeling import Algebra, Array, Model, WrittenModel
from ..results import ParetoPoint, PriceRequest, PriceTables, Table
from ..subsolvers import Budget, Pricer, Prices
from ._recognising import goals_of, other_model, require_objectives

#: A share of a row's terms. The run may have checked its points in another scaling.
_STILL_FEASIBLE = 1e-4
#: A share of its size, which a variable that is always zero counts for when limits are ranked.
_AT_ZERO = 1e-3


def price(model: Model, request: PriceRequest, config: ConfigDict) -> PriceTables:
    """Raises ``ValueError`` if the model is not the one that was solved."""
    budget, goal = Budget(config.time_limit), request.objective
    goals = goals_of(model, request.objectives, request.inputs, config.objectives)
    with PauseGC():
        written = WrittenModel(model, goals)
    try:
        ends = [written.design_of(point.variables) for point in request.ends]
        designs = [written.design_of(point.variables) for point in request.points]
    except ValueError as fault:
        raise other_model(str(fault)) from None
    algebra, sizes = written.algebra, written.sizes(ends)
    largest = _AT_ZERO * sizes
    for point, values in zip(request.points, designs, strict=True):
        nodes = algebra.formulas.values(values)
        _require_design(written, point, nodes, sizes, request.spans)
        largest = np.fmax(largest, np.abs(np.nan_to_num(nodes, posinf=0.0, neginf=0.0)))
    pricer = Pricer(algebra, written.is_input, sizes, lambda: budget.is_over)
    held = [i for i in range(len(goals)) if i != goal]
    found = [
        None if budget.is_over else pricer.at(values, goal, request.spans, held)
        for values in designs
    ]
    return _tables(written, found, goal, largest)


def _require_design(
    written: WrittenModel, point: ParetoPoint, nodes: Array, sizes: Array, spans: Array
) -> None:
    algebra = written.algebra
    rows, space, values = algebra.rows, algebra.space, nodes[: algebra.formulas.variables]
    require_objectives(
        algebra.objectives.names, written.signs * algebra.objectives.at(nodes), point, spans
    )
    levels, terms = rows.at(nodes), np.fmax(np.abs(nodes), sizes)
    allowed = _STILL_FEASIBLE * (abs(rows.matrix) @ terms + np.abs(rows.sides))
    is_met = np.maximum(rows.lower - levels, levels - rows.upper) <= allowed
    for row in np.flatnonzero(rows.are_on(values) & ~is_met):
        raise other_model(f"at a point, '{rows.names[row]}' is violated")
    outside = np.maximum(space.lower - values, values - space.upper)
    for column in np.flatnonzero(outside > _STILL_FEASIBLE * terms[: len(values)]):
        raise other_model(f"at a point, '{space.names[column]}' is outside its bounds")


def _tables(
    written: WrittenModel, found: list[Prices | None], goal: int, largest: Array
) -> PriceTables:
    algebra, sign = written.algebra, written.signs[goal]
    counts = len(algebra.objectives) - 1, len(algebra.rows), algebra.formulas.variables
    nans, nones = [np.full(n, np.nan) for n in counts], tuple(np.zeros(n, bool) for n in counts)
    unknown = Prices(*nans, nones, math.nan)  # type: ignore[arg-type,call-arg]
    every, is_known = [prices or unknown for prices in found], np.array([*map(bool, found)])
    tradeoffs, rows, columns = (np.array([p[i] for p in every]) for i in range(3))
    marks = [np.array([p.are_two_sided[i] for p in every]) for i in range(3)]
    others = [name for i, name in enumerate(algebra.objectives.names) if i != goal]

    space, is_bounded = algebra.space, ~(written.is_input | algebra.space.is_integer)
    bounds = [
        np.where(is_bounded & np.isfinite(side), clip(columns, 0.0), 0.0)
        for side, clip in ((space.lower, np.maximum), (space.upper, np.minimum))
    ]
    limits = np.hstack([rows, *bounds])
    priced = np.flatnonzero((limits[is_known] != 0).any(axis=0))
    limits[~is_known] = np.nan
    names = [_name_of_limit(algebra, index) for index in priced.tolist()]
    own = largest[: counts[2]]
    sizes = np.r_[
        np.maximum(abs(algebra.rows.matrix) @ largest, np.abs(algebra.rows.sides)), own, own
    ]
    is_limit = np.r_[~algebra.rows.is_equality, np.ones(2 * counts[2], bool)]
    are_marked = np.hstack([marks[1], marks[2], marks[2]])[:, priced]

    column_of = {space.names[i]: i for i in np.flatnonzero(written.is_input).tolist()}
    places = [column_of.get(name, -1) for name in written.inputs]
    sensitivities = sign * np.c_[columns, np.where(is_known, 0.0, np.nan)][:, places] + 0.0
    sensitivities[:, [name in written.hidden_inputs for name in written.inputs]] = np.nan
    values = np.array(
        [x * (not n.startswith(written.constants)) for n, x in written.inputs.items()]
    )
    return PriceTables(
        Table(others, tradeoffs, marks[0], np.ones(len(others))),
        Table(names, sign * limits[:, priced] + 0.0, are_marked, sizes[priced]),
        Table(
            [*written.inputs],
            sensitivities,
            np.c_[marks[2], np.zeros(len(found), bool)][:, places],
            values,
        ),
        is_limit[priced],
        np.array([prices.worth for prices in every]),
    )


def _name_of_limit(algebra: Algebra, index: int) -> str:
    """The rows come first, then the lower bounds, then the upper ones."""
    if index < len(algebra.rows):
        return algebra.rows.names[index]
    side, column = divmod(index - len(algebra.rows), algebra.formulas.variables)
    return f"{algebra.space.names[column]}.{'ub' if side else 'lb'}"
