"""The default options for three to six objectives, whose points multiply with each objective."""

from __future__ import annotations

import math
from typing import NamedTuple


class Defaults(NamedTuple):
    tolerance: float
    reference_points: int
    max_spacing: float | None = None
    #: Unless a tolerance is given, it is lowered until there are this many points.
    least_points: int = 50


_DEFAULTS = {3: Defaults(0.07, 13), 4: Defaults(0.15, 8), 5: Defaults(0.25, 6), 6: Defaults(0.3, 5)}
MOST_OBJECTIVES = max(_DEFAULTS)


def defaults_for(objectives: int) -> Defaults:
    return _DEFAULTS[objectives]


def points_needed(objectives: int, side: float) -> float:
    """About how many points it takes to shrink the boxes round a whole surface to that side."""
    return (1 / side) ** (objectives - 1) if side > 1e-30 else math.inf
