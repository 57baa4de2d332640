"""Name the numbers in a model that are likely to be the cause of a solver's failure."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from .._types import Array
from ..algebra import Algebra, Sums

#: Times the row's continuous terms. An integer that is off by a solver's 1e-6 then moves those.
_BIG_M = 1e5
#: The ratio of two terms beyond which the smaller is lost in a solver's tolerance on the larger.
_LOPSIDED = 1e8
#: Rows that a message names.
_NAMED = 3


def suspects(algebra: Algebra, sizes: Array) -> str:
    """Describe any huge big-M or ill-conditioned sum, given the typical ``sizes`` of the nodes."""
    return " ".join(filter(None, [_big_m(algebra, sizes), _ill_conditioned(algebra, sizes)]))


def _big_m(algebra: Algebra, sizes: Array) -> str | None:
    rows, is_integer = algebra.rows, algebra.space.is_integer
    if not (len(rows) and algebra.is_continuous.any() and is_integer.any()):
        return None
    whole = abs(rows.matrix[:, np.flatnonzero(is_integer)])
    others = abs(rows.matrix) @ (sizes * algebra.is_continuous)
    largest = whole.max(axis=1).toarray().ravel()
    ratios = largest / np.where(others > 0, others, np.inf)
    if ratios[row := int(ratios.argmax())] < _BIG_M:
        return None
    column = np.flatnonzero(is_integer)[whole[[row]].toarray().argmax()]
    return (
        f"The likely cause is the huge big-M of {largest[row]:.3g} on "
        f"'{algebra.space.names[column]}' in '{rows.names[row]}'. Make it as small as the model "
        "allows; for a Disjunct, tighten the variables' bounds."
    )


def _ill_conditioned(algebra: Algebra, sizes: Array) -> str | None:
    found = [
        *_lopsided(algebra, algebra.rows, sizes),
        *_lopsided(algebra, algebra.objectives, sizes),
    ]
    worst = [text for _, text in sorted(found, reverse=True)]
    if not worst:
        return None
    more = f"; and {len(worst) - _NAMED} more" if len(worst) > _NAMED else ""
    return (
        f"The model is ill-conditioned in any units: {'; '.join(worst[:_NAMED])}{more}. "
        "Drop the terms that are negligible, or rewrite those that cancel."
    )


def _lopsided(algebra: Algebra, sums: Sums, sizes: Array) -> Iterator[tuple[float, str]]:
    """Yield the ratio and a description for each sum whose terms differ too much in size."""
    for index, name in enumerate(sums.names):
        nodes, coefficients = sums.terms(index)
        terms = np.abs(coefficients) * sizes[nodes]
        if len(terms) and (ratio := terms.max() / terms.min()) > _LOPSIDED:
            low, high = (
                f"{terms[i]:.0e} ({_describe(algebra, int(nodes[i]))})"
                for i in (terms.argmin(), terms.argmax())
            )
            yield float(ratio), f"the terms of '{name}' range from about {low} to {high}"


def _describe(algebra: Algebra, node: int) -> str:
    names = [algebra.space.names[column] for column in algebra.formulas.columns([node])]
    return f"in '{names[0]}'" if names else "a constant"
