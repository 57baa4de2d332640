"""``ParetoResult``: the public methods that choose from, plot and save a front."""

from __future__ import annotations

import math
import numbers
import sys
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Literal, TypeVar

from pyomo.opt import SolverFactory

from ..metrics import hypervolume
from ..modeling import (
    Inputs,
    Model,
    by_name,
    load_by_name,
    mutable_parameters,
    rebuild,
    require_concrete,
)
from . import _choosing_points, _json_format, _solve_best, _summary, _tables, plots
from ._alternatives import Alternatives
from ._configurations import configurations
from ._contents import ResultData, normalised, objectives_of
from ._explanation import Explanation, explain
from ._file_io import FilePath, write_atomically
from ._html_page import page
from ._preference import Numbers, Preference, require_points, weights_of
from ._printing import encodable, say
from ._records import Configuration, ParetoPoint, PrioritisedPoint, Subproblem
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
    that may be variables, blocks, their names, Ports, Arcs, expressions, or a dict from titles.
    A method that writes a file replaces it whole or not at all.
    """

    def __repr__(self) -> str:
        return encodable(_summary.as_text(self), sys.stdout)

    def _repr_html_(self) -> str:
        return _summary.as_html(self)

    def write(self, filename: FilePath | None = None) -> None:
        """Print the summary, or save it to ``filename``. Raises OSError if that fails."""
        if filename is None:
            say(str(self))
        else:
            write_atomically(filename, [f"{_summary.as_text(self)}\n".encode()])

    @property
    def configurations(self) -> list[Configuration]:
        """A record for each distinct choice of the discrete variables, in the front's order."""
        return configurations(self)

    def hypervolume(self) -> float:
        """The share of the box between ideal and nadir that the points dominate."""
        count = len(self.senses)
        return hypervolume(normalised(self), ideal=[0] * count, nadir=[1] * count)

    def knee(self) -> ParetoPoint:
        """The point with the least sum of normalised objectives, where the front bulges most.

        If none has a smaller sum than the front's ends, it is the one whose worst normalised
        objective is least.

        Raises:
            ValueError: The front has no point.
        """
        return _choosing_points.knee(self)

    def best(
        self,
        unnamed: Numbers | None = None,
        /,
        *,
        weights: Numbers | None = None,
        limits: Numbers | None = None,
        reference: Numbers | None = None,
        prices: Numbers | None = None,
    ) -> ParetoPoint:
        """Choose the found point that minimises Σ wᵢ (fᵢ − idealᵢ) / (nadirᵢ − idealᵢ).

        On a linear model, a mixture of a face's designs is returned if it is better than every
        point, as it may be with ``limits`` or a ``reference``. Each argument is a list in the
        order of the objectives, or a dict or a Series by their names.

        Args:
            unnamed: The ``weights``, without their keyword. On its own it must weigh every
                objective, since it could else be meant as limits.
            weights: A nonnegative weight for each objective. Left out, ``limits`` must limit all
                objectives but one, and the point that is best in that one is returned.
            limits: The worst value allowed of each objective, or ``None`` or NaN for no limit.
            reference: The value hoped for in each objective. The largest weighted, normalised
                shortfall from these values is then minimised, in place of the sum.
            prices: In place of weights, what one unit better is worth in each objective but one,
                in units of that one, as in ``{"carbon": 50}``. Nothing is normalised.

        Raises:
            ValueError: An argument is malformed, or no point is within the limits.
        """
        weights = weights_of(self, unnamed, weights, limits, reference, prices)
        return _choosing_points.best(self, weights, limits, reference)

    def solve_best(
        self,
        model: Model,
        unnamed: Numbers | None = None,
        *,
        weights: Numbers | None = None,
        limits: Numbers | None = None,
        reference: Numbers | None = None,
        prices: Numbers | None = None,
        **options: object,
    ) -> ParetoPoint:
        """Solve the model for the design that ``best`` approximates, from the nearest points.

        Neither the model nor the result is changed.

        Args:
            model: The model that was solved, or one that was built in the same way.
            unnamed: As for ``best``.
            weights: As for ``best``.
            limits: As for ``best``, but NaN is refused. Those of the run hold too.
            reference: As for ``best``.
            prices: As for ``best``.
            options: The solver's options. Those that shape a whole front have no effect.

        Raises:
            RuntimeError: The subsolver failed, or the time limit was reached.
            ValueError: An argument is malformed, the model is not the one solved, or no design
                is within the limits.
        """
        require_concrete(model)
        for wrong in options.keys() & {"limit", "weight", "references", "price"}:
            right = wrong.rstrip("s") if wrong.endswith("s") else f"{wrong}s"
            raise ValueError(f"There is no option '{wrong}'. Did you mean '{right}'?")
        weights = weights_of(self, unnamed, weights, limits, reference, prices)
        preference = Preference.of(self, weights, limits, reference)
        given = () if limits is None else named.values() if (named := by_name(limits)) else limits
        if any(n is not None and math.isnan(float(n)) for n in given):
            raise ValueError(f"limits must hold numbers, or None for no limit, not {limits!r}.")
        return _solve_best.solve_best(self, model, preference, options)

    def explain(
        self,
        model: Model,
        points: ParetoPoint | int | Iterable[ParetoPoint | int] | None = None,
        objective: object = None,
        **options: object,
    ) -> Explanation:
        """Find the trade-offs, the prices of constraints and bounds, and the sensitivities.

        They come from the optimality conditions at each design, whichever subsolver has found it.
        Neither the model nor the result is changed.

        Args:
            model: The model that was solved, or one that was built in the same way.
            points: Some of ``points``, their indices, or designs from ``best`` and ``solve_best``.
                Left out, all points are explained.
            objective: The name or the index of the objective in whose units the prices are. Left
                out, it is the first.
            options: The solver's options, of which only ``objectives`` and ``time_limit`` have an
                effect. The points that the time does not reach have no prices.

        Raises:
            ValueError: There is no such point or objective, or the model is not the one solved.
        """
        require_concrete(model)
        require_points(self)
        return explain(self, model, self._points(points), objective, options, self.load_into)

    def refine(self, model: Model, **options: object) -> ParetoResult:
        """Go on from this result, and return a new one with its points, unless beaten, and more.

        Neither the model nor this result is changed.

        Args:
            model: The model that was solved, or one that was built in the same way.
            options: The solver's options, such as a finer ``tolerance``, more ``points``, further
                ``levels`` or a ``time_limit``. ``limits`` says where the points are added.

        Raises:
            ValueError: An option is wrong, the result has no point, or the model has changed.
        """
        require_concrete(model)
        require_points(self)
        return SolverFactory("moo.sdnbi")._refine(self, model, options)

    def evaluate(
        self,
        model: Model,
        scenarios: Mapping[object, Mapping[str, float]] | DataFrame,
        points: ParetoPoint | int | Iterable[ParetoPoint | int] | None = None,
        decisions: Variables | None = None,
        **options: object,
    ) -> DataFrame:
        """Find how designs fare if inputs change, with their decisions held.

        Any freedom that is left is spent at the point's own trade-off. The model is left as it was.

        Args:
            model: The model that was solved, or one that was built in the same way.
            scenarios: A dict from names to ``{input's name: value}``, or a DataFrame with a row
                for each. An input is a mutable Param or a fixed variable.
            points: As for ``explain``.
            decisions: The variables that are held. Left out, they are ``decision_variables``.
            options: The solver's options. Those that shape a whole front have no effect.

        Returns:
            A row per point and scenario, with ``point``, ``scenario``, the objectives,
            ``is_feasible`` and ``reason``. Without a solution the objectives are NaN, and the
            reason says why.

        Raises:
            ValueError: A scenario, point or decision is wrong, or the model has changed.
        """
        require_concrete(model)
        require_points(self)
        chosen, options = self._points(points), {**options, "decisions": decisions}
        fates = SolverFactory("moo.sdnbi")._study(
            "evaluate", self, model, options, scenarios, chosen
        )
        return _tables.to_dataframe(_tables.table_of_fates(self, chosen, fates))

    def alternatives(
        self,
        model: Model,
        point: ParetoPoint | int,
        slack: float = 0.01,
        count: int = 10,
        decisions: Variables | None = None,
        **options: object,
    ) -> Alternatives:
        """Find each decision's range among the designs that are nearly as good as a point.

        Args:
            model: The model that was solved, or one that was built in the same way.
            point: One of ``points``, its index, or a design from ``best`` or ``solve_best``.
            slack: How much worse each objective may be, as a share of its value at the point.
            count: How many designs are wanted, which differ as much as they can.
            decisions: The variables that are varied. Left out, they are ``decision_variables``.
            options: The solver's options. Those that shape a whole front have no effect.

        Raises:
            ValueError: An argument is wrong, or the model has changed.
        """
        require_concrete(model)
        if isinstance(slack, bool) or not (isinstance(slack, int | float) and 0 <= slack < 1):
            raise ValueError(
                f"slack must be a share from 0 to below 1, such as 0.01, not {slack!r}."
            )
        if isinstance(count, bool) or not (
            isinstance(count, numbers.Integral) and 0 <= int(count) <= 1000
        ):
            raise ValueError(f"count must be a whole number from 0 to 1,000, not {count!r}.")
        given = self._point(point), float(slack), int(count)
        options = {**options, "decisions": decisions}
        return SolverFactory("moo.sdnbi")._study("alternatives", self, model, options, *given)

    def select(self, k: int) -> list[ParetoPoint]:
        """Choose ``k`` points, in the front's order, so that every point is near one of them.

        The ends of the front are among them, as far as ``k`` allows. One point is the knee.

        Raises:
            ValueError: ``k`` is not a positive whole number.
        """
        return _choosing_points.select(self, k)

    def load_into(
        self,
        model: Model,
        point: ParetoPoint | int | None = None,
        inputs: Literal["keep", "restore"] | None = None,
    ) -> None:
        """Write a point into a model's variables, and clear imported Suffixes such as ``dual``.

        No constraint is checked. An input is a mutable Param, or a variable that was fixed in the
        run and is fixed now.

        Args:
            model: The model that was solved, or another with the same variable names.
            point: One of ``points``, or its index. It may be left out if there is only one.
            inputs: ``"keep"`` leaves all inputs alone, and ``"restore"`` sets them to the run's
                values. Left out, Params are left alone, and fixed variables must be as in the run.

        Raises:
            ValueError: There is no such point, the model lacks a variable, or one is fixed at
                another value than in the run. Nothing is written.
        """
        require_concrete(model)
        if inputs not in (None, "keep", "restore"):
            raise ValueError(f'inputs must be "keep", "restore" or None, not {inputs!r:.40}.')
        if point is None and len(self.points) != 1:
            raise ValueError(f"Say which point to load: the result has {len(self.points)}.")
        design = _pick(0 if point is None else point, self.points, ParetoPoint, "point").variables
        if inputs == "restore" and self._inputs is None and mutable_parameters(model.model()):
            raise ValueError(
                "This result is from a file that does not hold its run's Params. "
                'Set the inputs yourself, and pass inputs="keep".'
            )
        load_by_name(model, design, self._inputs or _likely_inputs(self.points), inputs)

    def rebuild(self, model: Model, subproblem: Subproblem | int) -> Model:
        """A clone of the model, scalarised as a subproblem was, to solve or inspect.

        Args:
            model: The model that was solved. It is not changed.
            subproblem: One of ``subproblems``, or its index.

        Raises:
            ValueError: There is no such subproblem, or the model lacks one of the objectives.
        """
        chosen = _pick(subproblem, self.subproblems, Subproblem, "subproblem")
        return rebuild(model, objectives_of(self), chosen.transformation, chosen.keywords)

    def plot(
        self,
        ax: Axes | None = None,
        *,
        approximations: bool = False,
        subspaces: bool = False,
        chosen: ParetoPoint | int | None = None,
        color_by: Variables | None = None,
    ) -> Axes:
        """Draw the front with its gaps and unresolved stretches, and return the Axes.

        Three objectives are drawn in space, with their ``faces``, and more on parallel axes.

        Args:
            ax: The Axes to draw on. Left out, a new figure is made.
            approximations: Whether to draw the inner and the outer approximation of two objectives.
            subspaces: Whether to shade the convex, nonconvex and mixed subspaces, or with three
                objectives to outline the boxes.
            chosen: A point to ring, or its index.
            color_by: A variable, an expression, an objective or ``"configuration"``.

        Raises:
            ImportError: matplotlib is not installed.
            ValueError: ``ax`` is not Axes, there is no such point or variable, or what is asked
                for cannot be drawn for this many objectives.
        """
        count, point, by = len(self.senses), self._chosen(chosen), plots.colouring(self, color_by)
        if count == 2:
            return plots.plot_front(self, ax, approximations, subspaces, point, by)
        if approximations or (subspaces and count > 3):
            name = "approximations" if approximations else "subspaces"
            raise ValueError(f"{name}=True cannot be drawn for {count} objectives.")
        if count == 3:
            return plots.plot_surface(self, ax, subspaces, point, by)
        return plots.plot_parallel(self, ax, point, by)

    def plot_matrix(
        self, *, chosen: ParetoPoint | int | None = None, color_by: Variables | None = None
    ) -> NDArray[np.object_]:
        """Draw each pair of objectives on a new figure, and return the square array of Axes.

        The arguments, and what it raises, are as for ``plot``.
        """
        return plots.plot_matrix(self, self._chosen(chosen), plots.colouring(self, color_by))

    def plot_parallel(
        self,
        ax: Axes | None = None,
        *,
        chosen: ParetoPoint | int | None = None,
        color_by: Variables | None = None,
    ) -> Axes:
        """Draw each point as a line across an axis for each objective, and return the Axes.

        The arguments, and what it raises, are as for ``plot``.
        """
        return plots.plot_parallel(self, ax, self._chosen(chosen), plots.colouring(self, color_by))

    def _chosen(self, point: ParetoPoint | int | None) -> ParetoPoint | None:
        return None if point is None else self._point(point)

    def _points(self, points: object) -> list[ParetoPoint]:
        given = self.points if points is None else points
        listed = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
        if not (chosen := [self._point(point) for point in listed]):
            raise ValueError("points is empty. Leave it out for all of them.")
        return chosen

    def _point(self, point: object) -> ParetoPoint:
        found = _pick(point, self.points, ParetoPoint, "point")
        if isinstance(found, PrioritisedPoint) and found.objective_names != self.objective_names:
            return found.in_order(self.objective_names)
        if len(found.objectives) != len(self.senses):
            raise ValueError("The chosen point has another number of objectives than this result.")
        return found

    def plot_convergence(self, ax: Axes | None = None) -> Axes:
        """Draw the estimated error after each iteration, and return the Axes.

        ``ax``, and what is raised, are as for ``plot``.
        """
        return plots.plot_convergence(self, ax)

    def plot_tree(self, ax: Axes | None = None) -> Axes:
        """Draw the tree of subspaces into which the front was split, and return the Axes.

        ``ax``, and what is raised, are as for ``plot``.
        """
        return plots.plot_tree(self, ax)

    def plot_variables(
        self, variables: Variables, axes: Sequence[Axes] | None = None
    ) -> NDArray[np.object_]:
        """Draw each variable against the first objective, and return the array of Axes.

        Args:
            variables: The variables and expressions to draw, 16 at most on a new figure.
            axes: One Axes for each. Left out, a new figure is made.

        Raises:
            ImportError: matplotlib is not installed.
            ValueError: A variable is unknown, or their number does not fit.
        """
        return plots.plot_variables(self, variables, axes)

    def plot_mix(self, variables: Variables, ax: Axes | None = None) -> Axes:
        """Stack variables along the front, with the smallest in one band, and return the Axes.

        Raises:
            ImportError: matplotlib is not installed.
            ValueError: A variable is unknown, or the result has no point.
        """
        return plots.plot_mix(self, variables, ax)

    def to_dataframe(self, variables: Variables | None = None) -> DataFrame:
        """Make a table with a row per point: the objectives, then ``variables`` (by default all).

        Raises:
            ValueError: A variable is unknown.
        """
        return _tables.to_dataframe(_tables.table(self, variables))

    def to_csv(self, path: FilePath, variables: Variables | None = None) -> None:
        """Write the table of ``to_dataframe(variables)`` to a CSV file.

        Raises:
            OSError: The file cannot be written.
            ValueError: A variable is unknown.
        """
        _tables.to_csv(_tables.table(self, variables), path)

    def to_html(
        self,
        path: FilePath,
        variables: Variables | None = None,
        *,
        explanation: Explanation | None = None,
    ) -> None:
        """Write one interactive page that opens offline.

        The page shows ``variables``, or by default the few that tell the designs apart best.
        With an ``explanation`` from ``explain``, it also says why a chosen design is where it is.

        Raises:
            ImportError: plotly is not installed.
            OSError: The file cannot be written.
            ValueError: A variable is unknown, or the explanation is another result's.
        """
        write_atomically(path, [page(self, variables, explanation).encode()])

    def to_json(self, path: FilePath) -> None:
        """Write the whole result to a JSON file. Raises OSError if that fails."""
        write_atomically(path, [_json_format.dumps(self).encode("ascii")])

    @classmethod
    def from_json(cls, path: FilePath) -> ParetoResult:
        """Read a file that ``to_json`` wrote, in this release or an earlier one.

        Raises:
            OSError: The file cannot be read.
            ValueError: The file is not a result, is damaged, or is from a newer release.
        """
        return cls(**_json_format.read(path))


def _likely_inputs(points: list[ParetoPoint]) -> Inputs:
    """Where a file does not say, a variable counts as fixed if it is the same at every point."""
    same = dict(points[0].variables) if points else {}
    for design in (point.variables for point in points[1:]):
        same = {name: number for name, number in same.items() if design[name] == number}
    return Inputs({}, same)


def _pick(item: object, items: list[T], kind: type[T], word: str) -> T:
    """Return ``item`` if it is a ``kind``, or else the member of ``items`` that it indexes."""
    if isinstance(item, kind):
        return item
    if isinstance(item, ParetoResult):
        raise ValueError(f"{word} must not be a whole result. Pass one of its {word}s.")
    if not isinstance(item, numbers.Integral):
        raise ValueError(f"{word} must be a {kind.__name__} or an index, not {item!r}.")
    if not -len(items) <= int(item) < len(items):
        raise ValueError(f"There is no {word} {item}: the result has {len(items)}.")
    return items[int(item)]
