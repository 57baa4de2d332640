"""Read an algebraic Pyomo model into an ``Algebra``, and name whatever stands in the way."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from pyomo.core import SOSConstraint, Suffix, value
from pyomo.core.base.component_namer import index_repr
from pyomo.core.expr import RangedExpression

from .._tolerances import FEASIBILITY, INTEGRALITY
from .._types import Component, Expression, Goal, Indices, Model, Row, Variable
from .._watch import check_in, watched
from ..algebra import (
    LIMIT,
    Algebra,
    DesignSpace,
    FormulaStep,
    Rows,
    Sos,
    SosMember,
    SuffixHint,
    Sums,
    matrix_of,
)
from ..pyomo_tools import (
    active_constraints,
    bounded_form,
    internals,
    names_and_addresses,
    without_addresses,
)
from . import _data_checks as checks
from ._simplifying import Simplifier
from ._tape import Tape, UnsupportedExpressionError

#: Solver interfaces take whatever has one of these names for a Suffix of theirs.
RESERVED = ("dual", "rc", "slack", *(f"ipopt_z{b}_{d}" for b in "LU" for d in ("in", "out")))


class _Side(NamedTuple):
    """A constraint, or one side of a two-sided constraint."""

    #: Unique. Sorted by it, rows mean the same in every process that builds the model.
    key: str
    name: str
    source: Row
    position: int
    lower: float
    upper: float


@dataclass(frozen=True)
class Reading:
    """An ``Algebra``, with the Pyomo variables and constraints that it was read from."""

    algebra: Algebra
    variables: list[Variable]
    constraints: list[Row]
    row_keys: list[str]
    #: The user's objective is its offset plus its sense times ours.
    offsets: list[float]
    #: Why the model is infeasible, if that shows without a solve.
    contradiction: str | None
    #: The products of a variable and a sum into which the terms of a quadratic were gathered.
    gathered: frozenset[int]


def read_model(
    model: Model,
    objectives: Sequence[Goal],
    indicators: Mapping[int, list[Variable]],
    limits: Sequence[float | None],
) -> Reading:
    """Read a model into an ``Algebra``, with a row for each of the ``limits`` on the objectives.

    ``indicators`` maps the id of each row from a Disjunct to the binaries of that Disjunct and of
    the Disjuncts around it.
    """
    tape = Tape(gathers_terms=True)
    goals = [_record(tape, objective, objective.expr) for objective in objectives]
    rows = active_constraints(model)
    stable = without_addresses(model.model()) or str
    named = zip(rows, map(stable, names_and_addresses(rows)[0]), strict=True)
    sides = [side for row, name in watched(named) for side in _sides(tape, row, name)]
    for objective, position, limit in zip(objectives, goals, limits, strict=True):
        if limit is not None:
            ends = (-math.inf, limit) if int(objective.sense) > 0 else (limit, math.inf)
            name = LIMIT + objective.name
            sides.append(_Side(name, name, objective, position, *ends))
    sides.sort(key=lambda side: side.key)
    sets = list(model.component_data_objects(SOSConstraint, active=True))
    for sos in sets:
        for variable in sos.get_variables():
            _record(tape, sos, variable)
    for function in {
        id(c.function): c.function for c in tape.external_calls if c.is_compiled
    }.values():
        checks.require_library(function)
    checks.require_own(model.model(), tape.variables)
    names, addresses = names_and_addresses(tape.variables)
    order = sorted(range(len(names)), key=list(map(stable, names)).__getitem__)
    variables = [tape.variables[i] for i in order]
    simplifier = Simplifier(tape, np.argsort(order).tolist(), checks.values_of(tape.parameters))
    formulas, sums = simplifier.formulas([*goals, *(side.position for side in sides)])
    checks.require_finite(formulas, sums, [*objectives, *(side.source for side in sides)])
    check_in(len(sums) + len(variables))
    pairs = list(zip(sides, sums[len(goals) :], strict=True))
    broken = (_violation(side, body, simplifier) for side, body in pairs if not body.operands)
    contradiction = next(filter(None, broken), None)
    sides = [side for side in sides if tape.widths[side.position]]
    bodies = [body for side, body in pairs if tape.widths[side.position]]
    constraints = [side.source for side in sides]
    offsets = [simplifier.offset(goal) for goal in goals]
    oriented = list(map(_minimised, sums, objectives, offsets))
    column_of = {id(variable): column for column, variable in enumerate(variables)}
    switches = [
        [column_of[id(v)] for v in indicators.get(id(row), ()) if id(v) in column_of]
        for row in constraints
    ]
    algebra = Algebra(
        model.model().name,
        _space(variables, [names[i] for i in order]),
        formulas,
        Rows(
            [side.name for side in sides],
            matrix_of(bodies, len(formulas)),
            np.array([body.constant for body in bodies]),
            np.array([side.lower for side in sides]),
            np.array([side.upper for side in sides]),
            np.ones(len(sides)),
            *as_switches(switches),
        ),
        Sums(
            [objective.name for objective in objectives],
            matrix_of(oriented, len(formulas)),
            np.array([goal.constant for goal in oriented]),
        ),
        [read_sos(sos, column_of) for sos in sets],
        _hints(model, variables, constraints),
        [addresses[i] for i in order],
    )
    space = algebra.space
    is_empty = np.ceil(space.lower - INTEGRALITY) > np.floor(space.upper + INTEGRALITY)
    for column in np.flatnonzero(space.is_integer & is_empty):
        contradiction = f"the bounds of '{space.names[column]}' allow no whole number"
    for column in np.flatnonzero(space.lower > space.upper):
        contradiction = f"the lower bound of '{space.names[column]}' exceeds its upper bound"
    keys = [side.key for side in sides]
    gathered = simplifier.nodes_at(tape.gathered)
    return Reading(algebra, variables, constraints, keys, offsets, contradiction, gathered)


def as_switches(indicators: list[list[int]]) -> tuple[Indices, dict[int, list[int]]]:
    """The ``switches`` and ``parents`` of rows, from the columns of their Disjuncts' binaries."""
    innermost = np.array([columns[0] if columns else -1 for columns in indicators], int)
    return innermost, {columns[0]: columns[1:] for columns in indicators if len(columns) > 1}


