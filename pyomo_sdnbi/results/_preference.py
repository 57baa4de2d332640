"""What a user wants of one design: weights, limits or a reference point."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ..modeling import by_name, in_order
from . import _tolerances as tolerances
from ._contents import Array, ResultData, signs_of

#: A number for each objective, in their order or by their names.
Numbers = Sequence[float | None] | Mapping[str, float | None]


@dataclass(frozen=True)
class Preference:
    """What the user wants of a design. Objectives are in the user's units and senses."""

    #: The weights of the normalised objectives, scaled so that the largest is 1.
    weights: Array
    #: The worst value allowed of each objective, or NaN for no limit.
    limits: Array
    reference: Array | None
    ideal: Array
    #: Each objective's range, negative if it is maximised. One that has none gets its own size.
    span: Array

    @classmethod
    def of(
        cls,
        result: ResultData,
        weights: Numbers | None,
        limits: Numbers | None,
        reference: Numbers | None,
    ) -> Preference:
        """Validate the arguments of ``ParetoResult.best``, and raise ValueError if they are bad."""
        require_points(result)
        count, names, labels = len(result.senses), result.objective_names, result.objective_labels
        weights = in_order("weights", weights, names, 0.0, labels)
        limits = in_order("limits", limits, names, None, labels)
        reference = in_order("reference", reference, names, ..., labels)
        bounds = _vector("limits", [None] * count if limits is None else limits, count)
        is_limited = ~np.isnan(bounds)
        aim = None if reference is None else _vector("reference", reference, count)
        if aim is not None and not np.isfinite(aim).all():
            raise ValueError(f"reference must hold finite numbers, not {reference!r}.")
        if weights is None and aim is None and is_limited.sum() != count - 1:
            which = "just one objective" if count == 2 else "all objectives but one"
            example = ", ".join(["None"] + ["0.95"] * (count - 1))
            free, where = names[is_limited.argmin()], " within the limits" * bool(is_limited.any())
            raise ValueError(
                f"Give weights, or limits on {which}, such as ({example}), or a reference. "
                f"For the best '{free}'{where}, add weights={{{free!r}: 1}}."
            )
        shares = 1.0 * ~is_limited if aim is None else np.ones(count)
        shares = shares if weights is None else _vector("weights", weights, count)
        if not (np.isfinite(shares).all() and shares.min() >= 0 and shares.max() > 0):
            raise ValueError(f"weights must be nonnegative and not all zero, not {weights!r}.")
        return cls(shares / shares.max(), bounds, aim, result.ideal, _spans(result))

    def merits(self, front: Array) -> Array:
        """Score each row (lower is better) by weighted sum or Wierzbicki's achievement function."""
        if self.reference is None:
            return (front - self.ideal) / self.span @ self.weights
        misses = (front - self.reference) / self.span
        worst = (misses * self.weights)[:, self.weights > 0].max(axis=1)
        return worst + tolerances.TIE_BREAK * misses.sum(axis=1)

    def excesses(self, front: Array) -> Array:
        """Each row's largest normalised violation of a limit, or 0 if it is within the limits."""
        beyond, spans = np.nan_to_num((front - self.limits) / self.span), np.abs(self.span)
        # A range that a penalty has stretched says nothing of a limit's size.
        own = tolerances.OF_LIMIT * np.abs(np.nan_to_num(self.limits))
        allowed = np.minimum(
            tolerances.AT_LIMIT, np.where(own, own, tolerances.ALWAYS_PRINTED) / spans
        )
        return np.where(beyond > allowed, beyond, 0.0).max(axis=1)


def weights_of(
    result: ResultData,
    unnamed: Numbers | None,
    weights: Numbers | None,
    limits: Numbers | None,
    reference: Numbers | None,
    prices: Numbers | None,
) -> Numbers | None:
    """The weights that the arguments of ``best`` give. Raises ValueError if those are unclear."""
    if prices is not None:
        if any(other is not None for other in (unnamed, weights, reference)):
            raise ValueError("Give prices without weights or a reference. They go with limits.")
        return _weights_at(result, prices)
    is_alone = limits is None and reference is None
    if unnamed is None:
        return weights
    if weights is not None:
        raise ValueError("The weights are given twice. For limits, write limits=....")
    listed = in_order("weights", unnamed, result.objective_names, None, result.objective_labels)
    if is_alone and isinstance(listed, list | tuple) and any(entry is None for entry in listed):
        shown = by_name(unnamed) or unnamed
        raise ValueError(
            f"It is unclear what is meant by {shown!r:.80}, which leaves out an objective. "
            f"Write limits={shown!r:.80}, or use the keyword weights."
        )
    return unnamed


def _weights_at(result: ResultData, prices: Numbers) -> list[float]:
    """The weights of the normalised objectives that come to these prices."""
    require_points(result)
    names = result.objective_names
    listed = in_order("prices", prices, names, None, result.objective_labels)
    rates = _vector("prices", listed, len(names))
    if sum(entry is None for entry in listed) != 1:
        example = dict.fromkeys(names[1:], 50)
        raise ValueError(
            "prices must leave out just one objective, in whose units they are, "
            f"as in prices={example}."
        )
    rates[[entry is None for entry in listed]] = 1.0
    if not (np.isfinite(rates).all() and rates.min() >= 0):
        raise ValueError(
            f"prices must be finite and nonnegative, not {prices!r:.80}. "
            "Each is what one unit better is worth, be that less or more."
        )
    return list((rates * np.abs(_spans(result))).tolist())


def _spans(result: ResultData) -> Array:
    span, sizes = result.nadir - result.ideal, np.maximum(np.abs(result.ideal), 1.0)
    return np.where(span == 0, signs_of(result) * sizes, span)


def require_points(result: ResultData) -> None:
    if not result.points:
        raise ValueError(f"The front has no point to choose. {result.solver.message}")


def _vector(name: str, given: Numbers, length: int) -> Array:
    """Convert an argument to an array with a number per objective. ``None`` becomes NaN."""
    try:
        vector = np.array(given, dtype=float)
    except (TypeError, ValueError):
        vector = np.empty(0)
    if vector.shape != (length,):
        raise ValueError(f"{name} must hold one number for each objective, not {given!r}.")
    return vector
