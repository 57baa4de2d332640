"""Write the scalarisations, each in the units of the part of the front that it is about."""

from __future__ import annotations

import numpy as np

from ...messages import Array, Mask, Scalarisation, Solution, Vector, vector
from .. import _tolerances as tolerances
from ..ledger import Ledger

#: The weight of each objective beside mNBI's t on a surface, which rules out weak efficiency.
_AUGMENTATION = 1e-4
#: On a surface, the largest weight that makes one solve lexicographic. Beyond it, two are safer.
_HEAVIEST = 2e5
#: Merit per unit of a sweep's tie-break, where merits are not whole numbers and best kept small.
_SWEEP_UNIT = 1e-3


def single_objective(ledger: Ledger, axis: int, scale: Vector) -> Scalarisation:
    """Minimise one objective alone: an anchor's first stage."""
    steps = ledger.points.steps
    return Scalarisation(
        origin=(0.0,) * len(scale),
        scale=vector(np.where(steps > 0, steps, scale)),
        weights=tuple(float(i == axis) for i in range(len(scale))),
        abs_gap=tolerances.GAP_ON_GRID if steps[axis] else tolerances.SLACK,
        widest_abs_gap=ledger.options.widest_abs_gap,
    )


def weighted_sum(ledger: Ledger, weights: Vector | Array, origin: Vector | Array) -> Scalarisation:
    """Minimise a sum of the normalised objectives."""
    points, shares = ledger.points, np.divide(weights, max(weights))
    least = float((points.depths / points.scale * shares)[shares > 0].min())
    return Scalarisation(
        origin=vector(np.asarray(origin)),
        scale=points.ranges,
        weights=vector(shares),
        abs_gap=tolerances.GAP * least,
        widest_abs_gap=ledger.options.widest_abs_gap * float(shares[shares > 0].min()),
    )


def box_between(ledger: Ledger, low: Vector | Array, high: Vector | Array) -> Array:
    """The sides of a box in the objectives' units, widened where they are tiny."""
    return np.maximum(np.abs(np.subtract(high, low)), tolerances.SMALLEST_BOX * ledger.points.scale)


def ray(
    ledger: Ledger, origin: Array, sides: Array, units: Array, is_free: Mask | bool = False
) -> Scalarisation:
    """mNBI from ``origin`` down the diagonal of a box with these sides, and rows in these units."""
    options, facts, scale = ledger.options, ledger.facts, ledger.points.scale
    rate = np.where(is_free, 0.0, sides / units).max()
    longest = float(np.where(is_free, 0.0, sides / scale).max() / rate)
    # A bound on an augmented merit proves no cone, and branching would ignore so small a term.
    is_plain = options.objectives == 2 or facts.is_global or facts.is_convex or facts.has_integers
    augmentation = 0.0 if is_plain else _AUGMENTATION
    # An augmented solution may give up this much of t.
    gap = max(tolerances.GAP * options.resolution, augmentation * len(scale) / 10)
    return Scalarisation(
        origin=vector(origin),
        scale=vector(units),
        direction=vector(np.where(is_free, -np.inf, -sides / rate)),
        augmentation=vector(augmentation * units / scale / longest),
        abs_gap=gap / longest,
        widest_abs_gap=options.widest_abs_gap / longest,
    )


def through(ledger: Ledger, z: Vector) -> Scalarisation:
    """mNBI through a feasible design, whose solution is as good, or through a cone's apex."""
    points, is_free = ledger.points, np.isinf(z)
    origin = np.where(is_free, points.worst, z)
    # An objective that has been level so far may have a scale far below this design's distance.
    beyond = np.where(points.is_level & bool(len(points)), origin - points.worst, 0.0)
    sides = np.maximum(points.scale, beyond)
    return ray(ledger, origin, sides, sides, is_free)


def across(ledger: Ledger, left: Solution, right: Solution, fraction: float = 0.5) -> Scalarisation:
    """mNBI along the outer normal of two neighbours' chord, from that fraction along it."""
    chord, scale = np.subtract(right.z, left.z), ledger.points.scale
    normal = np.abs(chord / scale)[::-1] * scale
    return ray(ledger, left.z + fraction * chord, normal, box_between(ledger, left.z, right.z))


def fathom(ledger: Ledger, ends: tuple[Solution, Solution], side: int) -> Scalarisation:
    """The nearest point beyond one end of a facet: the paper's (a) for ``side`` 0, (b) for 1.

    Beyond the cut the mNBI row of the cut objective is slack, which leaves minimising the other.
    """
    points, end, is_free = ledger.points, ends[side].z, np.arange(2) == side
    box = box_between(ledger, ends[0].z, ends[1].z)
    share = float(points.scale[side] / box[side])
    return Scalarisation(
        origin=end,
        scale=vector(box),
        weights=vector(1.0 * is_free),
        limits=vector(np.where(is_free, np.inf, end - points.depths)),
        abs_gap=tolerances.GAP * ledger.options.resolution * share,
        widest_abs_gap=ledger.options.widest_abs_gap * share,
    )


def sweep(ledger: Ledger, axis: int, high: Array, origin: Vector) -> Scalarisation:
    """Minimise one objective of a discrete front, with the others a cut below ``high``.

    Where that is safe, weights break its ties in the same solve: one cut depth in that objective
    then outweighs all that the others can vary.
    """
    points, is_main = ledger.points, np.arange(len(high)) == axis
    steps, depths = points.steps, points.depths
    limits = np.where(is_main, np.inf, high - np.where(steps > 0, steps / 2, depths))
    room = np.minimum(limits, ledger.facts.ceilings or np.inf) - points.z.min(axis=1)
    ties = np.where((steps > 0) | np.isinf(room), depths, np.maximum(depths, room / 100))
    heaviest = 2 * np.floor((np.maximum(room, depths)[~is_main] / ties[~is_main]).sum() + 1)
    scale = np.where(steps > 0, steps, 100 * depths)
    weights, gap = 1.0 * is_main, tolerances.GAP_ON_GRID * float(depths[axis] / scale[axis])
    if len(high) == 2 or (steps.all() and heaviest <= _HEAVIEST):
        unit = 1.0 if steps.all() else _SWEEP_UNIT  # whole-number merits let a solver prune
        weights = unit * scale * np.where(is_main, heaviest / depths, 1 / ties)
        gap = tolerances.GAP_ON_GRID * unit
    return Scalarisation(origin, vector(scale), gap, weights=vector(weights), limits=vector(limits))


def steep_sum(axis: int, origin: Vector, scale: Vector, weight: float, gap: float) -> Scalarisation:
    """Minimise one objective, with that small weight on the others. It has no thin region."""
    weights = tuple(1.0 if i == axis else weight for i in range(len(scale)))
    return Scalarisation(origin, scale, gap, weights=weights)
