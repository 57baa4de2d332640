"""Price a design: solve the LP of a short step from it, whose duals are its multipliers.

The step makes the held objectives a little better, and gives every inequality far less room than
that. So at a kink the prices are those of the stretch ahead, and a limit has one only if it holds
the design back. Where nothing lies ahead, the step goes the other way.
"""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...modeling import Algebra, Array, Mask, discrete_choices, nonzero_members
from ._linearisation import Lineariser, UnknownSlope
from ._step import ZERO, Step, StepSolver

#: In steps: the room that each inequality is given, and how far a linearisation is trusted.
_ROOM, _TRUSTED = 1e-5, 1e3
#: In steps. In a nonlinear model, a limit that is farther away cannot bind.
_FAR = 100.0
#: The least step in an objective, as a share of its largest term's.
_LEAST_STEP = 1e-3
#: Where a nonlinear front's normalised slope is above the first, a step is shortened to the second.
_STEEP, _SHORTER = 30.0, 1e-3
#: What may be left of the optimality conditions: a share of each one's terms, and of the ranges.
_OF_TERMS, _OF_RANGES = 1e-4, 3e-3
#: A share of the ranges. A limit that is worth less is not told from a nonlinear solver's noise.
_NOISE = 1e-6
#: A share of a change in some duals, below which another counts as unchanged.
_UNCHANGED = 1e-6


class Prices(NamedTuple):
    """Changes in the priced objective, as minimised, per unit."""

    #: Of each held objective that is made better.
    tradeoffs: Array
    #: Of each row's right-hand side.
    rows: Array
    #: Of the bound that a free variable is on, or else of the value that a column is held at.
    columns: Array
    #: For those three, whether other multipliers may meet the optimality conditions too.
    are_two_sided: tuple[Mask, Mask, Mask]
    #: The range of the priced objective, and those of the others at their trade-offs.
    worth: float
    #: Whether the design is on every limit that has a price. In a linear model, the prices are else
    #: those of the optimum, wherever that is.
    is_here: bool = False


class _Aim(NamedTuple):
    """What a step minimises: an objective times ``sign``, with the ``held`` ones limited."""

    goal: int
    sign: float
    held: list[int]
    spans: Array
    cost: Array
    #: What a unit of that cost is worth.
    unit: float


