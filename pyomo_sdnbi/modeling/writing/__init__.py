"""Build Pyomo models for subsolvers: a flat copy of an ``Algebra``, and scalarised subproblems."""

from ._disjunctions import restore_disjunctions
from ._private_copy import (
    SubproblemNumbers,
    added_block,
    handles_of,
    numbers_of,
    private_copy,
    shared_part,
    written,
)
from ._transformations import (
    ModifiedNbiTransformation,
    NbiTransformation,
    WeightedSumTransformation,
    rebuild,
    transformed,
)
