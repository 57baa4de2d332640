"""Sample starting points for a local solver."""

from ._degrees_of_freedom import DegreesOfFreedom, Equations
from ._sampling import Sampler
