"""Flatten Pyomo expressions into a tape of elementary operations.

A tape names no Pyomo object, so two clones of one model give equal tapes and can share one
compilation. Mutable Params and fixed variables become parameters of the tape.
"""

from __future__ import annotations

from typing import Any

from pyomo.common.numeric_types import native_types
from pyomo.core import expr as pyomo_expr
from pyomo.core import value
from pyomo.core.expr import numeric_expr

#: ``(operation, *operands)``. Operands are positions on the tape, but for the leaves
#: ``("constant", number)``, ``("variable", index)`` and ``("parameter", index)``.
Step = tuple[Any, ...]

_OPERATIONS: tuple[tuple[type, str], ...] = (
    (pyomo_expr.SumExpression, "sum"),
    (pyomo_expr.ProductExpression, "product"),
    (pyomo_expr.DivisionExpression, "division"),
    (pyomo_expr.PowExpression, "power"),
    (pyomo_expr.NegationExpression, "negation"),
    (pyomo_expr.UnaryFunctionExpression, "function"),
    (numeric_expr.MaxExpression, "max"),
    (numeric_expr.MinExpression, "min"),
    (pyomo_expr.Expr_ifExpression, "if"),
    (pyomo_expr.EqualityExpression, "=="),
    (pyomo_expr.NotEqualExpression, "!="),
    (pyomo_expr.InequalityExpression, "inequality"),
    (pyomo_expr.RangedExpression, "range"),
)


class UnsupportedExpressionError(ValueError):
    """The embedded solvers cannot translate part of a model."""


class Tape:
    """The operations of the expressions recorded so far, each shared subtree once."""

    def __init__(self) -> None:
        self.steps: list[Step] = []
        #: Per step, how many variable leaves lie under it, counted with repeats.
        self.widths: list[float] = []
        self.variables: list[Any] = []
        self.parameters: list[Any] = []
        self._named: list[tuple[Any, Any]] = []
        self._fixed: list[Any] = []
        self._exponents: list[tuple[Any, float]] = []
        self._positions: dict[int, int] = {}
        self._constants: dict[float, int] = {}
        self._operations: dict[type, str] = {}
        self._roots: list[Any] = []  # keeps the ids in _positions from being reused

    def record(self, expression: Any) -> int:
        """Add an expression and return its position. Nesting of any depth is fine."""
        self._roots.append(expression)
        positions = self._positions
        stack: list[tuple[Any, Any, list[int]]] = []
        node, arguments, operands = None, iter((expression,)), []
        while True:
            for child in arguments:
                if child.__class__ in native_types:
                    operands.append(self._constant(child))
                elif id(child) in positions:
                    operands.append(positions[id(child)])
                elif child.is_expression_type():
                    stack.append((node, arguments, operands))
                    node, arguments, operands = child, iter(child.args), []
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

    def is_current(self) -> bool:
        """Whether recording the same expressions again would give this tape."""
        return (
            all(named.arg(0) is body for named, body in self._named)
            and not any(variable.fixed for variable in self.variables)
            and all(variable.fixed for variable in self._fixed)
            and all(value(exponent) == number for exponent, number in self._exponents)
        )

    def _append(self, step: Step, width: float = 0.0) -> int:
        self.steps.append(step)
        self.widths.append(width)
        return len(self.steps) - 1

    def _apply(self, operation: str, *operands: int) -> int:
        return self._append((operation, *operands), sum(map(self.widths.__getitem__, operands)))

    def _constant(self, number: Any) -> int:
        if number is None or isinstance(number, str):
            raise UnsupportedExpressionError(f"an expression holds {number!r} in place of a number")
        if number not in self._constants:
            self._constants[number] = self._append(("constant", float(number)))
        return self._constants[number]

    def _leaf(self, leaf: Any) -> int:
        if leaf.is_logical_type():
            raise UnsupportedExpressionError(f"the logical value '{leaf}' is not algebraic")
        if leaf.is_variable_type():
            if not leaf.fixed:
                self.variables.append(leaf)
                return self._append(("variable", len(self.variables) - 1), 1.0)
            self._fixed.append(leaf)
        elif leaf.is_constant() or not leaf.is_parameter_type():  # such as a unit
            return self._constant(value(leaf))
        self.parameters.append(leaf)
        return self._append(("parameter", len(self.parameters) - 1))

    def _operation(self, node: Any, operands: list[int]) -> int:
        kind = node.__class__
        if kind not in self._operations:
            self._operations[kind] = _operation_name(node)
        operation = self._operations[kind]
        if operation == "named":
            self._named.append((node, node.arg(0)))
            return operands[0]
        if operation == "function":
            operation = node.getname()
        elif operation == "inequality":
            operation = "<" if node.strict else "<="
        elif operation == "range":
            low, high = ("<" if strict else "<=" for strict in node.strict)
            operands = [self._apply(low, *operands[:2]), self._apply(high, *operands[1:])]
            operation = "product"
        elif operation == "power" and self._is_parametric(operands[1]):
            # With a symbolic p, the second derivative of x**p at x = 0 is NaN even for p = 1.
            exponent = value(node.arg(1))
            self._exponents.append((node.arg(1), exponent))
            operands[1] = self._constant(exponent)
        return self._apply(operation, *operands)

    def _is_parametric(self, position: int) -> bool:
        return not self.widths[position] and self.steps[position][0] != "constant"


def _operation_name(node: Any) -> str:
    if node.is_named_expression_type():
        return "named"
    for kind, name in _OPERATIONS:
        if isinstance(node, kind):
            return name
    raise UnsupportedExpressionError(f"'{node.getname()}' ({type(node).__name__}) is not supported")
