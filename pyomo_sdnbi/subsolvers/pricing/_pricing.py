"""Price a design: solve the LP of a short step from it, whose duals are its multipliers.

The step makes the held objectives a little better, and gives every inequality far less room than
that. So at a kink the prices are those of the stretch ahead, and a limit has one only if it holds
the design back. Where nothing lies ahead, the step goes the other way.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ...modeling import Algebra, Array, Indices, Mask, discrete_choices
from ..interfaces import run_on_its_threads
from ..isolation import InterruptGuard
from ._linearisation import Linearisation, Lineariser

#: A share of each objective's range, and of each variable's size. It is the LP's unit.
_STEP = 1e-5
#: In steps: the room that each inequality is given, and how far a linearisation is trusted.
_ROOM, _TRUSTED = 1e-5, 1e3
#: In steps. In a nonlinear model, a limit that is farther away cannot bind.
_FAR = 100.0
#: The least step in an objective, as a share of its largest term's.
_LEAST_STEP = 1e-3
#: What may be left of the optimality conditions: a share of each one's terms, and of the ranges.
_OF_TERMS, _OF_RANGES = 1e-4, 3e-3
#: A share of the ranges. A limit that is worth less is not told from a nonlinear solver's noise.
_NOISE = 1e-6
#: In the LP's units, what counts as zero in a dual and in a change of one.
_ZERO, _UNCHANGED = 1e-9, 1e-7
_OPTIONS: dict[str, Any] = {
    "output_flag": False,
    "presolve": "off",
    "dual_feasibility_tolerance": _ZERO,
    "small_matrix_value": 1e-12,
    "simplex_dual_edge_weight_strategy": 1,
}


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


class _Program(NamedTuple):
    """The LP of a step. Each column is in its size, and each row in that of its largest term."""

    matrix: sparse.csr_array
    columns: Indices
    row_sizes: Array
    #: In steps, how far each row and then each column may fall, and how far it may rise.
    below: Array
    above: Array


class Pricer:
    """``is_input`` masks the columns that never move, and ``sizes`` are those of the nodes."""

    def __init__(
        self,
        algebra: Algebra,
        is_input: Mask,
        sizes: Array,
        must_stop: Callable[[], bool] = bool,
    ) -> None:
        import highspy

        self._algebra, self._is_input, self._must_stop = algebra, is_input, must_stop
        self._sizes = sizes
        self._lineariser = Lineariser(algebra, ~is_input & ~algebra.space.is_integer, sizes)
        self._highs: Any = highspy.Highs()
        for name, option in _OPTIONS.items():
            self._highs.setOptionValue(name, option)

    def at(
        self, values: Array, goal: int, spans: Array, held: Sequence[int] = (), sign: float = 1.0
    ) -> Prices | None:
        """The prices in an objective times ``sign``, or ``None`` if the design is not optimal.

        ``spans`` are the objectives' ranges, or 0 where they have none.
        """
        nodes = self._algebra.formulas.values(values)
        ahead = -np.ones(len(held))
        ways = [ahead, *(ahead + 2 * np.eye(len(held)))] + [-ahead] * (len(held) > 1)
        for with_kinks in (True, False):
            linear = self._lineariser.at(nodes, with_kinks)
            step = _Step(self._program(linear, values), linear, goal, sign, spans)
            for way in ways:
                if self._is_solved(step, list(held), way) and (
                    prices := self._read(step, list(held), way, values)
                ):
                    return prices
            if not len(linear.kinks):
                break
        return None

    def _program(self, linear: Linearisation, values: Array) -> _Program:
        space, slopes = self._algebra.space, linear.slopes
        is_used = np.isfinite(linear.below) | np.isfinite(linear.above)
        is_used[: len(self._algebra.objectives)] = True
        is_live = np.repeat(is_used, np.diff(slopes.indptr))
        is_free = np.zeros(slopes.shape[1], dtype=bool)
        is_free[: len(values)] = ~(self._is_input | discrete_choices(self._algebra, values))
        is_free[linear.kinks] = True
        entries = np.where(is_live & is_free[slopes.indices], slopes.data, 0.0)
        is_steep = np.zeros_like(is_free)  # as a root is at zero, where no step can pay
        is_steep[slopes.indices[~np.isfinite(entries)]] = True
        entries = np.where(is_steep[slopes.indices], 0.0, entries * self._sizes[slopes.indices])
        columns = np.flatnonzero(is_free)
        matrix = sparse.csr_array((entries, slopes.indices, slopes.indptr), slopes.shape)[
            :, columns
        ]
        matrix.eliminate_zeros()
        row_sizes, owners = np.zeros(matrix.shape[0]), np.diff(matrix.indptr)
        np.maximum.at(row_sizes, np.repeat(np.arange(len(owners)), owners), np.abs(matrix.data))
        matrix.data /= np.repeat(row_sizes, owners)
        units = _STEP * np.r_[row_sizes, self._sizes[columns]]
        own, kinks = columns[: len(columns) - len(linear.kinks)], np.full(len(linear.kinks), np.inf)
        rooms = []
        for rows, room in (
            (linear.below, values - space.lower),
            (linear.above, space.upper - values),
        ):
            room = np.r_[rows, np.where(is_steep[own], 0.0, np.maximum(room[own], 0.0)), kinks]
            rooms.append(np.divide(room, units, np.full_like(room, np.inf), where=units > 0))
        return _Program(matrix, columns, row_sizes, *rooms)

    def _is_solved(self, step: _Step, held: list[int], way: Array) -> bool:
        import highspy

        (matrix, _, row_sizes, below, above), highs = step.program, self._highs
        count, width = matrix.shape
        if not width:
            return True
        rows = self._algebra.rows
        extra = np.full(len(below), _ROOM)
        extra[: len(step.spans)] = extra[len(step.spans) + len(rows) : count] = 0.0
        extra[len(step.spans) + np.flatnonzero(rows.is_equality)] = 0.0
        lower, upper = -(below + extra), above + extra
        for objective, sign in zip(held, way, strict=True):
            if size := row_sizes[objective]:
                upper[objective] = sign * max(step.spans[objective] / size, _LEAST_STEP)
        if not self._lineariser.is_linear:
            lower[count:], upper[count:] = (
                side[count:].clip(-_TRUSTED, _TRUSTED) for side in (lower, upper)
            )
        lp, basis = highspy.HighsLp(), highs.getBasis()
        is_alike = basis.valid and (highs.getNumRow(), highs.getNumCol()) == matrix.shape
        lp.num_row_, lp.num_col_, lp.col_cost_ = count, width, step.cost / step.unit
        lp.row_lower_, lp.row_upper_ = lower[:count], upper[:count]
        lp.col_lower_, lp.col_upper_ = lower[count:], upper[count:]
        own = lp.a_matrix_
        own.format_ = highspy.MatrixFormat.kRowwise
        own.start_, own.index_, own.value_ = matrix.indptr, matrix.indices, matrix.data
        for is_warm in (True, False) if is_alike else (False,):
            highs.passModel(lp)
            if is_warm:
                highs.setBasis(basis)
            with InterruptGuard() as guard:
                highs.cbSimplexInterrupt.subscribe(
                    lambda call, guard=guard: call.interrupt(guard.poll() or self._must_stop())
                )
                run_on_its_threads(highs)
                highs.cbSimplexInterrupt.clear()
            if (status := highs.getModelStatus().name) in ("kOptimal", "kInfeasible"):
                break
        return status == "kOptimal"

    def _read(self, step: _Step, held: list[int], way: Array, values: Array) -> Prices | None:
        """The prices in the solved LP, unless they leave too much of the optimality conditions."""
        matrix, columns, row_sizes, below, above = step.program
        (count, width), first = matrix.shape, len(step.spans)
        duals = np.array(self._highs.getSolution().row_dual) if width else np.zeros(count)
        duals = np.r_[duals, step.cost / step.unit - duals @ matrix]
        duals[np.abs(duals) <= _ZERO] = 0.0
        rooms = np.where(duals > 0, below, above)
        rooms[held] = 0.0
        sizes = np.where(row_sizes > 0, row_sizes, np.inf)
        worth = step.spans[step.goal] - step.unit * duals[held] / sizes[held] @ step.spans[held]
        if not self._lineariser.is_linear:
            duals[:count][rooms[:count] > _FAR] = 0.0
            left = np.where(rooms[count:] > _FAR, step.cost / step.unit - duals[:count] @ matrix, 0)
            terms = np.abs(duals[:count]) @ abs(matrix)
            if (
                np.maximum(np.abs(left) - _OF_TERMS * terms, 0).sum() * step.unit
                > _OF_RANGES * worth
            ):
                return None
            is_limit = below + above > 0
            is_limit[:first] = False
            duals[is_limit & ((rooms > _FAR) | (np.abs(duals) * step.unit < _NOISE * worth))] = 0.0
        rows = step.unit * duals[:count] / sizes
        changes = self._other_duals(step.program, held) if width else np.zeros(count)
        weights = -rows
        weights[step.goal] = step.sign
        reduced = _weighted(weights, step.linear.slopes)
        is_finite = np.isfinite(reduced[columns])
        reduced[columns] = np.where(
            is_finite, step.unit * duals[count:] / self._sizes[columns], np.nan
        )
        moved = _weighted(changes / sizes, step.linear.slopes)
        is_moved = np.abs(moved) > _UNCHANGED * _weighted(
            np.abs(changes) / sizes, abs(step.linear.slopes)
        )
        is_moved[columns] &= np.minimum(below, above)[count:] <= 1
        # Where no step leads to a better value, a slope of zero on the other side is no cost.
        is_unknown = (rows[held] == 0) & ((way > 0) | (row_sizes[held] == 0))
        own = slice(first, first + len(self._algebra.rows))
        return Prices(
            np.where(is_unknown, np.nan, np.maximum(-rows[held], 0.0)),
            rows[own],
            np.where(np.isfinite(reduced), reduced, np.nan)[: len(values)],
            ((changes[held] != 0) | (way > 0), changes[own] != 0, is_moved[: len(values)]),
            worth,
        )

    def _other_duals(self, program: _Program, held: list[int]) -> Array:
        """How the duals change if the active limits that have none get random ones."""
        count = program.matrix.shape[0]
        is_active = np.minimum(program.below, program.above) <= 1
        is_active[held] = program.row_sizes[held] > 0
        basic = np.array(self._highs.getBasicVariables()[1])
        is_idle = is_active[np.where(basic < 0, -1 - basic, count + basic)]
        if not is_idle.any():
            return np.zeros(count)
        pushes = is_idle * np.random.default_rng(0).uniform(1, 2, count)
        changes = np.array(self._highs.getBasisTransposeSolve(pushes)[1])
        return np.where(np.abs(changes) > _UNCHANGED, changes, 0.0)


class _Step:
    """The LP of a step, with its cost."""

    def __init__(
        self,
        program: _Program,
        linear: Linearisation,
        goal: int,
        sign: float,
        spans: Array,
    ) -> None:
        self.program, self.linear, self.goal, self.sign = program, linear, goal, sign
        self.spans = np.where(spans > 0, spans, program.row_sizes[: len(spans)])
        self.cost = sign * program.row_sizes[goal] * program.matrix[[goal]].toarray()[0]
        # HiGHS's tolerances are absolute, and a penalty must not push the other costs below them.
        terms = np.abs(self.cost[self.cost != 0])
        self.unit = max(float(np.median(terms)), 1e-6 * terms.max()) if len(terms) else 1.0


def _weighted(weights: Array, slopes: sparse.csr_array) -> Any:
    """A sum of rows, in which one with no weight counts for nothing even if it is not finite."""
    used = np.flatnonzero(weights)
    return weights[used] @ slopes[used]
