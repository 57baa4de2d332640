"""The list of the rewrites that every model goes through before it is scaled."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._types import Array
from ..algebra import Algebra
from ..analysis import ValueGrid
from ._disjunct_values import settle_disjuncts
from ._domains import confine_to_domains
from ._hidden_jumps import expose_jumps
from ._kinks import lift_kinks, liftable
from ._reduction import Reduction
from ._splitting import split_branches
from ._substitution import substitute_defined_variables

#: A nonlinear model with more jumps and kinks than this is better left to a local solver.
_MOST_NONLINEAR_SPLITS = 30


class Reductions(NamedTuple):
    """The rewrites of one model, in order. Each starts from the algebra of the one before it."""

    jumps: Reduction
    substitution: Reduction
    domains: Reduction
    disjuncts: Reduction
    #: The last that has only the user's variables.
    peaks: Reduction
    branches: Reduction
    kinks: Reduction

    @classmethod
    def of(cls, algebra: Algebra, may_split: bool) -> tuple[Reductions, ValueGrid]:
        """Apply each rewrite in turn. Only with ``may_split`` are any binaries added."""
        done = [expose_jumps(algebra) if may_split else Reduction(algebra)]
        algebra = done[0].algebra
        for rewrite in (substitute_defined_variables, confine_to_domains, settle_disjuncts):
            done.append(rewrite(algebra))
            algebra = done[-1].algebra
        grid = ValueGrid(algebra)
        done.append(Reduction(algebra, grid.peaks.tightened if grid.peaks else np.asarray))
        if may_split:
            branches = split_branches(algebra, grid, liftable(algebra))
            kinks = lift_kinks(branches.algebra)
            if len(branches.replaced) <= _MOST_NONLINEAR_SPLITS or kinks.algebra.traits.is_linear:
                return cls._make([*done, branches, kinks]), grid
        return cls._make([*done, Reduction(algebra), lift_kinks(algebra)]), grid

    def forward(self, values: Array) -> Array:
        """Make a design of the last algebra from the user's variables, which come first."""
        design = values[: len(self.peaks.algebra.space.names)]
        for reduction in self:  # each also sees what the values hold for the variables that it adds
            added = values[len(design) : len(reduction.algebra.space.names)]
            design = reduction.forward(np.r_[design, added] if len(added) else design)
        return design
