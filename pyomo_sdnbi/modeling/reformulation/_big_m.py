"""Apply big-M so that a Disjunct that is not chosen restricts nothing.

Big-M keeps each row in the model, so a root or a logarithm would confine its argument everywhere.
Such an argument is replaced by a new variable, which equals it only while the Disjunct is chosen.
Otherwise that variable can rest at a value in the domain, and M is estimated for that value.
"""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable, Collection

import numpy as np
from pyomo.core import Block, Constraint, ConstraintList, Integers, VarList, value
from pyomo.core.expr import (
    DivisionExpression,
    ExternalFunctionExpression,
    PowExpression,
    UnaryFunctionExpression,
    replace_expressions,
)
from pyomo.core.expr.numvalue import is_fixed
from pyomo.repn import generate_standard_repn

from .._types import Component, Expression, Model, Row, Variable
from ..algebra import ARGUMENT, AT_REST, OPERATORS, Interval
from ..pyomo_tools import active, add_unique, apply_big_m
from ._conditional_uses import DisjunctNesting, if_selected, uses, value_range

#: Shares of an argument's range at which a function is tried, the preferred one first.
_PROBES = (0.618, 0.9, 0.382, 0.1, 1.0, 0.0)
#: A share of that range. An external function's argument stays this far inside its domain, so that
#: finite differences can be taken.
_EDGE = 1e-4


def is_whole(expression: Expression) -> bool:
    if getattr(expression, "is_logical_type", bool)():
        return False
    form = generate_standard_repn(expression, quadratic=False)
    return (
        form.is_linear()
        and all(variable.is_integer() for variable in form.linear_vars)
        and all(float(number).is_integer() for number in (form.constant, *form.linear_coefs))
    )


def _probe(low: float, high: float, share: float) -> float:
    """The point at ``share`` of a range. An infinite end is put 10 past zero and the other end."""
    first = low if low > -math.inf else min(high, 0.0) - 10
    last = high if high < math.inf else max(low, 0.0) + 10
    return first + share * (last - first)


def _with(node: Expression, operands: dict[int, Expression]) -> Expression:
    return node.create_node_with_local_data(
        tuple(operands.get(i, operand) for i, operand in enumerate(node.args))
    )


def _value_with(node: Expression, numbers: dict[int, float]) -> float:
    """Evaluate a node with some operands replaced by ``numbers``, or NaN where it is undefined."""
    try:
        return float(value(_with(node, numbers), exception=False))
    except Exception:  # an external function may raise anything
        return math.nan


def _sampled_ranges(call: Expression) -> dict[int, Interval]:
    """Estimate an external function's domain by sampling: a range for each argument at risk.

    With one variable argument, the domain is taken to be an interval, whose ends bisection finds.
    """
    ranges = {i: value_range(a) for i, a in enumerate(call.args) if not is_fixed(a)}

    def has_value(shares: dict[int, float]) -> bool:
        return math.isfinite(_value_with(call, {i: _probe(*ranges[i], shares[i]) for i in ranges}))

    corners = ({j: float((i == j) == up) for j in ranges} for i in (-1, *ranges) for up in (0, 1))
    if not ranges or all(map(has_value, corners)):
        return {}
    i, *others = ranges
    if others or not (valid := [share for share in _PROBES if has_value({i: share})]):
        return ranges
    ends = list(ranges[i])
    for side, inside in enumerate((min(valid), max(valid))):
        outside = float(side)
        while abs(outside - inside) > _EDGE / 10:
            middle = (inside + outside) / 2
            inside, outside = (middle, outside) if has_value({i: middle}) else (inside, middle)
            ends[side] = _probe(*ranges[i], inside + (-_EDGE if side else _EDGE))
    return {i: (ends[0], ends[1])}


def _ranges_at_risk(node: Expression) -> dict[int, Interval]:
    """By position, the operands that can leave a function's domain, and their ranges within it."""
    if isinstance(node, ExternalFunctionExpression):
        return _sampled_ranges(node)
    if isinstance(node, DivisionExpression | PowExpression):
        name = "power" if isinstance(node, PowExpression) else "division"
    else:
        name = node.getname() if isinstance(node, UnaryFunctionExpression) else ""
    if name not in OPERATORS or OPERATORS[name].domain is None:
        return {}
    spans = [*map(value_range, node.args)]
    domain = OPERATORS[name].domain_at_risk(spans)
    if domain is None or not getattr(node.arg(domain.operand), "is_potentially_variable", bool)():
        return {}
    ends = domain.low, domain.high
    if is_whole(node.arg(domain.operand)):
        ends = domain.preimage(1.0, 0.0, is_integer=True)
    low, high = np.clip(spans[domain.operand], *ends).tolist()
    if ends[0] > ends[1] or (low == high and low in domain[1:3] and domain.is_open):
        low = high = 0.5  # the argument cannot equal this, so its Disjunct cannot be chosen
    return {domain.operand: (low, high)}


def is_defined_throughout(expression: Expression) -> bool:
    """Whether an expression is defined wherever its variables are within their bounds."""
    return not any(uses(expression, _ranges_at_risk, descend=False))


