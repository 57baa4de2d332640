"""The list of the rewrites that every model goes through before it is scaled."""

from __future__ import annotations

from typing import NamedTuple

from ..algebra import Algebra
from ._disjunct_values import settle_disjuncts
from ._kinks import lift_kinks
from ._reduction import Reduction
from ._substitution import substitute_defined_variables


class Reductions(NamedTuple):
    """The rewrites of one model, in order. Each starts from the algebra of the one before it."""

    substitution: Reduction
    disjuncts: Reduction
    kinks: Reduction

    @classmethod
    def of(cls, algebra: Algebra) -> Reductions:
        """Apply each rewrite in turn."""
        done = []
        for rewrite in (substitute_defined_variables, settle_disjuncts, lift_kinks):
            done.append(rewrite(algebra))
            algebra = done[-1].algebra
        return cls(*done)