class Pricer:
    """``is_input`` masks the columns that never move, and ``sizes`` are those of the nodes."""

    def __init__(
        self, algebra: Algebra, is_input: Mask, sizes: Array, must_stop: Callable[[], bool] = bool
    ) -> None:
        self._algebra, self._is_input, self._sizes = algebra, is_input, sizes
        self._lineariser = Lineariser(algebra, ~is_input & ~algebra.space.is_integer, sizes)
        self._is_linear, self._solver = self._lineariser.is_linear, StepSolver(must_stop)

    def at(
        self, values: Array, goal: int, spans: Array, held: Sequence[int] = (), sign: float = 1.0
    ) -> Prices | None:
        """The prices in an objective times ``sign``, or ``None`` if the design has no multipliers.

        ``spans`` are the objectives' ranges, or 0 where they have none.
        """
        nodes, ahead = self._algebra.formulas.values(values), -np.ones(len(held))
        ways = [ahead, *(ahead + 2 * np.eye(len(held)))] + [-ahead] * (len(held) > 1)
        for step in self._steps(nodes, values):
            cost, unit = step.cost_of(goal)
            own = np.where(spans > 0, spans, step.row_sizes[: len(spans)])
            aim = _Aim(goal, sign, list(held), own, sign * cost, unit)
            for way in ways:
                prices = self._along(step, aim, way, 1.0)
                if not self._is_linear and not (prices and prices.worth <= _STEEP * own[goal]):
                    prices = self._along(step, aim, way, _SHORTER) or prices
                if prices:
                    return prices
        return None

    def _steps(self, nodes: Array, values: Array) -> Iterator[Step]:
        """First with every way open that leads on from a kink or a breakpoint, then with one."""
        algebra, is_input = self._algebra, self._is_input
        self._values, is_chosen = values, discrete_choices(algebra, values)
        is_shut = is_chosen.copy()
        for sos in algebra.sets:
            used, members = nonzero_members(sos, values), sos.in_order
            near = members[max(used[0] - 1, 0) : used[0] + 2] if used else members
            for member in near if len(used) < sos.level else ():
                if member.column is not None:
                    is_shut[member.column] = algebra.space.is_integer[member.column]
        with contextlib.suppress(UnknownSlope):
            linear = self._lineariser.at(nodes, with_kinks=True)
            yield Step(algebra, is_input | is_shut, self._sizes, linear, values)
            if (is_shut != is_chosen).any():
                yield Step(algebra, is_input | is_chosen, self._sizes, linear, values)
            if len(linear.kinks):
                linear = self._lineariser.at(nodes, with_kinks=False)
                yield Step(algebra, is_input | is_chosen, self._sizes, linear, values)

    def _leaves_a_set(self, step: Step, move: Array) -> bool:
        """Whether a step would give a special ordered set too many members."""
        moved = np.zeros(step.linear.slopes.shape[1])
        moved[step.columns] = np.abs(move) > 10 * _ROOM
        values = np.abs(self._values) + moved[: len(self._values)]
        spans = ((nonzero_members(sos, values), sos.level) for sos in self._algebra.sets)
        return any(used and used[-1] - used[0] >= level for used, level in spans)

    def _along(self, step: Step, aim: _Aim, way: Array, length: float) -> Prices | None:
        """The prices of a step that makes each held objective better (-1) or worse (1)."""
        count, first, rows = step.matrix.shape[0], len(aim.spans), self._algebra.rows
        room = np.full(len(step.below), _ROOM * length)
        room[:count] *= np.r_[
            np.zeros(first), ~rows.is_equality, np.zeros(count - first - len(rows))
        ]
        lower, upper = -(step.below + room), step.above + room
        for objective, sign in zip(aim.held, way, strict=True):
            if size := step.row_sizes[objective]:
                upper[objective] = sign * length * max(aim.spans[objective] / size, _LEAST_STEP)
        for side in () if self._is_linear else (lower, upper):
            side[count:] = side[count:].clip(-_TRUSTED, _TRUSTED)
        if (solved := self._solver.solve(step.matrix, aim.cost, lower, upper)) is None:
            return None
        move, duals = solved
        if self._algebra.sets and self._leaves_a_set(step, move):
            return None
        sizes = np.where(step.row_sizes > 0, step.row_sizes, np.inf)
        worth = aim.spans[aim.goal] - aim.unit * (duals / sizes)[aim.held] @ aim.spans[aim.held]
        if (kept := self._multipliers(step, aim, duals, worth / aim.unit)) is None:
            return None
        # A limit that is merely near stays about as near. One at a kink is left by the step.
        reach = np.minimum(np.abs(np.r_[step.matrix @ move, move]) + 10 * _ROOM, 1.0)
        is_active = np.minimum(step.below, step.above) <= reach
        is_active[aim.held] = step.row_sizes[aim.held] > 0
        changes = self._solver.change_in_duals(is_active, count)
        changes = np.where(np.abs(changes) > _UNCHANGED, changes, 0.0) / sizes

        of_rows = aim.unit * kept[:count] / sizes
        weights = np.where(np.arange(count) == aim.goal, aim.sign, -of_rows)
        reduced = _terms(weights, step.linear.slopes)[0]
        is_finite, of_bounds = np.isfinite(reduced), kept[count:] / self._sizes[step.columns]
        is_given = self._is_input | self._algebra.space.is_integer
        reduced[: len(is_given)][~is_given] = (
            0.0  # a set, and no bound, holds those not in the step
        )
        reduced[step.columns] = aim.unit * of_bounds
        moved, among = _terms(changes, step.linear.slopes)
        is_moved = np.abs(moved) > _UNCHANGED * among
        is_moved[step.columns] &= np.minimum(step.below, step.above)[count:] <= 1
        # Where no step leads to a better value, a slope of zero on the other side is no cost.
        costs = np.maximum(-of_rows[aim.held], 0.0)
        costs[(costs == 0) & ((way > 0) | (step.row_sizes[aim.held] == 0))] = np.nan
        own, columns = slice(first, first + len(rows)), slice(self._algebra.formulas.variables)
        is_beyond = np.where(kept > 0, step.below, step.above) > _FAR
        is_beyond[aim.held] = False
        is_here = not kept[is_beyond].any()
        marks = (changes[aim.held] != 0) | (way > 0), changes[own] != 0, is_moved[columns]
        return Prices(
            costs,
            of_rows[own],
            np.where(is_finite, reduced, np.nan)[columns],
            marks,
            worth,
            is_here,
        )

    def _multipliers(self, step: Step, aim: _Aim, duals: Array, worth: float) -> Array | None:
        """Those of the rows and then the columns, unless the optimality conditions do not hold."""
        count = len(duals)
        found = np.r_[duals, aim.cost - step.transposed @ duals]
        found[np.abs(found) <= ZERO] = 0.0
        if self._is_linear:
            return found
        is_far = np.where(found > 0, step.below, step.above) > _FAR
        is_far[aim.held] = False
        duals = np.where(is_far[:count], 0.0, duals)
        sums, terms = _terms(duals, step.matrix)
        left = np.where(is_far[count:], np.abs(aim.cost - sums) - _OF_TERMS * terms, 0.0)
        if np.maximum(left, 0.0).sum() > _OF_RANGES * worth:
            return None
        is_limit = step.below + step.above > 0
        is_limit[aim.held] = False
        return np.where(is_limit & (is_far | (np.abs(found) < _NOISE * worth)), 0.0, found)


def _terms(weights: Array, slopes: sparse.csr_array) -> tuple[Array, Array]:
    """A weighted sum of rows, and that of its terms' sizes. A row with no weight may hold NaN."""
    own = np.repeat(weights, np.diff(slopes.indptr))
    terms = own * np.where(own != 0, slopes.data, 0.0)
    total, size = (np.bincount(slopes.indices, t, slopes.shape[1]) for t in (terms, np.abs(terms)))
    return total.astype(float), size.astype(float)
