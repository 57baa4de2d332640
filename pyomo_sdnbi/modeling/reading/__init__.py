"""Find a Pyomo model's objectives, check the model, and read it into an ``Algebra``."""

from ._given_objectives import by_name, clone_with, in_order, label, objectives_named, recipes_of
from ._objectives import find_objectives
from ._reading import RESERVED, Reading, read_model
from ._recipes import Recipe
from ._tape import ExternalCall, Tape, TapeStep, UnsupportedExpressionError
from ._validation import ALGEBRAIC, WITH_SOS, require_concrete, require_only
from ._with_inputs import read_with_inputs
