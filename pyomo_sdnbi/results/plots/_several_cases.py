"""The fronts of several cases in one plot."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from .._cases import Cases
from .._configurations import joined
from .._contents import are_optimal, normalised
from . import _drawing as drawing
from ._many_objectives import label_parallel_axes, space_axes

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_PALE = 0.25


def plot_cases(cases: Cases, ax: Any) -> Axes:
    """Each case has a colour, which is pale where another case beats it."""
    merged, count = cases.merged, len(cases.merged.senses)
    ax = space_axes(merged) if ax is None and count == 3 else drawing.axes(ax)
    is_parallel = count > (3 if ax.name == "3d" else 2)
    keys = {}
    for number, (name, result) in enumerate(cases.results.items()):
        colour, is_own = drawing.group_colour(number), cases.numbers == number
        style: dict[str, Any] = {"color": colour, "marker": drawing.group_marker(number), "ms": 4}
        # A legend would leave out a label that starts with an underscore.
        keys[f" {name}" if name.startswith("_") else name] = style
        if is_parallel:
            for z, is_pale in zip(normalised(merged)[is_own], cases.is_beaten[is_own], strict=True):
                ax.plot(range(count), z, color=colour, lw=0.8, alpha=0.12 if is_pale else 0.8)
            continue
        if count == 2:
            x, y = result.front.T
            drawing.draw_lines(ax, x, y, joined(result), colour, alpha=0.5)
        for is_pale in (True, False):
            for is_optimal, fill in ((True, "full"), (False, "none")):
                chosen = (cases.is_beaten[is_own] == is_pale) & (are_optimal(result) == is_optimal)
                look = {**style, "ls": "", "fillstyle": fill, "alpha": _PALE if is_pale else 1}
                if chosen.any():
                    ax.plot(*result.front[chosen].T, zorder=5 - is_pale, **look)
    key: dict[str, Any] = {"color": "black", "marker": "o", "ms": 4, "ls": ""}
    if cases.is_beaten.any():
        keys["Pale: another case is better"] = {"alpha": _PALE, **key}
    if not (is_parallel or np.all(are_optimal(merged))):
        keys[drawing.UNPROVEN] = {"fillstyle": "none", **key}
    _add_keys(ax, keys)
    if is_parallel:
        label_parallel_axes(merged, ax)
        return ax
    drawing.label(ax, *drawing.axis_titles(merged))
    drawing.legend(ax, least=1)
    return ax


def _add_keys(ax: Axes, styles: dict[str, dict[str, Any]]) -> None:
    """Add the legend's entries. Before the data, they would stretch 3D axes to the origin."""
    from matplotlib.lines import Line2D

    for label, style in styles.items():
        ax.add_line(Line2D([], [], label=label, **style))
