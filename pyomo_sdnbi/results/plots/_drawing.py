"""The colours, axes, labels, legends and markers that all the plots share."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from types import ModuleType
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._configurations import MOST_COLOURED, configurations, joined
from .._contents import Array, ResultData, are_optimal
from .._tables import Variables, columns

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Okabe and Ito's colours, which stay apart in print and for colour-blind readers.
BLUE, ORANGE, GREEN, RED, PINK, SKY = (
    "#0072B2",
    "#E69F00",
    "#009E73",
    "#D55E00",
    "#CC79A7",
    "#56B4E9",
)
GREY = "#999999"
SHAPE_COLOURS = {"convex": SKY, "nonconvex": PINK, "mixed": GREY}
#: The legend's words for a point whose ``is_optimal`` is false.
UNPROVEN = "Feasible, not shown to be optimal"
_LETTERS_PER_INCH = 14
_PALETTE = (BLUE, RED, GREEN, PINK, SKY, "#000000")
_MARKERS = "osD^v"
_LONGEST_LABEL = 60
#: Lines times letters. A larger legend would cover points, so it stands beside the plot.
_LARGEST_INNER_LEGEND = 170


def pyplot() -> ModuleType:
    try:
        import matplotlib.pyplot
    except ImportError as error:
        raise ImportError(
            "Plots need matplotlib. Install it, or pyomo-sdnbi's `plot` extra."
        ) from error
    return matplotlib.pyplot


def axes(ax: Axes | None, size: tuple[float, float] = (6.0, 4.2)) -> Axes:
    """Check and return the given Axes, or make a new figure of ``size`` inches."""
    if ax is None:
        return pyplot().subplots(figsize=size, layout="constrained")[1]
    if not hasattr(ax, "plot"):
        raise ValueError(f"ax must be matplotlib Axes, not {type(ax).__name__}.")
    return ax


def label(ax: Any, x: str, y: str, z: str | None = None) -> None:
    """Label the axes with wrapped plain text, in which dollar signs are not mathematics."""
    box = ax.get_position()
    width, height = ax.figure.bbox.size / ax.figure.dpi * (box.width, box.height)
    for set_label, text in (
        (ax.set_xlabel, wrapped(x, width)),
        (ax.set_ylabel, wrapped(y, height)),
    ):
        set_label(text, parse_math=False, **({"fontsize": "small"} if "\n" in text else {}))
    if z is not None:
        ax.set_zlabel(wrapped(z, 3.0), parse_math=False)


def axis_titles(result: ResultData) -> list[str]:
    """The objectives' labels, with a word on those that are maximised."""
    pairs = zip(result.objective_labels, result.senses, strict=True)
    return [text + " (higher is better)" * (sense == "maximize") for text, sense in pairs]


def wrapped(text: str, inches: float) -> str:
    """Wrap text to a width, breaking at spaces and at the dots of a long component name."""
    lines, most = [""], max(_LETTERS_PER_INCH * inches, 16)
    for word in re.split(r"(?<= )|(?<=\.)(?=\D)", text):
        if lines[-1] and len(lines[-1] + word.rstrip()) > most:
            lines.append("")
        lines[-1] += word
    return "\n".join(line.rstrip() for line in lines)


def legend(ax: Axes, source: Axes | None = None, least: int = 2, **keywords: Any) -> None:
    """Add a legend of the distinct labels of ``source`` or ``ax``, if there are that many."""
    handles, labels = (source or ax).get_legend_handles_labels()
    entries = dict(zip(labels, handles, strict=True))
    if len(entries) >= least or UNPROVEN in entries:
        texts = list(entries)
        if not (keywords or source) and len(texts) * max(map(len, texts)) > _LARGEST_INNER_LEGEND:
            texts = [wrapped(text, 2.3) for text in texts]
            keywords = {"loc": "upper left", "bbox_to_anchor": (1, 1), "labelspacing": 0.2}
        box = ax.legend(entries.values(), texts, frameon=False, fontsize="small", **keywords)
        for text in box.get_texts():
            text.set_parse_math(False)


def ring(ax: Axes, place: Iterable[float]) -> None:
    """Draw a ring around the chosen design."""
    style: dict[str, Any] = {"color": RED, "markersize": 11, "fillstyle": "none", "zorder": 5}
    ax.plot(*([x] for x in place), "o", markeredgewidth=1.5, label="Chosen design", **style)


