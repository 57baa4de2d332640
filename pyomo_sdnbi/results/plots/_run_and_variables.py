"""Plots of a run's convergence and subspace tree, and of variables along the front."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import networkx
import numpy as np

from .._contents import ResultData
from .._tables import Variables, columns
from .._tolerances import CONSTANT_VARIABLE
from . import _drawing as drawing

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from numpy.typing import NDArray

_MOST_PANELS = 16


def plot_convergence(result: ResultData, ax: Axes | None) -> Axes:
    ax = drawing.axes(ax)
    known = [record for record in result.history if np.isfinite(record.error)]
    x, y = [record.iteration for record in known], [record.error for record in known]
    ax.plot(x, y, drawstyle="steps-post", color=drawing.BLUE, label="Estimated error")
    gaps = np.diff([record.gaps for record in known], prepend=0) > 0
    if gaps.any() and not result.is_discrete:
        found = np.array([x, y])[:, gaps]
        ax.plot(*found, "s", color=drawing.ORANGE, markersize=5, label="Gap found")
    if 0 < result.tolerance < np.inf:
        ax.axhline(result.tolerance, color=drawing.GREY, linestyle="--", label="Tolerance")
    positive = [error for error in [*y, result.tolerance] if 0 < error < np.inf]
    if 0 in y and positive:  # linear below the least error, so that zero shows
        ax.set_yscale("symlog", linthresh=10 ** np.floor(np.log10(min(positive))), linscale=0.3)
    elif positive:
        ax.set_yscale("log")
    ax.xaxis.get_major_locator().set_params(integer=True)
    drawing.label(ax, "Iteration", "Normalised error")
    drawing.legend(ax)
    return ax


def plot_tree(result: ResultData, ax: Axes | None) -> Axes:
    """Draw each subspace as a bar over its range, below the subspace that it was split from.

    Boxes overlap in any one objective, so there a bar is as long as its box has points.
    """
    ax, tree = drawing.axes(ax), result.tree
    depths = networkx.shortest_path_length(tree, 0) if tree else {}
    has_two = len(result.senses) == 2
    ranges = {node: (box["left"][0], box["right"][0]) for node, box in tree.nodes(data=True)}
    spans = ranges if has_two else _shares(tree)
    for shape, colour in drawing.SHAPE_COLOURS.items():
        for node in (node for node in tree if tree.nodes[node]["shape"] == shape):
            left, right = spans[node]
            style = {"color": colour, "edgecolor": "white", "linewidth": 0.6 if has_two else 0.2}
            if tree.out_degree(node):
                style.update(color="#E3E3E3", label="Split further")
            else:
                style.update(label=shape.capitalize())
            ax.barh(depths[node], right - left, 0.86, left, **style)
    ax.set_ylim(max(depths.values(), default=0) + 0.6, -0.6)
    ax.yaxis.get_major_locator().set_params(integer=True, min_n_ticks=1)
    drawing.label(
        ax, drawing.axis_titles(result)[0] if has_two else "Points", "Depth in the subspace tree"
    )
    drawing.legend(ax, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=4)
    return ax


def _shares(tree: networkx.DiGraph) -> dict[int, tuple[float, float]]:
    """The interval of leaves, numbered depth first, that lies below each node of the tree."""
    spans: dict[int, tuple[float, float]] = {}
    leaves = 0
    for node in networkx.dfs_postorder_nodes(tree, 0) if tree else ():
        below = [spans[child] for child in tree[node]]
        leaves += not below
        spans[node] = (below[0][0] if below else leaves - 1, leaves)
    return spans


def plot_variables(
    result: ResultData, variables: Variables, axes: Sequence[Axes] | None
) -> NDArray[np.object_]:
    chosen = columns(result, variables)
    if axes is None:
        if not 0 < len(chosen) <= _MOST_PANELS:
            raise ValueError(f"Choose 1 to {_MOST_PANELS} variables to plot, not {len(chosen)}.")
        size = (6.0, 0.8 + 1.5 * len(chosen))
        axes = drawing.pyplot().subplots(
            len(chosen), sharex=True, figsize=size, layout="constrained"
        )[1]
    panels = np.ravel(axes)
    if len(panels) != len(chosen):
        raise ValueError(f"There are {len(panels)} axes for {len(chosen)} variables.")
    for ax, (title, column, _) in zip(panels, chosen, strict=True):
        values = np.array(column, float)
        drawing.draw_points(ax, result, values, None)
        for gap in () if result.is_discrete else result.gaps:
            ax.axvspan(gap.left[0], gap.right[0], color=drawing.ORANGE, alpha=0.25, linewidth=0)
        size = np.abs(values).max()
        if np.ptp(values) < CONSTANT_VARIABLE * size:  # or the axis would magnify a solver's noise
            ax.set_ylim(values[0] - size / 20, values[0] + size / 20)
        drawing.label(ax, drawing.axis_titles(result)[0] if ax is panels[-1] else "", title)
    drawing.legend(panels[0])
    panels[0].figure.align_ylabels(panels)
    return panels
