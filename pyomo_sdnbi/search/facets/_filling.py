"""Points on the straight edges of an LP's front, which need no solve."""

from __future__ import annotations

from ...messages import Mixture, Solution, Vector
from .. import tolerances as common
from . import _tolerances as tolerances
from ._approximation import Approximation
from ._front import Cone, Facet


def fill(approximation: Approximation, facet: Facet) -> None:
    """Add the midpoint of a facet that is known to lie along the front."""
    front, (left, right) = approximation.front, facet.ends
    z = tuple((a + b) / 2 for a, b in zip(left.z, right.z, strict=True))
    tangent = (left.z[1] - right.z[1], right.z[0] - left.z[0])
    noise = tuple(map(max, left.noise, right.noise))
    approximation.add(Solution(z, Mixture(left.design, right.design), tangent, noise=noise))
    if approximation.settings.is_global:
        margin = common.GAP * approximation.settings.resolution + tolerances.FLAT
        apex: Vector = tuple(z[i] - margin * front.scale[i] for i in (0, 1))
        approximation.proofs.append(apex)
        approximation.review(front.exclude(Cone(apex, proven=True)))
