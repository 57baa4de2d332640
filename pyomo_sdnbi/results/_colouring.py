"""What ``color_by`` asks for, and how points are drawn with it."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from . import _figures as figures
from ._configurations import configurations
from ._data import Array, ResultData
from ._tables import Variables, columns

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_PALETTE = (figures.BLUE, figures.RED, figures.GREEN, figures.PINK, figures.SKY, "#000000")
_MARKERS = "osD^v"
#: Configurations beyond the most frequent ones share an entry of the legend.
_MOST_GROUPS = 12
_LONGEST_LABEL = 60


class Colouring(NamedTuple):
    title: str
    #: For each point a number, or the index of its group.
    values: Array
    groups: list[str] | None = None


def colouring(result: ResultData, by: Variables | None) -> Colouring | None:
    if by is None or not result.points:
        return None
    if isinstance(by, str) and by == "configuration":
        return _by_configuration(result)
    name = by if isinstance(by, str) else getattr(by, "name", None)
    for names in (result.objective_names, result.objective_labels):
        if name in names:
            axis = names.index(name)
            return Colouring(result.objective_labels[axis], result.front[:, axis])
    if len(found := columns(result, by)) != 1:
        raise ValueError(f"color_by must be one quantity, and this is {len(found)}. Index it.")
    return Colouring(found[0].title, np.array(found[0].values, dtype=float))


def _by_configuration(result: ResultData) -> Colouring:
    found = configurations(result)
    frequent = sorted(found, key=lambda record: -len(record.points))[: _MOST_GROUPS - 1]
    shown = found if len(found) <= _MOST_GROUPS else [c for c in found if c in frequent]
    group = {id(point): i for i, record in enumerate(shown) for point in record.points}
    labels = [record.label for record in shown]
    labels = [t if len(t) <= _LONGEST_LABEL else f"{t[: _LONGEST_LABEL - 1]}…" for t in labels]
    labels += [f"{len(found) - len(shown)} others"] if shown is not found else []
    # A legend would leave out a label that starts with an underscore.
    labels = [f" {text}" if text.startswith("_") else text for text in labels]
    indices = np.array([group.get(id(point), len(shown)) for point in result.points], dtype=float)
    return Colouring("Configuration", indices, labels)


def group_colour(index: int) -> str:
    return _PALETTE[index % len(_PALETTE)]


def scatter(ax: Axes, coordinates: Array, by: Colouring | None, **style: Any) -> Any:
    """One point a column. Returns what a colour bar would be made from, if there is need of one."""
    style = {"s": 18 if coordinates.shape[1] <= 200 else 6, "linewidths": 0, "zorder": 4, **style}
    if by is None:
        ax.scatter(*coordinates, color=figures.BLUE, label="Pareto point", **style)
        return None
    if by.groups is None:
        return ax.scatter(*coordinates, c=by.values, cmap=shades(), plotnonfinite=True, **style)
    for index, name in enumerate(by.groups):
        look = {"color": group_colour(index), "marker": _MARKERS[index % len(_MARKERS)]}
        ax.scatter(*coordinates[:, by.values == index], label=name, **look, **style)
    return None


def shades() -> Any:
    return figures.pyplot().get_cmap("viridis").with_extremes(bad=figures.GREY)


def colour_bar(mappable: Any, ax: Any, by: Colouring | None, **layout: Any) -> None:
    if mappable is not None and by is not None:
        bar = np.ravel(ax)[0].figure.colorbar(mappable, ax=ax, **layout)
        bar.set_label(figures.wrapped(by.title, 3.0), parse_math=False)
