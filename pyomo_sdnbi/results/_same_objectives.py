"""Tell whether two results are about the same objectives, so that they can be compared."""

from __future__ import annotations

import itertools
import re
from collections.abc import Mapping

from ..modeling import Recipe
from ._contents import ResultData

#: The names that say only where an objective stood: in the option ``objectives``, or in a list.
_UNNAMED, _NUMBERED = re.compile(r"objective_\d+"), re.compile(r".*\[\d+\]")
_UNITS = re.compile(r" \[(.*)\]$")
_NAME_THEM = "If they are the same, name them in a dict: objectives={'cost': ..., 'carbon': ...}."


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
