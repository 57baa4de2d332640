"""What a search knows before its first solve: the user's options, and facts about the model."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ..messages import Design, Solution, Vector


class Defaults(NamedTuple):
    """The default options for three to six objectives, whose points multiply with each."""

    tolerance: float
    reference_points: int
    max_spacing: float | None = None
    least_points: int = 50


_DEFAULTS = {3: Defaults(0.07, 13), 4: Defaults(0.15, 8), 5: Defaults(0.25, 6), 6: Defaults(0.3, 5)}
MOST_OBJECTIVES = max(_DEFAULTS)


def defaults_for(objectives: int) -> Defaults:
    return _DEFAULTS[objectives]


def points_needed(objectives: int, side: float) -> float:
    """About how many points it takes to shrink the boxes round a whole surface to that side."""
    return (1 / side) ** (objectives - 1) if side > 1e-30 else math.inf


@dataclass(frozen=True, kw_only=True)
class SearchOptions:
    """What the user has asked for. docs/options.md describes the fields of the same names."""

    objectives: int = 2
    tolerance: float = 1e-3
    max_spacing: float | None = 0.1
    resolution: float = 1e-4
    certify: bool = False
    max_iterations: int | None = None
    time_limit: float = math.inf
    #: How many points are wanted. Beside it, an infinite tolerance is none.
    points: int | None = None
    #: The tolerance is lowered until there are this many points.
    least_points: int = 0
    workers: int = 1
    starts: int | None = None
    selection: str = "spacing"
    reference_points: int = 10
    #: The optimality gap that is set on the subsolver, as a share of each objective's value.
    relative_gap: float = 0.0

    @property
    def precision(self) -> float:
        """The tolerance, or without one a tenth of the spacing of the points that are wanted."""
        if self.tolerance < math.inf or self.points is None:
            return self.tolerance
        return 0.1 * self.points ** (-1 / (self.objectives - 1))

    @property
    def widest_abs_gap(self) -> float:
        """The normalised optimality gap that a global subsolver may leave on a hard subproblem."""
        return max(self.precision / 10, self.resolution / 2) if self.certify else math.inf


@dataclass(frozen=True, kw_only=True)
class Facts:
    """What is known of the model, and of how the subsolver does on it."""

    #: Per objective, a step that all differences of its values are multiples of, or 0.
    steps: Vector
    #: Per objective, a guess at its range, which only scales the first solves.
    scale_guess: Vector
    #: Per objective, what is added to ours to give the user's, but for its sign.
    shifts: Vector = ()
    #: Per objective, a value that no design exceeds. Left out, none is known.
    ceilings: Vector = ()
    #: Whether the front is known to be a finite set.
    is_discrete: bool = False
    is_convex: bool = False
    is_linear: bool = False
    #: Whether it has discrete choices, and whether it has continuous variables beside those.
    has_integers: bool = False
    is_mixed: bool = False
    #: Whether a derivative of the user's model may jump, or be infinite.
    has_kinks: bool = False
    #: Whether the subsolver is given functions that jump, as if they were smooth.
    has_jumps: bool = False
    #: Whether the model is so large that a global start costs many near ones.
    is_large: bool = False
    #: Whether equalities tie most variables together, so that a solver takes short steps best.
    is_flowsheet: bool = False
    #: Whether the model is cheap to evaluate, so that an evolutionary search is worthwhile.
    uses_evolution: bool = False
    #: Whether the subsolver's optimum is global, so that one start is enough.
    is_global: bool = False
    #: Whether the subsolver branches, so that a solve can be cut off with a design and a bound.
    can_stop_early: bool = False
    #: Whether each choice of the integers leaves an LP, and the subsolver is exact on the whole.
    has_segments: bool = False

    @property
    def is_lp(self) -> bool:
        return self.is_linear and not self.has_integers

    @property
    def is_affine(self) -> bool:
        """Whether the objectives of a mixture of designs are that mixture of their objectives."""
        return self.is_linear and not self.has_kinks


class Measures:
    """What only the model can tell of a design. These answers are for a search that has none."""

    def corrected_guess(self, ends: Sequence[Design]) -> Vector | None:
        """A new ``scale_guess``, if these ends of the front change how the model is scaled."""
        return None

    def still_feasible(self, found: list[Solution], ends: Sequence[Design]) -> list[Solution]:
        """The designs that are feasible in the scaling that these ends call for."""
        return found

    def configuration_of(self, design: Design) -> bytes:
        """The values of a design's integer variables, as a key."""
        return b""

    def sizes_at(self, design: Design) -> Vector:
        """Per objective, the size of its value at a design, which is never zero."""
        return (1.0,) * len(design.values)

    def spread_over(self, designs: Sequence[Design]) -> Vector:
        """Per objective, its range over some designs, or 0 if that is only noise."""
        return (0.0,) * len(designs[0].values)
