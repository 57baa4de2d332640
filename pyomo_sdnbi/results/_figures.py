"""What all the plots share."""

from __future__ import annotations

import re
from collections.abc import Sequence
from types import ModuleType
from typing import TYPE_CHECKING, Any

from ._data import Array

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
_LETTERS_PER_INCH = 14


def pyplot() -> ModuleType:
    try:
        import matplotlib.pyplot
    except ImportError as error:
        raise ImportError(
            "Plots need matplotlib. Install it, or pyomo-sdnbi's `plot` extra."
        ) from error
    return matplotlib.pyplot


def axes(ax: Axes | None) -> Axes:
    if ax is None:
        return pyplot().subplots(figsize=(6.0, 4.2), layout="constrained")[1]
    if not hasattr(ax, "plot"):
        raise ValueError(f"ax must be matplotlib Axes, not {type(ax).__name__}.")
    return ax


def label(ax: Axes, x: str, y: str) -> None:
    """Names are shown as they are, dollar signs included."""
    box = ax.get_position()
    width, height = ax.figure.bbox.size / ax.figure.dpi * (box.width, box.height)
    for set_label, text in (
        (ax.set_xlabel, _wrapped(x, width)),
        (ax.set_ylabel, _wrapped(y, height)),
    ):
        set_label(text, parse_math=False, **({"fontsize": "small"} if "\n" in text else {}))


def _wrapped(text: str, inches: float) -> str:
    """Broken at spaces, and at the dots of a long component name."""
    lines, most = [""], max(_LETTERS_PER_INCH * inches, 16)
    for word in re.split(r"(?<= )|(?<=\.)(?=\D)", text):
        if lines[-1] and len(lines[-1] + word.rstrip()) > most:
            lines.append("")
        lines[-1] += word
    return "\n".join(line.rstrip() for line in lines)


def legend(ax: Axes, **keywords: Any) -> None:
    """Each label once, and no legend for a single one."""
    handles, labels = ax.get_legend_handles_labels()
    entries = dict(zip(labels, handles, strict=True))
    if len(entries) > 1:
        ax.legend(entries.values(), entries, frameon=False, fontsize="small", **keywords)


def draw_points(ax: Axes, x: Array, y: Array, joined: Sequence[bool], name: str | None) -> None:
    """Markers, and a line through each run of points that are joined."""
    start = 0
    for stop, is_joined in enumerate([*joined, False], 1):
        if not is_joined:
            if stop - start > 1:
                ax.plot(x[start:stop], y[start:stop], color=BLUE, linewidth=1.0, zorder=3)
            start = stop
    size = 4.0 if len(x) <= 100 else 2.0
    ax.plot(x, y, "o", color=BLUE, markersize=size, label=name, zorder=4)
