"""The multipliers of a design, from the optimality conditions there and from no solver's word."""

from ._linearisation import Lineariser, UnknownSlope
from ._pricing import Pricer, Prices
