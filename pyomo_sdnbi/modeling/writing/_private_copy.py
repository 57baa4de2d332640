"""The flat Pyomo model that every subproblem is cloned from, and the clones that share it.

A solver that takes arrays needs only the algebra and a subproblem's numbers. So neither a clone
nor the copy gets its Pyomo components until ``written`` is called on it.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from pyomo.common.gc_manager import PauseGC
from pyomo.core import Any as AnyIndex
from pyomo.core import (
    Binary,
    ConcreteModel,
    Constraint,
    Integers,
    Objective,
    Reference,
    SOSConstraint,
    Suffix,
    Var,
)
from pyomo.core import Expression as NamedExpression
from pyomo.core.expr import (
    LinearExpression,
    MonomialTermExpression,
    ProductExpression,
    SumExpression,
)

from .._types import Component, Expression, Goal, Model, Row, Variable
from .._watch import watched
from ..algebra import Algebra, External, Sums
from ..pyomo_tools import add_unique
from ..reading import RESERVED


@dataclass(eq=False)
class Handles:
    """A private copy's components by position, stored on the model so that clones get their own."""

    objectives: Component
    #: In the order of a design's values.
    variables: list[Variable]
    #: In the order of the algebra's rows. One that restricts no variable is ``None``.
    constraints: list[Row | None]


def handles_of(copy: Model) -> Handles:
    return copy._moo_handles


def write_private_copy(model: Model, algebra: Algebra) -> None:
    """Fill an empty model, with no Params, and with the variables' names and initial values."""
    with PauseGC():
        _CopyBuilder(model, algebra)


class _CopyBuilder:
    def __init__(self, model: Model, algebra: Algebra) -> None:
        self.model, self._algebra = model, algebra
        model._moo_handles = None
        self._nodes: list[Expression] = self._variables()
        variables = list(self._nodes)
        self._add_steps()
        rows, goals = self._rows(), algebra.objectives
        objectives = self._add("moo_objectives", Objective(range(1, len(goals) + 1)))
        # With names, the bodies are not copied term by term into each expression that uses them.
        # They are scalar, since one of Pyomo's interfaces to Xpress reads no indexed Expression.
        for i, constant in enumerate(goals.constants.tolist()):
            body = NamedExpression(expr=self._body(goals, i, constant))
            objectives[i + 1] = self._add(f"moo_body_{i + 1}", body)
        objectives.deactivate()
        self._add_sets()
        for name, hint in algebra.hints.items():
            suffix = self._add(name, Suffix(direction=Suffix.EXPORT, datatype=hint.datatype))
            for targets, entries in ((variables, hint.for_variables), (rows, hint.for_rows)):
                suffix.update((targets[i], n) for i, n in entries.items() if targets[i] is not None)
        model._moo_handles = Handles(objectives, variables, rows)

    def _add(self, name: str, component: Component) -> Component:
        return add_unique(self.model, f"user_{name}" if name in RESERVED else name, component)

    def _variables(self) -> list[Variable]:
        space, components, variables = self._algebra.space, {}, []
        numbers = (array.tolist() for array in (space.lower, space.upper, space.initial))
        for (name, index), is_integer, lower, upper, initial in zip(
            self._algebra.addresses, space.is_integer, *numbers, strict=True
        ):
            if name not in components:
                component = Var() if index is None else Var(AnyIndex, dense=False)
                components[name] = self._add(name, component)
            variables.append(variable := components[name][index])
            if is_integer:
                variable.domain = Binary if lower >= 0 and upper <= 1 else Integers
            variable.lower, variable.upper = _finite(lower), _finite(upper)
            variable.set_value(initial, skip_validation=True)
        return variables

    def _add_steps(self) -> None:
        """Build each step's expression, naming shared ones so that interfaces read them once."""
        algebra, nodes, count = self._algebra, self._nodes, len(self._nodes)
        uses = Counter(operand for step in algebra.formulas.steps for operand in step.operands)
        for sums in (algebra.rows, algebra.objectives):
            uses.update(sums.matrix.indices[sums.matrix.indices >= count].tolist())
        shared = self._add("common", NamedExpression(AnyIndex))
        functions: dict[External, Component] = {}
        for position, step in enumerate(watched(algebra.formulas.steps), count):
            operands = [nodes[operand] for operand in step.operands]
            if step.operation == "linear":
                node = self._sum(step.operands, step.coefficients, step.constant)
            elif step.call is None:
                node = step.operator.pyomo(*operands)
            else:
                if (external := step.call.external) not in functions:
                    name = f"function_{len(functions)}"
                    functions[external] = self._add(name, external.declare())
                node = step.call.on_expressions(functions[external], operands)
            is_simple = all(i < count or isinstance(nodes[i], int | float) for i in step.operands)
            is_light = is_simple and len(operands) < 3 and step.call is None
            if uses[position] > 1 and not is_light and not step.operator.compares:
                shared[position] = node
                node = shared[position]
            nodes.append(node)

    def _sum(
        self, operands: Sequence[int], coefficients: Sequence[float], constant: float
    ) -> Expression:
        if not operands:
            return int(constant) if constant.is_integer() and abs(constant) < 100 else constant
        count, nodes = self._algebra.formulas.variables, self._nodes
        terms: list[Expression] = [constant] if constant else []
        for i, coefficient in zip(operands, coefficients, strict=True):
            kind = MonomialTermExpression if i < count else ProductExpression
            terms.append(nodes[i] if coefficient == 1 else kind((coefficient, nodes[i])))
        if len(terms) == 1:
            return terms[0]
        return LinearExpression(terms) if max(operands) < count else SumExpression(terms)

    def _body(self, sums: Sums, index: int, constant: float = 0.0) -> Expression:
        operands, coefficients = sums.terms(index)
        return self._sum(operands.tolist(), coefficients.tolist(), constant)

    def _rows(self) -> list[Row | None]:
        rows, component = self._algebra.rows, self._add("row", Constraint(AnyIndex))
        sides = ((side - rows.constants).tolist() for side in (rows.lower, rows.upper))
        found: list[Row | None] = []
        for i, (name, lower, upper) in enumerate(zip(watched(rows.names), *sides, strict=True)):
            body = self._body(rows, i)
            if isinstance(body, int | float) or (math.isinf(lower) and math.isinf(upper)):
                found.append(None)
                continue
            key = (name, i) if name in component else name
            component[key] = (
                body == upper
                if lower == upper
                else body <= upper
                if upper < math.inf
                else body >= lower
            )
            found.append(component[key])
        return found

    def _add_sets(self) -> None:
        for number, sos in enumerate(self._algebra.sets):
            members = []
            for place, member in enumerate(sos.members):
                if member.column is None:
                    members.append(self._add(f"member_{number}_{place}", Var()))
                    members[-1].bounds = (member.value, member.value)
                    members[-1].set_value(member.value)
                else:
                    members.append(self._nodes[member.column])
            pair = members, [member.weight for member in sos.members]
            self._add(f"sos_{number}", SOSConstraint(rule=lambda _, p=pair: p, sos=sos.level))


