"""The scaled model, and its clone for each subproblem."""

from ._instance import Clones, Instance
from ._scaled_model import ScaledModel
