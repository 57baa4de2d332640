"""``ParetoResult``."""

from __future__ import annotations

import numbers
from collections.abc import Sequence
from typing import Any, TypeVar

from .._files import FilePath, write_atomically
from ..metrics import hypervolume
from ..modeling._rebuilding import rebuild
from ..modeling._validation import require_concrete
from ..modeling._variables import load_by_name
from . import _choosing, _front_plot, _json, _run_plots, _summary, _tables
from ._data import ResultData, normalised
from ._records import ParetoPoint, Subproblem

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
        return hypervolume(normalised(self), ideal=(0, 0), nadir=(1, 1))

    def knee(self) -> ParetoPoint:
        """The point farthest on the good side of the line between the front's ends.

        A front with no point on that side gives the one whose worse normalised objective is
        least.
        """
        return _choosing.knee(self)

    def best(
        self,
        weights: Sequence[float] | None = None,
        *,
        limits: Sequence[float | None] | None = None,
    ) -> ParetoPoint:
        """The point with the least weighted sum of normalised objectives.

        ``limits`` holds the worst value allowed of each objective, or ``None``. With a limit on
        one objective and no weights, the point that is best in the other is returned.
        """
        return _choosing.best(self, weights, limits)

    def load_into(self, model: Any, point: ParetoPoint | int) -> None:
        """Write a point, or the point at an index, into the model's variables."""
        require_concrete(model)
        load_by_name(model, _pick(point, self.points, ParetoPoint, "point").variables)

    def rebuild(self, model: Any, subproblem: Subproblem | int) -> Any:
        """A clone of the model, scalarised as one of ``subproblems`` was, to solve or inspect."""
        chosen = _pick(subproblem, self.subproblems, Subproblem, "subproblem")
        return rebuild(model, self.objective_names, chosen.transformation, chosen.keywords)

    def plot(
        self,
        ax: Any = None,
        *,
        approximations: bool = False,
        subspaces: bool = False,
        chosen: ParetoPoint | int | None = None,
    ) -> Any:
        """Draw the front with its gaps and unresolved stretches, and return the Axes."""
        point = None if chosen is None else _pick(chosen, self.points, ParetoPoint, "point")
        return _front_plot.plot_front(self, ax, approximations, subspaces, point)

    def plot_convergence(self, ax: Any = None) -> Any:
        """Draw the estimated error after each iteration, and return the Axes."""
        return _run_plots.plot_convergence(self, ax)

    def plot_tree(self, ax: Any = None) -> Any:
        """Draw the subspace tree, and return the Axes."""
        return _run_plots.plot_tree(self, ax)

    def plot_variables(self, variables: Any, axes: Any = None) -> Any:
        """Draw each variable against the first objective, and return the array of Axes."""
        return _run_plots.plot_variables(self, variables, axes)

    def to_dataframe(self, variables: Any = None) -> Any:
        """A pandas DataFrame with a row per point: the objectives, then the variables."""
        return _tables.to_dataframe(self, variables)

    def to_csv(self, path: FilePath, variables: Any = None) -> None:
        """Write the table of ``to_dataframe``."""
        _tables.to_csv(self, path, variables)

    def to_json(self, path: FilePath) -> None:
        """Write the whole result. If that fails, an earlier file is left as it was."""
        write_atomically(path, [_json.dumps(self).encode("ascii")])

    @classmethod
    def from_json(cls, path: FilePath) -> ParetoResult:
        """Read what ``to_json`` wrote, in this release or an earlier one."""
        return cls(**_json.read(path))


def _pick(item: Any, items: list[T], kind: type[T], word: str) -> T:
    if isinstance(item, kind):
        return item
    if not isinstance(item, numbers.Integral):
        raise ValueError(f"{word} must be a {kind.__name__} or an index, not {item!r}.")
    if not -len(items) <= int(item) < len(items):
        raise ValueError(f"There is no {word} {item}: the result has {len(items)}.")
    return items[int(item)]
