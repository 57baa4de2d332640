"""Find the part of a front that one extreme end squeezes into a corner.

A penalty does that: the designs that pay it give an objective a range beside which all the other
designs look alike.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from . import _tolerances as tolerances

Array = NDArray[np.float64]

#: How many of an objective's best points are compared with the rest.
_COMPARED = 20


def compressed_until(front: Array, axis: int) -> float | None:
    """The worst value of an objective in the part that is compressed, or ``None`` if no part is.

    That part covers much of the other objectives' ranges within a hundredth of this one's. It ends
    at the knee, if the front has a kink there. ``front`` has a row per point, as minimised.
    """
    if len(front) < 3:
        return None
    front = front[np.argsort(front[:, axis], kind="stable")]
    spans = np.ptp(front, axis=0)
    z = (front - front.min(axis=0)) / np.where(spans > 0, spans, 1.0)
    levels, others = z[:, axis], np.delete(z, axis, axis=1)
    count = int(np.count_nonzero(levels <= tolerances.COMPRESSED))
    gains = _gains(levels[:count], others[:count])
    if gains.max() < tolerances.ALIKE:
        return None
    losses = _losses(others)
    sums = levels + losses
    knee = int(np.argmin(sums[:count]))
    level, gain = levels[knee], gains[: knee + 1].max()
    # A coarse run may have no point at the true knee. The next one is then far up the steep part.
    if sums[knee] == sums.min() or levels[count] >= tolerances.KINK * level:
        rest = 1 - tolerances.NOTABLE if level <= tolerances.VERY_COMPRESSED else tolerances.NOTABLE
        is_kink = gain >= tolerances.NOTABLE and tolerances.KINK * level <= losses[knee] <= rest
        if is_kink or (gain >= tolerances.ALIKE and level <= tolerances.FLAT_AT_KNEE * gain):
            return float(front[knee, axis])
    flat = np.flatnonzero((gains >= 0.5) & (levels[:count] <= tolerances.FLAT_AT_ANY_POINT))
    return float(front[flat[-1], axis]) if len(flat) else None


def _gains(levels: Array, others: Array) -> Array:
    """Each point's largest gain in another objective over a point that is better in this one.

    A gain counts only with no loss in the rest. Otherwise the edge of a surface, along which
    the other objectives are only traded against each other, would count as a gain.
    """
    gains = np.zeros(len(levels))
    for level, better in zip(levels[:_COMPARED], others, strict=False):
        leads = better - others
        counts = (levels > level) & (leads.min(axis=1) >= -tolerances.TIED)
        gains = np.maximum(gains, np.where(counts, leads.max(axis=1), 0.0))
    return gains


def _losses(others: Array) -> Array:
    """For each row, the additive ε within which the rows up to it cover all the rows."""
    if others.shape[1] == 1:
        return np.minimum.accumulate(others[:, 0])
    import moocore

    targets = moocore.filter_dominated(others)
    shortfalls, losses = np.full(len(targets), np.inf), []
    for point in others:
        shortfalls = np.minimum(shortfalls, (point - targets).max(axis=1))
        losses.append(shortfalls.max())
    return np.array(losses)
