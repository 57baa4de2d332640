"""Name the numbers in a model that are likely to be the cause of a solver's failure."""

from __future__ import annotations

import numpy as np

from ._algebra import Algebra

#: Times the row's continuous terms. An integer that is off by a solver's 1e-6 then moves those.
_BIG_M = 1e5


def big_m(algebra: Algebra) -> str | None:
    """A sentence on the row in which an integer variable most outweighs the continuous ones."""
    rows, space, count = algebra.rows, algebra.space, algebra.formulas.variables
    sizes, is_continuous = abs(rows.matrix), algebra.is_continuous
    if not (len(rows) and is_continuous.any() and space.is_integer.any()):
        return None
    continuous, whole = (
        sizes[:, np.flatnonzero(mask)].max(axis=1).toarray().ravel()
        for mask in (is_continuous, space.is_integer)
    )
    ratios = whole / np.where(continuous > 0, continuous, np.inf)
    if ratios[row := int(ratios.argmax())] < _BIG_M:
        return None
    nodes, coefficients = rows.terms(row)
    column, size = max(
        (
            (i, abs(c))
            for i, c in zip(nodes, coefficients, strict=True)
            if i < count and space.is_integer[i]
        ),
        key=lambda term: term[1],
    )
    return (
        f"The likely cause is the huge big-M of {size / rows.factors[row]:.3g} on "
        f"'{space.names[column]}' in '{rows.names[row]}'. Make it as small as the model allows; "
        "for a Disjunct, tighten the variables' bounds."
    )
