"""Sets of designs of which none dominates another, and the scale that a front's points give."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from ...messages import Array, Mask, Scalarisation, Solution, Vector, vector
from .. import _tolerances as tolerances
from .._settings import Facts, SearchOptions

#: A share of the unit in which the anchors were solved. Closer values give the front no range.
_SAME_AT_ANCHORS = 1e-6
#: A share of its unit. An objective that was level at the anchors of a surface must vary this much
#: before its own range becomes its scale. Less may be the noise of a slack row.
_STILL_LEVEL = 1e-3
#: A surface's scale follows a growing range in steps of this factor, since each step costs a pass.
_GROWTH = 1.02
#: The loss in one objective, per gain in another, below which that is no trade-off.
_STEEPEST = 1e-5
#: How deep inside a claimed region a point must be to refute it. On a curve, whose gaps rest on
#: such claims, that is a share of the range. On a continuous surface it is in resolutions.
_INSIDE_ON_CURVE, _INSIDE_ON_SURFACE = 1e-6, 5.0


class Archive:
    """Mutually nondominated designs, ascending in the first objective. Some may be marked."""

    def __init__(self, objectives: int) -> None:
        self.designs: list[Solution] = []
        #: Their objectives, one design a column.
        self.z: Array = np.empty((objectives, 0))
        self.is_marked: Mask = np.empty(0, dtype=bool)

    def __len__(self) -> int:
        return len(self.designs)

    def __iter__(self) -> Iterator[Solution]:
        return iter(self.designs)

    def __getitem__(self, index: int) -> Solution:
        return self.designs[index]

    def where(self, mask: Mask) -> list[Solution]:
        return [self.designs[i] for i in np.flatnonzero(mask).tolist()]

    def index(self, z: Vector) -> int | None:
        """The position of the design that has just these objectives."""
        first = int(self.z[0].searchsorted(z[0]))
        while first < len(self.designs) and self.designs[first].z[0] == z[0]:
            if self.designs[first].z == z:
                return first
            first += 1
        return None

    def as_good_as(self, z: Vector | Array, margin: Array | float = 0.0) -> Mask:
        """Mask the designs that are worse than ``z`` by at most ``margin`` in any objective."""
        return np.logical_and.reduce(self.z <= np.add(z, margin)[:, None])

    def dominated_by(self, z: Vector | Array, margin: Array | float = 0.0) -> Mask:
        """Mask the designs that are better than ``z`` by at most ``margin`` in any objective."""
        return np.logical_and.reduce(self.z >= np.subtract(z, margin)[:, None])

    def covering(self, z: Vector | Array, margin: Array | float = 0.0) -> Solution | None:
        """The last design that is as good as ``z``, but for the margin."""
        found = self.as_good_as(z, margin).nonzero()[0]
        return self.designs[found[-1]] if len(found) else None

    def keep(self, design: Solution, is_marked: bool = False) -> None:
        """Add a design unless another is as good. One that dominates a marked design is marked."""
        if (are_as_good := self.as_good_as(design.z)).any():
            self.is_marked[are_as_good.argmax()] |= is_marked
            return
        are_beaten = self.dominated_by(design.z)
        is_marked = is_marked or bool(self.is_marked[are_beaten].any())
        self.update([design], are_beaten, is_marked)

    def update(self, added: Sequence[Solution], are_leaving: Mask, is_marked: bool = False) -> None:
        """Add and remove designs, with no check."""
        designs, z, marks = self.designs, self.z, self.is_marked
        if are_leaving.any():
            designs = list(itertools.compress(designs, (~are_leaving).tolist()))
            z, marks = z[:, ~are_leaving], marks[~are_leaving]
        if len(added) == 1:
            i = int(z[0].searchsorted(added[0].z[0], "right"))
            designs = [*designs[:i], added[0], *designs[i:]]
            z = np.concatenate([z[:, :i], np.array(added[0].z)[:, None], z[:, i:]], axis=1)
            marks = np.concatenate([marks[:i], [is_marked], marks[i:]])
        elif added:
            z = np.hstack([z, np.transpose([design.z for design in added])])
            order, whole = np.argsort(z[0], kind="stable"), [*designs, *added]
            designs = [whole[i] for i in order.tolist()]
            z, marks = z[:, order], np.r_[marks, [is_marked] * len(added)][order]
        self.designs, self.z, self.is_marked = designs, np.ascontiguousarray(z), marks

    def best_for(
        self, s: Scalarisation, count: int = 1, among: Mask | None = None
    ) -> list[Solution]:
        """Up to ``count`` designs within the subproblem's limits, from the lowest merit."""
        merits = s.merits(self.z) if among is None else np.where(among, s.merits(self.z), np.inf)
        if len(merits) > count:
            merits[merits > np.partition(merits, count - 1)[count - 1]] = np.inf
        chosen = np.flatnonzero(merits < np.inf)
        return [self.designs[i] for i in chosen[np.argsort(merits[chosen], kind="stable")][:count]]

    def best_in(self, axis: int) -> Solution:
        return self.designs[self.z[axis].argmin()]

    def efficient(self, tie: float = tolerances.TIE) -> list[Solution]:
        """The designs, less those that are ahead of a better one by only that share of a range."""
        if not self.designs:
            return []
        span = np.ptp(self.z, axis=1, keepdims=True)
        z = self.z / np.where(span > 0, span, 1.0)
        kept: list[int] = []
        for i in np.argsort(z.sum(axis=0), kind="stable").tolist():
            if not np.logical_and.reduce(z[:, kept] <= z[:, [i]] + tie).any():
                kept.append(i)
        return [self.designs[i] for i in kept]


