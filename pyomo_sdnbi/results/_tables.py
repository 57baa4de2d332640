"""A front as a table: a row per point, a column per objective, variable and expression."""

from __future__ import annotations

import csv
import difflib
import io
import math
from collections.abc import Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

from pyomo.core.base.component_namer import index_repr
from pyomo.network import Arc, Port

from ..modeling import Component, Evaluator, Evaluators, is_expression
from ._contents import ResultData, are_optimal
from ._file_io import FilePath, write_atomically
from ._records import ParetoPoint, Vector

if TYPE_CHECKING:
    from pandas import DataFrame

#: Variables, blocks, their names, or expressions: one, several, or a dict from titles to them.
Variables: TypeAlias = Component | str | Iterable[Component | str] | Mapping[str, Component | str]
#: The titles of the columns, and the rows.
Table: TypeAlias = tuple[list[str], list[list[object]]]

#: A spreadsheet would run a cell that starts with one of these as a formula.
_FORMULA = ("=", "+", "-", "@", "\t", "\r")


class Column(NamedTuple):
    title: str
    #: The column's value at each point.
    values: list[float | bool | None]
    #: Whether a mixture of designs has the same mixture of their values. An expression's need not.
    is_linear: bool = True


def columns(result: ResultData, variables: Variables | None) -> list[Column]:
    """Evaluate the given variables and expressions, or all variables, at every point."""
    titled = None if variables is None else _titled(variables)
    if not result.points:
        return []
    known = result.points[0].variables
    sources: list[tuple[str, str | Evaluator]] = [(name, name) for name in known]
    if titled is not None:
        evaluators = Evaluators(known)
        sources = [
            source for title, item in titled for source in _sources(title, item, known, evaluators)
        ]
    designs = (point.variables for point in result.points)
    rows = [
        [design[how] if isinstance(how, str) else how(design, run) for _, how in sources]
        for design, run in zip(designs, result._inputs_by_point(), strict=True)
    ]
    table = zip(sources, zip(*rows, strict=True), strict=True)
    return [Column(title, list(values), isinstance(how, str)) for (title, how), values in table]


def _optimality_column(result: ResultData) -> list[Column]:
    """The column ``is_optimal``, if any point is not. It has 1 and 0, so a table stays numeric."""
    flags = are_optimal(result)
    return [] if flags.all() else [Column("is_optimal", flags.astype(int).tolist())]


def _titled(variables: Variables) -> Iterable[tuple[object, Component]]:
    """Split a ``variables`` argument into pairs of a title, or ``None``, and an item."""
    if hasattr(variables, "ctype") or isinstance(variables, str) or is_expression(variables):
        return [(None, variables)]
    if not isinstance(variables, Iterable):
        raise ValueError(
            f"variables must be variables, expressions or variables' names, not {variables!r}."
        )
    return variables.items() if isinstance(variables, Mapping) else [(None, v) for v in variables]


def _sources(
    title: object, item: Component, known: Mapping[str, object], evaluators: Evaluators
) -> list[tuple[str, str | Evaluator]]:
    """The title of each column that ``item`` stands for, with its variable's name or evaluator."""
    found: list[tuple[str, str | Evaluator]]
    if getattr(item, "ctype", None) in (Port, Arc):
        found = [
            (name, how)
            for name, member in _members(item)
            for _, how in _sources(None, member, known, evaluators)
        ]
    elif is_expression(item):
        found = [*evaluators.of(item)]
    else:
        found = [(name, name) for name in _names(item, known)]
    if title is not None and len(found) > 1:
        raise ValueError(f"The title {title!r} is for {len(found)} variables. Index it.")
    return [(name if title is None else str(title), how) for name, how in found]


def _members(item: Component) -> Iterator[tuple[str, Component]]:
    """The variables and expressions of a Port, or of the one that an Arc leaves, with titles."""
    for one in item.values() if item.is_indexed() else [item]:
        port = one.ports[0] if item.ctype is Arc else one
        for name, index, member in port.iter_vars(names=True):
            yield f"{one.name}.{name}{'' if index is None else index_repr(index)}", member


def variable_names(given: object, known: Mapping[str, object], option: str) -> list[list[str]]:
    """For each variable, block or name that is given, the known names that it covers."""
    items = [item for _, item in _titled(given)]
    for item in filter(is_expression, items):
        raise ValueError(f"{option} must be variables, blocks or names, not '{item!s:.60}'.")
    return [_names(item, known) for item in items]


def _names(variable: Component, known: Mapping[str, object]) -> list[str]:
    """The stored names that a variable, block or name covers. Raises ValueError if none."""
    if getattr(variable, "is_indexed", bool)():  # the members of a Reference have other names
        return [name for member in variable.values() for name in _names(member, known)]
    name = str(getattr(variable, "name", variable))
    if name in known:
        return [name]
    if members := [other for other in known if other.startswith((f"{name}[", f"{name}."))]:
        return members
    close = difflib.get_close_matches(name, known, 1)
    hint = f" Did you mean '{close[0]}'?" if close else ""
    raise ValueError(f"The result has no variable '{name}'.{hint}")


def table(result: ResultData, variables: Variables | None) -> Table:
    names = result.objective_names
    for name in names:
        if isinstance(variables, Mapping) and name in variables:
            raise ValueError(f"The title {name!r} is that of an objective's column. Use another.")
    chosen = [
        Column(f"{title} (variable)" if title in result._recipes else title, values)
        for title, values, _ in columns(result, variables)
        if not _is_objective(result, title)
    ] + _optimality_column(result)
    rows: list[list[object]] = [
        [*point.objectives, *(column.values[i] for column in chosen)]
        for i, point in enumerate(result.points)
    ]
    return [*names, *(column.title for column in chosen)], rows


def table_of_fates(
    result: ResultData, points: list[ParetoPoint], fates: Mapping[object, list[Vector | str]]
) -> Table:
    """``fates`` has, by scenario and for each point, its objectives or else why it has none."""
    unknown, rows = [math.nan] * len(result.senses), list[list[object]]()
    for place, label in enumerate(labels_of(result, points)):
        for scenario, own in fates.items():
            fate = own[place]
            rest = [*unknown, False, fate] if isinstance(fate, str) else [*fate, True, ""]
            rows.append([label, scenario, *rest])
    return ["point", "scenario", *result.objective_names, "is_feasible", "reason"], rows


def labels_of(result: ResultData, points: list[ParetoPoint]) -> list[int]:
    """The points' indices in the result, or else their places in the list if one is not in it."""
    places = {id(point): index for index, point in enumerate(result.points)}
    is_own = all(id(point) in places for point in points)
    return [places[id(point)] if is_own else i for i, point in enumerate(points)]


def _is_objective(result: ResultData, name: str) -> bool:
    """Whether a variable or an Expression is an objective, under its own name."""
    return result._recipes.get(name) == [["component", name]]


def to_dataframe(contents: Table) -> DataFrame:
    import pandas  # slow to import

    return pandas.DataFrame(contents[1], columns=contents[0])


def to_csv(contents: Table, path: FilePath) -> None:
    text = io.StringIO(newline="")
    rows: list[list[object]] = [[*contents[0]], *contents[1]]
    csv.writer(text).writerows(map(_inert, row) for row in rows)
    # Excel takes a file without a byte-order mark to be in the local code page.
    encoding = "ascii" if text.getvalue().isascii() else "utf-8-sig"
    write_atomically(path, [text.getvalue().encode(encoding)])


def _inert(cell: object) -> object:
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip(" ").startswith(_FORMULA) else cell
