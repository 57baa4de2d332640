"""An explanation of each design, in words for a reader of the page who is no optimiser."""

from __future__ import annotations

import numpy as np

from ._contents import ResultData, normalised
from ._explanation import MOST_INPUTS, MOST_LIMITS, Explanation, range_of
from ._price_tables import Limit, PriceTables, at_row, weightiest_inputs, weightiest_limits
from ._tolerances import TIED

_BOUNDS = {"lb": "is at its minimum", "ub": "is at its maximum"}

Rows = list[tuple[str, str]]


def reasons_by_point(explanation: object, result: ResultData) -> tuple[str, list[Rows | None]]:
    """How to read the reasons, and those of each of the result's points that was explained."""
    if not isinstance(explanation, Explanation):
        raise ValueError(f"explanation must come from explain(), not be {explanation!r:.60}.")
    if explanation._result is not result and explanation._result.points != result.points:
        raise ValueError("The explanation is that of another result.")
    axis, rows = explanation._axis, {p.objectives: i for i, p in enumerate(explanation.points)}
    priced = (labels := list(result.objective_labels)).pop(axis)
    at_end = np.delete(normalised(result), axis, axis=1) <= TIED
    note = (
        f"Costs are in {priced}, with the other objectives held. "
        "They are rates for small steps: a whole unit may cost more, or be out of reach."
    )
    return note, [
        _reasons(at_row(explanation._tables, row), priced, dict(zip(labels, is_best, strict=True)))
        if (row := rows.get(point.objectives)) is not None
        else None
        for point, is_best in zip(result.points, at_end, strict=True)
    ]


def _reasons(tables: PriceTables, priced: str, is_best: dict[str, bool]) -> Rows:
    """Rates in the objective ``priced``. ``is_best`` says in which others no design is better."""
    if np.isnan(tables.worths).all():
        return [("Unknown", "The rates at this design could not be found.")]
    steps = [
        f"No design here is better in {name}. The last step to it cost {range_of(rate)} per unit."
        if is_best[name]
        else f"Improving {name} costs {range_of(rate)} per unit."
        for name, rate in zip(is_best, tables.tradeoffs.values.T, strict=True)
    ]
    if tables.tradeoffs.is_two_sided.any():
        steps.append("A step the other way may have another rate.")
    limits = weightiest_limits(tables)
    held = [_held_by(limit, tables, priced) for limit in limits[:MOST_LIMITS]] or ["No limit."]
    if limits[MOST_LIMITS:]:
        held.append(f"And {len(limits) - MOST_LIMITS} more limits, which matter less.")
    inputs = [
        f"1% more of {name} changes {priced} by {range_of(change)}."
        for name, change in weightiest_inputs(tables, MOST_INPUTS)
    ]
    sections = {"A small step": steps, "Held back by": held, "Inputs": inputs}
    return [
        (title * (not i), text) for title, own in sections.items() for i, text in enumerate(own)
    ]


def _held_by(limit: Limit, tables: PriceTables, priced: str) -> str:
    variable, _, side = limit.name.rpartition(".")
    what = f"{variable} {_BOUNDS[side]}" if variable and side in _BOUNDS else limit.name
    count = f" ({len(limit.columns)} of them)" if limit.columns[1:] else ""
    price = range_of(tables.prices.values[0, limit.columns])
    return f"{what}{count}. Raising that limit changes {priced} by {price} per unit."
