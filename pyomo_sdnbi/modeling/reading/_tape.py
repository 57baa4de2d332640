"""Flatten Pyomo expressions into a tape of elementary operations.

A tape names no Pyomo object, so two clones of one model give equal tapes and can share one
compilation. Mutable Params and fixed variables become parameters of the tape.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from pyomo.common.numeric_types import native_types
from pyomo.core import expr as pyomo_expr
from pyomo.core import is_potentially_variable, value
from pyomo.core.base.external import PythonCallbackFunction
from pyomo.core.base.var import ScalarVar, VarData
from pyomo.core.expr import numeric_expr
from pyomo.core.expr.numvalue import NonNumericValue

from .._types import Component, Expression, Variable
from .._watch import watched
from ..algebra import OPERATORS
from ..pyomo_tools import internals

#: ``(operation, *operands)``. Operands are positions on the tape, but for the leaves
#: ``("constant", number)``, ``("variable", index)`` and ``("parameter", index)``, and the
#: first two of ``("external", index, level of nesting, *arguments)``. The leaf
#: ``("terms", coefficients, positions)`` is a weighted sum of variables.
TapeStep = tuple[Any, ...]

_OPERATIONS: tuple[tuple[type, str], ...] = (
    (pyomo_expr.SumExpression, "sum"),
    (pyomo_expr.ProductExpression, "product"),
    (pyomo_expr.DivisionExpression, "division"),
    (pyomo_expr.PowExpression, "power"),
    (pyomo_expr.NegationExpression, "negation"),
    (pyomo_expr.UnaryFunctionExpression, "function"),
    (numeric_expr.MaxExpression, "max"),
    (numeric_expr.MinExpression, "min"),
    (pyomo_expr.Expr_ifExpression, "Expr_if"),
    (pyomo_expr.EqualityExpression, "=="),
    (pyomo_expr.NotEqualExpression, "!="),
    (pyomo_expr.InequalityExpression, "inequality"),
    (pyomo_expr.RangedExpression, "range"),
    (pyomo_expr.ExternalFunctionExpression, "external"),
)


_VARIABLES, _NUMBERS = {VarData, ScalarVar}, {float, int, np.float64, np.int64}
#: A quadratic with so many terms, and so many for each first factor, is read as a matrix.
_LONG_SUM, _DENSE_ROW = 50, 8


class UnsupportedExpressionError(ValueError):
    """Part of a model is not algebra that can be recorded."""


class ExternalCall:
    """One use of an external function, as a function of its numeric arguments."""

    def __init__(self, node: Expression, columns: list[int], is_free: list[bool]) -> None:
        self.function = function = internals.function_of(node)
        self.is_compiled = not isinstance(function, PythonCallbackFunction)
        #: Where each numeric argument stands among all of them.
        self.columns = columns
        self.is_free = is_free
        self.arguments = list(node.args)
        self._is_fixed = [True] * len(self.arguments)
        for column, free in zip(columns, is_free, strict=True):
            self._is_fixed[column] = not free
        #: The highest derivative that the function can give.
        self.order = 2
        given = internals.declaration_of(function)
        if not self.is_compiled and "fgh" not in given:
            self.order = 0 if "gradient" not in given else 1 if "hessian" not in given else 2

    def evaluate(
        self, numbers: list[float], order: int
    ) -> tuple[float, Sequence[float], Sequence[float]]:
        for column, number in zip(self.columns, numbers, strict=True):
            self.arguments[column] = number
        return self.function.evaluate_fgh(self.arguments, self._is_fixed, order)


class Tape:
    """The operations of the expressions recorded so far, each shared subtree once."""

    def __init__(
        self,
        factor: Callable[[Component], float] | None = None,
        gathers_terms: bool = False,
        frees_inputs: bool = False,
    ) -> None:
        """``factor`` gives each variable's scaling factor: the tape works in scaled variables.

        With ``gathers_terms``, the plain terms of a linear expression become one step, and those of
        a dense quadratic one for each row of its matrix. With ``frees_inputs``, mutable Params and
        fixed variables are variables of the tape.
        """
        self._factor, self._gathers_terms, self._frees_inputs = factor, gathers_terms, frees_inputs
        self.steps: list[TapeStep] = []
        #: Per step, how many variable leaves lie under it, counted with repeats.
        self.widths: list[float] = []
        self.variables: list[Variable] = []
        self.parameters: list[Expression] = []
        self.external_calls: list[ExternalCall] = []
        #: The positions of those rows, each the product of a variable and a weighted sum.
        self.gathered: list[int] = []
        #: The steps that depend on external calls, and how deeply those are nested.
        self._levels: dict[int, int] = {}
        self._named: list[tuple[Expression, Expression]] = []
        self._fixed: list[Variable] = []
        self._exponents: list[tuple[Expression, float]] = []
        self._positions: dict[int, int] = {}
        self._constants: dict[float, int] = {}
        self._operations: dict[type, str] = {}
        self._roots: list[Expression] = []  # keeps the ids in _positions from being reused

    def record(self, expression: Expression) -> int:
        """Add an expression and return its position. Nesting of any depth is fine."""
        self._roots.append(expression)
        positions = self._positions
        stack: list[tuple[Expression, Iterator[Expression], list[int]]] = []
        node, arguments, operands = None, iter((expression,)), []
        while True:
            for child in arguments:
                if child.__class__ in native_types:
                    operands.append(self._constant(child))
                elif id(child) in positions:
                    operands.append(positions[id(child)])
                elif child.is_expression_type():
                    if child.__class__ not in self._operations:
                        self._operations[child.__class__] = _operation_name(child)
                    stack.append((node, arguments, operands))
                    node, arguments, operands = child, iter(operands_of(child)), []
                    if self._gathers_terms and child.__class__ is pyomo_expr.LinearExpression:
                        arguments, operands = self._gather_terms(child)
                    elif child.__class__ is pyomo_expr.SumExpression and child.nargs() >= _LONG_SUM:
                        arguments, operands = self._gather_products(child)
                    break
                else:
                    positions[id(child)] = position = self._leaf(child)
                    operands.append(position)
            else:
                if not stack:
                    return operands[0]
                positions[id(node)] = position = self._operation(node, operands)
                node, arguments, operands = stack.pop()
                operands.append(position)

    def _gather_terms(self, linear: Expression) -> tuple[Iterator[Expression], list[int]]:
        """Record the terms that are a number times a free variable. Returns the others, and it."""
        known, coefficients, positions, others = self._positions, [], [], []
        monomial = pyomo_expr.MonomialTermExpression
        for term in watched(terms) if len(terms := linear.args) >= _LONG_SUM else terms:
            number, variable = term.args if term.__class__ is monomial else (1.0, term)
            is_plain = variable.__class__ in _VARIABLES and number.__class__ in _NUMBERS
            if not (is_plain and number) or variable.fixed:
                others.append(term)
                continue
            coefficients.append(number)
            positions.append(known.get(id(variable)) or self._variable(variable))
        step = ("terms", list(map(float, coefficients)), positions)
        return iter(others), [self._append(step, len(positions))] if positions else []

    def _gather_products(self, total: Expression) -> tuple[Iterator[Expression], list[int]]:
        """Record a dense quadratic as ``Σ x[i] * (Q[i] · x)``. Returns the other terms, and it."""
        rows: dict[int, dict[int, float]] = defaultdict(dict)
        variables, others = dict[int, Variable](), []
        for term in watched(total.args) if self._gathers_terms else ():
            if (factors := _as_product(term, not self._frees_inputs)) is None:
                others.append(term)
                continue
            number, first, second = factors
            variables[id(first)], variables[id(second)] = first, second
            rows[id(first)][id(second)] = number
        count = sum(map(len, rows.values()))
        has_repeats = count + len(others) < total.nargs()
        if has_repeats or count < max(_LONG_SUM, _DENSE_ROW * len(rows)):
            return watched(total.args), []
        places = {key: self._variable(variable) for key, variable in variables.items()}
        products = []
        for key, row in rows.items():
            terms = ("terms", list(row.values()), list(map(places.__getitem__, row)))
            products.append(self._apply("product", places[key], self._append(terms, len(row))))
            self.gathered += products[-1:] if len(row) > 1 else []
        return watched(others), products

    def _variable(self, variable: Variable) -> int:
        if id(variable) not in self._positions:
            self._positions[id(variable)] = self._leaf(variable)
        return self._positions[id(variable)]

    def scaled(self, position: int, factor: float) -> int:
        return position if factor == 1 else self._apply("product", self._constant(factor), position)

    def is_current(self) -> bool:
        """Whether recording the same expressions again would give this tape."""
        return (
            all(named.arg(0) is body for named, body in self._named)
            and not any(variable.fixed for variable in self.variables)
            and all(variable.fixed for variable in self._fixed)
            and all(value(exponent) == number for exponent, number in self._exponents)
        )

    def _append(self, step: TapeStep, width: float = 0.0) -> int:
        self.steps.append(step)
        self.widths.append(width)
        return len(self.steps) - 1

    def _apply(self, operation: str, *operands: int) -> int:
        position = self._append((operation, *operands), sum(map(self.widths.__getitem__, operands)))
        if self._levels and (level := self._level(operands)):
            self._levels[position] = level
        return position

    def _level(self, operands: Sequence[int]) -> int:
        return max((self._levels.get(operand, 0) for operand in operands), default=0)

    def _external(self, node: Expression, operands: list[int]) -> int:
        widths, level = [self.widths[operand] for operand in operands], self._level(operands)
        step = ("external", len(self.external_calls), level, *operands)
        self.external_calls.append(ExternalCall(node, _columns(node), [w > 0 for w in widths]))
        position = self._append(step, sum(widths))
        self._levels[position] = level + 1
        return position

    def _constant(self, number: Expression) -> int:
        if number is None or isinstance(number, str | complex):
            raise UnsupportedExpressionError(f"an expression holds {number!r} in place of a number")
        if number not in self._constants:
            self._constants[number] = self._append(("constant", float(number)))
        return self._constants[number]

    def _leaf(self, leaf: Expression) -> int:
        if leaf.is_logical_type() and not leaf.is_fixed():
            raise UnsupportedExpressionError(f"the logical value '{leaf}' is not algebraic")
        if not (leaf.is_numeric_type() or leaf.is_logical_type()):
            raise UnsupportedExpressionError(f"the {type(leaf).__name__} '{leaf}' is not a number")
        is_variable = leaf.is_variable_type()
        if not is_variable and (leaf.is_constant() or not leaf.is_parameter_type()):  # as a unit is
            return self._constant(value(leaf))
        if (is_variable and not leaf.fixed) or (self._frees_inputs and leaf.is_numeric_type()):
            self.variables.append(leaf)
            position = self._append(("variable", len(self.variables) - 1), 1.0)
            return self.scaled(position, 1 / self._factor(leaf)) if self._factor else position
        self._fixed += [leaf] if is_variable else []
        self.parameters.append(leaf)
        return self._append(("parameter", len(self.parameters) - 1))

    def _operation(self, node: Expression, operands: list[int]) -> int:
        operation = self._operations[node.__class__]
        if operation == "named":
            self._named.append((node, node.arg(0)))
            return operands[0]
        if operation == "external":
            return self._external(node, operands)
        if operation in ("function", "inequality", "range"):
            operation = operation_of(node)
        elif operation == "power" and self._is_parametric(operands[1]):
            # With a symbolic p, the second derivative of x**p at x = 0 is NaN even for p = 1.
            exponent = value(node.arg(1))
            self._exponents.append((node.arg(1), exponent))
            operands[1] = self._constant(exponent)
        return self._apply(operation, *operands)

    def _is_parametric(self, position: int) -> bool:
        return not self.widths[position] and self.steps[position][0] != "constant"


def _as_product(term: Expression, takes_params: bool) -> tuple[float, Variable, Variable] | None:
    """The nonzero coefficient and the two free variables of a term such as ``2 * x * y``."""
    if term.__class__ is not pyomo_expr.ProductExpression:
        return None
    number, (first, second) = 1.0, term.args
    if first.__class__ is pyomo_expr.MonomialTermExpression:
        number, first = first.args
    elif second.__class__ is pyomo_expr.MonomialTermExpression:
        number, second = second.args
    elif second.__class__ is pyomo_expr.ProductExpression and not is_potentially_variable(first):
        number, (first, second) = first, second.args
    are_variables = first.__class__ in _VARIABLES and second.__class__ in _VARIABLES
    if not are_variables or first.fixed or second.fixed:
        return None
    if takes_params and number.__class__ not in _NUMBERS:
        number = value(number, exception=False)
    return (float(number), first, second) if number and number.__class__ in _NUMBERS else None


def _columns(call: Expression) -> list[int]:
    """The positions of an external call's numeric arguments, without a callback's trailing id."""
    count = len(call.args) - isinstance(internals.function_of(call), PythonCallbackFunction)
    return [i for i in range(count) if not isinstance(call.arg(i), str | bytes | NonNumericValue)]


def operands_of(node: Expression) -> Sequence[Expression]:
    if isinstance(node, pyomo_expr.ExternalFunctionExpression):
        return [node.arg(i) for i in _columns(node)]
    return node.args


def operation_of(node: Expression) -> str:
    """The name of a node's operation. Raises ``UnsupportedExpressionError``."""
    kind = _operation_name(node)
    if kind == "inequality":
        return "<" if node.strict else "<="
    if kind == "range":
        return " ".join("<" if strict else "<=" for strict in node.strict)
    if kind == "function" and (kind := node.getname()) not in OPERATORS:
        raise UnsupportedExpressionError(f"the function '{kind}' is not supported")
    return kind


def _operation_name(node: Expression) -> str:
    if node.is_named_expression_type():
        return "named"
    for kind, name in _OPERATIONS:
        if isinstance(node, kind):
            return name
    raise UnsupportedExpressionError(f"'{node.getname()}' ({type(node).__name__}) is not supported")