def draw_lines(
    ax: Axes, x: Array, y: Array, links: Sequence[bool], colour: str, alpha: float = 1.0
) -> None:
    """Draw a line between each pair of neighbouring points that ``links`` marks."""
    start = 0
    for stop, is_joined in enumerate([*links, False], 1):
        if not is_joined:
            if stop - start > 1:
                ax.plot(
                    x[start:stop], y[start:stop], color=colour, linewidth=1.0, zorder=3, alpha=alpha
                )
            start = stop


def draw_points(ax: Axes, result: ResultData, y: Array, name: str | None) -> None:
    """Draw a value for each point over its first objective, joined where the front is traced."""
    x, is_optimal = result.front[:, 0], are_optimal(result)
    draw_lines(ax, x, y, joined(result), BLUE)
    style: dict[str, Any] = {
        "color": BLUE,
        "markersize": 4.0 if len(x) <= 100 else 2.0,
        "zorder": 4,
    }
    if is_optimal.any() or not len(x):
        ax.plot(x[is_optimal], y[is_optimal], "o", label=name, **style)
    if not is_optimal.all():
        style.update(markersize=4.0, markeredgewidth=0.7, fillstyle="none")
        ax.plot(x[~is_optimal], y[~is_optimal], "o", label=UNPROVEN, **style)


class Colouring(NamedTuple):
    """What decides the colour of each point: a number, or membership of a named group."""

    title: str
    #: For each point a number, or the index of its group.
    values: Array
    groups: list[str] | None = None


def colouring(result: ResultData, by: Variables | None) -> Colouring | None:
    """Turn the ``color_by`` argument into a value or group for each point."""
    if by is None or not result.points:
        return None
    if isinstance(by, str) and by == "configuration":
        return _by_configuration(result)
    name = by if isinstance(by, str) else getattr(by, "name", None)
    for names in (result.objective_names, result.objective_labels):
        if name in names:
            axis = names.index(name)
            return Colouring(axis_titles(result)[axis], result.front[:, axis])
    if len(found := columns(result, by)) != 1:
        raise ValueError(f"color_by must be one quantity, and this is {len(found)}. Index it.")
    return Colouring(found[0].title, np.array(found[0].values, dtype=float))


def _by_configuration(result: ResultData) -> Colouring:
    """Group the points by configuration, with the rarest in one group if there are many."""
    found = configurations(result)
    frequent = sorted(found, key=lambda record: -len(record.points))[: MOST_COLOURED - 1]
    shown = found if len(found) <= MOST_COLOURED else [c for c in found if c in frequent]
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


def group_marker(index: int) -> str:
    return _MARKERS[index % len(_MARKERS)]


def scatter(
    ax: Axes, result: ResultData, objectives: list[int], by: Colouring | None, **style: Any
) -> Any:
    """Draw the points in some objectives. Return the mappable if the colours are a scale."""
    places, is_optimal, mappable = result.front.T[objectives], are_optimal(result), None
    style = {"s": 18 if len(is_optimal) <= 200 else 6, "linewidths": 0, "zorder": 4, **style}
    if by is None:
        name = "Pareto point" if is_optimal.any() else None
        ax.scatter(*places, color=BLUE, label=name, **style)
    elif by.groups is None:
        mappable = ax.scatter(*places, c=by.values, cmap=shades(), plotnonfinite=True, **style)
    else:
        for index, name in enumerate(by.groups):
            look = {"color": group_colour(index), "marker": group_marker(index)}
            ax.scatter(*places[:, by.values == index], label=name, **look, **style)
    if not is_optimal.all():  # a white centre makes a marker of any colour hollow
        ax.scatter(*places[:, ~is_optimal], color="white", **{**style, "s": 0.25 * style["s"]})
        ax.plot(*places[:, :0], "o", color=GREY, markersize=4, fillstyle="none", label=UNPROVEN)
    return mappable


def shades() -> Any:
    """The colour map for numbers, with grey for missing values."""
    return pyplot().get_cmap("viridis").with_extremes(bad=GREY)


def colour_bar(mappable: Any, ax: Any, by: Colouring | None, **layout: Any) -> None:
    if mappable is not None and by is not None:
        bar = np.ravel(ax)[0].figure.colorbar(mappable, ax=ax, **layout)
        bar.set_label(wrapped(by.title, 3.0), parse_math=False)
