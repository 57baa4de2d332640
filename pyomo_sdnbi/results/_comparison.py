"""``compare``: the fronts of several cases in one plot, page and table."""

from __future__ import annotations

import itertools
import re
import sys
from collections.abc import Mapping
from typing import TYPE_CHECKING

from ..modeling import Recipe
from . import _summary, _tables, plots
from ._cases import Cases
from ._contents import ResultData
from ._file_io import FilePath, write_atomically
from ._html_page import page_of_cases
from ._printing import encodable
from ._result import ParetoResult
from ._tables import Variables

#: The names that say only where an objective stood: in the option ``objectives``, or in a list.
_UNNAMED, _NUMBERED = re.compile(r"objective_\d+"), re.compile(r".*\[\d+\]")
_UNITS = re.compile(r" \[(.*)\]$")
_NAME_THEM = "If they are the same, name them in a dict: objectives={'cost': ..., 'carbon': ...}."
if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from pandas import DataFrame

_CASE, _FLAG = "case", "is_nondominated"


def require_same_objectives(cases: Mapping[str, ResultData]) -> None:
    """Raise ``ValueError`` unless all the cases have the same objectives, in the same order."""
    for (base, first), (name, result) in itertools.combinations(cases.items(), 2):
        if result.objective_names != first.objective_names:
            raise ValueError(
                f"The case '{name}' has the objectives {list(result.objective_names)}, and "
                f"'{base}' has {list(first.objective_names)}."
            )
        for axis, title in enumerate(first.objective_names):
            if (own := result.senses[axis]) != (other := first.senses[axis]):
                raise ValueError(f"The case '{name}' has '{title}' {own}d, and '{base}' {other}d.")
            units = [_UNITS.findall(one.objective_labels[axis]) for one in (result, first)]
            if all(units) and units[0] != units[1]:
                raise ValueError(
                    f"The case '{name}' has '{title}' in {units[0][0]}, and '{base}' in "
                    f"{units[1][0]}."
                )
            if doubt := _doubt(first, result, axis):
                raise ValueError(
                    f"'{title}' seems to be another objective in the case '{name}' than in "
                    f"'{base}': {doubt}. {_NAME_THEM}"
                )


def _doubt(first: ResultData, second: ResultData, axis: int) -> str | None:
    """Why two objectives that are known only by their position seem to differ, if they do."""
    title = first.objective_names[axis]
    if not (_UNNAMED.fullmatch(title) or _NUMBERED.fullmatch(title)):
        return None
    labels = {_UNITS.sub("", one.objective_labels[axis]) for one in (first, second)} - {title}
    if len(labels) > 1:
        return f"it is labelled {' and '.join(map(repr, sorted(labels)))}"
    for own, other in itertools.permutations((first._digests, second._digests)):
        if own and other and own[axis] != other[axis] and own[axis] in other:
            return "the objectives are in another order"
    if _UNNAMED.fullmatch(title) and title in first._recipes and title in second._recipes:
        terms, others = _terms(first._recipes[title]), _terms(second._recipes[title])
        if 2 * len(terms & others) <= min(len(terms), len(others)):
            return "half of its terms or more differ"
    return None


def _terms(recipe: Recipe) -> set[str]:
    """An expression's innermost parts: operations on numbers and components, and lone summands."""
    leaves: dict[object, str]
    numbers: dict[object, str]
    leaves = {i: str(step[1:]) for i, step in enumerate(recipe) if step[:1] == ["component"]}
    numbers = {i: str(step[1:]) for i, step in enumerate(recipe) if step[:1] == ["number"]}
    terms = set(leaves.values()) if len(recipe) == 1 else set()
    for step in (step for i, step in enumerate(recipe) if i not in leaves and i not in numbers):
        own = [leaves[i] for i in step[1:] if i in leaves]
        if step[:1] == ["sum"]:
            terms.update(own)
        elif own:
            terms.add(str([step[0], own, [numbers[i] for i in step[1:] if i in numbers]]))
    return terms


class Comparison:
    """What ``compare`` returns. Printed, it says where each case is the best."""

    def __init__(self, cases: Cases) -> None:
        self._cases = cases

    def __repr__(self) -> str:
        lines = [f"{name}: {text}" for name, text in self._cases.summary()]
        return encodable("\n".join(lines), sys.stdout)

    def _repr_html_(self) -> str:
        return _summary.table_as_html("Where each case is the best", self._cases.summary())

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw each case in a colour, pale where another case is better, and return the Axes.

        Three objectives are drawn in space, and more on parallel axes.

        Args:
            ax: The Axes to draw on. Left out, a new figure is made.

        Raises:
            ImportError: matplotlib is not installed.
        """
        return plots.plot_cases(self._cases, ax)

    def to_dataframe(self, variables: Variables | None = None) -> DataFrame:
        """Make a table with a row for each point of each case.

        Its columns are ``case``, the objectives, any ``variables``, and ``is_nondominated``, which
        says that no point of any case dominates this one.

        Raises:
            ValueError: A variable is unknown.
        """
        return _tables.to_dataframe(self._table(variables))

    def to_csv(self, path: FilePath, variables: Variables | None = None) -> None:
        """Write the table of ``to_dataframe(variables)`` to a CSV file.

        A case name that a spreadsheet would run as a formula gets a leading apostrophe.

        Raises:
            OSError: The file cannot be written.
            ValueError: A variable is unknown.
        """
        _tables.to_csv(self._table(variables), path)

    def to_html(self, path: FilePath, variables: Variables | None = None) -> None:
        """Write one interactive page that opens offline, as ``ParetoResult.to_html`` does."""
        write_atomically(path, [page_of_cases(self._cases, variables).encode()])

    def _table(self, variables: Variables | None) -> _tables.Table:
        cases = self._cases
        header, rows = _tables.table(cases.merged, [] if variables is None else variables)
        for title in {_CASE, _FLAG}.intersection(header):
            raise ValueError(f"The table has a column '{title}' of its own. Use another name.")
        # An Objective among the variables would get a second column.
        kept = [header.index(title) for title in dict.fromkeys(header)]
        header, rows = [header[i] for i in kept], [[row[i] for i in kept] for row in rows]
        added = zip(cases.numbers.tolist(), rows, cases.is_nondominated.tolist(), strict=True)
        return [_CASE, *header, _FLAG], [[cases.names[i], *row, flag] for i, row, flag in added]


def compare(results: Mapping[str, ParetoResult]) -> Comparison:
    """Put the fronts of several cases side by side.

    Args:
        results: Each case's name and its result. All must have the same objectives, in the same
            order and with the same senses and units. Their models may differ.

    Raises:
        ValueError: There is no case, or one is not a result or has other objectives.
    """
    if not isinstance(results, Mapping) or not results:
        raise ValueError('compare takes a dict of results by name, such as {"base": result}.')
    named = {str(name): result for name, result in results.items()}
    if len(named) < len(results) or "" in named:
        raise ValueError("Each case needs a name of its own.")
    for name, result in named.items():
        if not isinstance(result, ParetoResult):
            raise ValueError(f"The case '{name}' is a {type(result).__name__}, not a ParetoResult.")
    require_same_objectives(named)
    return Comparison(Cases(named))
