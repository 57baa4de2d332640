"""A front as a table: a row per point, a column per objective and variable."""

from __future__ import annotations

import csv
import difflib
import io
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, TypeAlias

from ..modeling import Component
from ._data import ResultData
from ._files import FilePath, write_atomically

if TYPE_CHECKING:
    from pandas import DataFrame

#: Variables, blocks or their names: one, several, or a dict from titles to them.
Variables: TypeAlias = Component | str | Iterable[Component | str] | Mapping[str, Component | str]

#: A spreadsheet would run a cell that starts with one of these as a formula.
_FORMULA = ("=", "+", "-", "@", "\t", "\r")


def columns(result: ResultData, variables: Variables | None) -> list[tuple[str, str]]:
    """The title and the full name of each variable that was asked for."""
    known = result.points[0].variables if result.points else {}
    if variables is None:
        return [(name, name) for name in known]
    if hasattr(variables, "ctype") or isinstance(variables, str):
        variables = [variables]
    if not isinstance(variables, Iterable):
        raise ValueError(f"variables must be variables or their names, not {variables!r}.")
    titled = variables.items() if isinstance(variables, Mapping) else [(None, v) for v in variables]
    found = []
    for title, variable in titled if result.points else ():
        names = _names(variable, known)
        if title is not None and len(names) > 1:
            raise ValueError(f"The title {title!r} is for {len(names)} variables. Index it.")
        found += [(name if title is None else str(title), name) for name in names]
    return found


def _names(variable: Component, known: Mapping[str, object]) -> list[str]:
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


def _table(result: ResultData, variables: Variables | None) -> tuple[list[str], list[list[object]]]:
    chosen = columns(result, variables)
    rows: list[list[object]] = [
        [*point.objectives, *(point.variables[name] for _, name in chosen)]
        for point in result.points
    ]
    return [*result.objective_names, *(title for title, _ in chosen)], rows


def to_dataframe(result: ResultData, variables: Variables | None) -> DataFrame:
    import pandas  # slow to import

    header, rows = _table(result, variables)
    return pandas.DataFrame(rows, columns=header)


def to_csv(result: ResultData, path: FilePath, variables: Variables | None) -> None:
    header, rows = _table(result, variables)
    text = io.StringIO(newline="")
    header = [f"'{title}" if title.lstrip(" ").startswith(_FORMULA) else title for title in header]
    csv.writer(text).writerows([header, *rows])
    # Excel takes a file without a byte-order mark to be in the local code page.
    encoding = "ascii" if text.getvalue().isascii() else "utf-8-sig"
    write_atomically(path, [text.getvalue().encode(encoding)])
