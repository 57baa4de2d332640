"""Turn a program's structure into CasADi functions with exact sparse derivatives."""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence

import casadi
from casadi import SX

from ...modeling import OPERATORS, Array, ExternalCall, check_in, watched
from .._conventions import Options
from ._casadi_calls import Buffered, Callback, Poll
from ._externals import Externals
from ._parametric import Structure

_ZERO = SX(0)
#: Each set of options needs a solver of its own.
_SOLVERS_KEPT = 12
#: These take a seventh of the time of ``+`` and ``*``, which search CasADi's overloads.
_add, _multiply = (functools.partial(SX.binary, code) for code in (casadi.OP_ADD, casadi.OP_MUL))
#: Options of ``nlpsol`` that switch off checks, printing and results that are not needed.
_NO_EXTRAS = {
    "no_nlp_grad": True,
    "calc_lam_p": False,
    "calc_lam_x": False,
    "calc_multipliers": False,
    "error_on_fail": False,
    "inputs_check": False,
    "print_time": False,
    "show_eval_warnings": False,
}
_NO_LINEARITY = {"pass_nonlinear_variables": False, "pass_nonlinear_constraints": False}


class Compiled:
    """``f``, ``g`` and their derivatives as functions of the variables and parameters.

    The last parameter multiplies the objective, which is how a maximum is sought. Each function
    is built when it is first used.
    """

    def __init__(self, structure: Structure) -> None:
        self.structure = structure
        self.externals = Externals()
        self._must_stop: Callable[[], bool] = lambda: False
        self._x = x = SX.sym("x", structure.variables)
        self._p = p = SX.sym("p", structure.parameters + 1)
        nodes = _translate(structure, x, p, self.externals)
        self._q = self.externals.close(x, p)
        self._f = p[-1] * _sum(*(nodes[cost] for cost in structure.costs))
        self._groups = [
            casadi.vertcat(SX(0, 1), *(nodes[row] for row in rows))
            for rows in (structure.sparse_rows, structure.dense_rows)
        ]
        self._g = casadi.densify(casadi.vertcat(*self._groups))
        sizes = (x.numel(), p.numel())
        self._evaluate_externals = Callback(self.externals.coefficients, sizes, self._q.numel())
        self._poll = Poll(lambda: self._must_stop(), x.numel())
        self._solvers: dict[str, Buffered] = {}

    def bind(
        self, calls: Sequence[ExternalCall], must_stop: Callable[[], bool] = lambda: False
    ) -> None:
        """Set the external functions to call, and the test that can end a solve at any iterate."""
        self.externals.bind(calls)
        self._must_stop = must_stop

    def _function(self, name: str, outputs: list[SX], *more: SX) -> casadi.Function:
        """A CasADi function of ``x``, ``p`` and ``more`` that evaluates external calls first."""
        if not self._q.numel():
            return casadi.Function(name, [self._x, self._p, *more], outputs)
        inner = casadi.Function(name, [self._q, self._x, self._p, *more], outputs)
        inputs = inner.mx_in()[1:]
        coefficients = self._evaluate_externals(*inputs[:2])
        return casadi.Function(name, inputs, inner.call([coefficients, *inputs]))

    @functools.cached_property
    def f(self) -> casadi.Function:
        return self._function("f", [self._f])

    @functools.cached_property
    def g(self) -> casadi.Function:
        return self._function("g", [self._g])

    @functools.cached_property
    def grad_f(self) -> casadi.Function:
        gradient = casadi.densify(casadi.gradient(self._f, self._x))
        return self._function("grad_f", [self._f, gradient])

    @functools.cached_property
    def jac_g(self) -> casadi.Function:
        jacobian = casadi.vertcat(*(casadi.jacobian(group, self._x) for group in self._groups))
        return self._function("jac_g", [self._g, jacobian])

    @functools.cached_property
    def hess_lag(self) -> casadi.Function:
        lam_f, lam_g = SX.sym("lam_f"), SX.sym("lam_g", self._g.numel())
        hessian = casadi.hessian(lam_f * self._f + casadi.dot(lam_g, self._g), self._x)[0]
        return self._function("hess_lag", [casadi.triu(hessian)], lam_f, lam_g)

    @functools.cached_property
    def _polled_grad_f(self) -> casadi.Function:
        """The objective's gradient, which turns NaN once the solver must stop."""
        x, p = self.grad_f.mx_in()
        f, gradient = self.grad_f(x, p)
        return casadi.Function("grad_f", [x, p], [f, gradient + self._poll(x)])

    @functools.cached_property
    def nonzeros(self) -> int:
        """How many the constraints, their Jacobian and the Hessian have."""
        return int(self.jac_g.nnz_out() + self.hess_lag.nnz_out())

    def differentiate(self) -> None:
        """Build all that a solver needs, with a chance to stop between the parts."""
        for name in ("f", "g", "grad_f", "jac_g", "hess_lag"):
            check_in(len(self.structure.steps))
            getattr(self, name)

    def evaluate(self, name: str, x: Array, p: Array) -> list[Array]:
        """Evaluate the function of this name, and return the nonzeros of each output."""
        return Buffered(getattr(self, name))(x, p)

    def solver(self, plugin: str, options: Options) -> Buffered:
        """CasADi's solver with these options. All solvers share the compiled derivatives."""
        key = repr((plugin, options))
        if key not in self._solvers:
            if len(self._solvers) >= _SOLVERS_KEPT:
                del self._solvers[next(iter(self._solvers))]
            x, p = self.f.mx_in()
            if plugin == "bonmin" and self._q.numel():  # CasADi cannot see into a callback
                options = {**options, **_NO_LINEARITY}
            solver = casadi.nlpsol(
                plugin,
                plugin,
                {"x": x, "p": p, "f": self.f(x, p), "g": self.g(x, p)},
                {
                    "grad_f": self._polled_grad_f,
                    "jac_g": self.jac_g,
                    "hess_lag": self.hess_lag,
                    **_NO_EXTRAS,
                    **options,
                },
            )
            self._solvers[key] = Buffered(solver)
        return self._solvers[key]


def _translate(structure: Structure, x: SX, p: SX, externals: Externals) -> list[SX]:
    """The CasADi expression of each step."""
    leaves, nodes = {"variable": casadi.vertsplit(x), "parameter": casadi.vertsplit(p)}, list[SX]()
    for operation, *operands in watched(structure.steps):
        if operation == "constant":
            nodes.append(SX(operands[0]))
        elif operation in leaves:
            nodes.append(leaves[operation][operands[0]])
        elif operation == "external":
            call, level, *arguments = operands
            nodes.append(externals.expand(call, level, [nodes[i] for i in arguments]))
        elif operation == "linear":
            constant, coefficients, *terms = operands
            nodes.append(_linear(constant, coefficients, [nodes[i] for i in terms]))
        elif operation == "sum":
            nodes.append(_sum(*(nodes[i] for i in operands)))
        elif operation == "negation":
            nodes.append(-nodes[operands[0]])
        else:
            nodes.append(OPERATORS[operation].casadi(casadi, *(nodes[i] for i in operands)))
    return nodes


def _sum(*terms: SX) -> SX:
    return functools.reduce(_add, terms, _ZERO)


def _linear(constant: float, coefficients: Sequence[float], terms: list[SX]) -> SX:
    """The constant plus each term times its coefficient."""
    return _sum(SX(constant), *map(_multiply, map(SX, coefficients), terms))