def _violation(side: _Side, body: FormulaStep, simplifier: Simplifier) -> str | None:
    """Describe a constant row's violation, relative to its largest term if it has several."""
    excess = max(side.lower - body.constant, body.constant - side.upper)
    bound = side.lower if math.isfinite(side.lower) else side.upper
    sizes = [abs(term) for term in (bound, *simplifier.constant_terms(side.position)) if term]
    is_violated = excess > FEASIBILITY * (max(sizes) if len(sizes) > 1 else 1.0)
    return f"'{side.name}' is violated by {excess:.3g}" if is_violated else None


def _record(tape: Tape, component: Component, expression: Expression) -> int:
    try:
        return tape.record(expression)
    except UnsupportedExpressionError as error:
        raise ValueError(
            f"In '{component.name}', {error}. Write it with variables and algebraic functions."
        ) from None
    except (ArithmeticError, TypeError, ValueError):
        raise checks.not_finite(component) from None


def _sides(tape: Tape, row: Row, name: str) -> list[_Side]:
    """Record a constraint on the tape, as two rows if it is two-sided.

    Pyomo's SCIP interface shifts only one side by the constant in the body, and so solves
    another problem without a word.
    """
    low, body, high = bounded_form(row)
    lower, upper = checks.bound(row, low, -math.inf), checks.bound(row, high, math.inf)
    position, key = _record(tape, row, body), _key(name)
    if math.isinf(lower) and math.isinf(upper):
        is_ranged = isinstance(getattr(row, "expr", None), RangedExpression)
        return [] if is_ranged else [_Side(key, name, row, position, lower, upper)]
    if lower == upper or math.isinf(lower) or math.isinf(upper):
        return [_Side(key, name, row, position, lower, upper)]
    return [
        _Side(key, name, row, position, lower, math.inf),
        _Side(f"upper_side{index_repr(key)}", name, row, position, -math.inf, upper),
    ]


def _key(name: str) -> str:
    is_reserved = name.startswith(RESERVED) and name.partition(".")[0].partition("[")[0] in RESERVED
    return f"user_{name}" if is_reserved else name


def _minimised(body: FormulaStep, objective: Goal, offset: float) -> FormulaStep:
    """The objective in minimised form, less its offset, which would cost the subsolver digits."""
    sign = int(objective.sense)
    coefficients = tuple(np.multiply(sign, body.coefficients).tolist())
    return body._replace(coefficients=coefficients, constant=sign * (body.constant - offset))


def _space(variables: list[Variable], names: list[str]) -> DesignSpace:
    keys = list(map(internals.bounds_key, variables))
    firsts = dict(zip(keys[::-1], variables[::-1], strict=True))
    domains = {key: checks.domain_of(firsts[key]) for key in dict.fromkeys(keys)}
    lower, upper, is_integer = np.array([domains[key] for key in keys], float).reshape(-1, 3).T
    return DesignSpace(
        names,
        lower.copy(),
        upper.copy(),
        is_integer.astype(bool),
        np.array([variable.value for variable in variables], dtype=float),
        np.ones(len(names)),
    )


def read_sos(sos: Component, column_of: dict[int, int]) -> Sos:
    members = [
        SosMember(
            v.name, float(value(weight)), column_of.get(id(v)), float(v.value) if v.fixed else 0
        )
        for v, weight in sos.get_items()
    ]
    if sos.level > 2:
        raise ValueError(
            f"The SOSConstraint '{sos.name}' has level {sos.level}, and solvers take only 1 or 2. "
            "Model it with binary variables."
        )
    if not all(math.isfinite(member.weight) for member in members):
        raise ValueError(f"The SOSConstraint '{sos.name}' has a weight that is NaN or infinite.")
    return Sos(sos.name, int(sos.level), members)


def _hints(
    model: Model, variables: list[Variable], constraints: list[Row]
) -> dict[str, SuffixHint]:
    hints: dict[str, SuffixHint] = {}
    for suffix in model.component_objects(Suffix, active=True):
        name, is_numeric = suffix.local_name, suffix.datatype is not None
        if suffix.export_enabled() and is_numeric and name not in (*RESERVED, "scaling_factor"):
            hint = hints.setdefault(name, SuffixHint(int(suffix.datatype), {}, {}))
            for entries, targets in zip(hint[1:], (variables, constraints), strict=True):
                for index, target in enumerate(targets):
                    entry = suffix.get(target, suffix.get(target.parent_component()))
                    if entry is not None:
                        entries[index] = entry
    return {name: hint for name, hint in hints.items() if hint.for_variables or hint.for_rows}
