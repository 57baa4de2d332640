"""The private copy in one scaling, with all that is derived from it."""

from __future__ import annotations

import functools

import numpy as np

from ..modeling._formulation import Problem
from ..modeling._private_copy import private_copy
from ..modeling._rescaling import scaled
from ..modeling._scaling import Scaling
from ..modeling._types import Model
from ..search._messages import Design
from ._equations import Equations
from ._sampling import Sampler


class ScaledModel:
    """Designs are in the user's units everywhere but here and in the solves that use this."""

    def __init__(self, problem: Problem, scaling: Scaling, seed: int = 0) -> None:
        self.problem = problem
        self.algebra = algebra = scaled(problem.algebra, scaling.nodes, scaling.rows)
        has_state = algebra.rows.is_equality.any()
        self.sampler = Sampler(algebra.space, (lambda: self.equations) if has_state else None, seed)

    @functools.cached_property
    def copy(self) -> Model:
        return private_copy(self.algebra)

    @functools.cached_property
    def equations(self) -> Equations:
        return Equations(self.copy)

    @functools.cached_property
    def typical_coefficients(self) -> list[tuple[float, float]]:
        """Per objective, the median and the largest size of its coefficients."""
        goals = self.algebra.objectives
        sizes = (np.abs(goals.terms(i)[1]) for i in range(len(goals)))
        return [(float(np.median(c)), float(c.max())) if len(c) else (np.inf, 0.0) for c in sizes]

    def inward(self, design: Design) -> Design:
        return design.rescaled(self.algebra.space.factors, self.algebra.rows.factors)

    def outward(self, design: Design) -> Design:
        return design.rescaled(1 / self.algebra.space.factors, 1 / self.algebra.rows.factors)
