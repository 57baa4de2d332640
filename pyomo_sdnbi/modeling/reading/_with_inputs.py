"""Read a model as it is written, with its inputs as variables, so that it can be priced.

Nothing is reformulated, so each row is one of the user's. Those of Disjuncts are switched.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from pyomo.common.numeric_types import native_types
from pyomo.core import SOSConstraint, is_constant
from pyomo.core.expr.numeric_expr import NPV_MaxExpression, NPV_MinExpression

from .._types import Component, Expression, Goal, Mask, Model, Row, Variable
from .._watch import watched
from ..algebra import Algebra, DesignSpace, Rows, Sums, matrix_of
from ..pyomo_tools import bounded_form, internals, names_and_addresses
from . import _data_checks as checks
from ._reading import as_switches, read_sos
from ._simplifying import Simplifier
from ._tape import Tape


class ReadingWithInputs(NamedTuple):
    """A bound that depends on an input is a row of the ``algebra``, named as in ``"x.ub"``."""

    algebra: Algebra
    #: Per column, its variable or Param, and whether that is an input.
    leaves: list[Component]
    is_input: Mask


class _WrittenSide(NamedTuple):
    name: str
    position: int
    lower: float
    upper: float
    indicators: list[Variable]


def read_with_inputs(
    model: Model,
    goals: Sequence[Goal],
    rows: Sequence[Row],
    indicators: Mapping[int, list[Variable]],
) -> ReadingWithInputs:
    """``indicators`` maps the id of a row to the binaries of its Disjuncts, innermost first."""
    tape = Tape(gathers_terms=True, frees_inputs=True)
    roots = [tape.record(goal.expr) for goal in goals]
    sides: list[_WrittenSide] = []
    for row, name in watched(zip(rows, names_and_addresses(rows)[0], strict=True)):
        sides += _sides(tape, row, name, *bounded_form(row), indicators.get(id(row), []))
    sets = list(model.component_data_objects(SOSConstraint, active=True))
    members = (variable for sos in sets for variable in sos.get_variables())
    for variable in (*members, *(binary for own in indicators.values() for binary in own)):
        tape.record(variable)
    known: dict[object, tuple[float, float, bool]] = {}
    boxes = []
    for leaf in watched(tape.variables.copy()):
        if leaf.is_fixed():
            boxes.append((-math.inf, math.inf, False))
            continue
        key = internals.bounds_key(leaf)
        low, high, is_integer = known.get(key) or checks.domain_of(leaf)
        if key not in known and not (_is_number(leaf.lower) and _is_number(leaf.upper)):
            for side in _parts(leaf.lower, NPV_MaxExpression):
                sides += _sides(tape, leaf, f"{leaf.name}.lb", side, leaf, None, [])
            for side in _parts(leaf.upper, NPV_MinExpression):
                sides += _sides(tape, leaf, f"{leaf.name}.ub", None, leaf, side, [])
            low, high = -math.inf, math.inf
        else:
            known[key] = low, high, is_integer
        boxes.append((low, high, is_integer))
    leaves = tape.variables
    boxes += [(-math.inf, math.inf, False)] * (len(leaves) - len(boxes))
    lower, upper, are_integers = np.array(boxes, float).reshape(-1, 3).T.copy()
    is_input = np.array([leaf.is_fixed() for leaf in leaves], dtype=bool)
    given = np.array([leaf(exception=False) for leaf in leaves], dtype=float)
    lower[is_input] = upper[is_input] = given[is_input] = np.nan_to_num(given[is_input])

    simplifier = Simplifier(tape, range(len(leaves)), checks.values_of(tape.parameters))
    formulas, sums = simplifier.formulas([*roots, *(side.position for side in sides)])
    matrix, constants = matrix_of(sums, len(formulas)), np.array([s.constant for s in sums])
    count, signs = len(goals), np.array([float(int(goal.sense)) for goal in goals])
    objectives = matrix[:count]
    objectives.data *= np.repeat(signs, np.diff(objectives.indptr))
    column_of = {id(leaf): column for column, leaf in enumerate(leaves)}
    names, addresses = names_and_addresses(leaves)
    algebra = Algebra(
        model.model().name,
        DesignSpace(names, lower, upper, are_integers.astype(bool), given, np.ones(len(leaves))),
        formulas,
        Rows(
            [side.name for side in sides],
            matrix[count:],
            constants[count:],
            np.array([side.lower for side in sides]),
            np.array([side.upper for side in sides]),
            np.ones(len(sides)),
            *as_switches([[column_of[id(v)] for v in side.indicators] for side in sides]),
        ),
        Sums([goal.name for goal in goals], objectives, signs * constants[:count]),
        [read_sos(sos, column_of) for sos in sets],
        {},
        addresses,
    )
    return ReadingWithInputs(algebra, leaves, is_input)


def _parts(bound: Expression | None, tightest: type) -> Sequence[Expression | None]:
    """A variable's own bound and that of its domain, of which Pyomo gives the tightest."""
    return bound.args if isinstance(bound, tightest) else [bound]  # type: ignore[attr-defined]


def _is_number(bound: Expression | None) -> bool:
    return bound.__class__ in native_types or is_constant(bound)


def _sides(
    tape: Tape,
    owner: Component,
    name: str,
    low: Expression | None,
    body: Expression,
    high: Expression | None,
    indicators: list[Variable],
) -> list[_WrittenSide]:
    """An equality, or a row for each finite side. A side with an input in it joins the body."""
    lower, upper = checks.bound(owner, low, -math.inf), checks.bound(owner, high, math.inf)
    is_equality = lower == upper and (low is high or (_is_number(low) and _is_number(high)))
    ends = [(low, lower, upper if is_equality else math.inf, lower)]
    ends += [] if is_equality else [(high, -math.inf, upper, upper)]
    return [
        _WrittenSide(name, tape.record(body), least, most, indicators)
        if _is_number(side)
        else _WrittenSide(name, tape.record(body - side), least - level, most - level, indicators)
        for side, least, most, level in ends
        if math.isfinite(level)
    ]
