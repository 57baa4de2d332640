"""What each rewrite of a model returns."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from .._types import Array
from ..algebra import Algebra


class Reduction(NamedTuple):
    """A rewritten model with the same Pareto front, and the maps of designs to it and back."""

    algebra: Algebra
    #: Takes a design of the given model to one of the rewritten model.
    forward: Callable[[Array], Array] = np.asarray
    #: The inverse of ``forward``.
    backward: Callable[[Array], Array] = np.asarray
    #: The nodes of the given model that the rewrite has replaced.
    replaced: Sequence[int] = ()
