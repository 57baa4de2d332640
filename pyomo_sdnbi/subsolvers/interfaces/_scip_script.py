"""Build and solve a problem with PySCIPOpt. This runs in a helper process, as a script.

It imports neither Pyomo nor this package, so that the process starts at once.
"""

from __future__ import annotations

import math
import operator
import os
import time
from collections.abc import Callable
from typing import Any

#: Beyond this argument, tanh is within 5e-9 of its limit.
_FLAT_TANH = 10.0
_models: list[Any] = []


def get_ready() -> None:
    import pyscipopt  # noqa: F401

    os.dup2(2, 1)
    _models.clear()


def _operations(scip: Any) -> dict[str, Callable[..., Any]]:
    def degree(term: Any) -> float:
        return 0 if isinstance(term, float) else term.degree()

    def whole(term: Any) -> Any:
        """PySCIPOpt would multiply a polynomial out, into large terms that cancel."""
        is_sum = isinstance(term, scip.Expr) and len(term.terms) > 1
        return scip.scip.buildGenExprObj(term) if is_sum else term

    def product(first: Any, second: Any) -> Any:
        is_plain = degree(first) + degree(second) <= 2 or not (degree(first) and degree(second))
        return first * second if is_plain else whole(first) * whole(second)

    def tanh(x: Any) -> Any:
        """SCIP takes 1e20 for infinity, so the argument is clipped where the function is flat."""
        return 1 - 2 / (scip.exp(abs(x + _FLAT_TANH) - abs(x - _FLAT_TANH)) + 1)

    def power(base: Any, exponent: Any) -> Any:
        if isinstance(exponent, float):
            base = base if degree(base) * exponent <= 2 else whole(base)
            return base ** (int(exponent) if exponent.is_integer() else exponent)
        return scip.exp(exponent * (math.log if isinstance(base, float) else scip.log)(base))

    def total(*terms: Any) -> Any:
        """Polynomials are added in place, which other expressions do not allow."""
        is_plain = [isinstance(term, float | scip.Expr) for term in terms]
        plain = scip.quicksum(term for term, flag in zip(terms, is_plain, strict=True) if flag)
        return sum((term for term, flag in zip(terms, is_plain, strict=True) if not flag), plain)

    return {
        "sum": total,
        "negation": operator.neg,
        "product": product,
        "division": operator.truediv,
        "power": power,
        "abs": abs,
        "log10": lambda x: scip.log(x) / math.log(10),
        "tan": lambda x: scip.sin(x) / scip.cos(x),
        "tanh": tanh,
        **{name: getattr(scip, name) for name in ("exp", "log", "sqrt", "sin", "cos")},
    }


def _finite(bound: float) -> float | None:
    return bound if math.isfinite(bound) else None


def solve(problem: dict[str, Any], options: dict[str, Any]) -> dict[str, Any]:
    """Minimise. ``_bundled_scip`` writes the problem and reads the answer."""
    import pyscipopt as scip

    _models.append(model := scip.Model())
    for key, item in options.items():
        model.setParam(key, item)
    variables = [
        model.addVar(lb=_finite(low), ub=_finite(high), vtype=kind)
        for low, high, kind in problem["variables"]
    ]
    nodes: list[Any] = []
    operations = _operations(scip)
    operations.update(constant=float, variable=variables.__getitem__)
    for name, *operands in problem["steps"]:
        is_leaf = name in ("constant", "variable")
        nodes.append(operations[name](*(operands if is_leaf else (nodes[i] for i in operands))))
    bodies = [nodes[node] + 0.0 for node, _, _ in problem["rows"]]
    for body, (_, low, high) in zip(bodies, problem["rows"], strict=True):
        if math.isfinite(low) or math.isfinite(high):
            model.addCons(scip.ExprCons(body, _finite(low), _finite(high)))
    for level, members, weights in problem["sets"]:
        add = model.addConsSOS1 if level == 1 else model.addConsSOS2
        add([variables[i] for i in members], weights=weights)
    merit = operations["sum"](*(nodes[i] for i in problem["costs"]))
    # A nonlinear objective must be a row. On a MILP, that row's tolerance could hide the optimum.
    is_linear = all(body.degree() <= 1 for body in (merit, *bodies))
    stand_ins = [] if is_linear else [model.addVar(lb=None)]
    for stand_in in stand_ins:
        model.addCons(merit - stand_in <= 0)
    model.setObjective(stand_ins[0] if stand_ins else merit)
    if problem["start"] is not None:
        start = model.createSol()
        for variable, number in zip(variables + stand_ins, problem["start"], strict=False):
            model.setSolVal(start, variable, number)
        model.addSol(start)
    began = time.perf_counter()
    model.optimizeNogil()  # so that this process can notice if its caller is gone
    best, bound = model.getBestSol() if model.getNSols() else None, model.getDualbound()
    is_found = best is not None and model.getSolObjVal(best) < model.infinity()
    return {
        "status": model.getStatus(),
        "values": [model.getSolVal(best, variable) for variable in variables] if is_found else None,
        "bound": bound if abs(bound) < model.infinity() else math.copysign(math.inf, bound),
        "seconds": time.perf_counter() - began,
    }
