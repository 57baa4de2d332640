"""Rewrite a Pyomo model's logic, disjunctions, piecewise functions and grey boxes as algebra."""

from ._reformulation import (
    REFORMULATED,
    has_opaque_parts,
    indicators,
    needs_reformulating,
    reformulate,
    rows_as_written,
    write_as_callbacks,
)
