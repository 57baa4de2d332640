"""The prices of some points as arrays, and which limits and inputs matter most among them."""

from __future__ import annotations

import re
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from ..modeling import Inputs, Mask, Recipe
from ._contents import Array
from ._records import ParetoPoint

#: A number in an index, such as an hour or a position along a membrane.
_NUMBERED = re.compile(r"(?<=[\[,])-?\d[\d.e+-]*(?=[,\]])")


class PriceRequest(NamedTuple):
    """What the solver needs from a result in order to price some of its points."""

    objectives: tuple[tuple[str, ...], list[int], dict[str, Recipe]]
    #: The objective in whose units the prices are.
    objective: int
    points: list[ParetoPoint]
    #: The ends of the front, whose designs show how large the variables are.
    ends: list[ParetoPoint]
    #: Each objective's range.
    spans: Array
    inputs: Inputs | None


class Table(NamedTuple):
    """It has a row for each point."""

    names: list[str]
    values: Array
    is_two_sided: Mask
    #: Per column, the size of what it prices, by which columns in other units can be compared.
    sizes: Array


class PriceTables(NamedTuple):
    tradeoffs: Table
    prices: Table
    sensitivities: Table
    #: Per column of ``prices``, whether it is an inequality or a bound.
    is_limit: Mask
    #: Per point, the ranges of all objectives in units of the priced one. NaN if it has no prices.
    worths: Array


class Limit(NamedTuple):
    """An inequality or a bound, or several that differ only by the numbers in their indices."""

    name: str
    #: Its columns in the table of prices.
    columns: list[int]
    #: Per point, whether any of them binds.
    binds: Mask


def at_row(tables: PriceTables, row: int) -> PriceTables:
    """The tables of one point."""
    tradeoffs, prices, sensitivities = (
        table._replace(values=table.values[[row]], is_two_sided=table.is_two_sided[[row]])
        for table in tables[:3]
    )
    return PriceTables(tradeoffs, prices, sensitivities, tables.is_limit, tables.worths[[row]])


def binds(tables: PriceTables) -> Mask:
    return (np.nan_to_num(tables.prices.values) != 0) & tables.is_limit


def _weights(table: Table, worths: Array) -> Array:
    """How much each column matters: its price times its size, as a share of the front's ranges."""
    with np.errstate(all="ignore"):
        return np.nansum(np.abs(table.values * table.sizes) / worths[:, None], axis=0)


def weightiest_limits(tables: PriceTables, most: int | None = None) -> list[Limit]:
    names, is_binding = tables.prices.names, binds(tables)
    weights, groups = _weights(tables.prices, tables.worths), defaultdict(list)
    for column in np.flatnonzero(is_binding.any(axis=0)).tolist():
        groups[_NUMBERED.sub("*", names[column])].append(column)
    ranked = sorted(groups.items(), key=lambda group: -weights[group[1]].sum())[:most]
    return [
        Limit(name if own[1:] else names[own[0]], own, np.any(is_binding[:, own], axis=1))
        for name, own in ranked
    ]


def weightiest_inputs(tables: PriceTables, most: int) -> list[tuple[str, Array]]:
    """Inputs, each with the change in the objective at every point if it is 1% larger."""
    table, weights = tables.sensitivities, _weights(tables.sensitivities, tables.worths)
    ranked = [i for i in np.argsort(-weights, kind="stable")[:most].tolist() if weights[i] > 0]
    return [(table.names[i], table.values[:, i] * table.sizes[i] / 100) for i in ranked]
