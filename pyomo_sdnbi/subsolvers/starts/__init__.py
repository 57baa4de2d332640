"""Sample starting points for a local solver."""

from ._degrees_of_freedom import Freedom
from ._equations import Equations
from ._sampling import Sampler

__all__ = ["Equations", "Freedom", "Sampler"]
