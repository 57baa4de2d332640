"""The scaled Pyomo models that a solver is given, one for each subproblem."""

from ._clones import Clones
from ._instance import Instance
from ._restrictions import bounds_restored, choices, sets_deactivated
from ._scaled_model import ScaledModel
