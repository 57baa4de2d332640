"""``Alternatives``: the designs that are nearly as good as one."""

from __future__ import annotations

import functools
import sys
from typing import TYPE_CHECKING

from . import _summary, plots
from ._printing import encodable
from ._records import ParetoPoint

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from pandas import DataFrame


class Alternatives:
    """The designs within a slack of one point. ``ParetoResult.alternatives`` makes it.

    Attributes:
        points: Designs that differ as much as they can, the most different first. There are fewer
            than were asked for if no more were found.
    """

    def __init__(
        self,
        point: ParetoPoint,
        slack: float,
        ranges: dict[str, tuple[float, float]],
        points: list[ParetoPoint],
        why_stopped: str,
    ) -> None:
        self._point, self._slack, self._ranges, self.points = point, slack, ranges, points
        self._why_stopped = why_stopped

    @functools.cached_property
    def ranges(self) -> DataFrame:
        """Each decision's ``low`` and ``high``, with the others free. NaN where that is unknown."""
        import pandas  # slow to import

        index = pandas.Index(self._ranges, name="decision")
        return pandas.DataFrame(list(self._ranges.values()), index, ["low", "high"])

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw each decision's range, with the design and its alternatives, and return the Axes.

        Raises:
            ImportError: matplotlib is not installed.
        """
        return plots.plot_ranges(self._ranges, self._point, self.points, ax)

    def __repr__(self) -> str:
        rows = self._rows()
        width = max(len(name) for name, _ in rows)
        lines = (f"  {name:<{width}}  {text}" for name, text in rows)
        return encodable("\n".join([self._headline(), *lines]), sys.stdout)

    def _repr_html_(self) -> str:
        return _summary.table_as_html(self._headline(), self._rows())

    def _headline(self) -> str:
        stop = f" The search was stopped: {self._why_stopped}." if self._why_stopped else ""
        return f"{len(self.points)} alternatives within {100 * self._slack:g}% of the design.{stop}"

    def _rows(self) -> list[tuple[str, str]]:
        return [
            (name, f"{low:.5g} to {high:.5g}, and {self._point.variables[name]:.5g} in the design")
            for name, (low, high) in self._ranges.items()
        ]
