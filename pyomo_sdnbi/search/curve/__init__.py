"""The views of a front of two objectives: as facets, or as the segments of a mixed-integer LP."""

from ._assessment import Facet
from ._curve import Curve
from ._envelope import MARGIN, Envelope
from ._facets import Facets
from ._polylines import APART, ROUNDING, SLOPE, Frame, Polyline, positive_parts, turned
from ._splicing import mixture
