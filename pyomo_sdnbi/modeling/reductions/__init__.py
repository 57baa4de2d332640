"""Rewrite an ``Algebra`` as one that is easier to solve, and map designs between the two."""

from ._disjunct_values import settled
from ._fixed_integers import configured, join_pairs
from ._kinks import lift_kinks
from ._substitution import Ties, substitute_ties

__all__ = ["Ties", "configured", "join_pairs", "lift_kinks", "settled", "substitute_ties"]
