"""A model as bytes that hold its algebra and nothing else.

IDAES flowsheets survive no pickler, but their expressions do, once every component in them is
replaced by a reference. What comes back is one flat block.
"""

from __future__ import annotations

import io
import pickle
from typing import Any

import cloudpickle
from pyomo.core import Any as AnyIndex
from pyomo.core import (
    Binary,
    ConcreteModel,
    Constraint,
    Expression,
    ExternalFunction,
    Integers,
    Objective,
    Reals,
    SOSConstraint,
    Suffix,
    Var,
    value,
)
from pyomo.core.base.external import PythonCallbackFunction
from pyomo.core.expr import ExternalFunctionExpression, NumericValue, SumExpression

from ._handles import Definition, Handles
from ._rewriting import is_operation


def flatten(model: Any, handles: Handles) -> bytes:
    rows = list(model.component_data_objects(Constraint, active=True))
    objectives = [objective.expr for objective in handles.objectives.values()]
    nodes = _operands_first([*objectives, *(row.expr for row in rows)])
    declarations = [(v.name, v.is_binary(), v.is_integer(), v.bounds) for v in handles.variables]
    contents = {
        "nodes": nodes,  # so that the pickler never has to go deep
        "named": [(node, node.expr) for node in nodes if node.is_named_expression_type()],
        "rows": {row.name: row.expr for row in rows},
        "objectives": objectives,
        "sets": [
            (sos.level, *zip(*sos.get_items(), strict=True))
            for sos in model.component_data_objects(SOSConstraint, active=True)
        ],
        "suffixes": _exported(model, [*handles.variables, *rows]),
        "order": [row.name for row in handles.constraints],
        "definitions": [(v, row.name, factor) for v, row, factor in handles.definitions],
    }
    stream = io.BytesIO()
    pickle.dump(declarations, stream)
    _Pickler(stream, handles.variables).dump(contents)
    return stream.getvalue()


def unflatten(data: bytes) -> tuple[Any, Handles]:
    stream, model = io.BytesIO(data), ConcreteModel()
    model.variable = Var(AnyIndex, dense=False)
    model.fixed, model.named = Var(AnyIndex, dense=False), Expression(AnyIndex)
    variables = []
    for name, is_binary, is_integer, bounds in pickle.load(stream):
        variables.append(variable := model.variable[name])
        variable.domain = Binary if is_binary else Integers if is_integer else Reals
        variable.bounds = bounds
    contents = _Unpickler(stream, model, variables).load()
    for named, expression in contents["named"]:
        named.set_value(expression)
    model.row = Constraint(AnyIndex)
    for name, relation in contents["rows"].items():
        model.row[name] = relation
    model.objectives = Objective((1, 2))
    model.objectives[1], model.objectives[2] = contents["objectives"]
    model.objectives.deactivate()
    for number, (level, members, weights) in enumerate(contents["sets"]):
        sos = SOSConstraint(rule=lambda _, pair=(list(members), list(weights)): pair, sos=level)
        model.add_component(f"sos_{number}", sos)
    targets = [*variables, *model.row.values()]
    for name, (datatype, entries) in contents["suffixes"].items():
        model.add_component(name, suffix := Suffix(direction=Suffix.EXPORT, datatype=datatype))
        suffix.update((targets[position], entry) for position, entry in entries)
    constraints = [model.row[name] for name in contents["order"]]
    definitions = [Definition(v, model.row[name], c) for v, name, c in contents["definitions"]]
    return model, Handles(model.objectives, variables, constraints, definitions)


def _operands_first(expressions: list[Any]) -> list[Any]:
    """Each operation and named expression once, after all that it is made of."""
    done: dict[int, Any] = {}
    stack = [(expression, False) for expression in expressions]
    while stack:
        node, is_ready = stack.pop()
        if is_ready:
            done.setdefault(id(node), node)
        elif id(node) not in done and getattr(node, "is_expression_type", bool)():
            stack += [(node, True), *((child, False) for child in node.args)]
    return list(done.values())


def _exported(model: Any, targets: list[Any]) -> dict[str, tuple[Any, list[tuple[int, Any]]]]:
    """What Suffixes tell a solver about the targets, such as branching priorities."""
    found: dict[str, tuple[Any, list[tuple[int, Any]]]] = {}
    for suffix in model.component_objects(Suffix, active=True):
        if suffix.export_enabled() and suffix.datatype is not None:
            entries = [(i, suffix[target]) for i, target in enumerate(targets) if target in suffix]
            found.setdefault(suffix.local_name, (suffix.datatype, []))[1].extend(entries)
    return {name: described for name, described in found.items() if described[1]}


def _call(function: Any, arguments: tuple[Any, ...]) -> Any:
    return function(*arguments)


class _Pickler(cloudpickle.Pickler):
    def __init__(self, stream: io.BytesIO, variables: list[Any]) -> None:
        super().__init__(stream)
        self._columns = {id(variable): column for column, variable in enumerate(variables)}

    def persistent_id(self, item: Any) -> tuple[Any, ...] | None:
        if isinstance(item, PythonCallbackFunction):
            given = {"function": item._fcn, "gradient": item._grad, "hessian": item._hess}
            given = {"fgh": item._fgh} if item._fgh else given
            return "function", id(item), cloudpickle.dumps(given)
        if isinstance(item, ExternalFunction):
            given = {"library": item._library, "function": item._function}
            return "function", id(item), pickle.dumps(given)
        if not isinstance(item, NumericValue) or is_operation(item):
            return None
        if id(item) in self._columns:
            return "variable", self._columns[id(item)], None
        if item.is_named_expression_type():
            return "named", id(item), None
        return "fixed" if item.is_variable_type() else "number", id(item), value(item)

    def reducer_override(self, item: Any) -> Any:
        if isinstance(item, SumExpression):  # its list may be shared with a longer sum
            return type(item), (list(item.args),)
        if isinstance(item, ExternalFunctionExpression):  # a callback adds its own number
            count = item.nargs() - isinstance(item._fcn, PythonCallbackFunction)
            return _call, (item._fcn, tuple(item.args[:count]))
        return super().reducer_override(item)


class _Unpickler(pickle.Unpickler):
    def __init__(self, stream: io.BytesIO, model: Any, variables: list[Any]) -> None:
        super().__init__(stream)
        self._model, self._variables = model, variables
        self._made: dict[int, Any] = {}

    def persistent_load(self, reference: tuple[Any, ...]) -> Any:
        kind, key, detail = reference
        if kind == "variable":
            return self._variables[key]
        if kind == "number":
            return detail
        if key not in self._made:
            self._made[key] = self._make(kind, len(self._made), detail)
        return self._made[key]

    def _make(self, kind: str, number: int, detail: Any) -> Any:
        model = self._model
        if kind == "function":
            keywords = {key: item for key, item in pickle.loads(detail).items() if item}
            model.add_component(f"function_{number}", function := ExternalFunction(**keywords))
            return function
        if kind == "named":
            model.named[number] = 0
            return model.named[number]
        model.fixed[number].fix(detail)
        return model.fixed[number]
