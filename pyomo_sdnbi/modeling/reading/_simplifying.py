"""Turn a tape into formulas, with Params and fixed variables at their present values.

What is then constant is folded, and what is linear is gathered. So a term that a zero switches
off is gone, and a model is linear just when no step is left.
"""

from __future__ import annotations

import heapq
import itertools
import math
from collections.abc import Iterable, Sequence

from pyomo.core import value

from .._tolerances import CANCELLED
from .._watch import check_in, watched
from ..algebra import (
    OPERATORS,
    External,
    FormulaBuilder,
    Formulas,
    FormulaStep,
    FunctionCall,
    linear_step,
)
from ._tape import Tape

#: Pairs of a coefficient and a position on the tape.
_Terms = list[tuple[float, int]]
_SUMS_BETWEEN_CHECKS = 2000


class Simplifier:
    def __init__(self, tape: Tape, columns: Sequence[int], parameters: Sequence[float]) -> None:
        """``columns`` holds the place in a design of each of the tape's variables."""
        self._tape = tape
        self._builder = FormulaBuilder(len(columns))
        #: Each position on the tape is a number, a linear combination, or else a node of its own.
        self._numbers: dict[int, float] = {}
        self._linear: dict[int, _Terms] = {}
        self._nodes: dict[int, int] = {}
        self._externals: dict[int, External] = {}
        for position, step in enumerate(watched(tape.steps)):
            if (operation := step[0]) == "variable":
                self._nodes[position] = columns[step[1]]
            elif operation == "constant":
                self._numbers[position] = step[1]
            elif operation == "parameter":
                self._numbers[position] = parameters[step[1]]
            elif operation == "terms":
                continue
            elif isinstance(folded := self._fold(operation, list(step[1:])), float):
                self._numbers[position] = folded
            elif folded is not None:
                self._linear[position] = folded

    def _fold(self, operation: str, operands: list[int]) -> float | _Terms | None:
        """Fold a step into a number or a linear combination, or ``None`` if it is nonlinear."""
        numbers = [*map(self._numbers.get, operands[2:] if operation == "external" else operands)]
        known = [number for number in numbers if number is not None]
        if operation in ("sum", "negation"):
            sign = 1.0 if operation == "sum" else -1.0
            is_number = len(known) == len(numbers)
            return sign * sum(known) if is_number else [(sign, i) for i in operands]
        if len(known) == len(numbers):
            if operation == "external":
                return self._call(operands[0]).on_numbers(*known)
            return OPERATORS[operation].at(*known)
        if operation == "product" and known:
            return [(known[0], operands[numbers.index(None)])] if known[0] else 0.0
        if operation == "division" and numbers[1] is not None:
            return [(1 / numbers[1] if numbers[1] else math.nan, operands[0])]
        if operation == "division" and numbers[0] == 0:
            return 0.0
        if operation == "power" and numbers[1] in (0, 1):
            return [(1.0, operands[0])] if numbers[1] else 1.0
        if operation == "Expr_if" and numbers[0] is not None:
            branch = operands[1 if numbers[0] else 2]
            return self._numbers.get(branch, [(1.0, branch)])
        return None

    def _call(self, index: int) -> FunctionCall:
        call = self._tape.external_calls[index]
        if id(call.function) not in self._externals:
            self._externals[id(call.function)] = External(call.function)
        external = self._externals[id(call.function)]
        given = call.arguments[: len(call.arguments) - external.is_python]
        texts = (None if i in call.columns else value(item) for i, item in enumerate(given))
        return FunctionCall(external, tuple(texts))

    def constant_terms(self, root: int) -> list[float]:
        """The summands of an expression that has no free variable."""
        stack, found = [root], []
        while stack:
            operation, *operands = self._tape.steps[position := stack.pop()]
            if operation in ("sum", "negation"):
                stack += operands
            elif position in self._numbers:
                found.append(self._numbers[position])
        return found

    def offset(self, root: int) -> float:
        """An expression's additive constant, leaving out any inside a power or ``Expr_if``."""
        return self._gather(root, opaque=("power", "Expr_if", "terms"))[0]

    def _gather(self, root: int, opaque: tuple[str, ...] = ()) -> tuple[float, dict[int, float]]:
        """Flatten an expression into a constant and a coefficient per variable or nonlinear step.

        A sum waits until all that is above it is done, so that a shared one is opened once.
        """
        numbers, linear, steps = self._numbers, self._linear, self._tape.steps
        if root in numbers:
            return numbers[root] + 0.0, {}
        if root not in linear and steps[root][0] != "terms":
            return 0.0, {root: 1.0}
        constant, stack = 0.0, [(1.0, root)]
        found: dict[int, float] = {}
        waiting: dict[int, float] = {}
        queue: list[int] = []
        while stack or queue:
            if not stack:
                position = -heapq.heappop(queue)
                weight = waiting.pop(position)
                stack = [(weight * c, i) for c, i in reversed(linear[position])]
            weight, position = stack.pop()
            if position in numbers:
                constant += weight * numbers[position]
            elif position not in linear or steps[position][0] in opaque:
                is_gathered = steps[position][0] == "terms" and "terms" not in opaque
                _add_terms(
                    found, weight, *steps[position][1:] if is_gathered else ([1], [position])
                )
            elif len(terms := linear[position]) == 1:
                stack.append((weight * terms[0][0], terms[0][1]))
            elif position in waiting:
                waiting[position] += weight
            else:
                waiting[position] = weight
                heapq.heappush(queue, -position)
        return constant, {position: weight for position, weight in found.items() if weight}

    def formulas(self, roots: Sequence[int]) -> tuple[Formulas, list[FormulaStep]]:
        """Build the formulas for the expressions at ``roots``, and a linear step for each root."""
        sums, stack = {}, list(roots)
        nonlinear: dict[int, list[int]] = {}
        while stack:
            if (root := stack.pop()) not in sums:
                sums[root] = self._gather(root)
                if not len(sums) % _SUMS_BETWEEN_CHECKS:
                    check_in()
                for position in itertools.filterfalse(self._nodes.__contains__, sums[root][1]):
                    if position not in nonlinear:
                        operation, *operands = self._tape.steps[position]
                        nonlinear[position] = operands[2:] if operation == "external" else operands
                        stack += nonlinear[position]
        for position in watched(sorted(nonlinear)):
            operation, index = self._tape.steps[position][:2]
            nodes = tuple(self._builder.add(self._sum(*sums[i])) for i in nonlinear[position])
            call = self._call(index) if operation == "external" else None
            self._nodes[position] = self._builder.add(FormulaStep(operation, nodes, call=call))
        return self._builder.formulas(), [self._sum(*sums[i]) for i in watched(roots)]

    def nodes_at(self, positions: Iterable[int]) -> frozenset[int]:
        """The nodes of the nonlinear steps at these positions, as far as the formulas need them."""
        return frozenset(self._nodes[i] for i in positions if i in self._nodes)

    def _sum(self, constant: float, terms: dict[int, float]) -> FormulaStep:
        nodes = map(self._nodes.__getitem__, terms)
        return linear_step(zip(nodes, terms.values(), strict=True), constant)


def _add_terms(
    found: dict[int, float], weight: float, coefficients: list[float], positions: list[int]
) -> None:
    """Add a weighted sum to the coefficients by position. What cancels but for rounding is zero."""
    for coefficient, position in zip(coefficients, positions, strict=True):
        total = term = weight * coefficient
        if (
            position in found
            and abs(total := found[position] + term) < CANCELLED * abs(term) < math.inf
        ):
            total = 0.0
        found[position] = total
