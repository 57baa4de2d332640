"""The plot of an explanation: the front, where limits bind, and what inputs change."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from .._contents import Array, ResultData
from .._records import ParetoPoint
from . import _drawing as drawing
from ._two_objectives import plot_front

if TYPE_CHECKING:
    from numpy.typing import NDArray

#: Inches: the front's height, and that of each name's line below it.
_FRONT, _LINE = 2.6, 0.36
#: Inches. A longer name is wrapped.
_NAME = 3.2


def plot_explanation(
    result: ResultData,
    points: Sequence[ParetoPoint],
    axis: int,
    limits: Sequence[tuple[str, NDArray[np.bool_]]],
    inputs: Sequence[tuple[str, Array]],
) -> NDArray[np.object_]:
    """``axis`` is the priced objective. Each input comes with what 1% more of it adds."""
    heights = [_FRONT, *(_LINE * max(len(names), 1) for names in (limits, inputs))]
    panels = drawing.pyplot().subplots(
        3, figsize=(8.0, sum(heights) + 2.0), layout="constrained", height_ratios=heights
    )[1]
    top, strips, bars = panels
    labels, is_curve = drawing.axis_titles(result), len(result.senses) == 2
    if is_curve:
        plot_front(result, top, False, False, points[0] if len(points) == 1 else None, None)
    else:
        top.plot(*result.front.T[:2], "o", color=drawing.BLUE, markersize=3)
        drawing.label(top, *labels[:2])
    strips.sharex(top)
    x = np.array([point.objectives[0] for point in points])
    order = np.argsort(x, kind="stable")
    for line, (_, binds) in enumerate(limits):
        places, y = np.where(binds, x, np.nan)[order], np.full(len(x), line)
        strips.plot(places, y, "o-" if is_curve else "o", color=drawing.RED, markersize=3)
    _name_lines(strips, [name for name, _ in limits], "Limits that bind", labels[0])
    for line, (_, changes) in enumerate(inputs):
        bars.plot(changes, np.full(len(x), line), "o", color=drawing.GREEN, markersize=3, alpha=0.6)
    bars.axvline(0.0, color=drawing.GREY, linewidth=0.8)
    title = "What 1% more of an input adds, at each point"
    _name_lines(bars, [name for name, _ in inputs], title, labels[axis])
    return panels


def _name_lines(ax: Any, names: list[str], title: str, along: str) -> None:
    shown = [drawing.wrapped(name, _NAME) for name in names] or ["None"]
    ax.set_yticks(range(len(shown)), shown, fontsize="x-small", parse_math=False)
    ax.set_ylim(len(shown) - 0.5, -0.5)
    ax.set_title(title, loc="left", fontsize="medium")
    ax.set_xlabel(drawing.wrapped(along, 5.0), parse_math=False)
    ax.grid(axis="y", linewidth=0.3)
