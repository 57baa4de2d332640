"""Group the points of a front by their discrete choices."""

from __future__ import annotations

import itertools
from collections import defaultdict

from ._contents import ResultData
from ._records import Configuration, ParetoPoint

#: How Pyomo names the variable that says whether a Disjunct is chosen.
_INDICATOR = ".binary_indicator_var"


def configurations(result: ResultData) -> list[Configuration]:
    """Group the points by their discrete choices, in the order of each group's first point."""
    names = discrete_variables(result)
    rows = [_choices(point, names) for point in result.points]
    differing = [i for i, column in enumerate(zip(*rows, strict=True)) if len(set(column)) > 1]
    groups: dict[tuple[int | bool | None, ...], list[ParetoPoint]] = defaultdict(list)
    for point, row in zip(result.points, rows, strict=True):
        groups[tuple(row[i] for i in differing)].append(point)
    titles = [title_of(names[i]) for i in differing]
    switches = {t for t, *column in zip(titles, *groups, strict=True) if set(column) <= {0, 1}}
    records = []
    for key, points in groups.items():
        variables = dict(zip(titles, key, strict=True))
        words = [
            title if title in switches else f"{title} = {value}"
            for title, value in variables.items()
            if value or title not in switches
        ]
        label = ", ".join(words) or ("none" if variables else "all points")
        records.append(Configuration(points, variables, label))
    return records


def joined(result: ResultData) -> list[bool]:
    """For each pair of neighbours, whether the model can reach a curve from one to the other."""
    pairs = list(itertools.pairwise(result.points))
    if len(result.senses) > 2 or result.is_discrete:
        return [False] * len(pairs)
    if result.faces or result.solver.name != "moo.sdnbi":
        faces = set(result.faces)
        return [
            (i, i + 1) in faces and a.is_optimal and b.is_optimal for i, (a, b) in enumerate(pairs)
        ]
    broken = {gap.left for gap in result.gaps} | {stretch.left for stretch in result.unresolved}
    choices = [_choices(point, result.discrete_variables or []) for point in result.points]
    return [
        left.is_optimal and right.is_optimal and left.objectives not in broken and own == other
        for (left, right), (own, other) in zip(pairs, itertools.pairwise(choices), strict=True)
    ]


def title_of(name: str) -> str:
    """The name to show for a variable: a Disjunct's indicator goes by the Disjunct's name."""
    return name.removesuffix(_INDICATOR)


def discrete_variables(result: ResultData) -> list[str]:
    """The discrete variables' names or, if not stored, those of all that are always integral."""
    if result.discrete_variables is not None:
        return result.discrete_variables
    designs = [point.variables for point in result.points]
    return [
        name
        for name in (designs[0] if designs else ())
        if all(float(design[name] or 0).is_integer() for design in designs)
    ]


def _choices(point: ParetoPoint, names: list[str]) -> list[int | bool | None]:
    """The rounded values of the named discrete variables at a point."""
    values = point.variables if names else {}
    row = [_whole(values[name], name.endswith(_INDICATOR)) for name in names]
    pairs = list(zip(names, row, strict=True))
    # A Disjunct inside one that is off is off too, whatever its own indicator says.
    off = tuple(f"{title_of(name)}." for name, on in pairs if name.endswith(_INDICATOR) and not on)
    return [
        False if name.endswith(_INDICATOR) and title_of(name).startswith(off) else choice
        for name, choice in pairs
    ]


def _whole(value: float | bool | None, is_disjunct: bool) -> int | bool | None:
    """Round a discrete variable's value to an integer, or to a bool for a Disjunct."""
    if value is None or isinstance(value, bool):
        return value
    return value > 0.5 if is_disjunct else round(value)
