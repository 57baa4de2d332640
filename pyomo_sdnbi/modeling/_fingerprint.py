"""Tell whether two models are the same problem, and if not, where they differ.

Constraints and objectives are compared by a digest of their structure, and by their values at a
probe point. Neither depends on the order of terms or on the values that the variables hold. The
checkpoint format has fixed the definitions of both.
"""

from __future__ import annotations

import functools
import hashlib
import itertools
import math
import re
import zlib
from collections.abc import Iterable

import numpy as np
from pyomo.core import Block, Param
from pyomo.gdp import Disjunct

from . import _tolerances as tolerances
from ._formulation import Formulation
from ._types import Array, Model
from .algebra import LIMIT, FormulaStep, FunctionCall, Sums
from .pyomo_tools import all_variables, internals, without_addresses
from .reading import Reading
from .scaling import Factors, power_of_two, scaled

#: For each kind of component, the numbers that describe each one, by name.
Fingerprint = dict[str, dict[str, list[float]]]

#: Finds the names of the components that a reformulation has added.
_GENERATED = re.compile(r"(^|[.'\[])_(pyomo|moo|logical_to)_")
#: Digests are below this, so that a float holds them exactly.
_RANGE = 2**48
#: The number of steps between two powers of two to which coefficients are rounded. It is not a
#: round number, so that no round coefficient lies where the rounding changes.
_STEPS = math.pi * 1e8
#: The designs at which Python callbacks are compared, and how far they reach without a bound.
_PROBES, _FARTHEST_PROBE = 48, 1e6
_COMMUTATIVE = ("max", "min", "==", "!=")

#: A node, as a coefficient times the expression with that digest.
_Node = tuple[float, int]


def stored_factors(formulation: Formulation) -> Factors:
    """The scaling factors that the checkpoint format fixes for fingerprints and stored designs."""
    space = formulation.reading.algebra.space
    variables, rows = (np.nan_to_num(given, nan=1.0) for given in formulation.stated_factors)
    largest = np.maximum(np.abs(space.lower), np.abs(space.upper))
    low, high = tolerances.SMALL_BOUNDS
    is_small = (variables == 1) & ~space.is_integer & (largest > low) & (largest < high)
    variables[is_small] = 1 / power_of_two(largest[is_small])
    return Factors(variables, rows)


def fingerprint(formulation: Formulation) -> Fingerprint:
    model, reading = formulation.source.model(), formulation.reading
    factors, steps = stored_factors(formulation), len(reading.algebra.formulas.steps)
    algebra = scaled(reading.algebra, np.r_[factors.variables, np.ones(steps)], factors.rows)
    space, rows = algebra.space, algebra.rows
    stable = without_addresses(model) or str
    names = list(map(stable, space.names))
    variables = np.column_stack([space.lower, space.upper, space.is_integer, space.factors])
    probe = list(map(_probe, names, space.lower.tolist(), space.upper.tolist()))
    nodes = algebra.formulas.values(np.array(probe))
    of_rows, of_goals = _digests(reading, names, reading.algebra.rows, reading.algebra.objectives)
    sides = np.column_stack([rows.lower, rows.at(nodes), rows.upper, of_rows])
    levels = algebra.objectives.at(nodes).tolist()
    return {
        "Param": {stable(name): numbers for name, numbers in _parameters(model).items()},
        "fixed variable": {
            stable(variable.name): [float(variable.value)]
            for variable in all_variables(model)
            if variable.fixed and variable.value is not None
        },
        "variable": dict(zip(names, variables.tolist(), strict=True)),
        "SOS constraint": {
            sos.name: [sos.level, *(n for m in sos.members for n in (_fraction(m.name), m.weight))]
            for sos in algebra.sets
        },
        "constraint": dict(zip(reading.row_keys, sides.tolist(), strict=True)),
        "objective": {
            name: [i, formulation.signs[i], formulation.offsets[i], levels[i], of_goals[i]]
            for i, name in enumerate(formulation.objective_names)
        },
    }


def callback_values(formulation: Formulation) -> dict[str, list[float]]:
    """For each row and objective that calls Python, its values at probes that span the bounds.

    No digest can see into a callback, or into the data that it reads.
    """
    reading = formulation.reading
    algebra, formulas, space = reading.algebra, reading.algebra.formulas, reading.algebra.space
    calls = 1.0 * formulas.calls_externals(only_python=True)
    if not calls.any():
        return {}
    probes = map(_probes, space.names, space.lower.tolist(), space.upper.tolist())
    nodes, found = formulas.values(space.project(np.array(list(probes)).T).T), {}
    goals = algebra.objectives
    for sums, names in ((algebra.rows, reading.row_keys), (goals, goals.names)):
        levels = sums.at(nodes)
        for i in np.flatnonzero(abs(sums.matrix) @ calls).tolist():
            found[names[i]] = levels[i].tolist()
    return found


