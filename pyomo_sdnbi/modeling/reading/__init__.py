"""Find a Pyomo model's objectives, check the model, and read it into an ``Algebra``."""

from ._labels import label
from ._objectives import find_objectives, objectives_named
from ._reading import RESERVED, read_model
from ._tape import ExternalCall, Tape, TapeStep, UnsupportedExpressionError
from ._validation import ALGEBRAIC, WITH_SOS, require_concrete, require_only
