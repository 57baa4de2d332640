"""Replace ``abs``, ``max``, ``min`` and norms by variables and smooth rows, where that is exact.

It is exact where nothing gains from a larger value of a maximum: a variable that is at least each
of its operands then does as well. Such a variable is appended to the design.

So is one for a sum under a root, as in ``(x - y)**0.6``, where the root is pushed down to zero. The
root's infinite slope is then at a bound, where a solve can fix it.
"""

from __future__ import annotations

import functools
import math
import operator

import numpy as np

from .._tolerances import NUDGE, ROOM_FOR_ROUNDING
from .._types import Array
from .._watch import watched
from ..algebra import Algebra, DesignSpace, Formulas, FormulaStep, Intervals
from ._reduction import Extension, Reduction

#: Whether some objective or row would rather have a node lower, or higher. Both may hold.
_LOWER, _HIGHER = 1, 2


def _turned(push: int, slope: int) -> int:
    if not push or slope > 0:
        return push
    return {_LOWER: _HIGHER, _HIGHER: _LOWER}.get(push, push) if slope else _LOWER | _HIGHER


def liftable(algebra: Algebra) -> list[int]:
    """The kinks that the objectives and the rows only push one way, and the sums under roots."""
    formulas, rows = algebra.formulas, algebra.rows
    if not any(s.operator.kink_signs or _is_root(formulas, s) for s in formulas.steps):
        return []
    pushes, intervals = np.zeros(len(formulas), dtype=int), algebra.intervals()
    of_rows = _LOWER * np.isfinite(rows.upper) + _HIGHER * np.isfinite(rows.lower)
    of_goals = np.full(len(algebra.objectives), _LOWER)
    for sums, own in ((rows, of_rows), (algebra.objectives, of_goals)):
        entries = sums.matrix.tocoo()
        push = own[entries.row]
        np.bitwise_or.at(
            pushes, entries.col, np.where(entries.data > 0, push, (push >> 1) | (push & 1) << 1)
        )
    found = set()
    for node in watched(reversed(range(formulas.variables, len(formulas)))):
        step, push = formulas.step(node), int(pushes[node])
        signs = (1.0,) if _is_norm(formulas, intervals, step) else step.operator.kink_signs
        if signs and push == (_LOWER if signs[0] > 0 else _HIGHER):
            found.add(node)
        if push == _LOWER and _is_root_of_a_sum(formulas, intervals, step):
            found.add(step.operands[0])
        for operand, slope in zip(step.operands, intervals.slopes(step), strict=True):
            pushes[operand] |= _turned(push, slope)
        ranges = [intervals.bounds[operand] for operand in step.operands]
        if domain := step.operator.domain_at_risk(ranges):  # it bounds the operand, as a row does
            low, high = ranges[domain.operand]
            push = _HIGHER * (low < domain.low) + _LOWER * (high > domain.high)
            pushes[step.operands[domain.operand]] |= push
    return sorted(found)


def _is_root(formulas: Formulas, step: FormulaStep) -> bool:
    return 0 < (formulas.exponent(step) or 0) < 1


def _is_root_of_a_sum(formulas: Formulas, intervals: Intervals, step: FormulaStep) -> bool:
    """Whether a step is a root of a linear sum of several variables that can change its sign."""
    if not _is_root(formulas, step) or (base := step.operands[0]) < formulas.variables:
        return False
    inner, (low, high) = formulas.step(base), intervals.bounds[base]
    is_linear = len(inner.coefficients) > 1 and max(inner.operands) < formulas.variables
    return is_linear and low < 0 < high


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
    if not (lifted := liftable(algebra)):
        return Reduction(algebra)
    old, new, bounds = algebra.formulas, Extension(algebra, lifted), [*algebra.intervals().bounds]
    for node in lifted:
        step, variable = old.step(node), new.places[node]
        if signs := step.operator.kink_signs:
            for operand in (i for i in step.operands if math.isfinite(old.number(i) or 0.0)):
                for sign in signs:
                    new.add_row(new.moved([(sign, operand), (-signs[0], node)]))
        elif step.operation == "linear":
            terms = [*zip(step.coefficients, step.operands, strict=True), (-1.0, variable)]
            new.add_row(terms, step.constant, is_equality=True)
            bounds[node] = 0.0, bounds[node][1]
        else:
            two = new.add_step(FormulaStep("linear", (), (), 2.0))
            square = new.add_step(FormulaStep("power", (variable, two)))
            new.add_row([(1.0, new.places[step.operands[0]]), (-1.0, square)])
    smooth = new.algebra("moo_kink", [bounds[node] for node in lifted])
    forward = functools.partial(_with_lifted_values, algebra, lifted)
    return Reduction(smooth, forward, operator.itemgetter(slice(old.variables)), lifted)


def _with_lifted_values(algebra: Algebra, lifted: list[int], values: Array) -> Array:
    """It also takes a design that has been lifted already, and keeps a sum that is zero there."""
    formulas = algebra.formulas
    design, earlier = values[: formulas.variables], values[formulas.variables :]
    for i, step in enumerate(map(formulas.step, lifted)):
        if step.operation == "linear":
            is_zero = len(earlier) == len(lifted) and earlier[i] == 0
            design = _at_or_above_zero(step, algebra.space, design, is_zero)
    return np.r_[design, np.nan_to_num(formulas.values(design)[lifted])]


def _at_or_above_zero(total: FormulaStep, space: DesignSpace, design: Array, is_at: bool) -> Array:
    """Move one variable slightly, if that puts a sum where no rounding can make it negative."""
    columns, slopes = list(total.operands), np.array(total.coefficients)
    terms = slopes * design[columns]
    room, level = ROOM_FOR_ROUNDING * np.abs(terms).max(), terms.sum() + total.constant
    is_exact = level == 0 and np.count_nonzero([*terms, total.constant]) <= 2
    if is_exact or room / 2 <= level <= (2 * room if is_at else math.inf):
        return design
    for column, slope in zip(columns, slopes, strict=True):
        step = (room - level) / slope
        is_slight = abs(step) <= NUDGE * max(1.0, abs(design[column]))
        is_within = space.lower[column] <= design[column] + step <= space.upper[column]
        if is_slight and is_within and not space.is_integer[column]:
            return design + step * (np.arange(len(design)) == column)
    return design
