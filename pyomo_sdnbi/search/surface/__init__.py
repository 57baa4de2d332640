"""The views of a front of three or more objectives: as a union of boxes, and by its convex hull."""

from ._sandwich import Sandwiched
from ._surface import Surface
from ._zones import Box, Key
