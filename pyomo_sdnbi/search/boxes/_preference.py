"""One Pareto point for a given preference, on a front whose ranges are known."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable, Sequence

import numpy as np

from ...messages import Design, Kind, Scalarisation, Solution, Task, Vector
from ..course import (
    LocalReason,
    Settings,
    Steps,
    Unsolved,
    solve_second_stage,
    solve_thoroughly,
    vector,
)
from ..course import tolerances as common
from ._corners import Array
from ._defaults import MOST_OBJECTIVES
from ._discrete import enclosure_for

#: Merit. The optimality gap of a point that is to be exact.
_GAP = 1e-6
#: Normalised. A row of mNBI with less slack is tight.
_TIGHT = 1e-5
#: Of the evolutionary search that gives the solves their starts, on a model that allows one.
_GENERATIONS = 100
#: How many of the best known designs are starts, and how far apart, normalised, they must be.
_KNOWN_STARTS, _APART = 4, 0.05
#: Times an objective's size. On a larger scale, a solver's tolerance shows in that size.
_DWARFING = 10
#: How often a solve may be repeated because its solution shows its scale to be far too large.
_MOST_RESCALINGS = 3


class PreferenceSearch:
    """Solves for the one point that weights or a reference pick, with any number of objectives."""

    def __init__(self, settings: Settings, scale: Vector) -> None:
        self._settings, self._known = settings, enclosure_for(settings)
        self._archive, self._scalariser = self._known.archive, self._known.scalariser
        self._archive.adopt(np.array(scale), np.zeros(len(scale)))
        #: The checked designs that are known.
        self._feasible: list[Solution] = []

    def keep(self, feasible: Iterable[Solution]) -> None:
        self._feasible += feasible

    @property
    def scale(self) -> Vector:
        """The units in which the objectives are solved for."""
        return vector(self._archive.scale)

    @property
    def local_reason(self) -> LocalReason | None:
        return self._known.local_reason

    def explore(self) -> Steps[None]:
        """Search the whole model without a solver, if it allows that, for designs to start from."""
        count = self._settings.objectives
        if self._settings.uses_evolution and count <= MOST_OBJECTIVES:
            everywhere = Scalarisation((0.0,) * count, (1.0,) * count, 0.0)
            seeds = tuple(known.design for known in self._feasible)
            task = Task(Kind.EVOLUTION, everywhere, seeds, generations=_GENERATIONS)
            self.keep((yield task).candidates)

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

    def preferred(
        self, weights: Vector, limits: Vector, reference: Vector | None, starts: list[Solution]
    ) -> Steps[Solution]:
        """The efficient design for weights on the ranges. Raises ``Unsolved``.

        A penalty can stretch a range until a solver's tolerance on it exceeds the objective's own
        size. So an objective is solved for in units of its limit, or of its size at the solution.
        """
        ranges = self._archive.scale
        self._narrow_scale(np.abs(np.add(limits, self._settings.shifts)))
        yield from self.explore()

        def from_starts(origin: Vector, designs: list[Design]) -> Steps[Solution]:
            rates = weights * self._archive.scale / ranges
            if reference is None:
                s = self.weighted(vector(rates / rates.max()), origin, limits)
            else:  # the merit is in units of the objective that misses its reference most
                misses = weights * np.subtract(origin, reference) / ranges
                worst = np.where(rates > 0, misses, -np.inf).argmax()
                s = self.aspiring(vector(rates / rates[worst]), reference)
            return (yield from self.efficient(s, (yield from self.optimum(s, designs))))

        best = yield from from_starts(starts[0].z, [start.design for start in starts])
        for _ in range(_MOST_RESCALINGS):
            if not self._narrow_scale(np.array(self._settings.sizes_at(best.design))):
                break
            try:
                best = yield from from_starts(best.z, [best.design])
            except Unsolved as failure:
                return dataclasses.replace(best, is_optimal=best.is_optimal and failure.is_beaten)
        return best

    def _narrow_scale(self, sizes: Array) -> bool:
        """Take these sizes as the scale where it dwarfs them, and say whether it did anywhere."""
        scale = self._archive.scale
        is_dwarfed = (sizes > 0) & (scale > _DWARFING * sizes)
        self._archive.adopt(np.where(is_dwarfed, sizes, scale), np.zeros(len(scale)))
        return bool(is_dwarfed.any())

    def best_known(self, s: Scalarisation) -> list[Solution]:
        """The best known designs within the limits, each from another part of the front."""
        admitted = [known for known in self._feasible if s.admits(known.z)]
        spans = np.ptp([known.z for known in admitted], axis=0) if admitted else 0.0
        chosen: list[Solution] = []
        for known in sorted(admitted, key=lambda known: s.merit(known.z)):
            distances = (np.abs(np.subtract(known.z, other.z)) for other in chosen)
            if len(chosen) < _KNOWN_STARTS and all((d > _APART * spans).any() for d in distances):
                chosen.append(known)
        return chosen

    def optimum(self, s: Scalarisation, starts: Sequence[Design | None]) -> Steps[Solution]:
        """Solve from these starts, from known designs and from global starts. Raises ``Unsolved``.

        The solution is as good as every known design. All local solutions join those.
        """
        known, kind = self.best_known(s), Kind.ANCHOR if s.has_cone else Kind.WEIGHTED_SUM
        own = tuple(dict.fromkeys([*starts, *(point.design for point in known)]))
        task = Task(
            kind if s.direction is None else Kind.MNBI,
            s,
            own[:1] if self._settings.is_convex else own,
            incumbent=known[0].design if known else None,
        )
        outcome = yield from solve_thoroughly(task, self._known.starts, known[:1], is_last=True)
        self.keep(outcome.solutions)
        return outcome.solutions[0]

    def efficient(self, s: Scalarisation, point: Solution) -> Steps[Solution]:
        """Break the ties that ``s`` may have left, giving up none of its merit."""
        archive, point = self._archive, self._best_of_ties(s, point)
        normal = self._known.normal(point)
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
            if s.direction is not None:  # a tolerance in one row of mNBI can be much in another
                held = self._scalariser.with_slack(point, s.scale, common.SLACK, level)
                stage = dataclasses.replace(stage, limits=held)
            return dataclasses.replace(
                stage, augmentation=vector(pull / common.SLACK_GROWTH**level)
            )

        _, outcome = yield from solve_second_stage(point, at_level)
        found = outcome.solutions[0]
        has_stayed = (np.abs(np.subtract(found.z, point.z)) < archive.depths).all()
        return dataclasses.replace(found, tangent=point.tangent if has_stayed else None)

    def _best_of_ties(self, s: Scalarisation, point: Solution) -> Solution:
        """Of the local solutions that tie with a point in ``s``, the best in all objectives."""
        most = s.merit(point.z) + s.abs_gap
        tied = [
            p for p in self._feasible if p.is_optimal and s.admits(p.z) and s.merit(p.z) <= most
        ]
        best = min([point, *tied], key=lambda p: np.divide(p.z, s.scale).sum())
        gain = (np.subtract(point.z, best.z) / s.scale).sum()
        return best if gain > common.BETTER_TIE else point