class Points(Archive):
    """The designs that have joined the front, and the sizes by which objectives are compared."""

    def __init__(self, options: SearchOptions, facts: Facts) -> None:
        super().__init__(options.objectives)
        self._options, self._facts, self._is_curve = options, facts, options.objectives == 2
        #: The scale of an objective with no range: a guess, until the anchors show better.
        self.units = np.array(facts.scale_guess)
        #: Per objective, whether the points agree in it but for noise. Its scale is then its unit.
        self.is_level = np.ones(options.objectives, dtype=bool)
        self.scale, self.worst = self.units, np.zeros(options.objectives)
        self._derive_sizes()

    def rescale(self, is_precise: bool) -> None:
        """Take the points' ranges as the scale.

        ``is_precise`` says that all points are anchors, whose smallest differences are real.
        """
        is_level, span = np.ones_like(self.is_level), self.units
        if len(self) > 1:
            span, is_level = np.ptp(self.z, axis=1), np.zeros_like(is_level)
        if len(self) > 1 and not self._is_curve:
            noise = self.anchor_noise + (
                0.0 if is_precise else _STILL_LEVEL * self.is_level * self.units
            )
            is_level = span <= np.where(self.steps > 0, self.steps / 2, noise)
        scale, growth = np.where(is_level, self.units, span), 1.0 if self._is_curve else _GROWTH
        is_kept = (self.scale <= scale) & (scale <= growth * self.scale)
        is_kept &= is_level == self.is_level
        if is_precise or not is_kept.all() or len(self) < 2:
            self.scale, self.is_level = scale, is_level
            self.worst = self.z.max(axis=1) if len(self) else self.worst
            self._derive_sizes()

    @property
    def anchor_noise(self) -> Array:
        """Per objective, how far from an anchor a point must be to give the front a range."""
        noise = self[0].noise + 8 * np.spacing(np.abs(self[0].z)) if len(self) else 0.0
        return _SAME_AT_ANCHORS * self.units + noise

    def _derive_sizes(self) -> None:
        scale, resolution = self.scale, self._options.resolution
        is_discrete = self._facts.is_discrete
        #: The scale, as plain numbers.
        self.ranges = vector(scale)
        steps = np.array(self._facts.steps)
        #: Per objective its step, or 0 if it has none that a solver could resolve.
        self.steps = steps = np.where(steps >= tolerances.FINEST_STEP * scale, steps, 0.0)
        finest = resolution * (tolerances.DISCRETE_RESOLUTION if is_discrete else 1.0)
        #: The smallest difference that matters, which is how deep a cut goes: the paper's ε_z.
        self.depths = np.where(steps > 0, steps, finest * scale)
        #: What may be left unexplored of a box that counts as empty.
        self.room = np.where(steps > 0, tolerances.ROOM_ON_GRID, tolerances.ROOM) * self.depths
        share = tolerances.ROUNDING if is_discrete or self._is_curve else tolerances.NEAR
        rounding = min(share, resolution / 10) * scale + 8 * np.spacing(np.abs(self.worst))
        rounding = np.where(self.is_level, self.anchor_noise, rounding)
        #: The differences that count as none.
        self.rounding = np.where(steps > 0, steps / 4, rounding)
        margin = self.depths / 2 if is_discrete else np.minimum(resolution * scale, self.depths)
        #: By how much a design must beat the points, in some objective, to be worth having.
        self.margin = np.maximum(margin, self.rounding) if is_discrete else margin
        inside = self.margin * (1.0 if is_discrete else _INSIDE_ON_SURFACE)
        #: How deep inside a claimed region a design must be to refute it.
        self.refuting = _INSIDE_ON_CURVE * scale if self._is_curve else inside

    def standing_for(self, z: Vector) -> Solution | None:
        """A point that is as good as ``z``, or too close to it for both to be kept."""
        if not self._is_curve:
            return self.covering(z, self.margin)
        if (same := self.covering(z, self.rounding)) is not None or self._facts.is_discrete:
            return same
        are_near = self.as_good_as(z, self.margin) & self.dominated_by(z, self.margin)
        return next(iter(self.where(are_near)), None)

    def beaten_by(self, z: Vector) -> Mask:
        """Mask the points that ``z`` dominates, except where that is a steep but real trade-off."""
        are_beaten = self.dominated_by(z, self.rounding)
        gains = (self.z[:, are_beaten].T - z) / self.scale
        are_beaten[are_beaten] = -gains.min(axis=1) <= _STEEPEST * gains.max(axis=1)
        return are_beaten

    def lead_of(self, z: Vector) -> float:
        """By what share of a range a design beats each point, in one objective at least."""
        return float(((self.z.T - z) / self.scale).max(axis=1).min(initial=np.inf))

    def excess(self, z: Vector, base: Vector) -> Vector:
        """The difference ``z - base``, in shares of each objective's range."""
        return tuple((a - b) / span for a, b, span in zip(z, base, self.ranges, strict=True))

    def normal(self, point: Solution) -> Vector | None:
        """The point's normalised tangent weights, summing to one. A finite set has none."""
        if point.tangent is None or self._facts.is_discrete:
            return None
        weights = [weight * span for weight, span in zip(point.tangent, self.ranges, strict=True)]
        return tuple(weight / sum(weights) for weight in weights)
