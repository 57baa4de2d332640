"""The searches for three or more objectives, which shrink an enclosure of the front. Private.

The enclosure is a union of boxes, each between a local lower and a local upper bound.
"""

from ._box_search import BoxSearch
from ._choice import Choice
from ._defaults import MOST_OBJECTIVES, defaults_for, points_needed
from ._lattices import ModifiedNbi, Nbi, WeightedSums
from ._sdnbi import Sdnbi
from ._state import State, capture, restore

__all__ = [
    "MOST_OBJECTIVES",
    "BoxSearch",
    "Choice",
    "ModifiedNbi",
    "Nbi",
    "Sdnbi",
    "State",
    "WeightedSums",
    "capture",
    "defaults_for",
    "points_needed",
    "restore",
]
