"""Tell whether an objective takes only finitely many values, and on what grid."""

from __future__ import annotations

import math
from collections import defaultdict
from fractions import Fraction
from typing import Any

from pyomo.core import Constraint, value
from pyomo.core.expr import AbsExpression, PowExpression, ProductExpression, is_fixed

from ._handles import Definition
from ._survey import free_variables
from ._terms import terms

_LARGEST_DENOMINATOR = 10_000
_DEEPEST = 20


class Lattice:
    """The variables that are integers or are defined by integers, and their grids.

    A grid ``g`` says that a value is a whole multiple of ``g``. ``None`` stands for no grid.
    """

    def __init__(self, model: Any, variables: list[Any]) -> None:
        self._grids: dict[int, Fraction | None] = {
            id(variable): Fraction(1) for variable in variables if variable.is_integer()
        }
        #: In an order in which they can be evaluated.
        self.definitions: list[Definition] = []
        if self._grids and len(self._grids) < len(variables):
            self._follow_equalities(model)

    def is_discrete(self, expression: Any) -> bool:
        variables = free_variables(expression)
        return bool(variables) and all(id(variable) in self._grids for variable in variables)

    def step(self, expression: Any) -> float:
        """What all differences between the expression's values are multiples of, or 0."""
        return float(self._grid_of_terms(terms(expression)[1], 0) or 0)

    def _follow_equalities(self, model: Any) -> None:
        unknowns: dict[Any, dict[int, Any]] = {}
        users = defaultdict(list)
        for row in model.component_data_objects(Constraint, active=True):
            if row.equality:
                unknowns[row] = {
                    id(v): v for v in free_variables(row.body) if id(v) not in self._grids
                }
                for key in unknowns[row]:
                    users[key].append(row)
        ready = [row for row, left in unknowns.items() if len(left) == 1]
        while ready:
            row = ready.pop()
            if len(unknowns[row]) == 1 and self._define(next(iter(unknowns[row].values())), row):
                (key,) = unknowns[row]
                for user in users[key]:
                    del unknowns[user][key]
                    if len(unknowns[user]) == 1:
                        ready.append(user)

    def _define(self, variable: Any, row: Any) -> bool:
        constant, found = terms(row.body)
        coefficient = sum(c for c, factor in found if factor is variable)
        others = [(c, factor) for c, factor in found if factor is not variable]
        if not coefficient or any(v is variable for _, f in others for v in free_variables(f)):
            return False
        grid = self._grid_of_terms([(c / coefficient, factor) for c, factor in others], 0)
        self._grids[id(variable)] = _gcd([grid, _rational((row.ub - constant) / coefficient)])
        self.definitions.append(Definition(variable, row, coefficient))
        return True

    def _grid_of_terms(self, found: list[tuple[float, Any]], depth: int) -> Fraction | None:
        return _gcd([_times(_rational(c), self._grid_of_factor(f, depth)) for c, f in found])

    def _grid_of_factor(self, factor: Any, depth: int) -> Fraction | None:
        if factor.is_variable_type():
            return self._grids.get(id(factor))
        if depth > _DEEPEST:
            return None
        if isinstance(factor, ProductExpression):
            return _times(*(self._grid(operand, depth) for operand in factor.args))
        if isinstance(factor, AbsExpression):
            return self._grid(factor.arg(0), depth)
        if isinstance(factor, PowExpression) and is_fixed(factor.arg(1)):
            base, exponent = self._grid(factor.arg(0), depth), value(factor.arg(1))
            if base is not None and exponent in range(1, 9):
                return base ** int(exponent)
        return None

    def _grid(self, expression: Any, depth: int) -> Fraction | None:
        constant, found = terms(expression)
        return _gcd([_rational(constant), self._grid_of_terms(found, depth + 1)])


def _rational(number: float) -> Fraction | None:
    fraction = Fraction(abs(number)).limit_denominator(_LARGEST_DENOMINATOR)
    return fraction if math.isclose(fraction, abs(number), rel_tol=1e-14) else None


def _times(a: Fraction | None, b: Fraction | None) -> Fraction | None:
    return None if a is None or b is None else a * b


def _gcd(grids: list[Fraction | None]) -> Fraction | None:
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
