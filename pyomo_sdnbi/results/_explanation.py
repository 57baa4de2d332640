"""``Explanation``: why the points of a front are where they are."""

from __future__ import annotations

import functools
import itertools
import sys
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from pyomo.opt import SolverFactory

from ..modeling import Mask, Model, fill_suffixes, in_order
from . import _summary, plots
from ._choosing_points import ends
from ._contents import Array, ResultData, normalised, objectives_of, printer
from ._price_tables import (
    Limit,
    PriceRequest,
    PriceTables,
    Table,
    binds,
    weightiest_inputs,
    weightiest_limits,
)
from ._printing import encodable
from ._records import ParetoPoint
from ._tables import labels_of

if TYPE_CHECKING:
    from numpy.typing import NDArray
    from pandas import DataFrame

#: How many limits and inputs are shown, and how many stretches the summary lists.
MOST_LIMITS, MOST_INPUTS, _STRETCHES = 8, 5, 3
#: Letters. A longer label is not repeated on each line of the summary.
_SHORT = 24


def explain(
    result: ResultData,
    model: Model,
    points: list[ParetoPoint],
    objective: object,
    options: Mapping[str, object],
    load: Callable[..., None],
) -> Explanation:
    axis, spans = _axis_of(result, objective), np.abs(result.nadir - result.ideal)
    outermost = [result.points[i] for i in ends(normalised(result))]
    request = PriceRequest(objectives_of(result), axis, points, outermost, spans, result._inputs)
    # The solver is reached by name, since it is built on this part of the package.
    tables = SolverFactory("moo.sdnbi")._price(model, request, options)
    return Explanation(result, points, axis, tables, load)


def _axis_of(result: ResultData, objective: object) -> int:
    names = result.objective_names
    if objective is None:
        return 0
    if isinstance(objective, int | np.integer) and not isinstance(objective, bool):
        if not -len(names) <= objective < len(names):
            raise ValueError(f"There is no objective {objective}: the result has {len(names)}.")
        return int(objective) % len(names)
    name = str(getattr(objective, "name", objective))
    return in_order("objective", {name: True}, names, False, result.objective_labels).index(True)


