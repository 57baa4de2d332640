"""Replace ``abs``, ``max``, ``min`` and norms by variables and smooth rows, where that is exact.

It is exact where nothing gains from a larger value of a maximum: a variable that is at least each
of its operands then does as well. Such a variable is appended to the design.
"""

from __future__ import annotations

import dataclasses
import functools
import math
import operator

import numpy as np
from scipy import sparse

from .._types import Array
from ..algebra import (
    Algebra,
    DesignSpace,
    Formulas,
    FormulaStep,
    Intervals,
    Rows,
    Sums,
    linear_step,
    matrix_of,
)
from ._reduction import Reduction

#: Whether some objective or row would rather have a node lower, or higher. Both may hold.
_LOWER, _HIGHER = 1, 2


def _turned(wish: int, slope: int) -> int:
    if not wish or slope > 0:
        return wish
    return {_LOWER: _HIGHER, _HIGHER: _LOWER}.get(wish, wish) if slope else _LOWER | _HIGHER


def _liftable(algebra: Algebra, intervals: Intervals) -> list[int]:
    formulas, rows = algebra.formulas, algebra.rows
    wishes = np.zeros(len(formulas), dtype=int)
    of_rows = _LOWER * np.isfinite(rows.upper) + _HIGHER * np.isfinite(rows.lower)
    of_goals = np.full(len(algebra.objectives), _LOWER)
    for sums, own in ((rows, of_rows), (algebra.objectives, of_goals)):
        entries = sums.matrix.tocoo()
        wish = own[entries.row]
        np.bitwise_or.at(
            wishes, entries.col, np.where(entries.data > 0, wish, (wish >> 1) | (wish & 1) << 1)
        )
    found = []
    for node in reversed(range(formulas.variables, len(formulas))):
        step, wish = formulas.step(node), int(wishes[node])
        signs = (1.0,) if _is_norm(formulas, intervals, step) else step.operator.kink_signs
        if signs and wish == (_LOWER if signs[0] > 0 else _HIGHER):
            found.append(node)
        for operand, slope in zip(step.operands, intervals.slopes(step), strict=True):
            wishes[operand] |= _turned(wish, slope)
        ranges = [intervals.bounds[operand] for operand in step.operands]
        if domain := step.operator.domain_at_risk(ranges):  # it bounds the operand, as a row does
            low, high = ranges[domain.operand]
            wish = _HIGHER * (low < domain.low) + _LOWER * (high > domain.high)
            wishes[step.operands[domain.operand]] |= wish
    return found[::-1]


def _is_norm(formulas: Formulas, intervals: Intervals, step: FormulaStep) -> bool:
    """Whether a step is the square root of a sum of squares that can be zero."""
    if formulas.exponent(step) != 0.5 or (base := step.operands[0]) < formulas.variables:
        return False
    inner = formulas.step(base)
    terms = inner.operands if inner.operation == "linear" else (base,)
    return intervals.bounds[base][0] == 0 and all(
        term >= formulas.variables and formulas.exponent(formulas.step(term)) == 2 for term in terms
    )


def lift_kinks(algebra: Algebra) -> Reduction:
    """Replace kinks by epigraph variables, appended to the design, wherever that is exact."""
    old = algebra.formulas
    if not any(s.operator.kink_signs or old.exponent(s) == 0.5 for s in old.steps):
        return Reduction(algebra)
    intervals = algebra.intervals()
    if not (lifted := _liftable(algebra, intervals)):
        return Reduction(algebra)
    count = old.variables + len(lifted)
    columns = {node: old.variables + i for i, node in enumerate(lifted)}
    places, steps = list(range(old.variables)), list[FormulaStep]()
    #: Each is at most zero.
    bodies: list[FormulaStep] = []

    def add(step: FormulaStep) -> int:
        steps.append(step)
        return count + len(steps) - 1

    for node, step in enumerate(old.steps, old.variables):
        operands = tuple(places[operand] for operand in step.operands)
        if node not in columns:
            places.append(add(step._replace(operands=operands)))
            continue
        places.append(variable := columns[node])
        if signs := step.operator.kink_signs:
            finite = [places[i] for i in step.operands if math.isfinite(old.number(i) or 0.0)]
            terms = [[(s, operand), (-signs[0], variable)] for operand in finite for s in signs]
        else:
            square = add(FormulaStep("power", (variable, add(FormulaStep("linear", (), (), 2.0)))))
            terms = [[(1.0, operands[0]), (-1.0, square)]]
        bodies += [_opened(pairs, steps, count) for pairs in terms]
    formulas = Formulas(count, steps)
    entries = (np.ones(len(places)), (np.arange(len(places)), places))
    move = sparse.csr_array(entries, (len(places), len(formulas)))
    goals = algebra.objectives
    smooth = dataclasses.replace(
        algebra,
        space=_widened(algebra.space, np.array([intervals.bounds[node] for node in lifted])),
        formulas=formulas,
        rows=_extended(algebra.rows, move, bodies),
        objectives=Sums(goals.names, (goals.matrix @ move).sorted_indices(), goals.constants),
        addresses=[*algebra.addresses, *(("moo_kink", i) for i in range(len(lifted)))],
    )
    forward = functools.partial(_with_kink_values, old, lifted)
    return Reduction(smooth, forward, operator.itemgetter(slice(old.variables)), lifted)


def _with_kink_values(formulas: Formulas, lifted: list[int], design: Array) -> Array:
    return np.r_[design, np.nan_to_num(formulas.values(design)[lifted])]


def _opened(terms: list[tuple[float, int]], steps: list[FormulaStep], count: int) -> FormulaStep:
    """Sum the terms and flatten nested sums, so that a linear row is recognised as linear."""
    constant, merged = 0.0, list[tuple[int, float]]()
    for weight, node in terms:
        inner = steps[node - count] if node >= count else None
        if inner is None or inner.operation != "linear":
            inner = FormulaStep("linear", (node,), (1.0,))
        constant += weight * inner.constant
        merged += zip(inner.operands, (weight * c for c in inner.coefficients), strict=True)
    return linear_step(merged, constant)


def _widened(space: DesignSpace, bounds: np.ndarray) -> DesignSpace:
    count = len(bounds)
    return DesignSpace(
        [*space.names, *(f"moo_kink[{i}]" for i in range(count))],
        np.r_[space.lower, bounds[:, 0]],
        np.r_[space.upper, bounds[:, 1]],
        np.r_[space.is_integer, np.zeros(count, dtype=bool)],
        np.r_[space.given, np.full(count, np.nan)],
        np.r_[space.factors, np.ones(count)],
    )


def _extended(rows: Rows, move: sparse.csr_array, bodies: list[FormulaStep]) -> Rows:
    count = len(bodies)
    matrix = sparse.vstack([rows.matrix @ move, matrix_of(bodies, move.shape[1])])
    return Rows(
        [*rows.names, *(f"moo_kink_side[{i}]" for i in range(count))],
        sparse.csr_array(matrix).sorted_indices(),
        np.r_[rows.constants, [body.constant for body in bodies]],
        np.r_[rows.lower, np.full(count, -np.inf)],
        np.r_[rows.upper, np.zeros(count)],
        np.r_[rows.factors, np.ones(count)],
        np.r_[rows.switches, np.full(count, -1)],
        rows.parents,
    )
