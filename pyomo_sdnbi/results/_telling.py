"""Choose the few variables that tell the designs of a front apart best."""

from __future__ import annotations

import re
from collections import Counter

import numpy as np

from ._configurations import discrete_variables
from ._data import ResultData
from ._tolerances import CONSTANT_VARIABLE

_MOST, _MOST_DISCRETE = 8, 4
#: Points that are looked at, and variables that are compared with each other.
_SAMPLE, _CONTENDERS = 60, 300
#: A variable that is more closely correlated with a chosen one adds nothing to it.
_ALIKE = 0.999
#: A share of the largest value in the variable's component. Less is a solver's noise around zero.
_NOISE = 1e-7


def telling_variables(result: ResultData) -> list[str]:
    """Those that vary, in the model's order.

    Decisions tend to have few siblings and short paths, where the state of a model is indexed by
    time or species and lies deep in its blocks. So those go first, and then what varies most.
    """
    points = result.points[:: 1 + len(result.points) // _SAMPLE] + result.points[-1:]
    names = list(points[0].variables) if points else []
    if len(names) <= _MOST:
        return names
    table = np.nan_to_num(np.array([list(p.variables.values()) for p in points], dtype=float)).T
    families = [re.sub(r"\[.*?\]", "", name) for name in names]
    counts, sizes, spans = Counter(families), np.abs(table).max(axis=1), np.ptp(table, axis=1)
    largest = {family: size for size, family in sorted(zip(sizes, families, strict=True))}
    floors = _NOISE * np.array([max(largest[family], 1e-2) for family in families])
    varying = np.flatnonzero(spans > np.maximum(CONSTANT_VARIABLE * sizes, floors)).tolist()
    depths = [family.count(".") for family in families]
    varying.sort(key=lambda i: (counts[families[i]], depths[i], -spans[i] / largest[families[i]]))
    is_discrete = set(discrete_variables(result)).__contains__
    chosen = [i for i in varying if is_discrete(names[i])][:_MOST_DISCRETE]
    contenders = [i for i in varying if not is_discrete(names[i])] + [
        i for i in varying if is_discrete(names[i]) and i not in chosen
    ]
    for i in contenders[:_CONTENDERS]:
        if len(chosen) < _MOST:
            is_new = not chosen or np.abs(np.corrcoef(table[[i, *chosen]])[0, 1:]).max() < _ALIKE
            chosen += [i] if is_new or len(varying) <= _MOST else []
    return [names[i] for i in sorted(chosen)]