class _ArgumentRewriter:
    def __init__(self, model: Model, own_rows: Collection[int]) -> None:
        self._nesting, self._own_rows = DisjunctNesting(model), set(own_rows)
        #: By id, the value of each new variable and of its function, while they are at rest.
        self._at_rest: dict[int, float] = {}
        self._blocks: dict[int, Model] = {}
        #: Each new variable, with the row that it is used in.
        self._variables: list[tuple[Row, Variable]] = []
        self._made: dict[int, Expression] = {}
        #: The ids of the rows that hold at any values while their Disjuncts are not chosen.
        self._need_no_m: set[int] = set()
        rows = [row for row in active(model, Constraint) if self._nesting.disjuncts(row)]
        while rows:
            rows += self._free_arguments(rows.pop())
        if self._variables:
            pins = add_unique(model, AT_REST, ConstraintList())
        for row, variable in self._variables:
            self._pin(row, variable, pins)

    def _free_arguments(self, row: Row) -> list[Row]:
        """Give a row's outermost risky functions new arguments. Returns the rows to revisit."""
        found = list(
            uses(row.expr, lambda n: id(n) not in self._made and _ranges_at_risk(n), False)
        )
        if not found:
            return []
        disjuncts = self._nesting.disjuncts(row)
        switches = [disjunct.binary_indicator_var for disjunct in disjuncts]
        if self._is_ruled_out(row):
            row.deactivate()
            return []
        block, new, links = self._block(disjuncts[0]), dict[int, Expression](), []
        arguments: dict[int, dict[int, Variable]] = {}
        for node, branches in found:
            if branches is None:
                new.setdefault(id(node), 1.0)
                continue
            if id(node) not in arguments:
                arguments[id(node)], new[id(node)] = self._with_variables(node, block)
                self._variables += [(row, variable) for variable in arguments[id(node)].values()]
            for i, variable in arguments[id(node)].items():
                difference = if_selected(node.arg(i) - variable, branches)
                links.append(link := block.links.add(difference == 0))
                if not np.isfinite(value_range(node.arg(i))).all():
                    link.set_value(math.prod(switches) * difference == 0)
                    self._need_no_m.add(id(link))
        row.set_value(replace_expressions(row.expr, new))
        return [row, *links]

    def _is_ruled_out(self, row: Row) -> bool:
        switches = (disjunct.binary_indicator_var for disjunct in self._nesting.disjuncts(row))
        return any(switch.fixed and switch.value == 0 for switch in switches)

    def _pin(self, row: Row, variable: Variable, pins: Component) -> None:
        """Fix an argument variable while its Disjunct is off, if M can be estimated at that value.

        Left free, it draws a local solver to the edge of the domain, where slopes are infinite.
        """
        if np.isfinite(value_range(self.at_rest(row))).all():
            self._own_rows.discard(id(row))
            rest = self._at_rest[id(variable)]
            for disjunct in self._nesting.disjuncts(row):
                for sign, end in zip((-1, 1), variable.bounds, strict=True):
                    if end is not None:
                        reach = abs(end - rest) * disjunct.binary_indicator_var
                        pins.add(sign * (variable - rest) <= reach)

    def _block(self, disjunct: Component) -> Model:
        if id(disjunct) not in self._blocks:
            self._blocks[id(disjunct)] = block = add_unique(disjunct, "_moo_domains", Block())
            block.links = ConstraintList()
            block.add_component(ARGUMENT, VarList())
        return self._blocks[id(disjunct)]

    def _with_variables(
        self, node: Expression, block: Model
    ) -> tuple[dict[int, Variable], Expression]:
        """Create a variable for each operand at risk. Returns them and the rewritten function."""
        ranges = _ranges_at_risk(node)
        variables = {i: block.component(ARGUMENT).add() for i in ranges}
        whole = {i for i, (low, high) in ranges.items() if high - low > 1 and is_whole(node.arg(i))}
        others = {i: 1.0 for i, a in enumerate(node.args) if not is_fixed(a)}
        for share in _PROBES:
            rest = {i: _probe(*ranges[i], share) for i in ranges}
            rest |= {i: float(round(rest[i])) for i in whole}
            if math.isfinite(level := _value_with(node, others | rest)):
                break
        for i, variable in variables.items():
            variable.bounds, variable.value = ranges[i], rest[i]
            if i in whole:
                variable.domain = Integers
            self._at_rest[id(variable)] = rest[i]
        function = _with(node, variables)
        self._made[id(function)] = function
        if others.keys() <= ranges.keys():
            self._at_rest[id(function)] = level
        return variables, function

    def at_rest(self, row: Row) -> Expression:
        """The body for which M is estimated: the row's, with new variables at their off values."""
        if id(row) in self._need_no_m:
            return 0.0
        return replace_expressions(row.body, self._at_rest) if self._at_rest else row.body

    def corrected(
        self, row: Row, m: tuple[Expression, Expression], estimate: Callable[[], Interval]
    ) -> tuple[Expression, Expression]:
        """Widen a row's lower and upper M where the given pair could cut off feasible designs."""
        below, above = m
        # The user's M was not chosen for a row of ours, and has no say on one that never holds.
        if id(row) not in self._own_rows or self._is_ruled_out(row):
            with contextlib.suppress(Exception):
                least, most = estimate()
                below = min(value(below), least - row.lb) if row.has_lb() else below
                above = max(value(above), most - row.ub) if row.has_ub() else above
        # M counts once for each Disjunct that is off, so it must never tighten a nested row.
        if len(self._nesting.disjuncts(row)) > 1:
            below = 0.0 if row.has_lb() and value(below) > 0 else below
            above = 0.0 if row.has_ub() and value(above) < 0 else above
        return below, above


def relax_disjuncts(model: Model, own_rows: Collection[int]) -> None:
    """Apply domain-safe big-M in place. ``own_rows`` holds the ids of the user's constraints."""
    rewriter = _ArgumentRewriter(model, own_rows)
    apply_big_m(model, rewriter.at_rest, rewriter.corrected)