def _finite(bound: float) -> float | None:
    return bound if math.isfinite(bound) else None


class SubproblemNumbers(NamedTuple):
    """The keywords of a transformation, for minimised objectives. ``None`` stands for no row.

    As a transformation's ``objectives``, they ask for a ``sharing_clone`` of a private copy.
    """

    origin: Sequence[float]
    scale: Sequence[float]
    limits: Sequence[float | None]
    weights: Sequence[float] | None = None
    direction: Sequence[float | None] | None = None
    is_on_ray: bool = False


def private_copy(algebra: Algebra) -> Model:
    """A flat model of the algebra, which has no components until it is ``written``."""
    copy = ConcreteModel(algebra.name)
    copy._moo_writer = lambda model: write_private_copy(model, algebra)
    return copy


def sharing_clone(
    copy: Model, numbers: SubproblemNumbers, scalarise: Callable[[Model, list[Goal]], None]
) -> Model:
    """A new model of one subproblem. ``scalarise`` adds its block, once it is ``written``."""

    def write(clone: Model) -> None:
        handles = handles_of(written(copy))
        clone.shared, clone._moo_handles = Reference(copy), handles
        scalarise(clone, list(handles.objectives.values()))

    clone = ConcreteModel(copy.name)
    vars(clone).update(_moo_writer=write, _moo_source=(copy, numbers))
    return clone


def written(model: Model) -> Model:
    """The model, with its components."""
    if (write := vars(model).pop("_moo_writer", None)) is not None:
        write(model)
    return model


def shared_part(model: Model) -> Model | None:
    """The private copy behind a sharing clone, or ``None`` for any other model."""
    return model._moo_source[0] if "_moo_source" in vars(model) else None


def numbers_of(clone: Model) -> SubproblemNumbers:
    """The subproblem that a transformation has made a sharing clone for."""
    return clone._moo_source[1]


def added_block(clone: Model) -> Model:
    """The block that a transformation has added to a clone of a private copy."""
    if shared_part(clone) is not None:
        return clone.moo
    return next(clone.component_data_objects(Objective, active=True)).parent_block()
