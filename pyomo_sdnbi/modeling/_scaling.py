"""Scale an algebra, so that every subsolver honours the ``scaling_factor`` Suffixes."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from pyomo.core import Suffix
from pyomo.core.base.suffix import SuffixFinder
from scipy import sparse

from ._algebra import Algebra
from ._formulas import Formulas, Step
from ._reading import Reading
from ._types import Array, Component, Model

#: A variable whose bounds are both smaller than this is magnified.
_SMALL = 0.05


class Factors(NamedTuple):
    """What each variable and each row is multiplied by. Powers of two change no digit."""

    variables: Array
    rows: Array


def factor_finder(model: Model) -> Callable[[Component], float] | None:
    """A component's factor, rounded to a power of two, or ``None`` for a model that has none."""
    suffixes = model.component_objects(Suffix, active=True)
    if not any(suffix.local_name == "scaling_factor" for suffix in suffixes):
        return None
    find = SuffixFinder("scaling_factor", 1.0).find

    def factor(component: Component) -> float:
        if component.is_variable_type() and not component.is_continuous():
            return 1.0
        given = find(component)
        if not 0 < abs(given or 0) < math.inf:
            raise ValueError(
                f"The scaling_factor of '{component.name}' is {given}. Give it a positive one."
            )
        return 2.0 ** round(math.log2(abs(given)))

    return factor


def stated_factors(model: Model, reading: Reading) -> Factors:
    """The user's, and one for each variable whose range is so small that tolerances blur it."""
    factor, space = factor_finder(model.model()) or (lambda _: 1.0), reading.algebra.space
    variables = np.array([factor(variable) for variable in reading.variables])
    largest = np.maximum(np.abs(space.lower), np.abs(space.upper))
    is_small = (variables == 1) & ~space.is_integer & (largest > 1e-30) & (largest < _SMALL)
    variables[is_small] = 2.0 ** -np.round(np.log2(largest[is_small]))
    return Factors(variables, np.array([factor(row) for row in reading.constraints]))


def scaled(algebra: Algebra, factors: Factors) -> Algebra:
    space, rows, goals, f = algebra.space, algebra.rows, algebra.objectives, factors.variables
    if (f == 1).all() and (factors.rows == 1).all():
        return algebra
    formulas, change = _scaled_formulas(algebra.formulas, 1 / f)
    return dataclasses.replace(
        algebra,
        space=dataclasses.replace(
            space, lower=space.lower * f, upper=space.upper * f, given=space.given * f, factors=f
        ),
        formulas=formulas,
        rows=dataclasses.replace(
            rows,
            matrix=_sorted(sparse.diags(factors.rows) @ rows.matrix @ change),
            constants=rows.constants * factors.rows,
            lower=rows.lower * factors.rows,
            upper=rows.upper * factors.rows,
            factors=factors.rows,
        ),
        objectives=dataclasses.replace(goals, matrix=_sorted(goals.matrix @ change)),
    )


def _sorted(matrix: sparse.csr_array) -> sparse.csr_array:
    return sparse.csr_array(matrix).sorted_indices()


def _scaled_formulas(formulas: Formulas, units: Array) -> tuple[Formulas, sparse.csr_array]:
    """The formulas in the scaled variables, and the matrix that gives the old nodes from theirs."""
    count = formulas.variables
    #: Each old node is its unit times a new node.
    unit, node = units.tolist(), list(range(count))
    steps: dict[Step, int] = {}

    def add(step: Step) -> int:
        return steps.setdefault(step, count + len(steps))

    def whole(old: int) -> int:
        return node[old] if unit[old] == 1 else add(Step("linear", (node[old],), (unit[old],)))

    for step in formulas.steps:
        if step.operation == "linear":
            pairs = zip(step.coefficients, step.operands, strict=True)
            coefficients = tuple(coefficient * unit[old] for coefficient, old in pairs)
            operands = tuple(node[old] for old in step.operands)
            step = step._replace(operands=operands, coefficients=coefficients)
        else:
            step = step._replace(operands=tuple(map(whole, step.operands)))
        node.append(add(step))
        unit.append(1.0)
    shape = (len(node), count + len(steps))
    return Formulas(count, list(steps)), sparse.csr_array((unit, (range(len(node)), node)), shape)