class Explanation:
    """The prices at some points, in units of ``objective``. ``ParetoResult.explain`` makes it.

    The other objectives are held, and so are the integers. Each table has a row per point, labelled
    with its index in the result, or counted from 0 if any point is not one of the result's.
    A price that is not known is NaN.

    Attributes:
        points: The points that are explained.
        objective: The name of the objective in whose units the prices are.
    """

    def __init__(
        self,
        result: ResultData,
        points: list[ParetoPoint],
        axis: int,
        tables: PriceTables,
        load: Callable[..., None],
    ) -> None:
        self.points, self.objective = points, result.objective_names[axis]
        self._result, self._axis, self._tables, self._load = result, axis, tables, load
        self._labels = labels_of(result, points)

    def _frame(self, names: list[str], values: Array | Mask) -> DataFrame:
        import pandas  # slow to import

        return pandas.DataFrame(values, pandas.Index(self._labels, name="point"), names, copy=True)

    @functools.cached_property
    def tradeoffs(self) -> DataFrame:
        """For each other objective, what one unit better in it costs. It is never negative."""
        return self._frame(*self._tables.tradeoffs[:2])

    @functools.cached_property
    def prices(self) -> DataFrame:
        """The change in ``objective`` per unit of a right-hand side or a bound, as in ``dual``.

        Its columns are the constraints, and the bounds as ``"x.lb"`` and ``"x.ub"``, that have a
        price at any of the points.
        """
        return self._frame(*_joined(self._tables.prices)[:2])

    @functools.cached_property
    def binding(self) -> DataFrame:
        """For the inequalities and bounds among those, whether each holds the design back."""
        prices, is_limit = self._tables.prices, self._tables.is_limit
        names = list(itertools.compress(prices.names, is_limit))
        is_binding = binds(self._tables)[:, is_limit]
        table = _joined(Table(names, is_binding.astype(float), is_binding, prices.sizes[is_limit]))
        return self._frame(table.names, table.values > 0)

    @functools.cached_property
    def sensitivities(self) -> DataFrame:
        """The change in ``objective`` per unit of each mutable Param and fixed variable."""
        return self._frame(*self._tables.sensitivities[:2])

    @functools.cached_property
    def is_two_sided(self) -> dict[str, DataFrame]:
        """For ``"tradeoffs"``, ``"prices"`` and ``"sensitivities"``, where a value may have two.

        That is so at a kink or a degenerate vertex. The value that is given is then that of the
        stretch which leads to better values of the other objectives. At the end of a piece it is
        that of the stretch which leads there.
        """
        tables = map(_joined, self._tables[:3])
        return {
            kind: self._frame(table.names, table.is_two_sided)
            for kind, table in zip(PriceTables._fields, tables, strict=False)
        }

    def load_into(
        self,
        model: Model,
        point: ParetoPoint | int | None = None,
        inputs: Literal["keep", "restore"] | None = None,
    ) -> None:
        """Write a point into a model as ``ParetoResult.load_into`` does, and its prices with it.

        They go to the Suffixes ``dual``, ``rc``, ``ipopt_zL_out`` and ``ipopt_zU_out``, where the
        model imports those.

        Args:
            model: The model that was solved, or another with the same names.
            point: One of ``points``, or the label of its row. It may be left out if there is one.
            inputs: As for ``ParetoResult.load_into``.

        Raises:
            ValueError: The point is not among those explained, or cannot be loaded.
        """
        among: list[object] = [*(self.points if isinstance(point, ParetoPoint) else self._labels)]
        wanted = among[0] if point is None and len(among) == 1 else point
        if not (isinstance(wanted, ParetoPoint | int | np.integer) and wanted in among):
            raise ValueError(
                f"point must be one of the {len(among)} that are explained, or the label of its "
                f"row, not {point!r:.60}."
            )
        self._load(model, self.points[row := among.index(wanted)], inputs)
        table, is_known = _joined(self._tables.prices), np.isfinite(self._tables.worths[row])
        prices = dict(zip(table.names, table.values[row].tolist(), strict=True))
        fill_suffixes(model, prices, 0.0 if is_known else np.nan)

    def plot(self) -> NDArray[np.object_]:
        """Draw the front, where the weightiest limits bind, and what the weightiest inputs change.

        Returns the array of the three Axes, on a new figure.

        Raises:
            ImportError: matplotlib is not installed.
        """
        limits = [
            (limit.name, limit.binds) for limit in weightiest_limits(self._tables, MOST_LIMITS)
        ]
        inputs = weightiest_inputs(self._tables, MOST_INPUTS)
        return plots.plot_explanation(self._result, self.points, self._axis, limits, inputs)

    def __repr__(self) -> str:
        lines = (f"  {title:<12}{text}" for title, text in self._rows())
        return encodable("\n".join([self._headline(), *lines]), sys.stdout)

    def _repr_html_(self) -> str:
        return _summary.table_as_html(self._headline(), self._rows())

    def _headline(self) -> str:
        where = f"{len(self.points)} points" if len(self.points) != 1 else "one point"
        return f"Prices at {where}, in units of {self._result.objective_labels[self._axis]}."

    def _rows(self) -> list[tuple[str, str]]:
        tables, labels = self._tables, self._result.objective_labels
        others = [label for i, label in enumerate(labels) if i != self._axis]
        costs = zip(others, tables.tradeoffs.values.T, strict=True)
        limits, is_unknown = weightiest_limits(tables), np.isnan(tables.worths)
        rest = [f"and {len(limits) - MOST_LIMITS} that matter less"] if limits[MOST_LIMITS:] else []
        none = [] if is_unknown.all() else ["No limit"]
        is_kink = np.any(tables.tradeoffs.is_two_sided, axis=1)
        sections = {
            "Trade-off": [f"One unit better in {name} costs {range_of(own)}" for name, own in costs]
            + [f"It may have two sides {self._where(is_kink)}"] * bool(is_kink.any()),
            "Binds": [*map(self._described, limits[:MOST_LIMITS]), *rest] or none,
            "Inputs": [
                f"1% more of {name} adds {range_of(changes)}"
                for name, changes in weightiest_inputs(tables, MOST_INPUTS)
            ],
            "Unknown": [f"All prices {self._where(is_unknown)}"] * bool(is_unknown.any()),
        }
        return [
            (title * (not i), text)
            for title, texts in sections.items()
            for i, text in enumerate(texts)
        ]

    def _described(self, limit: Limit) -> str:
        prices = self._tables.prices.values[:, limit.columns]
        count = f" ({len(limit.columns)} of them)" if limit.columns[1:] else ""
        where = f" {self._where(limit.binds)}" if self.points[1:] else ""
        return f"{limit.name}{count}{where}; price {range_of(prices[prices != 0])}"

    def _where(self, mask: Mask) -> str:
        """In words, the points that a mask picks. Along a curve, that is their stretches."""
        if mask.all():
            return "everywhere" if len(mask) > 1 else "here"
        levels = np.array([point.objectives[0] for point in self.points])
        order, printed = np.argsort(levels, kind="stable"), printer(self._result, 0)
        runs = [list(run) for is_in, run in itertools.groupby(order, mask.__getitem__) if is_in]
        if len(self._result.senses) > 2 or len(runs) > _STRETCHES:
            return f"at {mask.sum()} of the {len(mask)} points"
        spans = (dict.fromkeys(printed(levels[run[i]]) for i in (0, -1)) for run in runs)
        name = label if len(label := self._result.objective_labels[0]) <= _SHORT else "objective 1"
        return f"where {name} is {', '.join(map(' to '.join, spans))}"


def range_of(values: Array) -> str:
    if not len(known := values[np.isfinite(values)]):
        return "an unknown amount"
    return " to ".join(dict.fromkeys(f"{end + 0.0:.4g}" for end in (known.min(), known.max())))


def _joined(table: Table) -> Table:
    """The table with one column for both sides of a constraint, of which only one has a price."""
    places = {name: i for i, name in enumerate(dict.fromkeys(table.names))}
    if len(places) == len(table.names):
        return table
    owners = [places[name] for name in table.names]
    parts: list[Any] = [np.zeros((*part.shape[:-1], len(places)), part.dtype) for part in table[1:]]
    for joined, part in zip(parts, table[1:], strict=True):
        np.add.at(joined.T, owners, part.T)
    return Table([*places], *parts)
