"""Choose the few variables that tell the designs of a front apart best."""

from __future__ import annotations

import re
from collections import Counter

import numpy as np

from ._configurations import discrete_variables, title_of
from ._contents import Array, ResultData
from ._tolerances import CONSTANT_VARIABLE

_MOST, _MOST_DISCRETE = 8, 4
#: With this many decisions known, no other continuous variable is shown.
_ENOUGH = 3
#: About how many points are sampled, and the most variables that are tested for correlation.
_SAMPLE, _CONTENDERS = 60, 300
#: A variable that is more closely correlated with a chosen one adds nothing to it.
_ALIKE = 0.999
#: A share of the largest value in the variable's component. Less is a solver's noise around zero.
_NOISE = 1e-7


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