def without_digests(full: Fingerprint) -> Fingerprint:
    """The fingerprint without its structural digests, as in checkpoints of versions 1 and 2."""
    return full | {
        kind: {name: numbers[:-1] for name, numbers in full[kind].items()}
        for kind in ("constraint", "objective")
    }


def own_parts(
    formulation: Formulation, ours: Fingerprint, theirs: Fingerprint
) -> tuple[Fingerprint, Fingerprint] | None:
    """Strip two digest-free fingerprints of all that depends on the model's reformulation.

    Returns ``None`` if the components that the reformulation generated are the same in both.
    """
    added = [
        {
            kind: {n: whole[kind][n] for n in filter(_GENERATED.search, whole[kind])}
            for kind in whole
        }
        for whole in (ours, theirs)
    ]
    if difference(*added) is None:
        return None
    algebra = formulation.reading.algebra
    is_added = np.array([bool(_GENERATED.search(name)) for name in algebra.space.names])
    is_affected = 1.0 * algebra.formulas.depends_on(is_added)
    rows, goals = (abs(sums.matrix) @ is_affected for sums in (algebra.rows, algebra.objectives))
    ignored = {
        "variable": ours["variable"].keys() ^ theirs.get("variable", {}).keys(),
        "constraint": {formulation.reading.row_keys[i] for i in np.flatnonzero(rows)},
    }
    unprobed = {formulation.objective_names[i] for i in np.flatnonzero(goals)}

    def own(whole: Fingerprint) -> Fingerprint:
        return {
            kind: {
                name: numbers[:-1] if name in unprobed else numbers
                for name, numbers in entries.items()
                if name not in ignored.get(kind, ()) and not _GENERATED.search(name)
            }
            for kind, entries in whole.items()
        }

    return own(ours), own(theirs)


def difference(ours: Fingerprint, theirs: Fingerprint) -> str | None:
    """A phrase for the first way in which the other model differs from ours."""
    for kind, here in ours.items():
        there = theirs.get(kind, {})
        for name in [*here, *there]:
            if name not in here or name not in there:
                return f"{'only that' if name in there else 'only this'} has the {kind} '{name}'"
            if len(here[name]) != len(there[name]) or not all(map(_agree, here[name], there[name])):
                if not len(here[name]) == len(there[name]) == 1:
                    return f"the {kind} '{name}' differs"
                return f"the {kind} '{name}' is {there[name][0]!r} there and {here[name][0]!r} here"
    return None


def _agree(ours: float, theirs: float) -> bool:
    """Whether two numbers are equal up to rounding. Any two non-finite ones count as equal."""
    has_number = math.isfinite(ours) or math.isfinite(theirs)
    return not has_number or math.isclose(ours, theirs, rel_tol=tolerances.SAME_NUMBER)


def _parameters(model: Model) -> dict[str, list[float]]:
    found = {}
    for parameter in model.component_objects(Param, descend_into=(Block, Disjunct)):
        name = parameter.name
        entries = dict(parameter.sparse_items())
        for index, entry in entries.items():
            if (number := internals.number_in(entry)) is not None:
                found[name if index is None else f"{name}[{index}]"] = [number]
    return found


def _fraction(name: str) -> float:
    return 0.1 + 0.8 * (zlib.crc32(name.encode()) * 0.6180339887498949 % 1)


def _probe(name: str, low: float, high: float) -> float:
    """A variable's probe value: in bounds, and near 1 if possible, where logs and roots exist."""
    if low < 0 < high:
        low = 0.0
    if high <= 0:
        return high - _fraction(name) * min(high - low, max(1.0, -high))
    return low + _fraction(name) * min(high - low, max(1.0, low))


def _probes(name: str, low: float, high: float) -> Array:
    """A variable's values at the probes: even steps between two bounds, or else growing ones."""
    steps = np.linspace(0.0, 1.0, _PROBES)
    steps = steps[np.argsort([_digest(name, str(i)) for i in range(_PROBES)])]
    if math.isfinite(high - low):
        return low + steps * (high - low)
    if math.isinf(low) and math.isinf(high):
        return np.sinh(np.arcsinh(_FARTHEST_PROBE) * (2 * steps - 1))
    distances = np.sinh(np.arcsinh(_FARTHEST_PROBE) * steps)
    return low + distances if math.isfinite(low) else high - distances


