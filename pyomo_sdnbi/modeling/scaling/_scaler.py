"""Choose the units in which a subsolver sees a model. This is the one place that does.

Solvers' tolerances are absolute, so they suit only numbers that are not too far from one. What
is within a comfortable range already is left as it is.
"""

from __future__ import annotations

import dataclasses
import functools
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from pyomo.core import Suffix
from pyomo.core.base.suffix import SuffixFinder

from .._tolerances import SIGNIFICANT
from .._types import Array, Component, Model, Row, Variable
from ..algebra import Algebra
from ._sizes import SizeEstimate, SizeModel

_UNSET = object()


class Factors(NamedTuple):
    """What each variable and each row is multiplied by."""

    variables: Array
    rows: Array


def factor_finder(model: Model, default: float = 1.0) -> Callable[[Component], float] | None:
    """A function that looks up a component's ``scaling_factor``, or ``None`` with no such Suffix.

    Factors are rounded to powers of two, so that scaling changes no digit.
    """
    suffixes = model.component_objects(Suffix, active=True)
    if not any(suffix.local_name == "scaling_factor" for suffix in suffixes):
        return None
    find = SuffixFinder("scaling_factor", _UNSET).find

    def factor(component: Component) -> float:
        is_whole = component.is_variable_type() and not component.is_continuous()
        if is_whole or (given := find(component)) is _UNSET:
            return default
        if not 0 < abs(given or 0) < math.inf:
            raise ValueError(
                f"The scaling_factor of '{component.name}' is {given}. Give it a positive one."
            )
        return 2.0 ** round(math.log2(abs(given)))

    return factor


def stated_factors(model: Model, variables: list[Variable], rows: list[Row]) -> Factors:
    """The user's ``scaling_factor`` of each variable and row, or NaN where none is given."""
    factor = factor_finder(model.model(), math.nan) or (lambda _: math.nan)
    return Factors(np.array([*map(factor, variables)]), np.array([*map(factor, rows)]))


class _SafeRange(NamedTuple):
    """Sizes from ``low`` to ``high`` are left alone. Others are brought near ``target``."""

    low: float
    high: float
    target: float

    def factors(self, sizes: Array, is_strict: bool, largest: Array | None = None) -> Array:
        is_fine = ((sizes if largest is None else largest) >= self.low) & (sizes <= self.high)
        return np.where(is_fine & (not is_strict), 1.0, power_of_two(self.target / sizes))


_LINEAR_VARIABLES = _SafeRange(2.0**-4, 2.0**10, 2.0)
#: SCIP multiplies powers out, and drops a coefficient below 1e-9.
_NONLINEAR_VARIABLES = _SafeRange(2.0**-4, 2.0**6, 1.0)
_STEPS = _SafeRange(2.0**-6, 2.0**10, 1.0)
_ROWS = _SafeRange(2.0**-2, 2.0**12, 8.0)
#: A row of integers must hold exactly, so it keeps as many digits as rounding allows.
_WHOLE_ROWS = _SafeRange(1.0, 2.0**20, 2.0**20)
#: How far a bound may lie beyond a variable's estimated size and still be taken for its size.
_REACH = 2.0**7
#: How far a row's constant can pull its size below that of its terms, but for a retry.
_DEPTH = 2.0**10
#: Scaled values above this, or scaled changes along the whole front below that, need new units.
_TOO_LARGE, _TOO_LITTLE = 2.0**16, 2.0**-10
#: The smallest unit, as a share of a variable's value, that leaves a solver enough digits.
_FINEST = 2.0**-20
#: A variable is a penalty if this share of its usual size outweighs each objective that it is in.
_UNAFFORDABLE = 2.0**-24
#: A stated factor that leaves a variable's value above this is taken for a placeholder.
_MISSCALED = 2.0**10


def power_of_two(numbers: Array) -> Array:
    """Round to the nearest power of two, by which a float can be multiplied exactly."""
    return np.exp2(np.round(np.log2(numbers)))


class Scaling(NamedTuple):
    """What each node of the formulas and each row is multiplied by."""

    nodes: Array
    rows: Array
    #: Of the nodes, in the user's units.
    sizes: Array

    @property
    def key(self) -> bytes:
        return self.nodes.tobytes() + self.rows.tobytes()


