"""Every use of Pyomo's private attributes. A new release of Pyomo can break only this module."""

from __future__ import annotations

import numbers
import sys
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from pyomo.core import ExternalFunction, SymbolMap, value
from pyomo.core.base.external import PythonCallbackFunction
from pyomo.core.base.units_container import units
from pyomo.core.expr import AbsExpression
from pyomo.gdp.plugins.bigm import BigM_Transformation
from pyomo.opt import SolverResults

from .._types import Array, Component, Expression, Model, Row, Solver, Variable

#: The attribute by which a component refers to its block.
PARENT = "_parent"


def function_of(call: Expression) -> ExternalFunction:
    return call._fcn


def declaration_of(function: ExternalFunction) -> dict[str, str | Callable[..., object]]:
    """The keyword arguments with which an ``ExternalFunction`` was declared."""
    if not isinstance(function, PythonCallbackFunction):
        given = {"library": function._library, "function": function._function}
    elif function._fgh is not None:
        given = {"fgh": function._fgh}
    else:
        given = {"function": function._fcn, "gradient": function._grad, "hessian": function._hess}
    return {key: item for key, item in given.items() if item is not None}


def functions_in(function: ExternalFunction) -> list[str]:
    """Load a compiled function's library, and list what it has. Raises ``OSError``."""
    function.load_library()
    return sorted(function._known_functions)


def number_in(entry: object) -> float | None:
    """The value of a member of a Param, if it has one that is a number."""
    number = getattr(entry, "_value", entry)
    return float(number) if isinstance(number, numbers.Real) else None


def declared_expression(component: Component) -> Expression | None:
    """The expression that a component was declared with, even if it has since been replaced."""
    declared = getattr(getattr(component, "_rule", None), "val", None)
    return declared if hasattr(declared, "is_expression_type") else None


def copy_state(node: Expression, memo: dict[int, Component]) -> None:
    """Fill in the empty copy of an expression node that ``memo`` holds."""
    node.__deepcopy_state__(memo, memo[id(node)])


def unit_powers(expression: Expression) -> Mapping[str, float]:
    """The power of each unit of an expression, by name, in the order in which they were written."""
    return units.get_units(expression)._get_pint_unit()._units


def is_unit(node: Expression) -> bool:
    return hasattr(node, "_get_pint_unit")


def calls_of(function: Component) -> list[Expression]:
    """The named expression that each call of a piecewise linear function has returned."""
    return list(function._expressions.values())


def simplices_of(function: Component) -> list[tuple[list[Sequence[float]], Callable[..., Any]]]:
    """The corners and the linear function of each piece."""
    pieces = zip(function._simplices, function._linear_functions, strict=True)
    return [([function._points[i] for i in simplex], linear) for simplex, linear in pieces]


def pieces_of(
    transformation: Any, call: Expression, function: Component, block: Model, confine: bool
) -> Expression:
    """Write one piecewise call as GDP on ``block``. ``confine`` keeps a lone piece's domain."""
    transform = transformation._transform_pw_linear_expr
    if confine:
        transform = getattr(transformation, "_transform_multiple_segment_pw_linear_expr", transform)
    return transform(call, function, transformation._get_transformation_block(block))


def apply_big_m(
    model: Model, body_of: Callable[[Row], Expression], corrected: Callable[..., object]
) -> None:
    """Apply Pyomo's ``gdp.bigm``, with M estimated for ``body_of(row)``.

    The final M is ``corrected(row, M, estimate)``, where ``estimate()`` bounds that body.
    """

    class BigM(BigM_Transformation):
        def _estimate_M(self, body: Expression, row: Row) -> Any:
            return super()._estimate_M(body_of(row), row)

        def _add_constraint_expressions(
            self, row: Row, index: object, m: object, *more: object, **keywords: object
        ) -> None:
            m = corrected(row, m, lambda: self._estimate_M(row.body, row))
            super()._add_constraint_expressions(row, index, m, *more, **keywords)

    BigM().apply_to(model)


def attach_symbols(results: SolverResults, symbols: SymbolMap) -> None:
    """Attach a symbol map to the results, so that ``model.solutions.load_from`` can read them."""
    results._smap = symbols


def teach_scip_abs() -> None:
    """Register ``abs`` with Pyomo's SCIP interface, which has a handler but does not list it."""
    if (scip := sys.modules.get("pyomo.contrib.solver.solvers.scip.base")) is not None:
        scip._operator_map.setdefault(AbsExpression, scip._handle_unary)


def take_log(solver: Solver) -> str:
    """What an executable has printed in its last solve, unless that has been taken already."""
    log, solver._log = getattr(solver, "_log", None), None
    return log or ""


def native_model(solver: Solver, model: Model | None = None) -> Solver | None:
    """The solver library's own object behind an interface, if it was last made for ``model``."""
    if model is not None and getattr(solver, "_model", None) is not model:
        return None
    return getattr(solver, "_solver_model", None) or getattr(solver, "_cplex_model", None)


def manages_environment(solver: Solver) -> bool:
    """Whether a Gurobi object was made with ``manage_env``, as a licence server needs."""
    return bool(getattr(solver, "_manage_env", False))


def bounds_key(variable: Variable) -> tuple[int, int, int]:
    """The same for variables that share their domain and the objects that are their bounds."""
    return id(variable._domain), id(variable._lb), id(variable._ub)


def has_later_bounds(variable: Variable) -> bool:
    """Whether a variable has been given a bound since it was declared."""
    rule = getattr(variable.parent_component(), "_rule_bounds", None)
    if rule is not None and not rule.constant():
        return False  # a rule may have effects, or give other values by now
    declared = (rule and rule(None, None)) or (None, None)
    pairs = zip((variable._lb, variable._ub), declared, strict=True)
    return any(
        now is not None and now is not then and value(now, False) != (then and value(then, False))
        for now, then in pairs
    )


def overwrite(variables: Sequence[Variable], values: Array) -> None:
    """Set the values of our own variables, five times as fast as Pyomo and with no check."""
    for variable, number in zip(variables, values.tolist(), strict=True):
        variable._value = number