def outline(formulation: Formulation) -> list[float]:
    """A few sums that change with any bound or constraint, and are quick on a large model."""
    algebra = formulation.reading.algebra
    space, rows = algebra.space, algebra.rows
    is_own = np.array([not name.startswith(LIMIT) for name in rows.names], dtype=bool)
    low, high = (
        np.nan_to_num(side, posinf=1e30, neginf=-1e30) for side in (space.lower, space.upper)
    )
    shares = np.random.RandomState(0).random_sample(len(low))
    probe = np.clip(
        shares, low + shares * (high - low).clip(0, 1) / 2, high - (high - low).clip(0, 1) / 4
    )
    nodes = algebra.formulas.values(probe) if not algebra.formulas.calls_externals().any() else None
    levels = rows.constants if nodes is None else rows.at(nodes)
    parts = [
        low,
        high,
        1.0 * space.is_integer,
        *(side[is_own] for side in (rows.lower, rows.upper, levels)),
    ]
    return [
        float(np.arcsinh(np.nan_to_num(part)) @ (2 + np.cos(np.arange(len(part)))))
        for part in parts
    ]


def objective_digests(formulation: Formulation) -> list[int]:
    """For each objective, a number that is the same wherever its formula is."""
    reading, stable = formulation.reading, without_addresses(formulation.source.model()) or str
    names = list(map(stable, reading.algebra.space.names))
    return _digests(reading, names, reading.algebra.objectives)[0]


def _digests(reading: Reading, names: list[str], *groups: Sums) -> list[list[int]]:
    """Hash the structure of each expression in these groups, such as the constraints.

    A gathered quadratic counts as the terms that it was written in.
    """
    formulas = reading.algebra.formulas
    nodes: dict[int, _Node] = {}
    rounded = functools.cache(_rounded)

    def of_sum(coefficients: Iterable[float], operands: Iterable[int], constant: float) -> int:
        terms: list[str] = []
        for weight, node in zip(coefficients, operands, strict=True):
            if node in reading.gathered:
                first, row = formulas.step(node).operands
                own, (_, columns, entries, *_) = nodes[first][1], formulas.step(row)
                pairs = zip(entries, columns, strict=True)
                terms += (f"{rounded(weight * c)} {(own + nodes[j][1]) % _RANGE}" for c, j in pairs)
            else:
                factor, digest = nodes.get(node) or of_node(node)
                terms.append(f"{rounded(weight * factor)} {digest}")
        return _digest(rounded(constant), *sorted(terms))

    def of_node(node: int) -> _Node:
        if node < formulas.variables:
            return 1.0, _digest(names[node])
        if node in reading.gathered:
            return 1.0, of_sum([1.0], [node], 0.0)
        operation, operands, coefficients, constant, _ = step = formulas.step(node)
        if operation != "linear":
            return _node(step, [nodes.get(i) or of_node(i) for i in operands])
        if len(operands) != 1 or constant or operands[0] in reading.gathered:
            return 1.0, of_sum(coefficients, operands, constant)
        factor, digest = nodes.get(operands[0]) or of_node(operands[0])
        return coefficients[0] * factor, digest

    roots = np.unique(np.concatenate([sums.matrix.indices for sums in groups])).tolist()
    seldom = reading.gathered.union(formulas.step(node).operands[1] for node in reading.gathered)
    for node in formulas.under(roots):
        if node not in seldom:
            nodes[node] = of_node(node)

    def of(sums: Sums) -> list[int]:
        numbers, operands = sums.matrix.data.tolist(), sums.matrix.indices.tolist()
        spans = itertools.pairwise(sums.matrix.indptr.tolist())
        pairs = zip(spans, sums.constants.tolist(), strict=True)
        return [of_sum(numbers[a:b], operands[a:b], constant) for (a, b), constant in pairs]

    return list(map(of, groups))


def _node(step: FormulaStep, operands: list[_Node]) -> _Node:
    if step.operation == "product":  # adding the digests lets the factors come in any order
        return math.prod(c for c, _ in operands), sum(d for _, d in operands) % _RANGE
    parts = [f"{_rounded(c)} {digest}" for c, digest in operands]
    name = _describe(step.call) if step.call else step.operation
    return 1.0, _digest(name, *(sorted(parts) if name in _COMMUTATIVE else parts))


def _describe(call: FunctionCall) -> str:
    """An external call's name and text arguments, without the machine-specific library path."""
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
