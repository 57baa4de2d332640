"""Rewrite a Pyomo model's logic, disjunctions, piecewise functions and grey boxes as algebra."""

from ._reformulation import REFORMULATED, indicators, needs_reformulating, reformulate
