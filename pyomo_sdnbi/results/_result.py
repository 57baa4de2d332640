"""``ParetoResult``."""

from __future__ import annotations

import numbers
from dataclasses import dataclass, field
from typing import Any

import networkx
import numpy as np
from numpy.typing import NDArray

from ..modeling._validation import require_concrete
from ..modeling._variables import load_by_name
from ._records import Gap, Iteration, ParetoPoint, SolverReport, Unresolved

Array = NDArray[np.float64]


@dataclass(eq=False, repr=False, kw_only=True)
class ParetoResult:
    """The front that a run found. It holds names and numbers, never a model."""

    solver: SolverReport
    objective_names: tuple[str, str]
    #: ``"minimize"`` or ``"maximize"``, for each objective.
    senses: tuple[str, str]
    #: Ascending in the first objective.
    points: list[ParetoPoint]
    gaps: list[Gap]
    unresolved: list[Unresolved]
    #: From each subspace to those that it was split into. Nodes carry ``left``, ``right``
    #: and ``shape``.
    tree: networkx.DiGraph
    #: The paper's d_max: an estimate, in normalised units.
    error: float
    #: After a global subsolver: every Pareto point has a returned one that is worse by at most
    #: this much in each normalised objective.
    error_bound: float | None
    solver_calls: int
    history: list[Iteration] = field(default_factory=list)

    @property
    def iterations(self) -> int:
        return len(self.history)

    @property
    def front(self) -> Array:
        """A row per point and a column per objective."""
        return np.array([point.objectives for point in self.points], dtype=float).reshape(-1, 2)

    @property
    def ideal(self) -> Array:
        """The best value of each objective on the front."""
        return self._corner(np.min)

    @property
    def nadir(self) -> Array:
        """The worst value of each objective on the front."""
        return self._corner(np.max)

    def _corner(self, pick: Any) -> Array:
        signs = np.array([1.0 if sense == "minimize" else -1.0 for sense in self.senses])
        return signs * pick(signs * self.front, axis=0) if self.points else np.full(2, np.nan)

    def hypervolume(self) -> float:
        """The share of the box between ideal and nadir that the points dominate."""
        z = self._normalised()
        z = z[np.argsort(z[:, 0])]
        return float(np.diff(z[:, 0], append=1.0) @ (1 - z[:, 1]))

    def _normalised(self) -> Array:
        """The front with the ideal point at (0, 0) and the nadir point at (1, 1)."""
        span = self.nadir - self.ideal
        return (self.front - self.ideal) / np.where(span == 0, 1.0, span)

    def load_into(self, model: Any, point: ParetoPoint | int) -> None:
        """Write a point, or the point at an index, into the model's variables."""
        require_concrete(model)
        load_by_name(model, self._point(point).variables)

    def _point(self, point: Any) -> ParetoPoint:
        if isinstance(point, ParetoPoint):
            return point
        if not isinstance(point, numbers.Integral):
            raise ValueError(f"point must be a ParetoPoint or an index, not {point!r}.")
        if not -len(self.points) <= int(point) < len(self.points):
            raise ValueError(f"There is no point {point}: the front has {len(self.points)}.")
        return self.points[int(point)]
