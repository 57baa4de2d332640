"""The plot of a front of two objectives, with its gaps, subspaces and approximations."""

from __future__ import annotations

import itertools
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import _tolerances as tolerances
from .._configurations import joined
from .._contents import Array, ResultData, signs_of
from .._records import ParetoPoint, Vector
from . import _drawing as drawing

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_front(
    result: ResultData,
    ax: Axes | None,
    approximations: bool,
    subspaces: bool,
    chosen: ParetoPoint | None,
    by: drawing.Colouring | None,
) -> Axes:
    ax, (x, y) = drawing.axes(ax), result.front.T
    if by is None:
        drawing.draw_points(ax, result, y, "Pareto point")
    else:
        drawing.draw_lines(ax, x, y, joined(result), drawing.GREY)
        drawing.colour_bar(drawing.scatter(ax, result, [0, 1], by), ax, by)
    for gap in result.gaps:
        corners = _visible(result, gap.left, gap.right)
        _box(ax, *corners, "Gap", facecolor=drawing.ORANGE, alpha=0.3, linewidth=0)
    for stretch in result.unresolved:
        ends = np.array([stretch.left, stretch.right])
        if np.isfinite(ends).all():
            corners = _visible(result, stretch.left, stretch.right)
            _box(ax, *corners, "Unresolved", fill=False, hatch="////", edgecolor=drawing.RED)
        elif np.isfinite(ends).any():  # the front goes on from here, to an end that was not found
            style = {"color": drawing.RED, "markersize": 10, "zorder": 5}
            ax.plot(*ends[np.isfinite(ends[:, 0])].T, "x", label="Unresolved end", **style)
    if subspaces:
        _draw_subspaces(result, ax)
    if approximations:
        _draw_approximations(result, ax)
    if chosen is not None:
        drawing.ring(ax, chosen.objectives)
    drawing.label(ax, *drawing.axis_titles(result))
    drawing.legend(ax)
    return ax


def _visible(result: ResultData, left: Vector, right: Vector) -> tuple[Array, Array]:
    """The corners of a stretch's box, widened so that a nearly level one can be seen."""
    least = (0.0 if result.is_discrete else tolerances.THINNEST_GAP) * np.abs(
        result.nadir - result.ideal
    )
    middle, size = np.add(left, right) / 2, np.maximum(np.abs(np.subtract(right, left)), least)
    return middle - size / 2, middle + size / 2


def _box(ax: Axes, left: Vector | Array, right: Vector | Array, name: str, **style: Any) -> None:
    x, y = (left[0], right[0], right[0], left[0]), (left[1], left[1], right[1], right[1])
    ax.fill(x, y, label=name, **style)


def _draw_subspaces(result: ResultData, ax: Axes) -> None:
    gaps = {(gap.left, gap.right) for gap in result.gaps}
    for node, leaf in result.tree.nodes(data=True):
        if not result.tree.out_degree(node) and (leaf["left"], leaf["right"]) not in gaps:
            colour, name = drawing.SHAPE_COLOURS[leaf["shape"]], leaf["shape"].capitalize()
            style = {"facecolor": (colour, 0.2), "edgecolor": colour, "linewidth": 0.6}
            _box(ax, leaf["left"], leaf["right"], f"{name} subspace", zorder=0.5, **style)


def _draw_approximations(result: ResultData, ax: Axes) -> None:
    """Draw the outer and inner approximations, between which the front lies."""
    signs, gaps = signs_of(result), {gap.left for gap in result.gaps}
    lines: tuple[list[Vector | Array], list[Vector | Array]] = ([], [])
    for pair in itertools.pairwise(result.points):
        if pair[0].objectives not in gaps and all(point.is_optimal for point in pair):
            left, right = pair[:: int(signs[0])]
            ends = signs * left.objectives, signs * right.objectives
            for line, corner in zip(
                lines, _corners(*ends, left.tangent, right.tangent), strict=True
            ):
                line += [ends[0], corner, ends[1], (np.nan, np.nan)]
    styles = (("Outer", drawing.GREEN, "--"), ("Inner", drawing.RED, ":"))
    for line, (name, colour, dashes) in zip(lines, styles, strict=True):
        if line:
            style = {"color": colour, "linewidth": 1.1, "zorder": 3.5}
            ax.plot(*(signs * np.array(line)).T, dashes, label=f"{name} approximation", **style)


def _corners(
    left: Array, right: Array, first: Vector | None, second: Vector | None
) -> tuple[Array, Array]:
    """Where the outer and the inner approximation of a facet bend, in minimised objectives."""
    low, high = np.array([left[0], right[1]]), np.array([right[0], left[1]])
    if first is None or second is None:
        return low, high
    # In the facet's box as the unit square, from (0, 1) to (1, 0).
    normals = np.array([first, second]) * (high - low)
    normals /= normals.sum(axis=1, keepdims=True)
    is_end = (normals == 0).any(axis=1)  # of a piece of the front: the box stands in
    bulges = ((normals[:, 0] - 0.5) * (1, -1))[~is_end]
    is_convex = (bulges >= -tolerances.LEVEL_TANGENT).all()
    if not is_convex and not (bulges <= tolerances.LEVEL_TANGENT).all():
        return low, high
    normals[is_end] = (np.eye(2) if is_convex else np.eye(2)[::-1])[is_end]
    middle = bend = (left + right) / 2
    if abs(np.linalg.det(normals)) > tolerances.PARALLEL:
        crossing = np.linalg.solve(normals, [normals[0, 1], normals[1, 0]])
        bend = low + np.clip(crossing, 0, 1) * (high - low)
    return (bend, middle) if is_convex else (middle, bend)
