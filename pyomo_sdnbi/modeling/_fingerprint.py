"""Tell whether two models are the same problem, and if not, where they differ.

Constraints and objectives are compared by their values at a probe point, which does not depend
on the order of their terms, on Pyomo's version, or on the values that the variables hold.
"""

from __future__ import annotations

import math
import numbers
import zlib
from typing import Any

from pyomo.core import Block, Param, SOSConstraint
from pyomo.gdp import Disjunct

from ._feasibility import evaluate
from ._formulation import Formulation
from ._variables import all_variables, write

#: For each kind of component, the numbers that describe each one, by name.
Fingerprint = dict[str, dict[str, list[float]]]


def fingerprint(formulation: Formulation) -> Fingerprint:
    model, handles, space = formulation.model, formulation.handles, formulation.space
    described: Fingerprint = {
        "Param": _parameters(model),
        "fixed variable": {
            variable.name: [float(variable.value)]
            for variable in all_variables(model)
            if variable.fixed and variable.value is not None
        },
        "variable": {
            name: [float(number) for number in row]
            for name, *row in zip(
                space.names, space.lower, space.upper, space.is_integer, space.factors, strict=True
            )
        },
        "SOS constraint": {
            sos.name: [sos.level, *(n for v, w in sos.get_items() for n in (_fraction(v.name), w))]
            for sos in model.component_data_objects(SOSConstraint, active=True)
        },
    }
    for variable, name in zip(handles.variables, space.names, strict=True):
        variable.set_value(_probe(name, *variable.bounds), skip_validation=True)
    try:
        described["constraint"] = {
            row.name: [evaluate(part) for part in row.to_bounded_expression()]
            for row in handles.constraints
        }
        described["objective"] = {
            name: [i, formulation.signs[i], formulation.offsets[i], evaluate(objective.expr)]
            for i, (name, objective) in enumerate(
                zip(formulation.objective_names, handles.objectives.values(), strict=True)
            )
        }
    finally:
        write(handles.variables, space.initial)
    return described


def difference(ours: Fingerprint, theirs: Fingerprint) -> str | None:
    """A phrase for the first way in which the other model differs from ours."""
    for kind, here in ours.items():
        there = theirs.get(kind, {})
        for name in [*here, *there]:
            if name not in here or name not in there:
                return f"{'only that' if name in there else 'only this'} has the {kind} '{name}'"
            if len(here[name]) != len(there[name]) or not all(map(_agree, here[name], there[name])):
                is_value = len(here[name]) == len(there[name]) == 1
                how = f"is {there[name][0]!r} there and {here[name][0]!r} here"
                return f"the {kind} '{name}' {how if is_value else 'differs'}"
    return None


def _agree(ours: float, theirs: float) -> bool:
    return math.isclose(ours, theirs, rel_tol=1e-10) or (math.isnan(ours) and math.isnan(theirs))


def _parameters(model: Any) -> dict[str, list[float]]:
    found = {}
    for parameter in model.component_objects(Param, descend_into=(Block, Disjunct)):
        name = parameter.name
        entries = dict(parameter.sparse_items())
        for index, entry in entries.items():
            number = getattr(entry, "_value", entry)
            if isinstance(number, numbers.Real):
                found[name if index is None else f"{name}[{index}]"] = [float(number)]
    return found


def _fraction(name: str) -> float:
    return 0.1 + 0.8 * (zlib.crc32(name.encode()) * 0.6180339887498949 % 1)


def _probe(name: str, lower: float | None, upper: float | None) -> float:
    """Within the bounds, and near 1 if they allow it, where logs and roots have values."""
    low = -math.inf if lower is None else lower
    high = math.inf if upper is None else upper
    if low < 0 < high:
        low = 0.0
    if high <= 0:
        return high - _fraction(name) * min(high - low, max(1.0, -high))
    return low + _fraction(name) * min(high - low, max(1.0, low))
