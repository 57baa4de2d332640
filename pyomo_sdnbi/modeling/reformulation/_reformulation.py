"""Rewrite logic, disjunctions, piecewise functions and grey boxes as algebra."""

from __future__ import annotations

import contextlib
import itertools
import random
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence

from pyomo.core import (
    Block,
    Constraint,
    ExternalFunction,
    LogicalConstraint,
    SortComponents,
    TransformationFactory,
)
from pyomo.core.expr import identify_mutable_parameters, identify_variables, logical_expr
from pyomo.gdp import Disjunct, Disjunction, GDP_Error

from .._types import Component, Goal, Model, Row, Variable
from ..pyomo_tools import active, active_constraints, add_unique, internals, nodes, quiet_pyomo
from ._big_m import is_whole, relax_disjuncts
from ._conditional_uses import DisjunctNesting
from ._grey_boxes import open_grey_box
from ._piecewise import expand_piecewise

_GREY_BOX, _PIECEWISE = "ExternalGreyBoxBlock", "PiecewiseLinearFunction"
_CONNECTIVES = {
    getattr(logical_expr, f"{name}Expression")
    for name in ("Not", "And", "Or", "Xor", "Equivalence", "Implication")
} | {logical_expr.ExactlyExpression, logical_expr.AtMostExpression, logical_expr.AtLeastExpression}


def _open_grey_boxes(model: Model, boxes: list[Component]) -> None:
    for box in boxes:
        open_grey_box(box, add_unique(box.parent_block(), "_moo_grey_box", Block()))


def _expand_logic(model: Model, statements: list[Component]) -> None:
    """Transform active logic, one Disjunct at a time, or Pyomo would share negations among them."""
    for statement in statements:
        if isinstance(statement.expr, logical_expr.AllDifferentExpression):
            _keep_apart(statement)
        else:
            _require_propositional(statement)
    nesting, groups = DisjunctNesting(model), defaultdict[tuple[int, ...], list[Component]](list)
    for component in {id(s.parent_component()): s.parent_component() for s in statements}.values():
        scope = tuple(map(id, nesting.disjuncts(component)))
        groups[scope] += [s for s in component.values(SortComponents.ORDERED_INDICES) if s.active]
    for group in filter(None, groups.values()):
        TransformationFactory("contrib.logical_to_disjunctive").apply_to(model, targets=group)


def _keep_apart(statement: Component) -> None:
    """Write ``all_different`` as a disjunction per pair: ``a + 1 <= b`` or ``b + 1 <= a``."""
    items = statement.expr.args
    if not all(map(is_whole, items)):
        raise ValueError(
            f"In '{statement.name}', all_different is applied to something that need not be a "
            "whole number. Use integer variables, or say how far apart they must be."
        )
    block = add_unique(statement.parent_block(), "_moo_all_different", Block())
    pairs = list(itertools.combinations(items, 2))
    block.order = Disjunction(
        range(len(pairs)), rule=lambda _, i: [[a + 1 <= b] for a, b in (pairs[i], pairs[i][::-1])]
    )
    statement.deactivate()


def _require_propositional(statement: Component) -> None:
    for node in nodes(statement.expr):
        if node.is_expression_type() and node.is_logical_type() and type(node) not in _CONNECTIVES:
            raise ValueError(
                f"In '{statement.name}', '{node!s:.80}' cannot be reformulated. Write the "
                "logic on BooleanVars, and put what they imply into Disjuncts."
            )


def _expand_disjuncts(model: Model, disjuncts: list[Component]) -> None:
    """Pair each Disjunct that is in no Disjunction with an empty one, which makes it optional."""
    paired = {id(d) for disjunction in active(model, Disjunction) for d in disjunction.disjuncts}
    for disjunct in disjuncts:
        if id(disjunct) not in paired:
            block = disjunct.parent_block()
            otherwise = add_unique(block, "_moo_otherwise", Disjunct())
            add_unique(block, "_moo_either", Disjunction(expr=[disjunct, otherwise]))


