"""Tell whether an objective takes only finitely many values, and on what grid."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Collection, Iterable
from fractions import Fraction

import numpy as np

from .._tolerances import FRACTION
from ..algebra import Algebra
from ._epigraphs import Epigraphs

_LARGEST_DENOMINATOR = 10_000
_DEEPEST = 20

#: Pairs of a row and a continuous variable, in which it is linear and which it leaves no freedom.
DefiningRows = list[tuple[int, int]]


class ValueGrid:
    """The variables that are integers or follow from integers, and their grids.

    A grid ``g`` says that a value is a whole multiple of ``g``. ``None`` stands for no grid.
    """

    def __init__(self, algebra: Algebra) -> None:
        self._algebra, self._formulas = algebra, algebra.formulas
        integers = np.flatnonzero(algebra.space.is_integer).tolist()
        self._grids: dict[int, Fraction | None] = dict.fromkeys(integers, Fraction(1))
        #: In waves, each of which needs only those before it.
        self.definitions: list[DefiningRows] = []
        if self._grids and len(self._grids) < self._formulas.variables:
            self._follow_equalities()
        #: The continuous variables that the objectives only push against rows in discrete terms.
        self.peaks: Epigraphs | None = None
        if self._grids and len(self._grids) < self._formulas.variables:
            self._follow_peaks()

    @property
    def columns(self) -> Collection[int]:
        """Those of the integer variables, and of the variables that follow from them."""
        return self._grids.keys()

    def is_discrete(self, objective: int) -> bool:
        columns = self._formulas.columns(self._algebra.objectives.terms(objective)[0].tolist())
        return bool(columns) and all(column in self._grids for column in columns)

    def step(self, objective: int) -> float:
        """The step of which all differences between an objective's values are multiples, or 0."""
        return float(self._grid_of_terms(*self._algebra.objectives.terms(objective), 0) or 0)

    def step_of(self, terms: list[tuple[float, int]]) -> float:
        """The step of which a sum of coefficients times nodes is always a multiple, or 0."""
        coefficients, nodes = zip(*terms, strict=True)
        return float(self._grid_of_terms(nodes, coefficients, 0) or 0)

    def _follow_peaks(self) -> None:
        is_free = ~np.isin(np.arange(self._formulas.variables), list(self._grids))
        free_terms = (self._algebra.rows.matrix != 0) @ (1.0 * self._formulas.depends_on(is_free))
        self.peaks = peaks = Epigraphs(self._algebra, is_free, may_stop=free_terms == 1)
        for owner, column in enumerate(peaks.columns.tolist()):
            grids = [
                self._grid_when_tight(row, column) for row in peaks.rows[peaks.owners == owner]
            ]
            end = peaks.ends[owner]
            self._grids[column] = _gcd([*grids, _rational(end if math.isfinite(end) else 0.0)])

    def _follow_equalities(self) -> None:
        rows, unknowns, users = self._algebra.rows, {}, defaultdict(list)
        for row in np.flatnonzero(rows.is_equality).tolist():
            columns = self._formulas.columns(rows.terms(row)[0].tolist())
            unknowns[row] = {column for column in columns if column not in self._grids}
            for column in unknowns[row]:
                users[column].append(row)
        ready = [row for row, left in unknowns.items() if len(left) == 1]
        while ready:
            wave = {min(unknowns[row]): row for row in ready if len(unknowns[row]) == 1}
            others = set(ready) - set(wave.values())
            defined = [(row, column) for column, row in wave.items() if self._define(row, column)]
            ready = [row for row in sorted(others) if len(unknowns[row]) == 1]
            for _, column in defined:
                for user in users[column]:
                    unknowns[user].remove(column)
                    if len(unknowns[user]) == 1:
                        ready.append(user)
            self.definitions += [defined] if defined else []

    def _define(self, row: int, column: int) -> bool:
        nodes = self._algebra.rows.terms(row)[0]
        is_own = nodes == column
        if not is_own.any() or column in self._formulas.columns(nodes[~is_own].tolist()):
            return False
        self._grids[column] = self._grid_when_tight(row, column)
        return True

    def _grid_when_tight(self, row: int, column: int) -> Fraction | None:
        """The grid of a variable, while a row in which it is linear holds with equality."""
        rows = self._algebra.rows
        nodes, coefficients = rows.terms(row)
        is_own = nodes == column
        (own,) = coefficients[is_own]
        side = rows.upper[row] if np.isfinite(rows.upper[row]) else rows.lower[row]
        grid = self._grid_of_terms(nodes[~is_own], coefficients[~is_own] / own, 0)
        return _gcd([grid, _rational((side - rows.constants[row]) / own)])

    def _grid_of_terms(
        self, nodes: Iterable[int], coefficients: Iterable[float], depth: int
    ) -> Fraction | None:
        terms = zip(coefficients, nodes, strict=True)
        return _gcd(_times(_rational(c), self._grid(int(node), depth)) for c, node in terms)

    def _grid(self, node: int, depth: int) -> Fraction | None:
        if node < self._formulas.variables:
            return self._grids.get(node)
        if depth > _DEEPEST:
            return None
        operation, operands, coefficients, constant, _ = step = self._formulas.step(node)
        if operation == "linear":
            return _gcd([_rational(constant), self._grid_of_terms(operands, coefficients, depth)])
        if operation == "product":
            return _times(*(self._grid(operand, depth + 1) for operand in operands))
        if (exponent := self._formulas.exponent(step)) in range(1, 9):
            base = self._grid(operands[0], depth + 1)
            return None if base is None else base ** int(exponent or 0)
        return None


def _rational(number: float) -> Fraction | None:
    fraction = Fraction(abs(number)).limit_denominator(_LARGEST_DENOMINATOR)
    return fraction if math.isclose(fraction, abs(number), rel_tol=FRACTION) else None


def _times(a: Fraction | None, b: Fraction | None) -> Fraction | None:
    return None if a is None or b is None else a * b


def _gcd(grids: Iterable[Fraction | None]) -> Fraction | None:
    common = Fraction(0)
    for grid in grids:
        if grid is None:
            return None
        numerator = math.gcd(
            common.numerator * grid.denominator, grid.numerator * common.denominator
        )
        common = Fraction(numerator, common.denominator * grid.denominator)
        if common.denominator > _LARGEST_DENOMINATOR:
            return None
    return common
