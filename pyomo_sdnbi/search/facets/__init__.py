"""The geometry of two objectives: a front as facets between neighbouring points.

SDNBI, the sweep of a discrete front and the paper's other methods each pick a facet and split it.
"""

from ._classics import ModifiedNbiGrid, NbiGrid, Sandwich, WeightedSumGrid
from ._curve import Curve
from ._facet_search import FacetSearch
from ._front import Facet
from ._reporting import missing_ends
from ._sdnbi import Sdnbi
from ._state import FacetState
from ._sweep import FacetSweep
