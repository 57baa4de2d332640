"""A model's nonlinear terms as plain data, with their values and their bounds.

Pyomo's ``contrib.fbbt`` bounds Pyomo expressions, which these no longer are, and it does not tell
which way a function moves with its operands.
"""

from __future__ import annotations

import functools
import itertools
import math
import operator
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np
from pyomo.core import ExternalFunction
from pyomo.core.base.external import PythonCallbackFunction
from scipy import sparse

from .._types import Array, Expression, Indices, Mask
from .._watch import watched
from ..pyomo_tools import internals
from ._operator import Interval, Operand, Operator, hull
from ._operator_table import OPERATORS

_NO_FACTS = Operator(NotImplemented, NotImplemented, NotImplemented)


class External:
    """The data needed to declare an ``ExternalFunction`` again, in another model or process."""

    def __init__(self, function: ExternalFunction) -> None:
        self.is_python = isinstance(function, PythonCallbackFunction)
        self._keywords = internals.declaration_of(function)

    def __getstate__(self) -> dict[str, object]:
        return {key: item for key, item in vars(self).items() if key != "own"}

    def declare(self) -> ExternalFunction:
        return ExternalFunction(**self._keywords)

    @functools.cached_property
    def own(self) -> ExternalFunction:
        """A cached declaration of the function that belongs to no model."""
        return self.declare()


class FunctionCall(NamedTuple):
    """One use of an external function."""

    external: External
    #: The arguments that are text, with ``None`` in place of each numeric one.
    arguments: tuple[object, ...]

    def on_expressions(
        self, function: ExternalFunction, operands: Sequence[Expression]
    ) -> Expression:
        rest = iter(operands)
        return function(*[next(rest) if item is None else item for item in self.arguments])

    def on_numbers(self, *numbers: float) -> float:
        """Evaluate the call on plain numbers. Gives NaN where the function is undefined."""
        try:
            return float(self.on_expressions(self.external.own, [*map(float, numbers)])())
        except Exception:  # it may raise anything
            return math.nan


class FormulaStep(NamedTuple):
    """One operation on earlier nodes: a key of ``OPERATORS``, ``"external"`` or ``"linear"``."""

    operation: str
    operands: tuple[int, ...]
    coefficients: tuple[float, ...] = ()
    constant: float = 0.0
    call: FunctionCall | None = None

    @property
    def operator(self) -> Operator:
        """The step's entry in ``OPERATORS``. Linear and external steps get one with no facts."""
        return OPERATORS.get(self.operation, _NO_FACTS)


def matrix_of(sums: Sequence[FormulaStep], width: int) -> sparse.csr_array:
    """The sparse coefficient matrix of linear steps, a row for each, without their constants."""
    starts = np.cumsum([0, *(len(step.operands) for step in sums)])
    flat = itertools.chain.from_iterable
    columns = np.fromiter(flat(step.operands for step in sums), np.intp, starts[-1])
    entries = np.fromiter(flat(step.coefficients for step in sums), float, starts[-1])
    return sparse.csr_array((entries, columns, starts), shape=(len(sums), width))


class FormulaBuilder:
    """Collects the steps of new formulas, so that equal steps become one node."""

    def __init__(self, variables: int) -> None:
        self._variables, self._positions = variables, dict[FormulaStep, int]()

    def add(self, step: FormulaStep) -> int:
        """Add a step unless it is known or only repeats its operand, and return its position."""
        if step.coefficients == (1.0,) and not step.constant:
            return step.operands[0]
        return self._positions.setdefault(step, self._variables + len(self._positions))

    def formulas(self) -> Formulas:
        return Formulas(self._variables, list(self._positions))


def linear_step(terms: Iterable[tuple[int, float]], constant: float) -> FormulaStep:
    """The sum of a constant and of pairs of a node and its coefficient, with each node once."""
    merged: dict[int, float] = {}
    for node, coefficient in terms:
        merged[node] = merged.get(node, 0.0) + coefficient
    operands = tuple(filter(merged.__getitem__, sorted(merged)))
    return FormulaStep("linear", operands, tuple(map(merged.__getitem__, operands)), constant)


