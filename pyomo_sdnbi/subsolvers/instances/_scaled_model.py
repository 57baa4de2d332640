"""The private copy in one scaling, with all that is derived from it."""

from __future__ import annotations

import dataclasses
import functools

import numpy as np

from ...messages import Design
from ...modeling import (
    Algebra,
    Array,
    Model,
    Problem,
    Scaling,
    TiedVariables,
    configured,
    find_cusps,
    private_copy,
    scaled,
    within_domains,
)
from .._tolerances import CUSP_MARGIN
from ..starts import DegreesOfFreedom, Equations, Sampler

_CONFIGURATIONS_KEPT = 64
#: The starts from which a square system is searched for a second solution.
_ROOT_STARTS = 16
#: The work of one iteration, and what each term of a model adds. A fit to IPOPT's seconds.
_LEAST_WORK, _WORK_PER_TERM = 3e-4, 1e-6


class ScaledModel:
    """A problem in scaled units. Everywhere but here and in the solves, units are the user's."""

    def __init__(
        self, problem: Problem, algebra: Algebra, seed: int = 0, with_domains: bool = False
    ) -> None:
        self.problem, self.algebra, self._with_domains = problem, algebra, with_domains
        self._configurations: dict[bytes, ScaledModel | None] = {}
        has_state = algebra.rows.is_equality.any()
        self.sampler = Sampler(algebra, (lambda: self.equations) if has_state else None, seed)

    @classmethod
    def of(
        cls, problem: Problem, scaling: Scaling, seed: int = 0, with_domains: bool = False
    ) -> ScaledModel:
        return cls(
            problem, scaled(problem.algebra, scaling.nodes, scaling.rows), seed, with_domains
        )

    def configured(self, values: Array) -> ScaledModel | None:
        """The continuous model for a design's integers, unless those plainly allow no design."""
        key, kept = self.algebra.space.choices(values), self._configurations
        if key not in kept:
            algebra = configured(self.algebra, values)
            kept[key] = None if algebra is None else ScaledModel(self.problem, algebra)
            if len(kept) > _CONFIGURATIONS_KEPT:
                del kept[next(iter(kept))]
        return kept[key]

    @functools.cached_property
    def relaxed(self) -> ScaledModel:
        """The same model, with its integers continuous."""
        space = self.algebra.space
        space = dataclasses.replace(space, is_integer=np.zeros_like(space.is_integer))
        return ScaledModel(self.problem, dataclasses.replace(self.algebra, space=space))

    @functools.cached_property
    def posed(self) -> Algebra:
        """The model as a solver gets it, which may have more rows and tighter bounds."""
        return within_domains(self.algebra) if self._with_domains else self.algebra

    @functools.cached_property
    def copy(self) -> Model:
        """The private copy, which gets its components when a solver reads them."""
        return private_copy(self.posed)

    @functools.cached_property
    def work_per_iteration(self) -> float:
        algebra = self.algebra
        size = algebra.rows.matrix.nnz + algebra.objectives.matrix.nnz + len(algebra.formulas.steps)
        return _LEAST_WORK + _WORK_PER_TERM * size

    @functools.cached_property
    def is_varying(self) -> list[bool]:
        """Per objective, whether it has any term."""
        return [bool(terms) for terms in np.diff(self.algebra.objectives.matrix.indptr)]

    @functools.cached_property
    def ties(self) -> TiedVariables:
        return TiedVariables(self.algebra, ())

    @functools.cached_property
    def equations(self) -> Equations:
        return Equations(self.algebra)

    @functools.cached_property
    def typical_coefficients(self) -> list[tuple[float, float]]:
        """Per objective, the median and the largest size of its coefficients."""
        goals = self.algebra.objectives
        sizes = (np.abs(goals.terms(i)[1]) for i in range(len(goals)))
        return [(float(np.median(c)), float(c.max())) if len(c) else (np.inf, 0.0) for c in sizes]

    @functools.cached_property
    def cusps(self) -> dict[int, tuple[float, float]]:
        """For each column that has one, its bound, and the signed margin that leads inside."""
        space, cusps = self.algebra.space, {}
        for i, bound in find_cusps(self.algebra).items():
            size = min(space.upper[i] - space.lower[i], max(1.0, abs(space.initial[i])))
            if size:
                cusps[i] = bound, float(size) * CUSP_MARGIN * (1 if bound == space.lower[i] else -1)
        return cusps

    def require_freedom(self, is_global: bool) -> None:
        """Refuse a model whose equalities have one solution. A global solver sees for itself."""
        problem, space, count = self.problem, self.algebra.space, len(self.algebra.space.names)
        is_square = self.algebra.rows.is_equality.sum() >= count
        if not is_square or problem.traits.has_integers or problem.contradiction:
            return
        cause, remedy = "all is fixed", ""
        if count:
            freedom = DegreesOfFreedom(self.equations, space)
            if not freedom.is_none():
                return
            cause = f"its equalities determine all {count} free variables"
            equalities = self.algebra.rows.matrix[np.flatnonzero(self.algebra.rows.is_equality)]
            if equalities[:, count:].nnz:
                starts = (design.values for design in self.sampler.designs(range(_ROOT_STARTS)))
                if is_global or freedom.has_several_roots([space.initial, *starts]):
                    return
                remedy = " If they have several solutions, a global subsolver finds those."
        raise ValueError(
            f"The model has no degrees of freedom: {cause}. "
            f"Unfix the decision variables and bound them.{remedy}"
        )

    def inward(self, design: Design) -> Design:
        return design.rescaled(self.algebra.space.factors, self.algebra.rows.factors)

    def outward(self, design: Design) -> Design:
        return design.rescaled(1 / self.algebra.space.factors, 1 / self.algebra.rows.factors)
