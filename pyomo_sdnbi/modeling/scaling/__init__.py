"""Estimate the sizes of a model's numbers, and choose the units in which a subsolver sees them."""

from ._objective_sizes import ObjectiveSizes
from ._rescaling import scaled
from ._scaler import Factors, Scaler, Scaling, factor_finder, power_of_two, stated_factors
