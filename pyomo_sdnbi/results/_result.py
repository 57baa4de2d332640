"""``ParetoResult``."""

from __future__ import annotations

import numbers
from collections.abc import Sequence
from typing import TYPE_CHECKING, TypeVar

from ..metrics import hypervolume
from ..modeling import Model, load_by_name, rebuild, require_concrete
from . import _choosing, _front_plot, _json, _run_plots, _summary, _tables
from ._data import ResultData, normalised
from ._files import FilePath, write_atomically
from ._records import ParetoPoint, Subproblem
from ._tables import Variables

if TYPE_CHECKING:
    import numpy as np
    from matplotlib.axes import Axes
    from numpy.typing import NDArray
    from pandas import DataFrame

T = TypeVar("T")


class ParetoResult(ResultData):
    """The front that a run found. It holds names and numbers, never a model.

    Objective values are in the user's units and senses. Wherever a method takes ``variables``,
    that may be variables, blocks, their names, or a dict from titles to variables.
    """

    def __repr__(self) -> str:
        return _summary.as_text(self)

    def _repr_html_(self) -> str:
        return _summary.as_html(self)

    def hypervolume(self) -> float:
        """The share of the box between ideal and nadir that the points dominate."""
        count = len(self.senses)
        return hypervolume(normalised(self), ideal=[0] * count, nadir=[1] * count)

    def knee(self) -> ParetoPoint:
        """The point farthest on the good side of the line between the front's ends.

        A front with no point on that side gives the one whose worse normalised objective is
        least.

        Raises:
            ValueError: The front has no point.
        """
        return _choosing.knee(self)

    def best(
        self,
        weights: Sequence[float] | None = None,
        *,
        limits: Sequence[float | None] | None = None,
    ) -> ParetoPoint:
        """The point with the least weighted sum of normalised objectives.

        Args:
            weights: A nonnegative weight for each objective. Left out, ``limits`` must limit all
                objectives but one, and the point that is best in that one is returned.
            limits: The worst value allowed of each objective, or ``None``.

        Raises:
            ValueError: An argument is malformed, or no point is within the limits.
        """
        return _choosing.best(self, weights, limits)

    def load_into(self, model: Model, point: ParetoPoint | int) -> None:
        """Write a point into a model's variables.

        Args:
            model: The model that was solved, or another with the same variable names.
            point: One of ``points``, or its index.

        Raises:
            ValueError: There is no such point, or the model lacks a variable. Nothing is written.
        """
        require_concrete(model)
        load_by_name(model, _pick(point, self.points, ParetoPoint, "point").variables)

    def rebuild(self, model: Model, subproblem: Subproblem | int) -> Model:
        """A clone of the model, scalarised as a subproblem was, to solve or inspect.

        Args:
            model: The model that was solved. It is not changed.
            subproblem: One of ``subproblems``, or its index.

        Raises:
            ValueError: There is no such subproblem, or the model lacks one of the objectives.
        """
        chosen = _pick(subproblem, self.subproblems, Subproblem, "subproblem")
        return rebuild(model, self.objective_names, chosen.transformation, chosen.keywords)

    def plot(
        self,
        ax: Axes | None = None,
        *,
        approximations: bool = False,
        subspaces: bool = False,
        chosen: ParetoPoint | int | None = None,
    ) -> Axes:
        """Draw the front with its gaps and unresolved stretches, and return the Axes.

        Args:
            ax: The Axes to draw on. Left out, a new figure is made.
            approximations: Whether to draw the inner and the outer approximation.
            subspaces: Whether to shade the convex, nonconvex and mixed subspaces.
            chosen: A point to ring, or its index.

        Raises:
            ImportError: matplotlib is not installed.
            ValueError: ``ax`` is no Axes, or there is no such point.
        """
        point = None if chosen is None else _pick(chosen, self.points, ParetoPoint, "point")
        return _front_plot.plot_front(self, ax, approximations, subspaces, point)

    def plot_convergence(self, ax: Axes | None = None) -> Axes:
        """Draw the estimated error after each iteration, and return the Axes.

        Args:
            ax: The Axes to draw on. Left out, a new figure is made.

        Raises:
            ImportError: matplotlib is not installed.
            ValueError: ``ax`` is no Axes.
        """
        return _run_plots.plot_convergence(self, ax)

    def plot_tree(self, ax: Axes | None = None) -> Axes:
        """Draw the subspace tree, and return the Axes.

        Args:
            ax: The Axes to draw on. Left out, a new figure is made.

        Raises:
            ImportError: matplotlib is not installed.
            ValueError: ``ax`` is no Axes.
        """
        return _run_plots.plot_tree(self, ax)

    def plot_variables(
        self, variables: Variables, axes: Sequence[Axes] | None = None
    ) -> NDArray[np.object_]:
        """Draw each variable against the first objective, and return the array of Axes.

        Args:
            variables: Those to draw, 16 at most on a new figure.
            axes: One Axes for each. Left out, a new figure is made.

        Raises:
            ImportError: matplotlib is not installed.
            ValueError: A variable is unknown, or their number does not fit.
        """
        return _run_plots.plot_variables(self, variables, axes)

    def to_dataframe(self, variables: Variables | None = None) -> DataFrame:
        """A table with a row per point: the objectives, then the variables.

        Args:
            variables: Those to include. Left out, all of them.

        Raises:
            ValueError: A variable is unknown.
        """
        return _tables.to_dataframe(self, variables)

    def to_csv(self, path: FilePath, variables: Variables | None = None) -> None:
        """Write the table of ``to_dataframe``.

        Args:
            path: The file, which is replaced whole or not at all.
            variables: Those to include. Left out, all of them.

        Raises:
            OSError: The file cannot be written.
            ValueError: A variable is unknown.
        """
        _tables.to_csv(self, path, variables)

    def to_json(self, path: FilePath) -> None:
        """Write the whole result.

        Args:
            path: The file, which is replaced whole or not at all.

        Raises:
            OSError: The file cannot be written.
        """
        write_atomically(path, [_json.dumps(self).encode("ascii")])

    @classmethod
    def from_json(cls, path: FilePath) -> ParetoResult:
        """Read what ``to_json`` wrote, in this release or an earlier one.

        Args:
            path: The file.

        Raises:
            OSError: The file cannot be read.
            ValueError: It is no result, is damaged, or is from a newer release.
        """
        return cls(**_json.read(path))


def _pick(item: object, items: list[T], kind: type[T], word: str) -> T:
    if isinstance(item, kind):
        return item
    if not isinstance(item, numbers.Integral):
        raise ValueError(f"{word} must be a {kind.__name__} or an index, not {item!r}.")
    if not -len(items) <= int(item) < len(items):
        raise ValueError(f"There is no {word} {item}: the result has {len(items)}.")
    return items[int(item)]
