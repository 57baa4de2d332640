"""Build and solve a problem with PySCIPOpt. This runs in a helper process, as a script.

It imports neither Pyomo nor this package, so that the process starts at once.
"""

from __future__ import annotations

import functools
import math
import operator
import os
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

    def linear(terms: list[Any], coefficients: list[float], constant: float = 0.0) -> Any:
        """Polynomials are added in place, which other expressions do not allow."""
        terms = [term if c == 1 else c * term for c, term in zip(coefficients, terms, strict=True)]
        plain = [constant, *(term for term in terms if isinstance(term, float | scip.Expr))]
        others = (term for term in terms if not isinstance(term, float | scip.Expr))
        return sum(others, scip.quicksum(plain))

    def extreme(sign: int, *terms: Any) -> Any:
        """The largest or the least term. SCIP has ``abs``, and no ``max``."""
        terms = tuple(t for t in terms if not (isinstance(t, float) and sign * t == -math.inf))
        if len(terms) == 1:
            return terms[0]
        a, b = (
            extreme(sign, *half) for half in (terms[: len(terms) // 2], terms[len(terms) // 2 :])
        )
        return (a + b + sign * abs(a - b)) / 2

    return {
        "linear": linear,
        "product": product,
        "division": operator.truediv,
        "power": power,
        "abs": abs,
        "max": functools.partial(extreme, 1),
        "min": functools.partial(extreme, -1),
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

    _models[:] = [model := scip.Model()]
    for key, item in options.items():
        model.setParam(key, item)
    if problem["logfile"]:
        open(problem["logfile"], "w").close()  # SCIP would append
        model.setLogfile(problem["logfile"])
        model.setParam("display/verblevel", options.get("display/verblevel") or 4)
        model.hideOutput()

    def variable(low: float, high: float, is_integer: bool) -> Any:
        kind = "C" if not is_integer else "B" if low >= 0 and high <= 1 else "I"
        return model.addVar(lb=_finite(low), ub=_finite(high), vtype=kind)

    own, added = ([variable(*one) for one in problem[key]] for key in ("variables", "added"))
    nodes, operations = list(own), _operations(scip)

    def total(positions: list[int], *numbers: Any) -> Any:
        return operations["linear"]([nodes[i] for i in positions], *numbers)

    for step in problem["steps"]:
        name, operands, coefficients, constant = step or ("linear", (), (), 0.0)
        if name != "linear":
            nodes.append(operations[name](*(nodes[i] for i in operands)))
        else:
            nodes.append(total(operands, coefficients, constant) if operands else float(constant))
    nodes += added
    bodies = [total(*row[:2]) for row in problem["rows"]]
    for body, (*_, low, high) in zip(bodies, problem["rows"], strict=True):
        model.addCons(scip.ExprCons(body, _finite(low), _finite(high)))
    for level, members, weights in problem["sets"]:
        add = model.addConsSOS1 if level == 1 else model.addConsSOS2
        add([nodes[i] for i in members], weights=weights)
    merit = total(*problem["cost"])
    # A nonlinear objective must be a row. On a MILP, that row's tolerance could hide the optimum.
    is_linear = all(body.degree() <= 1 for body in (merit, *bodies))
    stand_ins = [] if is_linear else [model.addVar(lb=None)]
    for stand_in in stand_ins:
        model.addCons(merit - stand_in <= 0)
    model.setObjective(stand_ins[0] if stand_ins else merit)
    if problem["start"] is not None:
        start = model.createSol()
        for one, number in zip(own + added + stand_ins, problem["start"], strict=False):
            model.setSolVal(start, one, number)
        model.addSol(start)
    model.optimizeNogil()  # so that this process can notice if its caller is gone
    model.setLogfile(None)
    best, bound = model.getBestSol() if model.getNSols() else None, model.getDualbound()
    is_found = best is not None and model.getSolObjVal(best) < model.infinity()
    return {
        "status": model.getStatus(),
        "values": [model.getSolVal(best, one) for one in own] if is_found else None,
        "bound": bound if abs(bound) < model.infinity() else math.copysign(math.inf, bound),
        "seconds": model.getSolvingTime(),
    }
