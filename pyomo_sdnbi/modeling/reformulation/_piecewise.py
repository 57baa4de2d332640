"""Write each use of a ``PiecewiseLinearFunction`` as a disjunction over its pieces."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from pyomo.core import Constraint, TransformationFactory, value
from pyomo.gdp import Disjunct

from .._types import Component, Expression, Goal, Model
from ..pyomo_tools import active, bounded_form, internals
from ._big_m import is_defined_throughout
from ._conditional_uses import Branches, DisjunctNesting, if_selected, uses, value_range

#: The Disjuncts and the branches in which a function's value is needed.
_Use = tuple[list[Component], Branches]


def expand_piecewise(model: Model, functions: list[Component], goals: Sequence[Goal]) -> None:
    """Replace each piecewise call by a disjunction that limits its arguments only while in use."""
    nesting = DisjunctNesting(model)
    calls = [(f, call) for f in functions for call in internals.calls_of(f)]
    known, found = {id(call) for _, call in calls}, defaultdict[int, list[_Use]](list)
    owners = [(goal.expr, list[Component]()) for goal in goals]
    owners += [(bounded_form(row)[1], nesting.disjuncts(row)) for row in active(model, Constraint)]
    for expression, disjuncts in owners:
        for call, branches in uses(expression, lambda node: id(node) in known, descend=True):
            if branches is not None:
                found[id(call)].append((disjuncts, branches))
    transformation = TransformationFactory("contrib.piecewise.inner_repn_gdp")
    for function, call in calls:
        if not (needs := found[id(call)]):
            call.expr = 1.0  # nothing that is solved depends on it
            continue
        home = function.parent_block()
        around = set(map(id, nesting.disjuncts(home)))
        if not all(around <= set(map(id, disjuncts)) for disjuncts, _ in needs):
            home, around = model, set()
        ranges = np.array([*map(value_range, call.expr.args)])
        is_covered = _covers(function, ranges) and is_defined_throughout(call.expr)
        call.expr = internals.pieces_of(transformation, call.expr, function, home, not is_covered)
        if call.expr.is_variable_type() and not np.isfinite(ranges).all():
            _widen(call.expr, function)
        if not is_covered and all(len(d) > len(around) or branches for d, branches in needs):
            _allow_no_piece(call.expr.parent_block(), needs)
    for function in functions:
        function.parent_component().deactivate()


def _covers(function: Component, ranges: np.ndarray) -> bool:
    """Whether the function's pieces fill a box that contains the arguments' ``ranges``."""
    simplices = np.array([corners for corners, _ in internals.simplices_of(function)], dtype=float)
    low, high = simplices.min(axis=(0, 1)), simplices.max(axis=(0, 1))
    if simplices.shape[1] != len(low) + 1 or not ((low <= ranges.T) & (high >= ranges.T)).all():
        return False
    volume = np.abs(np.linalg.det(simplices[:, 1:] - simplices[:, :1])).sum()
    return math.isclose(volume / math.factorial(len(low)), np.prod(high - low))


def _widen(result: Expression, function: Component) -> None:
    """Widen the result's bounds to cover all pieces. Pyomo considers only the bounded ones."""
    levels = [value(f(*p)) for corners, f in internals.simplices_of(function) for p in corners]
    if result.has_lb():
        result.setlb(min(result.lb, *levels))
    if result.has_ub():
        result.setub(max(result.ub, *levels))


def _allow_no_piece(block: Model, needs: list[_Use]) -> None:
    """Add an empty Disjunct to the pieces, which can be chosen while the value is not needed."""
    block.unused = Disjunct()
    block.pick_a_piece.disjuncts.append(block.unused)

    def rule(_: Model, i: int) -> Expression:
        disjuncts, branches = needs[i]
        off = sum(1 - disjunct.binary_indicator_var for disjunct in disjuncts)
        return block.unused.binary_indicator_var + if_selected(1, branches) - off <= 1

    block.needed = Constraint(range(len(needs)), rule=rule)
