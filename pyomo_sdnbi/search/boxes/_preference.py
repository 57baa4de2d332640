"""One Pareto point for a given preference, on a front whose ranges are known."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence

import numpy as np

from ...messages import Design, Kind, Scalarisation, Solution, Task, Vector
from ..course import Settings, Steps, solve, solve_second_stage, solve_thoroughly, vector
from ..course import tolerances as common
from ._corners import Array
from ._discrete import enclosure_for

#: Merit. The optimality gap of a point that is to be exact.
_GAP = 1e-6
#: Normalised. A row of mNBI with less slack is tight.
_TIGHT = 1e-5


class PreferenceSearch:
    """Solves for the one point that weights or a reference pick, with any number of objectives."""

    def __init__(self, settings: Settings, scale: Vector) -> None:
        self._settings, self._known = settings, enclosure_for(settings)
        self._archive, self._scalariser = self._known.archive, self._known.scalariser
        self._archive.adopt(np.array(scale), np.zeros(len(scale)))

    def weighted(self, weights: Vector, origin: Vector, limits: Vector) -> Scalarisation:
        """A weighted sum within limits. A limit on a grid is moved halfway to the next value."""
        archive, steps = self._archive, self._archive.steps
        counts = np.floor(
            (np.subtract(limits, origin)) / np.where(steps, steps, 1) + common.ON_GRID
        )
        halfway = origin + (counts + 0.5) * np.where(steps, steps, 1)
        return Scalarisation(
            origin,
            vector(archive.scale),
            _GAP if not steps.all() else min(_GAP, float((steps / archive.scale).min()) / 10),
            weights=weights,
            limits=vector(np.where(steps > 0, halfway, limits)),
            widest_abs_gap=self._settings.widest_abs_gap,
        )

    def aspiring(self, weights: Vector, reference: Vector) -> Scalarisation:
        """The achievement scalarising function of a reference point, which is mNBI from there."""
        with np.errstate(divide="ignore"):
            direction = -self._archive.scale / weights
        return Scalarisation(
            reference,
            vector(self._archive.scale),
            _GAP,
            direction=vector(direction),
            widest_abs_gap=self._settings.widest_abs_gap,
        )

    def optimum(
        self, s: Scalarisation, starts: Sequence[Design | None], known: Sequence[Solution] = ()
    ) -> Steps[Solution]:
        """Solve ``s``, for a solution as good as the ``known`` points. Raises ``Unsolved``.

        With no start but the model's own values, or if the user asks, it gets global starts.
        """
        kind = Kind.WEIGHTED_SUM if s.direction is None else Kind.MNBI
        is_wide = not any(starts) or self._settings.starts
        own = starts[:1] if self._settings.is_convex else starts
        steps = solve_thoroughly if is_wide else solve
        outcome = yield from steps(Task(kind, s, tuple(own)), self._known.starts, known)
        return outcome.solutions[0]

    def efficient(self, s: Scalarisation, point: Solution) -> Steps[Solution]:
        """Break the ties that ``s`` may have left, giving up none of its merit."""
        archive, normal = self._archive, self._known.normal(point)
        shares = np.array(s.weights) if normal is None else normal
        if shares.min() >= common.WEAK_WEIGHT:
            return point
        if s.direction is None:
            is_held = np.array(s.weights) > 0
        else:
            is_held = np.subtract(s.apex(s.merit(point.z)), point.z) < _TIGHT * archive.scale
        pull: Array = self._scalariser.augmentation * (is_held & (archive.steps == 0))

        def at_level(level: int) -> Scalarisation:
            stage = self._scalariser.second_stage(s, point, level, common.SLACK)
            return dataclasses.replace(
                stage, augmentation=vector(pull / common.SLACK_GROWTH**level)
            )

        _, outcome = yield from solve_second_stage(point, at_level)
        found = outcome.solutions[0]
        has_stayed = (np.abs(np.subtract(found.z, point.z)) < archive.depths).all()
        return dataclasses.replace(found, tangent=point.tangent if has_stayed else None)
