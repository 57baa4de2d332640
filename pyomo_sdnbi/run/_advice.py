"""The advice of a result: on optima that may be local, and on an end that hides the rest."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ..modeling import Array
from ..results import Vector, compressed_until
from ..search import LocalReason

#: A range this many times an objective's best value suggests a penalty.
_SUSPECT_RANGE = 2e4
#: In the user's units. A best value below this may be noise around zero, and suggests nothing.
_LEAST_BEST = 1e-3
#: A share of the range. With a second point this close to the best, the points themselves tell.
_NEAR_BEST = 0.01
#: How many times its own size a suspect objective may exceed its best value in the advised run.
_TRIAL_REACH = 30


def on_local_optima(what: str, reason: LocalReason | None, can_certify: bool) -> str:
    """Why the ``what``, a front or a design, may be local, and the options that would help."""
    if reason is None:
        return ""
    remedies = [] if reason is LocalReason.CUT_SHORT else ["more `starts`"]
    remedies += ["certify=True"] if can_certify else []
    advice = f" Try {', or '.join(remedies)}." if remedies else ""
    return f"{reason.value}, so the {what} may be local.{advice}"


def advise_limits(
    points: Sequence[Vector],
    signs: Sequence[int],
    names: Sequence[str],
    limits: Sequence[float | None],
) -> str:
    """Advice on ``limits`` if one end hides the rest of the front, or "". Units are the user's."""
    if len(points) < 3:
        return ""
    front = np.array(points) * signs
    best, spans = front.min(axis=0), np.ptp(front, axis=0)

    def remedy(axis: int, end: float) -> str:
        advised = [None if limit is None else float(limit) for limit in limits]
        advised[axis] = signs[axis] * _rounded_up(end, end - best[axis]) + 0.0
        return f"To see the rest, solve with limits={tuple(advised)}."

    ends = [(compressed_until(front, axis), axis) for axis in range(len(signs))]
    if hidden := [((end - best[i]) / spans[i], i, end) for end, i in ends if end is not None]:
        # One objective at a time, since the limits of two might leave no design between them.
        share, axis, end = min(hidden)
        if len(signs) > 2:  # the compressed part of a surface may reach beyond its few points
            end += end - best[axis]
        return (
            f"Over {'99.9%' if share < 1e-3 else '99%'} of the range of '{names[axis]}' comes "
            f"from one extreme end of the front, which hides the rest. {remedy(axis, end)}"
        )
    for axis, name in enumerate(names):
        if _is_suspect(front[:, axis]):
            return (
                f"The range of '{name}' is {spans[axis] / abs(best[axis]):.0e} times its best "
                "value, so one extreme end of the front may hide the rest. "
                + remedy(axis, best[axis] + _TRIAL_REACH * abs(best[axis]))
            )
    return ""


def _is_suspect(values: Array) -> bool:
    """Whether a coarse run may have stepped over a compressed part, and found only its optimum."""
    best, second = np.sort(values)[:2]
    span = np.ptp(values)
    return _LEAST_BEST < abs(best) < span / _SUSPECT_RANGE and second - best > _NEAR_BEST * span


def _rounded_up(value: float, span: float) -> float:
    """Round a limit strictly up, to two or three digits of ``span``."""
    digits = 1 - math.floor(math.log10(span / 2))
    return round((math.floor(value * 10.0**digits + 0.01) + 1) / 10.0**digits, digits)
