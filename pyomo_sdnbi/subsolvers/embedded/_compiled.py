"""Turn a program's structure into CasADi functions with exact sparse derivatives."""

from __future__ import annotations

import functools
import operator
from collections.abc import Callable, Sequence

import casadi
from casadi import SX

from ...modeling import Array
from .._conventions import Options
from ._buffered import Buffered
from ._callback import Callback, Poll
from ._externals import Externals
from ._program import Structure


def _fold(pairwise: Callable[[SX, SX], SX]) -> Callable[..., SX]:
    return lambda *operands: functools.reduce(pairwise, operands)


def _sum(*terms: SX) -> SX:
    return casadi.plus(*terms) if len(terms) == 2 else casadi.sum1(casadi.vertcat(0, *terms))


def _range(
    first: Callable[..., SX], second: Callable[..., SX], lower: SX, body: SX, upper: SX
) -> SX:
    return first(lower, body) * second(body, upper)


_SAME_NAME = "exp log log10 sqrt sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh"
_BUILDERS: dict[str, Callable[..., SX]] = {
    **{name: getattr(casadi, name) for name in (*_SAME_NAME.split(), "floor", "ceil")},
    "abs": casadi.fabs,
    "sum": _sum,
    "product": casadi.times,
    "division": casadi.rdivide,
    "power": casadi.power,
    "negation": operator.neg,
    "max": _fold(casadi.fmax),
    "min": _fold(casadi.fmin),
    "Expr_if": casadi.if_else,
    "==": casadi.eq,
    "!=": casadi.ne,
    "<=": casadi.le,
    "<": casadi.lt,
}
_BUILDERS |= {
    f"{low} {high}": functools.partial(_range, _BUILDERS[low], _BUILDERS[high])
    for low in ("<", "<=")
    for high in ("<", "<=")
}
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

    def __init__(self, structure: Structure, earlier: Sequence[Compiled] = ()) -> None:
        """It takes over the expressions of the steps that one of ``earlier`` also begins with."""
        self.structure = structure
        self.externals = Externals()
        #: Asked once per iteration, with the iterate. True makes the solver give up.
        self.must_stop: Callable[[memoryview], bool] = lambda iterate: False
        shared = [(_common_steps(structure, other.structure), other) for other in earlier]
        count, like = max(shared, key=operator.itemgetter(0), default=(0, None))
        self._x: SX = _symbols("x", structure.variables, like._x if like else SX(0, 1))
        self._p: SX = _symbols("p", structure.parameters + 1, like._p if like else SX(0, 1))
        x, p = self._x, self._p
        self._nodes: list[SX] = like._nodes[:count] if like else []
        nodes = _replay(structure, x, p, self.externals, self._nodes)
        self._q = self.externals.close(x, p)
        self._f = p[-1] * nodes[structure.objective]
        self._groups = [
            casadi.vertcat(SX(0, 1), *(nodes[row] for row in rows))
            for rows in (structure.sparse_rows, structure.dense_rows)
        ]
        self._g = casadi.densify(casadi.vertcat(*self._groups))
        sizes = (x.numel(), p.numel())
        self._evaluate_externals = Callback(self.externals.coefficients, sizes, self._q.numel())
        self._poll = Poll(lambda iterate: self.must_stop(iterate), x.numel())
        self._solvers: dict[str, Buffered] = {}

    def _function(self, name: str, outputs: list[SX], *more: SX) -> casadi.Function:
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
        x, p = self.grad_f.mx_in()
        f, gradient = self.grad_f(x, p)
        return casadi.Function("grad_f", [x, p], [f, gradient + self._poll(x)])

    def evaluate(self, name: str, x: Array, p: Array) -> list[Array]:
        """The nonzeros of each output of one of the functions above."""
        return Buffered(getattr(self, name))(x, p)

    def solver(self, plugin: str, options: Options) -> Buffered:
        """An ``nlpsol`` on these functions. Making another differentiates nothing."""
        key = repr((plugin, options))
        if key not in self._solvers:
            if len(self._solvers) > 5:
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


def _common_steps(first: Structure, second: Structure) -> int:
    pairs = enumerate(zip(first.steps, second.steps, strict=False))
    whole = min(len(first.steps), len(second.steps))
    return next((i for i, (a, b) in pairs if a != b or a[0] == "external"), whole)


def _symbols(name: str, count: int, earlier: SX) -> SX:
    kept = min(count, earlier.numel())
    return casadi.vertcat(earlier[:kept, 0], SX.sym(name, count - kept))


def _replay(structure: Structure, x: SX, p: SX, externals: Externals, nodes: list[SX]) -> list[SX]:
    """Extend ``nodes`` to all of the steps."""
    leaves = {"variable": casadi.vertsplit(x), "parameter": casadi.vertsplit(p)}
    for operation, *operands in structure.steps[len(nodes) :]:
        if operation == "constant":
            nodes.append(SX(operands[0]))
        elif operation in leaves:
            nodes.append(leaves[operation][operands[0]])
        elif operation == "external":
            call, level, *arguments = operands
            nodes.append(externals.expand(call, level, [nodes[i] for i in arguments]))
        else:
            nodes.append(_BUILDERS[operation](*(nodes[operand] for operand in operands)))
    return nodes
