"""Plots of decisions: their mix along a front, and their ranges near one design."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from .._configurations import joined
from .._contents import ResultData
from .._records import ParetoPoint
from .._tables import Variables, columns
from . import _drawing as drawing

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_BANDS = (
    drawing.BLUE,
    drawing.ORANGE,
    drawing.GREEN,
    drawing.RED,
    drawing.SKY,
    drawing.PINK,
    "#F0E442",
    "#000000",
)
#: A share of the highest stack. Variables that never reach it share one band.
_SLIGHT = 0.02


def plot_mix(result: ResultData, variables: Variables, ax: Axes | None) -> Axes:
    if not (chosen := columns(result, variables)):
        raise ValueError(
            "There is nothing to draw: the result has no point, or no variable is given."
        )
    values = np.nan_to_num(np.array([column.values for column in chosen], float))
    sizes = np.abs(values).max(axis=1)
    ranked = np.argsort(-sizes, kind="stable")
    own = [
        i for i in ranked[: len(_BANDS)] if sizes[i] > _SLIGHT * np.abs(values).sum(axis=0).max()
    ]
    rest = [i for i in ranked if i not in own]
    bands = [
        (chosen[i].title, values[[i]], colour)
        for i, colour in zip(sorted(own), _BANDS, strict=False)
    ]
    if rest:
        title = f"{len(rest)} others" if rest[1:] else chosen[rest[0]].title
        bands.append((title, values[rest], drawing.GREY))
    ax, x = drawing.axes(ax, (7.0, 4.2)), result.front[:, 0]
    has_bars = result.is_discrete or len(result.senses) > 2 or not any(joined(result))
    lefts = {gap.left for gap in result.gaps}
    breaks = [i + 1 for i, point in enumerate(result.points) if point.objectives in lefts]
    handles, floors = [], np.zeros((2, len(x)))
    for _, rows, colour in bands:
        for floor, part in zip(
            floors, (rows.clip(None, 0).sum(axis=0), rows.clip(0).sum(axis=0)), strict=True
        ):
            if has_bars:
                handle: Any = ax.bar(np.arange(len(x)), part, 0.9, floor, color=colour)
            else:
                sides = (np.insert(line, breaks, np.nan) for line in (x, floor, floor + part))
                handle = ax.fill_between(*sides, color=colour, linewidth=0.8 * bool(part.any()))
            floor += part
        handles.append(handle)
    name = drawing.axis_titles(result)[0]
    drawing.label(ax, f"Point, in the order of {name}" if has_bars else name, "")
    ax.margins(x=0)
    ax.set_ylim(floors[0].min() * 1.05, None)
    titles = [drawing.wrapped(title, 1.8) for title, _, _ in bands]
    box = ax.legend(
        handles[::-1],
        titles[::-1],
        frameon=False,
        fontsize="small",
        loc="upper left",
        bbox_to_anchor=(1, 1),
    )
    for text in box.get_texts():
        text.set_parse_math(False)
    return ax


def plot_ranges(
    ranges: Mapping[str, tuple[float, float]],
    point: ParetoPoint,
    others: Sequence[ParetoPoint],
    ax: Axes | None,
) -> Axes:
    """Each decision has its own scale, from zero or its low end to zero or its high end."""
    ax = drawing.axes(ax, (7.0, 1.2 + 0.42 * len(ranges)))
    for line, (name, ends) in enumerate(ranges.items()):
        values = np.array([one.variables[name] for one in (point, *others)], float)
        low, high = np.where(np.isfinite(ends), ends, (values.min(), values.max()))
        size = max(abs(low), abs(high)) or 1.0
        ax.hlines(line, low / size, high / size, drawing.SKY, linewidth=10, label="Range")
        style: dict[str, Any] = {"color": drawing.BLUE, "markersize": 8, "label": "Alternatives"}
        ax.plot(values[1:] / size, np.full(len(others), line), "|", **style)
        ax.plot(values[0] / size, line, "o", color=drawing.RED, label="The design")
        words = f"{ends[0]:.4g} to {ends[1]:.4g}"
        ax.text(1.02, line, words, transform=ax.get_yaxis_transform(), va="center", size="small")
    names = [drawing.wrapped(name, 2.6) for name in ranges]
    ax.set_yticks(range(len(names)), names, fontsize="small", parse_math=False)
    ax.set_ylim(len(names) - 0.5, -0.5)
    ax.set_xlim(min(ax.get_xlim()[0], -0.02), 1.03)
    ax.set_xlabel("Share of the decision's largest value")
    drawing.legend(ax, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3)
    return ax
