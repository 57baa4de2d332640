"""Rewrite logic, disjunctions, piecewise functions and grey boxes as algebra."""

from __future__ import annotations

import itertools
from collections.abc import Callable

from pyomo.common.modeling import unique_component_name
from pyomo.core import Block, LogicalConstraint, TransformationFactory
from pyomo.core.expr import logical_expr
from pyomo.gdp import Disjunct, Disjunction, GDP_Error
from pyomo.repn import generate_standard_repn

from ._components import active
from ._grey_boxes import open_grey_box
from ._quiet import quiet_pyomo
from ._types import Component, Expression, Model, Variable
from ._walking import nodes

_CONNECTIVES = {
    getattr(logical_expr, f"{name}Expression")
    for name in ("Not", "And", "Or", "Xor", "Equivalence", "Implication")
} | {logical_expr.ExactlyExpression, logical_expr.AtMostExpression, logical_expr.AtLeastExpression}


def _add(block: Model, name: str, component: Component) -> Component:
    block.add_component(unique_component_name(block, name), component)
    return component


def _open_grey_boxes(model: Model, boxes: list[Component]) -> None:
    for box in boxes:
        open_grey_box(box, _add(box.parent_block(), "_moo_grey_box", Block()))


def _expand_piecewise(model: Model, functions: list[Component]) -> None:
    components = {id(f.parent_component()): f.parent_component() for f in functions}
    TransformationFactory("contrib.piecewise.inner_repn_gdp").apply_to(
        model, targets=list(components.values())
    )


def _expand_logic(model: Model, statements: list[Component]) -> None:
    for statement in statements:
        if isinstance(statement.expr, logical_expr.AllDifferentExpression):
            _keep_apart(statement)
        else:
            _require_propositional(statement)
    TransformationFactory("contrib.logical_to_disjunctive").apply_to(model)


def _keep_apart(statement: Component) -> None:
    """Of any two whole numbers that differ, one is at least 1 below the other."""
    items = statement.expr.args
    if not all(map(_is_whole, items)):
        raise ValueError(
            f"In '{statement.name}', all_different is applied to something that need not be a "
            "whole number. Use integer variables, or say how far apart they must be."
        )
    block = _add(statement.parent_block(), "_moo_all_different", Block())
    pairs = list(itertools.combinations(items, 2))
    block.order = Disjunction(
        range(len(pairs)), rule=lambda _, i: [[a + 1 <= b] for a, b in (pairs[i], pairs[i][::-1])]
    )
    statement.deactivate()


def _is_whole(expression: Expression) -> bool:
    if getattr(expression, "is_logical_type", bool)():
        return False
    form = generate_standard_repn(expression, quadratic=False)
    return (
        form.is_linear()
        and all(variable.is_integer() for variable in form.linear_vars)
        and all(float(number).is_integer() for number in (form.constant, *form.linear_coefs))
    )


def _require_propositional(statement: Component) -> None:
    for node in nodes(statement.expr):
        if node.is_expression_type() and node.is_logical_type() and type(node) not in _CONNECTIVES:
            raise ValueError(
                f"In '{statement.name}', '{node!s:.80}' cannot be reformulated. Write the "
                "logic on BooleanVars, and put what they imply into Disjuncts."
            )


def _expand_disjuncts(model: Model, disjuncts: list[Component]) -> None:
    """One that is in no Disjunction holds when its indicator is true, and may be left out."""
    paired = {id(d) for disjunction in active(model, Disjunction) for d in disjunction.disjuncts}
    for disjunct in disjuncts:
        if id(disjunct) not in paired:
            block = disjunct.parent_block()
            otherwise = _add(block, "_moo_otherwise", Disjunct())
            _add(block, "_moo_either", Disjunction(expr=[disjunct, otherwise]))


def _apply_big_m(model: Model, disjunctions: list[Component]) -> None:
    try:
        TransformationFactory("gdp.bigm").apply_to(model)
    except GDP_Error as error:
        raise ValueError(
            f"The model's disjunctions cannot be reformulated: {error} Bound their variables, "
            "add a BigM Suffix, or apply a GDP transformation of your choice first."
        ) from error


#: In order, by the name of the type of component that each does away with.
_STEPS: dict[str, Callable[[Model, list[Component]], None]] = {
    "ExternalGreyBoxBlock": _open_grey_boxes,
    "PiecewiseLinearFunction": _expand_piecewise,
    LogicalConstraint.__name__: _expand_logic,
    Disjunct.__name__: _expand_disjuncts,
    Disjunction.__name__: _apply_big_m,
}
REFORMULATED = frozenset(_STEPS)


def _find(model: Model, *names: str) -> list[Component]:
    kinds = {item.ctype for item in model.component_objects(descend_into=(Block, Disjunct))}
    return [item for kind in kinds if kind.__name__ in names for item in active(model, kind)]


def indicators(model: Model) -> dict[int, Variable]:
    """By the id of each row that big-M has made of a Disjunct's, that Disjunct's binary."""

    def is_big_m(block: Model) -> bool:
        return "gdp_bigm" in block.name and hasattr(block, "transformedConstraints")

    return {
        id(row): disjunct.binary_indicator_var
        for disjunct in model.component_data_objects(Disjunct, descend_into=(Block, Disjunct))
        if (block := disjunct.transformation_block) is not None and is_big_m(block)
        for row in block.transformedConstraints.values()
    }


def needs_reformulating(model: Model) -> bool:
    return bool(_find(model, *_STEPS))


def reformulate(model: Model) -> None:
    """In place. Raises ``ValueError``."""
    for name, step in _STEPS.items():
        if found := _find(model, name):
            try:
                with quiet_pyomo():
                    step(model, found)
            except ValueError:
                raise
            except Exception as error:
                raise ValueError(
                    f"The {name} '{found[0].name}', or one like it, cannot be reformulated: "
                    f"{error!r}. Apply a transformation of your choice first."
                ) from error
