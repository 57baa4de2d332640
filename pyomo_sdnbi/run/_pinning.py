"""Name what pins an objective, when a front has come to one point."""

from __future__ import annotations

import numpy as np

from ..modeling import Array, Model, WrittenModel, find_objectives, quoted
from ..results import ParetoPoint
from ..subsolvers import Budget, Pricer, Prices
from ._ending import CHECK_SENSES

#: With more rows or fixed variables behind it, no single one is to blame.
_FEW = 4


def what_pins(model: Model, objectives: object, point: ParetoPoint, budget: Budget) -> str | None:
    """A sentence on an objective that cannot get worse, or that one row keeps from improving."""
    written = WrittenModel(model, find_objectives(model, objectives))
    algebra, values = written.algebra, written.design_of(point.variables)
    sizes, none = written.sizes([values]), np.zeros(len(algebra.objectives))
    pricer = Pricer(algebra, written.is_input, sizes, lambda: budget.is_over)
    found = []
    for axis, name in enumerate(algebra.objectives.names):
        worse, better = (pricer.at(values, axis, none, sign=sign) for sign in (-1.0, 1.0))
        causes = _causes(written, worse, values, sizes) if worse and worse.is_here else []
        words = f"'{name}' is pinned by {quoted(causes, _FEW)}."
        if not causes and better and np.count_nonzero(better.rows) == 1:
            # A row that alone stops it is a limit on the objective itself.
            causes = own if len(own := _causes(written, better, values, sizes)) == 1 else []
            words = f"'{name}' is at the limit that {quoted(causes)} sets. {CHECK_SENSES}"
        found += [(len(causes), axis, words)] * bool(causes)
    return min(found)[2] if found else None


def _causes(written: WrittenModel, prices: Prices, values: Array, sizes: Array) -> list[str]:
    """The rows, bounds and fixed variables that have a price, the weightiest first."""
    rows, space = written.algebra.rows, written.algebra.space
    priced = np.flatnonzero(prices.rows)
    if len(priced) > _FEW:  # the balances that lead from the objective to what pins it
        priced = priced[~rows.is_equality[priced]]
    columns = np.nan_to_num(prices.columns)
    if columns[space.is_integer].any():  # it may well differ with other integers
        return []
    weights = np.abs(columns) * np.fmax(np.abs(values), sizes[: len(values)])
    names = [rows.names[row] for row in priced]
    for column in np.argsort(-weights, kind="stable")[: np.count_nonzero(weights)].tolist():
        if written.is_fixed[column]:
            names.append(space.names[column])
        elif not written.is_input[column]:
            names.append(f"{space.names[column]}.{'lb' if columns[column] > 0 else 'ub'}")
    return list(dict.fromkeys(names))
