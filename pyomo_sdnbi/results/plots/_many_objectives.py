"""Pictures of a front with any number of objectives: in space, as pairs, and on parallel axes."""

from __future__ import annotations

import itertools
from typing import TYPE_CHECKING, Any

import numpy as np

from .._contents import Array, ResultData, are_optimal, normalised, printer
from .._faces import outlines
from .._records import ParetoPoint, Vector
from . import _drawing as drawing
from ._drawing import Colouring

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from numpy.typing import NDArray


def space_axes(result: ResultData) -> Any:
    """New 3D Axes, turned so as to face the front and not its edge."""
    figure = drawing.pyplot().figure(figsize=(6.6, 5.4), layout="constrained")
    ax = figure.add_subplot(projection="3d", computed_zorder=False)
    x, y, z = (1 if sense == "minimize" else -1 for sense in result.senses)
    ax.view_init(elev=22, azim=np.degrees(np.arctan2(y * z, x * z)) - 8)
    ax.set_box_aspect(None, zoom=0.9)
    ax.locator_params(nbins=5)
    return ax


def plot_surface(
    result: ResultData, ax: Any, subspaces: bool, chosen: ParetoPoint | None, by: Colouring | None
) -> Axes:
    """Draw three objectives in 3D, or on 2D Axes with the third as the colour."""
    ax = space_axes(result) if ax is None else ax
    count, labels = 3 if drawing.axes(ax).name == "3d" else 2, drawing.axis_titles(result)
    shade = by or (Colouring(labels[2], result.front[:, 2]) if result.points else None)
    style = {"depthshade": False} if count == 3 else {}
    mappable = drawing.scatter(ax, result, [*range(count)], shade, **style)
    if by is not None or count == 2:
        drawing.colour_bar(mappable, ax, shade, shrink=0.7 if count == 3 else 1.0)
    if count == 3 and result.faces:
        _draw_faces(result, ax)
    for node, box in result.tree.nodes(data=True) if subspaces else ():
        if not result.tree.out_degree(node):
            edges = _edges(box["left"][:count], box["right"][:count])
            ax.plot(*edges, color=drawing.GREY, linewidth=0.3, label="Box", zorder=1)
    for stretch in result.unresolved:
        if np.isfinite([stretch.left, stretch.right]).all():
            edges = _edges(stretch.left[:count], stretch.right[:count])
            ax.plot(*edges, color=drawing.RED, linewidth=0.7, label="Unresolved")
    if chosen is not None:
        drawing.ring(ax, chosen.objectives[:count])
    drawing.label(ax, *labels[:count])
    drawing.legend(ax)
    return ax


def _draw_faces(result: ResultData, ax: Any) -> None:
    from mpl_toolkits.mplot3d.art3d import Poly3DCollection

    front = result.front
    polygons = [front[face] for face in outlines(result)]
    style = {"facecolor": (drawing.SKY, 0.45), "edgecolor": (drawing.BLUE, 0.6), "linewidth": 0.4}
    limits = {f"{axis}lim": getattr(ax, f"get_{axis}lim")() for axis in "xyz"}
    ax.add_collection3d(Poly3DCollection(polygons, label="Face", zorder=2, **style))
    ax.set(**limits)  # matplotlib pads the shorter polygons, and would make room for that


def _edges(left: Vector, right: Vector) -> Array:
    """The edges of the box between two corners, as one line broken by NaN."""
    path: list[Vector] = []
    for corner in itertools.product(*zip(left, right, strict=True)):
        for axis in (i for i in range(len(left)) if corner[i] != right[i]):
            other = (*corner[:axis], right[axis], *corner[axis + 1 :])
            path += [corner, other, (np.nan,) * len(left)]
    return np.reshape(path, (-1, len(left))).T


def plot_matrix(
    result: ResultData, chosen: ParetoPoint | None, by: Colouring | None
) -> NDArray[np.object_]:
    side, front, labels = len(result.senses) - 1, result.front, drawing.axis_titles(result)
    size = max(2.3 * side, 4.4)
    figure, panels = drawing.pyplot().subplots(
        side, side, sharex="col", sharey="row", squeeze=False, layout="constrained"
    )
    figure.set_size_inches(size + 0.8, size)
    for (row, column), ax in np.ndenumerate(panels):
        if column > row:
            ax.set_axis_off()
            continue
        pair = [column, row + 1]
        mappable = drawing.scatter(ax, result, pair, by, s=12 if len(front) <= 200 else 4)
        if chosen is not None:
            drawing.ring(ax, np.take(chosen.objectives, pair))
        drawing.label(ax, labels[column] * (row == side - 1), labels[row + 1] * (column == 0))
    drawing.colour_bar(mappable, panels, by, shrink=0.6)
    drawing.legend(panels[0, -1], source=panels[0, 0])
    return panels


def plot_parallel(
    result: ResultData, ax: Axes | None, chosen: ParetoPoint | None, by: Colouring | None
) -> Axes:
    """Draw each point as a line across parallel axes, with the best values at the bottom."""
    count = len(result.senses)
    ax = drawing.axes(ax, (max(6.0, 1.4 * count + 0.8), 4.2))
    z, places = normalised(result), np.arange(count)
    shade = by or (Colouring("", z[:, 0]) if result.points else None)
    style = {"linewidth": 0.8, "alpha": 0.7 if len(z) <= 200 else 0.35}
    dashes = ["-" if is_optimal else ":" for is_optimal in are_optimal(result)]
    if shade is not None and shade.groups is None:
        from matplotlib.collections import LineCollection

        paths = np.stack([np.broadcast_to(places, z.shape), z], axis=-1)
        lines = LineCollection(paths, array=shade.values, cmap=drawing.shades(), **style)
        lines.set_linestyle(dashes)
        ax.add_collection(lines)
        drawing.colour_bar(lines, ax, by)
    elif shade is not None:
        for index, name in enumerate(shade.groups or ()):
            for i in np.flatnonzero(shade.values == index):
                ax.plot(places, z[i], dashes[i], c=drawing.group_colour(index), label=name, **style)
    if ":" in dashes:
        ax.plot([], [], ":", color=drawing.GREY, label=drawing.UNPROVEN)
    if chosen is not None:
        levels = normalised(result, chosen.objectives)
        ax.plot(places, levels, "o-", color=drawing.RED, linewidth=2, label="Chosen design")
    label_parallel_axes(result, ax)
    return ax


def label_parallel_axes(result: ResultData, ax: Axes) -> None:
    places = np.arange(count := len(result.senses))
    ax.vlines(places, 0, 1, color="black", linewidth=0.8, zorder=3)
    for place, best, worst in zip(places, result.ideal, result.nadir, strict=True):
        printed = printer(result, int(place))
        for level, value in ((-0.05, best), (1.04, worst)) if result.points else ():
            ax.text(place, level, printed(value), ha="center", va="center", fontsize="small")
    titles = [drawing.wrapped(label, 1.2) for label in result.objective_labels]
    ax.set_xticks(places, titles, parse_math=False)
    ax.set_yticks([0, 1], ["Best", "Worst"])
    ax.set(xlim=(-0.3, count - 0.7), ylim=(-0.1, 1.1), frame_on=False)
    ax.tick_params(length=0)
    drawing.legend(ax, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3)
