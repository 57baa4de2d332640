"""What tells the designs of a front apart: their discrete choices, and a few key variables."""

from __future__ import annotations

import itertools
import re
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

from ._contents import Array, ResultData
from ._records import Configuration, ParetoPoint
from ._tolerances import CONSTANT_VARIABLE

#: The most configurations that a plot or a page tells apart by colour.
MOST_COLOURED = 12
#: How Pyomo names the variable that says whether a Disjunct is chosen.
_INDICATOR = ".binary_indicator_var"
_MOST, _MOST_DISCRETE = 8, 4
#: With this many decisions known, no other continuous variable is shown.
_ENOUGH = 3
#: About how many points are sampled, and the most variables that are tested for correlation.
_SAMPLE, _CONTENDERS = 60, 300
#: A variable that is more closely correlated with a chosen one adds nothing to it.
_ALIKE = 0.999
#: A share of the largest value in the variable's component. Less is a solver's noise around zero.
_NOISE = 1e-7


def configurations(result: ResultData) -> list[Configuration]:
    """Group the points by their discrete choices, in the order of each group's first point."""
    names = discrete_variables(result)
    rows = [_choices(point, names) for point in result.points]
    differing = [i for i, column in enumerate(zip(*rows, strict=True)) if len(set(column)) > 1]
    groups: dict[tuple[int | bool | None, ...], list[ParetoPoint]] = defaultdict(list)
    for point, row in zip(result.points, rows, strict=True):
        groups[tuple(row[i] for i in differing)].append(point)
    titles = [title_of(names[i]) for i in differing]
    choices = [dict(zip(titles, key, strict=True)) for key in groups]
    return [
        Configuration(points, own, ", ".join(words) or ("none" if own else "all points"))
        for points, own, words in zip(groups.values(), choices, choice_words(choices), strict=True)
    ]


def choice_words(choices: Sequence[Mapping[str, int | bool | None]]) -> list[list[str]]:
    """For each set of choices, the switches that are on and the values of the other variables."""
    integers = {title for own in choices for title, value in own.items() if value not in (0, 1)}
    return [
        [
            f"{title} = {value}" if title in integers else title
            for title, value in own.items()
            if value or title in integers
        ]
        for own in choices
    ]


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


def key_variables(result: ResultData) -> dict[str, str]:
    """Choose a few variables that vary along the front, as a dict from titles to names.

    Discrete and bounded variables come first, as the likely decisions. Next come variables with
    few indices and short names, since state variables tend to be indexed and deep in blocks.
    """
    points = result.points[:: 1 + len(result.points) // _SAMPLE] + result.points[-1:]
    names = [n for n in (points[0].variables if points else ()) if n not in result.objective_labels]
    if not names:
        return {}
    rows = [[design[name] for name in names] for design in (point.variables for point in points)]
    table = np.nan_to_num(np.array(rows, dtype=float)).T
    families = [re.sub(r"\[.*?\]", "", name) for name in names]
    counts, sizes, spans = Counter(families), np.abs(table).max(axis=1), np.ptp(table, axis=1)
    largest = {family: size for size, family in sorted(zip(sizes, families, strict=True))}
    floors = _NOISE * np.array([largest[family] for family in families])
    ranked = np.flatnonzero(spans > np.maximum(CONSTANT_VARIABLE * sizes, floors)).tolist()
    depths = [family.count(".") for family in families]
    ranked.sort(key=lambda i: (counts[families[i]], depths[i], -spans[i] / largest[families[i]]))
    if len(ranked) > _MOST:
        switches, decisions = set(discrete_variables(result)), set(result.decision_variables)
        discrete = [i for i in ranked if names[i] in switches]
        bounded = [i for i in ranked if names[i] in decisions and names[i] not in switches]
        rest = [i for i in ranked if names[i] not in switches and names[i] not in decisions]
        others = rest + discrete[_MOST_DISCRETE:] if len(bounded) < _ENOUGH else []
        ranked = _unlike(table, (discrete[:_MOST_DISCRETE] + bounded)[:_MOST], others)
    chosen = sorted(ranked) if len(result.points) > 1 else range(len(names))[:_MOST]
    return {title_of(names[i]): names[i] for i in chosen}


def _unlike(table: Array, chosen: list[int], contenders: list[int]) -> list[int]:
    """Extend ``chosen`` by contending rows of the table that do not correlate with a chosen one."""
    for i in contenders[:_CONTENDERS]:
        if len(chosen) == _MOST:
            break
        if (
            not chosen
            or np.abs(np.atleast_2d(np.corrcoef(table[[i, *chosen]]))[0, 1:]).max() < _ALIKE
        ):
            chosen.append(i)
    return chosen
