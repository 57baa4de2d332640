"""The searches for two objectives, which split the facets between neighbouring points.

SDNBI and the methods that the paper compares it with are subclasses of ``FacetSearch``. Private.
"""

from ._classics import ModifiedNbi, Nbi, Sandwich, WeightedSums
from ._facet_search import FacetSearch
from ._sdnbi import Sdnbi
from ._state import State, capture, restore

__all__ = [
    "FacetSearch",
    "ModifiedNbi",
    "Nbi",
    "Sandwich",
    "Sdnbi",
    "State",
    "WeightedSums",
    "capture",
    "restore",
]
