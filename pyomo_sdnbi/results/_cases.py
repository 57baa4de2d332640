"""The fronts of several cases as one set of points, and where each case is the best."""

from __future__ import annotations

import dataclasses
import functools
import math
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from ..modeling import Inputs
from ._configurations import joined
from ._contents import Array, ResultData, is_hull_only, printer, signs_of
from ._json_format import fields_of
from ._records import ParetoPoint
from ._tolerances import TIED

Flags = NDArray[np.bool_]


@dataclasses.dataclass(eq=False, repr=False, kw_only=True)
class _Merged(ResultData):
    """The points of several runs."""

    runs: list[Inputs | None]

    def _inputs_by_point(self) -> list[Inputs | None]:
        return self.runs


class Cases:
    """Results with the same objectives, by name."""

    def __init__(self, results: Mapping[str, ResultData]) -> None:
        self.results, self.names = dict(results), list(results)
        first, counts = results[self.names[0]], [len(r.points) for r in results.values()]
        unset = {name: None for r in results.values() for p in r.points[:1] for name in p.variables}
        points = [
            dataclasses.replace(p, variables=functools.partial(_among, unset, p))  # type: ignore[arg-type]
            for result in results.values()
            for p in result.points
        ]
        fields = fields_of(first)
        fields.update(points=points, gaps=[], unresolved=[], faces=[])
        runs = [run for result in results.values() for run in result._inputs_by_point()]
        #: All the points, case after case. Each has the variables of every case.
        self.merged = _Merged(**fields, runs=runs)
        #: For each point, the number of its case.
        self.numbers = np.repeat(np.arange(len(counts)), counts)
        self._z = self.merged.front * signs_of(self.merged)

    @functools.cached_property
    def is_nondominated(self) -> Flags:
        """For each point, whether no point of any case dominates it."""
        import moocore

        z = self._z
        return moocore.is_nondominated(z, keep_weakly=True) if len(z) else np.empty(0, bool)

    @functools.cached_property
    def is_beaten(self) -> Flags:
        """For each point, whether another case is known to have a better design."""
        is_beaten = np.zeros(len(self._z), dtype=bool)
        for number, result in enumerate(self.results.values()):
            is_beaten |= _beats(result, self._z) & (self.numbers != number)
        return is_beaten

    @functools.cached_property
    def is_best(self) -> Flags:
        """For each point, whether it is ahead of every other case by more than that one's error."""
        is_best = ~self.is_beaten
        for number, result in enumerate(self.results.values()):
            rivals = is_best & (self.numbers != number)
            is_best[rivals] = ~_may_match(result, self._z[rivals])
        return is_best

    def summary(self) -> list[tuple[str, str]]:
        """For each case, its name and a sentence on where it is the best."""
        return [(name, self._where_best(number)) for number, name in enumerate(self.names)]

    def _where_best(self, number: int) -> str:
        is_own, result = self.numbers == number, self.results[self.names[number]]
        flags, ending = self.is_best[is_own], result.solver.termination_condition
        note = "" if ending == "optimal" else f" (its run ended as {ending})"
        text = f"best at {flags.sum()} of its {len(flags)} points{note}"
        if len(result.senses) == 2 and flags.any():
            edges = np.flatnonzero(np.diff(np.r_[False, flags, False])).reshape(-1, 2) - (0, 1)
            printed, x = printer(self.merged, 0), result.front[:, 0]
            spans = [" to ".join(dict.fromkeys(map(printed, x[pair]))) for pair in edges[:5]]
            more = f" and {len(edges) - 5} more" if len(edges) > 5 else ""
            text += f", where {result.objective_labels[0]} is {', '.join(spans)}{more}"
        if close := np.count_nonzero(~(flags | self.is_beaten[is_own])):
            text += f"; at {close}, another case is level with it to within the fronts' error"
        return text


def _among(unset: dict[str, None], point: ParetoPoint) -> dict[str, float | bool | None]:
    return unset | point.variables


def _noise(own: Array) -> Array:
    """Per objective, the difference that a solver's tolerances explain. It is never zero."""
    span, size = np.ptp(own, axis=0), np.abs(own).max(axis=0)
    return TIED * np.where(span > 0, span, np.where(size > 0, size, 1.0))


def _beats(result: ResultData, z: Array) -> Flags:
    """For each row of minimised objectives, whether the result is known to have a better design."""
    own, beats = result.front * signs_of(result), np.zeros(len(z), dtype=bool)
    if not len(own):
        return beats
    noise = _noise(own)
    for point in own:
        leads = (z - point) / noise
        beats |= (leads.min(axis=1) >= 0) & (leads.max(axis=1) > 1)
    if any(links := joined(result)) and math.isfinite(result.error):
        beats |= _is_above(own + noise + result.error * np.ptp(own, axis=0), links, z)
    return beats


def _may_match(result: ResultData, z: Array) -> Flags:
    """For each row, whether the result's error leaves room for a design that is as good."""
    signs = signs_of(result)
    own, limits = result.front * signs, signs * np.array(result.limits or math.nan, dtype=float)
    matches = (z > limits).any(axis=1)  # the run has not looked there
    if result.solver.termination_condition == "infeasible":
        return matches
    if not (len(own) and math.isfinite(result.error)):
        return np.ones(len(z), dtype=bool)
    lowest = own - _noise(own) - result.error * np.ptp(own, axis=0)
    for point in lowest:
        matches |= (z >= point).all(axis=1)
    if len(signs) == 2 and not result.is_discrete:  # the error is measured from the chords
        gaps = {gap.left for gap in result.gaps}
        matches |= _is_above(lowest, [p.objectives not in gaps for p in result.points[:-1]], z)
    elif result.faces or is_hull_only(result):  # it may be measured from the convex hull
        matches[~matches] = [_is_above_hull(lowest, row) for row in z[~matches]]
    return matches


def _is_above(line: Array, links: list[bool], z: Array) -> Flags:
    """For each row of two objectives, whether it is above a segment between linked neighbours."""
    (x, y), is_above = z.T, np.zeros(len(z), dtype=bool)
    for i in np.flatnonzero(links):
        (x0, y0), (x1, y1) = sorted(line[i : i + 2].tolist())
        is_above |= (x >= x0) & (x <= x1) & (y >= np.interp(x, (x0, x1), (y0, y1)))
    return is_above


def _is_above_hull(points: Array, z: Array) -> bool:
    """Whether some mixture of the points is as good as ``z`` in every objective."""
    from scipy.optimize import linprog  # slow to import

    excesses = (points - z).T
    excesses /= np.maximum(np.abs(excesses).max(axis=1, keepdims=True), math.ulp(0))
    ones = np.ones((1, len(points)))
    return bool(linprog(ones[0], excesses, np.zeros(len(z)), ones, [1.0]).success)
