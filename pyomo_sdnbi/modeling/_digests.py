"""A digest of each expression's operations, coefficients and variable names.

It does not depend on the order of terms or factors. The checkpoint format has fixed its definition.
"""

from __future__ import annotations

import hashlib
import math
from collections.abc import Iterable

from .algebra import Algebra, Call, Step, Sums
from .pyomo_tools import internals

#: Digests are below this, so that a float holds them exactly.
_RANGE = 2**48
#: The number of steps between two powers of two to which coefficients are rounded. It is not a
#: round number, so that no round coefficient lies where the rounding changes.
_STEPS = math.pi * 1e8
_COMMUTATIVE = ("max", "min", "==", "!=")

#: A node, as a coefficient times the expression with that digest.
_Node = tuple[float, int]


def digests(algebra: Algebra) -> tuple[list[int], list[int]]:
    """Those of the rows, and those of the objectives."""
    nodes = [(1.0, _digest(name)) for name in algebra.space.names]
    for step in algebra.formulas.steps:
        nodes.append(_node(step, [nodes[i] for i in step.operands]))

    def of(sums: Sums) -> list[int]:
        found = []
        for index, constant in enumerate(sums.constants.tolist()):
            operands, coefficients = (array.tolist() for array in sums.terms(index))
            found.append(_sum(coefficients, map(nodes.__getitem__, operands), constant))
        return found

    return of(algebra.rows), of(algebra.objectives)


def _node(step: Step, operands: list[_Node]) -> _Node:
    if step.operation == "product":  # adding the digests lets the factors come in any order
        return math.prod(c for c, _ in operands), sum(d for _, d in operands) % _RANGE
    if step.operation == "linear" and len(operands) == 1 and not step.constant:
        return step.coefficients[0] * operands[0][0], operands[0][1]
    if step.operation == "linear":
        return 1.0, _sum(step.coefficients, operands, step.constant)
    parts = [f"{_rounded(c)} {digest}" for c, digest in operands]
    name = _describe(step.call) if step.call else step.operation
    return 1.0, _digest(name, *(sorted(parts) if name in _COMMUTATIVE else parts))


def _sum(coefficients: Iterable[float], operands: Iterable[_Node], constant: float) -> int:
    terms = (f"{_rounded(a * b)} {d}" for a, (b, d) in zip(coefficients, operands, strict=True))
    return _digest(_rounded(constant), *sorted(terms))


def _describe(call: Call) -> str:
    """A function's name and text arguments. Its library may be elsewhere on another machine."""
    declared = internals.declaration_of(call.external.own)
    function = declared.get("function") or declared.get("fgh")
    name = function if isinstance(function, str) else getattr(function, "__name__", "")
    return f"{name}({','.join(map(str, call.arguments))})"


def _rounded(number: float) -> str:
    if not number or not math.isfinite(number):
        return str(number + 0.0)
    return f"{'-' if number < 0 else '+'}{round(math.log2(abs(number)) * _STEPS)}"


def _digest(*parts: str) -> int:
    text = "\n".join(parts).encode(errors="backslashreplace")
    return int.from_bytes(hashlib.blake2b(text, digest_size=6).digest(), "big")
