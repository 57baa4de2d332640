"""The result file, which docs/file-formats.md describes. Every version must open."""

from __future__ import annotations

import dataclasses
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import networkx

from ..modeling import Inputs, Recipe
from . import _file_io
from ._contents import ResultData
from ._records import Gap, Iteration, ParetoPoint, SolverReport, Unresolved, Vector

_FORMAT = "pyomo-sdnbi result"
_VERSION = 4

_Sense = Literal["minimize", "maximize"]


@dataclass
class _Point:
    objectives: Vector
    tradeoff: float | None
    tangent: Vector | None
    values: list[float | bool | None]
    is_optimal: bool = True


@dataclass
class _Node:
    parent: int | None
    left: Vector
    right: Vector
    shape: Literal["convex", "nonconvex", "mixed"]


@dataclass
class _Document:
    format: str
    version: int
    solver: SolverReport
    objective_names: tuple[str, ...]
    objective_labels: tuple[str, ...]
    senses: tuple[_Sense, ...]
    is_discrete: bool
    error: float
    error_bound: float | None
    tolerance: float
    solver_calls: int
    variables: list[str]
    points: list[_Point]
    gaps: list[Gap]
    unresolved: list[Unresolved]
    tree: list[_Node]
    history: list[Iteration]
    limits: tuple[float | None, ...] | None = None
    discrete_variables: list[str] | None = None
    decision_variables: list[str] = dataclasses.field(default_factory=list)
    faces: list[tuple[int, ...]] = dataclasses.field(default_factory=list)
    is_linear: bool = False
    optima: Vector | None = None
    expressions: dict[str, Recipe] = dataclasses.field(default_factory=dict)
    inputs: Inputs | None = None
    digests: list[int] = dataclasses.field(default_factory=list)
    outline: list[float] = dataclasses.field(default_factory=list)


#: The keys under which a file has the private members of a result.
_KEYS = {
    "_recipes": "expressions",
    "_inputs": "inputs",
    "_digests": "digests",
    "_outline": "outline",
}


def fields_of(result: ResultData) -> dict[str, Any]:
    """The members that ``ResultData`` declares, by name."""
    return {field.name: getattr(result, field.name) for field in dataclasses.fields(ResultData)}


def dumps(result: ResultData) -> str:
    """Write a result as JSON text, with a line for each member and for each record in a list."""
    names = list(result.points[0].variables) if result.points else []
    tree = result.tree
    laid_out: dict[str, Any] = {
        "points": [
            {
                "objectives": p.objectives,
                "tradeoff": p.tradeoff,
                "tangent": p.tangent,
                "values": [p.variables[name] for name in names],
                **({} if p.is_optimal else {"is_optimal": False}),
            }
            for p in result.points
        ],
        "tree": [_Node(next(tree.predecessors(node), None), **tree.nodes[node]) for node in tree],
    }
    fields = {_KEYS.get(name, name): item for name, item in (fields_of(result) | laid_out).items()}
    document = _Document(_FORMAT, _VERSION, variables=names, **fields)
    lines = []
    for key, item in vars(document).items():
        if (
            isinstance(item, list)
            and item
            and not key.endswith(("variables", "digests", "outline"))
        ):
            lines.append(f'"{key}": [\n' + ",\n".join(map(_file_io.encode, item)) + "\n]")
        else:
            lines.append(f'"{key}": {_file_io.encode(item)}')
    return "{\n" + ",\n".join(lines) + "\n}\n"


def read(path: _file_io.FilePath) -> dict[str, Any]:
    """Read a result file into the keyword arguments of ``ParetoResult``."""
    try:
        raw, rest = _file_io.parse(Path(path).read_bytes(), _FORMAT, _VERSION)
        if rest:
            raise ValueError("more text follows its JSON")
        document = _file_io.convert(raw, _Document)
        _file_io.check_vectors(document, len(document.senses))
        if document.points and not {*(document.discrete_variables or ())} <= {*document.variables}:
            raise ValueError("it is damaged (a discrete variable is not among its variables)")
        indices = range(len(document.points))
        if not all(len(face) > 1 and all(i in indices for i in face) for face in document.faces):
            raise ValueError("it is damaged (a face is not made of its points)")
        rebuilt = {
            "points": [_point(point, document.variables) for point in document.points],
            "tree": _tree(document.tree),
        }
    except ValueError as error:
        raise ValueError(f"Cannot read '{os.fspath(path)}' as a result: {error}.") from None
    names = (field.name for field in dataclasses.fields(ResultData))
    return {name: getattr(document, _KEYS.get(name, name)) for name in names} | rebuilt


def _point(point: _Point, names: list[str]) -> ParetoPoint:
    if len(point.values) != len(names):
        raise ValueError(f"a point has {len(point.values)} values for {len(names)} variables")
    variables = dict(zip(names, point.values, strict=True))
    return ParetoPoint(point.objectives, variables, point.tradeoff, point.tangent, point.is_optimal)


def _tree(nodes: list[_Node]) -> networkx.DiGraph:
    tree = networkx.DiGraph()
    for index, node in enumerate(nodes):
        if node.parent not in (range(index) if index else [None]):
            raise ValueError(f"subspace {index} has no valid parent")
        tree.add_node(index, left=node.left, right=node.right, shape=node.shape)
        if index:
            tree.add_edge(node.parent, index)
    return tree
