"""Turn a program's structure into CasADi functions with exact sparse derivatives."""

from __future__ import annotations

import functools
import operator
from collections.abc import Callable
from typing import Any

import casadi

from ._program import Structure
from ._tape import UnsupportedExpressionError


def _fold(pairwise: Callable[[Any, Any], Any]) -> Callable[..., Any]:
    return lambda *operands: functools.reduce(pairwise, operands)


def _sum(*terms: Any) -> Any:
    return casadi.plus(*terms) if len(terms) == 2 else casadi.sum1(casadi.vertcat(0, *terms))


_SAME_NAME = "exp log log10 sqrt sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh"
_BUILDERS: dict[str, Callable[..., Any]] = {
    **{name: getattr(casadi, name) for name in (*_SAME_NAME.split(), "floor", "ceil")},
    "abs": casadi.fabs,
    "sum": _sum,
    "product": casadi.times,
    "division": casadi.rdivide,
    "power": casadi.power,
    "negation": operator.neg,
    "max": _fold(casadi.fmax),
    "min": _fold(casadi.fmin),
    "if": casadi.if_else,
    "==": casadi.eq,
    "!=": casadi.ne,
    "<=": casadi.le,
    "<": casadi.lt,
}


class Compiled:
    """``f``, ``g`` and their derivatives as functions of the variables and parameters.

    The last parameter multiplies the objective, which is how a maximum is sought.
    """

    def __init__(self, structure: Structure) -> None:
        self.structure = structure
        x = casadi.SX.sym("x", structure.variables)
        p = casadi.SX.sym("p", structure.parameters + 1)
        nodes = _replay(structure, x, p)
        f = p[-1] * nodes[structure.objective]
        groups = [
            casadi.vertcat(casadi.SX(0, 1), *(nodes[row] for row in rows))
            for rows in (structure.sparse_rows, structure.dense_rows)
        ]
        g = casadi.vertcat(*groups)
        jacobian = casadi.vertcat(*(casadi.jacobian(group, x) for group in groups))
        lam_f, lam_g = casadi.SX.sym("lam_f"), casadi.SX.sym("lam_g", g.numel())
        hessian = casadi.hessian(lam_f * f + casadi.dot(lam_g, g), x)[0]
        gradient = casadi.densify(casadi.gradient(f, x))

        self.f = casadi.Function("f", [x, p], [f])
        self.g = casadi.Function("g", [x, p], [g])
        self.grad_f = casadi.Function("grad_f", [x, p], [f, gradient])
        self.jac_g = casadi.Function("jac_g", [x, p], [g, jacobian])
        self.hess_lag = casadi.Function("hess_lag", [x, p, lam_f, lam_g], [casadi.triu(hessian)])
        self._solvers: dict[str, Any] = {}

    def solver(self, plugin: str, options: dict[str, Any]) -> Any:
        """An ``nlpsol`` on these functions. Making one differentiates nothing."""
        key = repr((plugin, options))
        if key not in self._solvers:
            if len(self._solvers) > 3:
                del self._solvers[next(iter(self._solvers))]
            x = casadi.MX.sym("x", self.f.numel_in(0))
            p = casadi.MX.sym("p", self.f.numel_in(1))
            self._solvers[key] = casadi.nlpsol(
                plugin,
                plugin,
                {"x": x, "p": p, "f": self.f(x, p), "g": self.g(x, p)},
                {
                    "grad_f": self.grad_f,
                    "jac_g": self.jac_g,
                    "hess_lag": self.hess_lag,
                    "no_nlp_grad": True,
                    "calc_lam_p": False,
                    "calc_lam_x": False,
                    "calc_multipliers": False,
                    "error_on_fail": False,
                    "inputs_check": False,
                    "print_time": False,
                    "show_eval_warnings": False,
                    **options,
                },
            )
        return self._solvers[key]


def _replay(structure: Structure, x: Any, p: Any) -> list[Any]:
    leaves = {"variable": casadi.vertsplit(x), "parameter": casadi.vertsplit(p)}
    nodes: list[Any] = []
    for operation, *operands in structure.steps:
        if operation == "constant":
            nodes.append(casadi.SX(operands[0]))
        elif operation in leaves:
            nodes.append(leaves[operation][operands[0]])
        elif operation in _BUILDERS:
            nodes.append(_BUILDERS[operation](*(nodes[operand] for operand in operands)))
        else:
            raise UnsupportedExpressionError(f"The function '{operation}' is not supported.")
    return nodes
