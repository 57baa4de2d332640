"""The columns, groups, lines and gaps that the page's scripts draw, as data for JSON."""

from __future__ import annotations

import itertools
import math
from collections.abc import Collection, Iterable

import numpy as np

from ._cases import Cases
from ._configurations import MOST_COLOURED, choice_words, configurations, joined, key_variables
from ._contents import ResultData, are_optimal, noise, noise_of
from ._faces import outlines
from ._records import Configuration
from ._tables import Column, Variables, columns


def data_of_result(result: ResultData, variables: Variables | None) -> dict[str, object]:
    found = configurations(result)
    group = {id(point): i for i, record in enumerate(found) for point in record.points}
    is_grouped = 1 < len(found) <= min(len(result.points) - 1, MOST_COLOURED)
    return _shared(result, [result], _choices_by_point(result, found), variables) | {
        "groupNames": [record.label for record in found] if is_grouped else [],
        "groups": [group[id(point)] for point in result.points],
    }


def data_of_cases(cases: Cases, variables: Variables | None) -> dict[str, object]:
    """Here the cases are the groups."""
    parts = cases.results.values()
    choices = [words for part in parts for words in _choices_by_point(part, configurations(part))]
    return _shared(cases.merged, parts, choices, variables) | {
        "groupNames": cases.names,
        "groups": cases.numbers.tolist(),
        "best": np.select([cases.is_best, cases.is_beaten], ["yes", "no"], "level").tolist(),
    }


def _shared(
    whole: ResultData,
    parts: Collection[ResultData],
    choices: list[list[str]],
    variables: Variables | None,
) -> dict[str, object]:
    """``whole`` has the points of the ``parts``, one part after the other."""
    shown = columns(whole, key_variables(whole) if variables is None else variables)
    objectives = map(Column, whole.objective_labels, whole.front.T.tolist())
    zeros = [noise_of(whole, axis) for axis in range(len(whole.senses))]
    zeros += [noise(_span(column.values)) for column in shown]
    links = [(part, [*joined(part), False]) for part in parts if part.points]
    numbers = {word: i for i, word in enumerate(dict.fromkeys(itertools.chain(*choices)))}
    faces, has_all = outlines(whole), variables is not None or not whole.points
    return {
        "senses": whole.senses,
        "isDiscrete": all(part.is_discrete for part in parts),
        "columns": [
            {"title": title, "values": _finite(values), "isLinear": is_linear, "noise": zero}
            for (title, values, is_linear), zero in zip([*objectives, *shown], zeros, strict=True)
        ],
        "hidden": 0 if has_all else len(whole.points[0].variables) - len(shown),
        "choiceWords": list(numbers),
        "choices": [[numbers[word] for word in words] for words in choices],
        "joined": [link for _, own in links for link in own],
        "mixes": [link and part.is_linear for part, own in links for link in own],
        "triangles": [[face[0], *pair] for face in faces for pair in itertools.pairwise(face[1:])],
        "edges": [face for face in faces if len(face) == 2],
        "optimal": are_optimal(whole).tolist(),
        "gaps": [
            {"ends": [gap.left, gap.right], "group": number if len(parts) > 1 else None}
            for number, part in enumerate(parts)
            for gap in (() if part.is_discrete else part.gaps)
        ],
        "unresolved": [
            {"ends": [stretch.left, stretch.right], "group": number if len(parts) > 1 else None}
            for number, part in enumerate(parts)
            for stretch in part.unresolved
            if math.isfinite(sum(stretch.left + stretch.right))
        ],
    }


def _choices_by_point(result: ResultData, found: list[Configuration]) -> list[list[str]]:
    pairs = zip(found, choice_words([record.variables for record in found]), strict=True)
    words_of = {id(point): words for record, words in pairs for point in record.points}
    return [words_of[id(point)] for point in result.points]


def _finite(values: Iterable[float | bool | None]) -> list[float | None]:
    return [None if v is None or not math.isfinite(v) else float(v) for v in values]


def _span(values: list[float | bool | None]) -> float:
    known = [value for value in _finite(values) if value is not None]
    return max(known, default=0.0) - min(known, default=0.0)