class Formulas:
    """An expression graph whose nodes are the variables, then the steps in topological order."""

    def __init__(self, variables: int, steps: list[FormulaStep]) -> None:
        self.variables, self.steps = variables, steps
        self._intervals: Intervals | None = None

    def __len__(self) -> int:
        return self.variables + len(self.steps)

    def __reduce__(self) -> tuple[type, tuple[int, list[FormulaStep]]]:
        return Formulas, (self.variables, self.steps)

    def step(self, position: int) -> FormulaStep:
        return self.steps[position - self.variables]

    def intervals(self, lower: Array, upper: Array) -> Intervals:
        """Bound each node from these bounds of the variables. The last answer is built on."""
        self._intervals = Intervals(self, lower, upper, self._intervals)
        return self._intervals

    def number(self, position: int) -> float | None:
        """The value of a constant node, or ``None`` for any other."""
        if position < self.variables:
            return None
        step = self.step(position)
        return step.constant if step.operation == "linear" and not step.operands else None

    def as_affine(self, position: int) -> tuple[int, float, float] | None:
        """The column, the slope and the constant of a node that is affine in one variable."""
        if position < self.variables:
            return position, 1.0, 0.0
        step = self.step(position)
        is_affine = len(step.coefficients) == 1 and step.operands[0] < self.variables
        return (step.operands[0], step.coefficients[0], step.constant) if is_affine else None

    def exponent(self, step: FormulaStep) -> float | None:
        """The constant ``p`` if a step's magnitude is ``|first operand| ** p``, or ``None``."""
        if step.operation == "power":
            return self.number(step.operands[1])
        return powers[0] if len(powers := step.operator.powers) == 1 else None

    def is_variable_power(self, step: FormulaStep) -> bool:
        return step.operation == "power" and self.number(step.operands[1]) is None

    @functools.cached_property
    def has_variable_powers(self) -> bool:
        return any(map(self.is_variable_power, self.steps))

    def under(self, positions: Iterable[int]) -> list[int]:
        """The nodes at ``positions`` and all their descendants, in ascending order."""
        stack, seen = list(positions), set()
        while stack:
            if (position := stack.pop()) not in seen:
                seen.add(position)
                if position >= self.variables:
                    stack += self.step(position).operands
        return sorted(seen)

    def pruned(self, positions: Iterable[int]) -> tuple[Formulas, list[int]]:
        """The formulas that the nodes at ``positions`` need, and the old position of each node."""
        needed = [node for node in self.under(positions) if node >= self.variables]
        kept = [*range(self.variables), *needed]
        places = dict(zip(kept, itertools.count()))
        steps = (self.step(node) for node in needed)
        moved = [s._replace(operands=tuple(map(places.__getitem__, s.operands))) for s in steps]
        return Formulas(self.variables, moved), kept

    def columns(self, positions: Iterable[int]) -> list[int]:
        """The columns of the variables on which the nodes at ``positions`` depend."""
        return [position for position in self.under(positions) if position < self.variables]

    def depends_on(self, variables: Mask) -> Mask:
        """Mask the nodes that depend on any of the masked ``variables``."""
        found = variables.tolist()
        for step in self.steps:
            found.append(any(map(found.__getitem__, step.operands)))
        return np.array(found, dtype=bool)

    def calls_externals(self, only_python: bool = False) -> Mask:
        """Mask the nodes that call an external function, or depend on one that does."""
        found = [False] * self.variables
        for step in self.steps:
            is_call = step.call is not None and (step.call.external.is_python or not only_python)
            found.append(is_call or any(map(found.__getitem__, step.operands)))
        return np.array(found, dtype=bool)

    def degrees(self) -> list[float]:
        """Each node's degree as a polynomial, or infinity."""
        found = [1.0] * self.variables
        for operation, operands, *_ in watched(self.steps):
            degrees = [found[operand] for operand in operands]
            if operation in ("linear", "product"):
                found.append(max(degrees, default=0.0) if operation == "linear" else sum(degrees))
            elif operation == "power" and (exponent := self.number(operands[1]) or 0.0) > 0:
                found.append(degrees[0] * exponent if exponent.is_integer() else np.inf)
            else:
                found.append(np.inf)
        return found

    def value_of(self, position: int, design: Array) -> float:
        """One node's value, at a cost that does not grow with the rest of the model."""
        known: dict[int, float] = {}
        for node in self.under([position]):
            if node < self.variables:
                known[node] = float(design[node])
                continue
            step = self.step(node)
            numbers = [known[operand] for operand in step.operands]
            if step.operation == "linear":
                known[node] = step.constant + sum(map(operator.mul, step.coefficients, numbers))
            else:
                known[node] = (step.call.on_numbers if step.call else step.operator.at)(*numbers)
        return known[position]

    def values(self, designs: Array) -> Array:
        """Evaluate every node, with NaN where undefined, at one design or at one per column."""
        if not self.steps:
            return designs
        known = np.empty((len(self), *designs.shape[1:]))
        known[: self.variables] = designs
        with np.errstate(all="ignore"):
            for positions, evaluate in self._schedule:
                known[positions] = evaluate(known)
        return known

    def values_with(self, design: Array, node: int, value: float) -> Array:
        """Evaluate every node at a design, as if one node had that value."""
        known = np.r_[design, np.zeros(len(self.steps))]
        known[node] = value
        with np.errstate(all="ignore"):
            for positions, evaluate in self._schedule:
                known[positions] = evaluate(known)
                known[node] = value
        return known

    @functools.cached_property
    def _schedule(self) -> list[tuple[Indices, Callable[[Array], Array]]]:
        """Group the steps by depth and operation, with one vectorised evaluator for each group."""
        depths, groups = [0] * self.variables, defaultdict(list)
        for step in watched(self.steps):
            depth = 1 + max(map(depths.__getitem__, step.operands), default=0)
            count = 0 if step.operation == "linear" else len(step.operands)
            groups[depth, step.operation, count, step.call].append(len(depths))
            depths.append(depth)
        return [
            (np.array(positions), self._evaluator([self.step(i) for i in positions]))
            for _, positions in sorted(groups.items(), key=lambda group: group[0][0])
        ]

    def _evaluator(self, steps: list[FormulaStep]) -> Callable[[Array], Array]:
        first = steps[0]
        if first.operation == "linear":
            matrix, constants = matrix_of(steps, len(self)), np.array([s.constant for s in steps])
            return lambda known: ((matrix @ known).T + constants).T
        operands = np.array([step.operands for step in steps]).T
        call = first.call
        function = np.vectorize(call.on_numbers, otypes=[float]) if call else first.operator.value
        return lambda known: function(*known[operands])


