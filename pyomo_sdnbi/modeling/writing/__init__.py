"""Build Pyomo models for subsolvers: a flat copy of an ``Algebra``, and scalarised subproblems."""

from ._block_terms import BlockTerms, block_terms
from ._disjunctions import restore_disjunctions
from ._private_copy import (
    Handles,
    SharedObjectives,
    added_block,
    handles_of,
    private_copy,
    shared_part,
)
from ._transformations import Reusable, rebuild