def _apply_big_m(model: Model, own_rows: set[int]) -> None:
    for logic in list(model.component_objects(LogicalConstraint, descend_into=(Block, Disjunct))):
        logic.deactivate()  # or Pyomo would transform its deactivated members
    try:
        relax_disjuncts(model, own_rows)
    except GDP_Error as error:
        raise ValueError(
            f"The model's disjunctions cannot be reformulated: {error} Bound their variables, "
            "add a BigM Suffix, or apply a GDP transformation of your choice first."
        ) from error


def _steps(
    goals: Sequence[Goal], own_rows: set[int]
) -> dict[str, Callable[[Model, list[Component]], None]]:
    """The reformulation steps in order, keyed by the component type that each one removes."""
    return {
        _GREY_BOX: _open_grey_boxes,
        _PIECEWISE: lambda model, found: expand_piecewise(model, found, goals),
        LogicalConstraint.__name__: _expand_logic,
        Disjunct.__name__: _expand_disjuncts,
        Disjunction.__name__: lambda model, _: _apply_big_m(model, own_rows),
    }


REFORMULATED = frozenset(_steps((), set()))


def _find(model: Model, *names: str) -> list[Component]:
    kinds = {item.ctype for item in model.component_objects(descend_into=(Block, Disjunct))}
    return [item for kind in kinds if kind.__name__ in names for item in active(model, kind)]


def indicators(model: Model) -> dict[int, list[Variable]]:
    """Map the id of each big-M row to the binaries of its Disjuncts, innermost first."""

    def is_big_m(block: Model) -> bool:
        return "gdp_bigm" in block.name and hasattr(block, "transformedConstraints")

    nesting = DisjunctNesting(model)
    return {
        id(row): [around.binary_indicator_var for around in nesting.disjuncts(disjunct)]
        for disjunct in model.component_data_objects(Disjunct, descend_into=(Block, Disjunct))
        if (block := disjunct.transformation_block) is not None and is_big_m(block)
        for row in block.transformedConstraints.values()
    }


def rows_as_written(model: Model) -> tuple[list[Row], dict[int, list[Variable]]]:
    """The active constraints with those of Disjuncts, and by id the binaries that switch each."""
    nesting, rows, switches = DisjunctNesting(model), active_constraints(model), {}
    for disjunct in _find(model, Disjunct.__name__):
        binaries = [around.binary_indicator_var for around in nesting.disjuncts(disjunct)]
        rows += (own := active_constraints(disjunct))
        switches.update(dict.fromkeys(map(id, own), binaries))
    return rows, switches


def has_opaque_parts(model: Model) -> bool:
    return bool(_find(model, _GREY_BOX, _PIECEWISE))


def write_as_callbacks(model: Model) -> set[str]:
    """Rewrite grey boxes and piecewise functions in place, with no new variable.

    Returns the names of the inputs that the callbacks now hide.
    """
    _open_grey_boxes(model, _find(model, _GREY_BOX))
    hidden = set()
    for function in _find(model, _PIECEWISE):
        for corners, linear in internals.simplices_of(function):
            # At 0 a coefficient would drop out.
            piece = linear(*[0.5] * len(corners[0]))
            leaves = (*identify_mutable_parameters(piece), *identify_variables(piece))
            hidden |= {leaf.name for leaf in leaves}
        callback = add_unique(model, "_moo_pieces", ExternalFunction(function.__call__))
        for call in internals.calls_of(function):
            call.expr = callback(*call.expr.args)
    return hidden


def needs_reformulating(model: Model) -> bool:
    return bool(_find(model, *REFORMULATED))


@contextlib.contextmanager
def _repeatable_names() -> Iterator[None]:
    """Seed the random digits with which Pyomo makes names unique, so that fingerprints repeat."""
    state = random.getstate()
    random.seed(0)
    try:
        yield
    finally:
        random.setstate(state)


@_repeatable_names()
def reformulate(model: Model, goals: Sequence[Goal]) -> None:
    """Rewrite logic, GDP, piecewise functions and grey boxes in place, or raise ``ValueError``."""
    own_rows = set(map(id, active(model, Constraint))) if _find(model, "Disjunct") else set()
    for name, step in _steps(goals, own_rows).items():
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
