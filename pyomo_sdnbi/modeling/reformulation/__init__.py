"""Rewrite a Pyomo model's logic, disjunctions, piecewise functions and grey boxes as algebra."""

from ._reformulation import (
    REFORMULATED,
    has_grey_boxes,
    indicators,
    needs_reformulating,
    open_grey_boxes,
    reformulate,
    rows_as_written,
)
