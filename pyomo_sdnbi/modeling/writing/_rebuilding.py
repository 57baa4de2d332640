"""Make a recorded subproblem again, from the user's model."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from pyomo.core import TransformationFactory

from .._types import Model
from ..reading import objectives_named, require_concrete
from ..reformulation import reformulate

_TRANSFORMATIONS = ("moo.mnbi", "moo.nbi", "moo.weighted_sum")


def rebuild(
    model: Model,
    objective_names: Sequence[str],
    transformation: str,
    keywords: Mapping[str, object],
) -> Model:
    require_concrete(model)
    if transformation not in _TRANSFORMATIONS:  # the name may come from a file
        raise ValueError(f"'{transformation}' is not one of {', '.join(_TRANSFORMATIONS)}.")
    copy = TransformationFactory(transformation).create_using(
        model, objectives=objectives_named(model, objective_names), **keywords
    )
    reformulate(copy, objectives_named(copy, objective_names))
    return copy
