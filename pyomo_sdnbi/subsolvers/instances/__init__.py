"""The scaled model, and its clone for each subproblem."""

from ._clones import Clones
from ._instance import Instance
from ._scaled_model import ScaledModel
