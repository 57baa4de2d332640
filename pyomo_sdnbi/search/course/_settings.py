"""What a search knows before its first solve."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from ...messages import Design, Solution, Vector


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The user's options, and the facts about the model and the subsolver that a search uses."""

    tolerance: float = 1e-3
    max_spacing: float | None = 0.1
    resolution: float = 1e-4
    certify: bool = False
    max_iterations: int | None = None
    time_limit: float = math.inf
    #: How many points are wanted. Beside it, an infinite tolerance is none.
    points: int | None = None
    workers: int = 1
    starts: int | None = None
    selection: str = "spacing"
    reference_points: int = 10
    #: Whether the method sees only the front's convex hull.
    is_hull_only: bool = False
    #: Whether the subsolver's optimum is global, so that one start is enough.
    is_global: bool = False
    #: Whether the subsolver branches, so that a solve can be cut off with a design and a bound.
    can_stop_early: bool = False
    #: The user's optimality gap, as a share of each objective's value.
    relative_gap: float = 0.0
    #: Whether the model is so large that a global start costs many near ones.
    is_large: bool = False
    #: Whether the model is cheap to evaluate, so that an evolutionary search is worthwhile.
    uses_evolution: bool = False
    #: Whether the front is known to be a finite set.
    is_discrete: bool = False
    #: Whether the model is known to be convex, and then whether its front is a polygon.
    is_convex: bool = False
    is_polygon: bool = False
    is_linear: bool = False
    #: Whether a derivative of the user's model may jump, or be infinite.
    has_kinks: bool = False
    #: Whether the subsolver is given functions that jump, as if they were smooth.
    has_jumps: bool = False
    #: Whether it has discrete choices, and whether it has continuous variables beside those.
    has_integers: bool = False
    is_mixed: bool = False
    #: Whether each choice of its integers leaves an LP, and the subsolver is exact on the whole.
    has_segments: bool = False
    #: The search goes on until it has this many points, whatever the tolerance.
    least_points: int = 0
    #: Per objective, a value that no design exceeds. Left out, none is known.
    ceilings: Vector = ()
    #: Per objective, a step that all differences of its values are multiples of, or 0.
    steps: Vector
    #: Per objective, what is added to ours to give the user's, but for its sign.
    shifts: Vector = ()
    #: Per objective, a guess at its range, which only scales the first solves.
    scale_guess: Vector
    #: A new guess, if these designs at the ends of the front change how the model is scaled.
    corrected_guess: Callable[[Sequence[Design]], Vector | None] = lambda designs: None
    #: Of some designs, those that are still feasible in the scaling that these ends call for.
    still_feasible: Callable[[list[Solution], Sequence[Design]], list[Solution]] = lambda ds, _: ds
    #: The values of a design's integer variables, as a key.
    configuration_of: Callable[[Design], bytes] = lambda design: b""
    #: Per objective, the size of its value at a design, which is never zero.
    sizes_at: Callable[[Design], Vector] = lambda design: (1.0,) * len(design.values)
    #: Per objective, its range over some designs, or 0 if that is only the subsolver's noise.
    spread_over: Callable[[Sequence[Design]], Vector] = lambda ds: (0.0,) * len(ds[0].values)

    @property
    def objectives(self) -> int:
        return len(self.steps)

    @property
    def is_affine(self) -> bool:
        """Whether the objectives of a mixture of designs are that mixture of their objectives."""
        return self.is_linear and not self.has_kinks

    @property
    def precision(self) -> float:
        """The tolerance, or without one a tenth of the spacing of the points that are wanted."""
        if self.tolerance < math.inf or self.points is None:
            return self.tolerance
        return 0.1 * self.points ** (-1 / (self.objectives - 1))

    @property
    def shortest_gap(self) -> float:
        """Normalised. A shorter stretch between two whole numbers is a step, and no gap."""
        return self.precision if self.has_integers else 0.0

    @property
    def widest_abs_gap(self) -> float:
        """The normalised optimality gap that a global subsolver may leave on a hard subproblem."""
        return max(self.precision / 10, self.resolution / 2) if self.certify else math.inf


#: The verdict of a method that solves only weighted sums.
HULL_ONLY = "The convex hull of the front has converged. Weighted sums reach nothing above it."


def refuse_to_certify_hull(settings: Settings) -> None:
    """Raise ``ValueError`` if a method that solves only weighted sums is asked to certify."""
    if settings.certify:
        raise ValueError(
            "certify=True needs a method that reaches the whole front, and weighted sums "
            "do not. Use moo.sdnbi."
        )