@functools.lru_cache(1024)
def _bounds_of(operation: str, *operands: Operand) -> Interval:
    """Most terms of a large model are alike in their operands' bounds."""
    return OPERATORS.get(operation, _NO_FACTS).bounds_for(operands)


class Intervals:
    """Bounds on each node, by interval arithmetic. They hold wherever the node is defined."""

    def __init__(
        self, formulas: Formulas, lower: Array, upper: Array, earlier: Intervals | None
    ) -> None:
        """Only the nodes above a bound that differs from the ``earlier`` one are bounded anew."""
        self._formulas, self._box = formulas, np.array([lower, upper])
        self.bounds = bounds = list[Interval](zip(lower.tolist(), upper.tolist(), strict=True))
        if earlier is None:
            bounds.extend(map(self._bounds, watched(formulas.steps)))
            return
        bounds += earlier.bounds[formulas.variables :]
        changed = set(np.flatnonzero((self._box != earlier._box).any(axis=0)).tolist())
        for node, step in enumerate(watched(formulas.steps) if changed else (), len(lower)):
            if (
                not changed.isdisjoint(step.operands)
                and (new := self._bounds(step)) != bounds[node]
            ):
                bounds[node] = new
                changed.add(node)

    def operands(self, step: FormulaStep) -> list[Operand]:
        """Describe a step's operands, for the rules of its operator."""
        return [Operand(*self.bounds[node], self._formulas.number(node)) for node in step.operands]

    def _bounds(self, step: FormulaStep) -> Interval:
        if step.operation != "linear":
            return _bounds_of(step.operation, *self.operands(step))
        least = most = 0.0
        for coefficient, node in zip(step.coefficients, step.operands, strict=True):
            low, high = self.bounds[node]
            least += coefficient * (low if coefficient > 0 else high)
            most += coefficient * (high if coefficient > 0 else low)
        return hull(step.constant + least, step.constant + most)

    def slopes(self, step: FormulaStep) -> list[int]:
        """A step's monotonicity per operand: 1 if nondecreasing, -1 if nonincreasing, or else 0."""
        if step.operation == "linear":
            return [1 if coefficient > 0 else -1 for coefficient in step.coefficients]
        return step.operator.slopes_for(self.operands(step))