class Scaler:
    """Chooses scaling factors from estimated sizes. Factors that the user gives take precedence."""

    def __init__(self, algebra: Algebra, stated: Factors) -> None:
        # Variables and rows that a reduction has appended have no stated factor.
        pairs = zip(stated, (algebra.formulas.variables, len(algebra.rows)), strict=True)
        padded = (np.r_[given, np.full(count - len(given), np.nan)] for given, count in pairs)
        self._algebra, self._stated = algebra, Factors(*padded)
        is_too_large = np.abs(algebra.space.initial) * self._stated.variables > _MISSCALED
        self._stated.variables[is_too_large] = np.nan

    @functools.cached_property
    def first(self) -> Scaling:
        """From bounds, coefficients and initial values alone."""
        return self._scaling(self._model.fit({}), is_strict=False)

    def __getstate__(self) -> dict[str, object]:
        return {key: item for key, item in vars(self).items() if key != "_model"}

    @functools.cached_property
    def _model(self) -> SizeModel:
        return SizeModel(self._algebra, 1 / self._stated.variables)

    def sizes_without_start(self) -> Array:
        """The nodes' sizes as they are estimated for the same model with no initial values."""
        space = self._algebra.space
        if not np.nan_to_num(space.given).any():
            return self.first.sizes
        blank = dataclasses.replace(space, given=np.full(len(space.names), np.nan))
        algebra = dataclasses.replace(self._algebra, space=blank)
        return SizeModel(algebra, 1 / self._stated.variables).fit({}).nodes

    def usual(self, anchors: Sequence[Array]) -> Scaling:
        """The scaling for ordinary solves: ``first``, unless the anchors show it to be far off."""
        learnt, unpaid = self._observed_sizes(anchors, _TOO_LARGE), self._unpaid_penalties(anchors)
        if not (learnt or unpaid):
            return self.first
        return self._scaling(self._sizes(learnt, unpaid), is_strict=False)

    def strict(self, designs: Sequence[Array]) -> Scaling:
        """The scaling for a retry, which brings every size near one at these designs."""
        sizes = self._sizes(self._observed_sizes(designs, 1.0), self._unpaid_penalties(designs))
        return self._scaling(sizes, is_strict=True)

    def _sizes(self, learnt: dict[int, float], unpaid: dict[int, float]) -> SizeEstimate:
        """Fit sizes to ``learnt``. Penalty sizes are set afterwards, so as not to skew the fit."""
        sizes = self._model.fit(learnt)
        sizes.nodes[list(unpaid)] = list(unpaid.values())
        return sizes

    def _unpaid_penalties(self, anchors: Sequence[Array]) -> dict[int, float]:
        """The sizes of variables that cost so much in some objective that they stay near zero."""
        algebra, count = self._algebra, self._algebra.formulas.variables
        goals, space = algebra.objectives, algebra.space
        if len(anchors) < len(goals):
            return {}
        nodes = np.abs(algebra.formulas.values(np.array(anchors).T))
        levels = (abs(goals.matrix) @ nodes).max(axis=1, keepdims=True)
        prices = goals.matrix[:, :count].toarray()
        is_priced = (prices > 0).any(axis=0) & (prices >= 0).all(axis=0) & (space.lower == 0)
        if len(goals) > 2:  # the front may reach beyond the anchors in some of the objectives
            is_priced &= (prices > 0).all(axis=0)
        columns = np.flatnonzero(is_priced & ~space.is_integer)
        with np.errstate(divide="ignore", invalid="ignore"):
            amounts = np.where(prices[:, columns] > 0, levels / prices[:, columns], 0.0)
        affordable = amounts.max(axis=0)
        is_unpaid = (affordable > 0) & (affordable < _UNAFFORDABLE * self.first.sizes[columns])
        return dict(zip(columns[is_unpaid].tolist(), affordable[is_unpaid].tolist(), strict=True))

    def _observed_sizes(self, designs: Sequence[Array], most: float) -> dict[int, float]:
        """The sizes of variables that are too large, or that move too little along the front."""
        if not designs:
            return {}
        values, is_integer = np.array(designs), self._algebra.space.is_integer
        factors, largest = self.first.nodes[: values.shape[1]], np.abs(values).max(axis=0)
        is_large = ~is_integer & (largest * factors > most)
        learnt = dict(zip(np.flatnonzero(is_large).tolist(), largest[is_large], strict=True))
        if len(designs) < len(self._algebra.objectives):  # only some ends, which may coincide
            return learnt
        nodes, moves = self._algebra.formulas.values(values.T), np.ptp(values, axis=0)
        slight = {
            i: max(moves[i], _FINEST * largest[i]) for i in self._slight(nodes, moves * factors)
        }
        return learnt | (self._tiny_demands(nodes) if slight or not moves.any() else {}) | slight

    def _slight(self, nodes: Array, moves: Array) -> list[int]:
        """The columns behind each objective whose whole range is a tiny step in scaled units."""
        with np.errstate(invalid="ignore"):  # a branch that is not taken may be infinite
            algebra, changes = self._algebra, np.nan_to_num(np.ptp(nodes, axis=1))
        slight: list[int] = []
        for objective in range(len(algebra.objectives)):
            terms, coefficients = algebra.objectives.terms(objective)
            effects = np.abs(coefficients) * changes[terms]
            is_significant = effects > SIGNIFICANT * effects.max(initial=0)
            columns = algebra.formulas.columns(terms[is_significant].tolist())
            if 0 < (farthest := moves[columns].max(initial=0)) < _TOO_LITTLE:
                slight += (i for i in columns if moves[i] > SIGNIFICANT * farthest)
            elif farthest and len(algebra.objectives) > 2:
                return []  # among more than two, one may well be the same at all of the anchors
        return slight

    def _tiny_demands(self, nodes: Array) -> dict[int, float]:
        """Size variables by their row's tiny constant, where the row's terms prove as tiny."""
        rows, space, learnt = self._algebra.rows, self._algebra.space, {}
        sides, levels = np.abs(rows.sides), abs(rows.matrix) @ np.abs(nodes).max(axis=1)
        is_tiny = (sides > 0) & (sides * self.first.rows < _TOO_LITTLE) & (levels < _DEPTH * sides)
        for row in np.flatnonzero(is_tiny).tolist():
            for column, coefficient in zip(*rows.terms(row), strict=True):
                if column < len(space.names) and not space.is_integer[column]:
                    learnt[int(column)] = sides[row] / abs(coefficient)
        return learnt

    def _scaling(self, sizes: SizeEstimate, is_strict: bool) -> Scaling:
        algebra, stated = self._algebra, self._stated
        space, count = algebra.space, algebra.formulas.variables
        own, far = sizes.nodes[:count], np.maximum(np.abs(space.lower), np.abs(space.upper))
        largest = np.where(far <= _REACH * own, np.maximum(far, own), own)
        is_nonlinear = np.zeros(len(sizes.nodes), dtype=bool)
        is_nonlinear[[i for step in algebra.formulas.steps for i in step.operands]] = True
        variables = np.where(
            is_nonlinear[:count],
            _NONLINEAR_VARIABLES.factors(own, is_strict, largest),
            _LINEAR_VARIABLES.factors(own, is_strict, largest),
        )
        variables = np.where(np.isfinite(stated.variables), stated.variables, variables)
        variables[space.is_integer | ~algebra.is_used] = 1.0
        steps = _STEPS.factors(sizes.nodes[count:], is_strict)
        rows = np.where(np.isfinite(stated.rows), stated.rows, self._row_factors(sizes, is_strict))
        return Scaling(np.r_[variables, steps], rows, sizes.nodes)

    def _row_factors(self, sizes: SizeEstimate, is_strict: bool) -> Array:
        rows = self._algebra.rows
        sides = np.abs(np.nan_to_num(rows.sides, posinf=0.0, neginf=0.0))
        least = np.where(is_strict & ~rows.is_equality, 0.0, sizes.rows / _DEPTH)
        own = np.where(sides > 0, np.clip(sides, least, sizes.rows), sizes.rows)
        is_whole = abs(rows.matrix) @ (1.0 * self._algebra.is_continuous) == 0
        whole = np.where(sizes.rows < 1, _ROWS.factors(own, True), _WHOLE_ROWS.factors(own, False))
        return np.where(is_whole, whole, _ROWS.factors(own, is_strict))
