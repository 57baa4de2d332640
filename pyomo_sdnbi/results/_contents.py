"""The fields of a result, and the quantities that follow directly from them."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import networkx
import numpy as np
from numpy.typing import NDArray

from ..modeling import Inputs, Recipe
from ._compressed_fronts import compressed_until
from ._records import (
    Gap,
    Iteration,
    ParetoPoint,
    PrioritisedPoint,
    SolverReport,
    Subproblem,
    Unresolved,
    Vector,
)
from ._tolerances import ALWAYS_PRINTED, PRINTED_ZERO

Array = NDArray[np.float64]


@dataclass(eq=False, repr=False, kw_only=True)
class ResultData:
    """The stored fields of a ``ParetoResult``, on which its tables and plots are built."""

    solver: SolverReport
    objective_names: tuple[str, ...]
    #: What a reader would call each objective, with its units.
    objective_labels: tuple[str, ...]
    #: ``"minimize"`` or ``"maximize"``, for each objective.
    senses: tuple[str, ...]
    #: Whether the model has only finitely many Pareto points.
    is_discrete: bool
    #: The Pareto points, in lexicographic order.
    points: list[ParetoPoint]
    gaps: list[Gap]
    unresolved: list[Unresolved]
    #: The subspace tree, with edges from each subspace to its parts. Nodes carry ``left``,
    #: ``right`` and ``shape``.
    tree: networkx.DiGraph
    #: An estimate in normalised units, which is the paper's d_max.
    error: float
    #: After a global subsolver, every Pareto point has a returned one that is worse by at most
    #: this much in each normalised objective.
    error_bound: float | None
    tolerance: float
    solver_calls: int
    history: list[Iteration] = field(default_factory=list)
    #: The worst value that the run allowed of each objective, if it had limits.
    limits: tuple[float | None, ...] | None = None
    #: The names of the integer and logical variables. ``None`` in a file that does not say.
    discrete_variables: list[str] | None = None
    #: The names that the option ``decisions`` gave, or else a guess from the model's structure.
    decision_variables: list[str] = field(default_factory=list)
    #: Tuples of indices into ``front``. Every mixture of a face's designs is feasible, and within
    #: ``error`` of the front. Empty where that is not known.
    faces: list[tuple[int, ...]] = field(default_factory=list)
    #: Whether the objectives are linear, so that those of a mixture are known without the model.
    is_linear: bool = False
    #: After ``moo.lexicographic``, each objective's best value, given those before it.
    optima: Vector | None = None
    #: How to build again the objectives that are no components of the model.
    _recipes: dict[str, Recipe] = field(default_factory=dict)
    #: The run's mutable Params and fixed variables. ``None`` in a file that does not say.
    _inputs: Inputs | None = None
    #: For each objective, a number that is the same wherever its formula is.
    _digests: list[int] = field(default_factory=list)
    #: Some sums over the model's bounds and constraints. Empty in a file that does not say.
    _outline: list[float] = field(default_factory=list)

    def __post_init__(self) -> None:
        if self.optima is not None:
            named: dict[str, Any] = {"objective_names": self.objective_names}
            self.points = [PrioritisedPoint(**vars(point) | named) for point in self.points]

    @property
    def given_up(self) -> Vector | None:
        """After ``moo.lexicographic``, by how much each objective is worse than its optimum."""
        if self.optima is None or not self.points:
            return None
        losses = signs_of(self) * np.subtract(self.points[0].objectives, self.optima)
        return tuple((np.maximum(losses, 0.0) + 0.0).tolist())

    @property
    def iterations(self) -> int:
        return len(self.history)

    @property
    def subproblems(self) -> list[Subproblem]:
        """The subproblems of all the iterations, in order."""
        return [subproblem for record in self.history for subproblem in record.subproblems]

    @property
    def front(self) -> Array:
        """The objective values, as an array with a row per point and a column per objective."""
        rows = [point.objectives for point in self.points]
        return np.array(rows, dtype=float).reshape(-1, len(self.senses))

    @property
    def ideal(self) -> Array:
        """The best value of each objective on the front."""
        return self._corner(np.min)

    @property
    def nadir(self) -> Array:
        """The worst value of each objective among the points."""
        return self._corner(np.max)

    def _inputs_by_point(self) -> list[Inputs | None]:
        return [self._inputs] * len(self.points)

    def _corner(self, pick: Callable[..., Array]) -> Array:
        signs = signs_of(self)
        return signs * pick(signs * self.front, axis=0) if self.points else np.nan * signs


def signs_of(result: ResultData) -> Array:
    """1 for an objective that is minimised, -1 for one that is maximised."""
    return np.array([1.0 if sense == "minimize" else -1.0 for sense in result.senses])


def is_hull_only(result: ResultData) -> bool:
    """Whether the method solves only weighted sums, which reach nothing above the convex hull."""
    return result.solver.name in ("moo.sandwich", "moo.weighted_sum")


def objectives_of(result: ResultData) -> tuple[tuple[str, ...], list[int], dict[str, Recipe]]:
    """What it takes to find the result's objectives in a model: names, signs and recipes."""
    return result.objective_names, signs_of(result).astype(int).tolist(), result._recipes


def normalised(result: ResultData, values: Vector | None = None) -> Array:
    """Scale the front, or one point's values, so that the ideal is 0 and the nadir is 1."""
    span, unscaled = result.nadir - result.ideal, result.front if values is None else values
    return (unscaled - result.ideal) / np.where(span == 0, 1.0, span)


def are_optimal(result: ResultData) -> NDArray[np.bool_]:
    """For each point, whether a solve has shown it to be Pareto optimal."""
    return np.array([point.is_optimal for point in result.points], dtype=bool)


def noise(span: float) -> float:
    """The size below which a value is a solver's noise around zero, for values of this range."""
    return min(PRINTED_ZERO * span, ALWAYS_PRINTED)


def noise_of(result: ResultData, axis: int) -> float:
    """The size below which an objective prints as zero, from the compressed part's range if any."""
    front = result.front * signs_of(result)
    if not len(front):
        return 0.0
    end = compressed_until(front, axis)
    return noise(float((front[:, axis].max() if end is None else end) - front[:, axis].min()))


def printer(result: ResultData, axis: int) -> Callable[[float], str]:
    """Make a formatter for an objective's values, with enough digits to tell the points apart."""
    best, worst, zero = result.ideal[axis], result.nadir[axis], noise_of(result, axis)
    digits = 6
    if best != worst and math.isfinite(best):
        digits = min(17, 4 + math.ceil(math.log10(1 + abs(best / (worst - best)))))
    return lambda value: f"{0.0 if abs(value) <= zero else value:.{digits}g}"
