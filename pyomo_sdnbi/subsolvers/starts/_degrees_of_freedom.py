"""The degrees of freedom of an equation-oriented model, and the state that follows from them."""

from __future__ import annotations

import functools
from collections.abc import Iterable

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph, linalg

from ...modeling import Algebra, Array, DesignSpace, Indices
from .. import _tolerances as tolerances
from ..embedded import EmbeddedIpopt, ParametricProgram


class Equations:
    """Evaluates a model's equalities, and their Jacobian, at any design."""

    def __init__(self, algebra: Algebra) -> None:
        space, rows = algebra.space, algebra.rows
        none_fixed = np.zeros_like(space.is_integer)
        program = ParametricProgram(algebra, none_fixed, space.initial)
        self._compiled = EmbeddedIpopt().compile(program.structure)
        self._compiled.bind(program.external_calls)
        self._columns, self._sides = program.columns, rows.sides[program.rows]
        self._is_equality = rows.is_equality[program.rows]
        #: For each equality here, its position among the model's rows.
        self.rows = program.rows[self._is_equality]

    @functools.cached_property
    def _entries(self) -> tuple[Indices, Indices, Indices]:
        """Which entries of the whole Jacobian are in equalities, and their rows and columns."""
        rows, columns = (
            np.array(i, int) for i in self._compiled.jac_g.sparsity_out(1).get_triplet()
        )
        kept = np.flatnonzero(self._is_equality[rows])
        return kept, np.cumsum(self._is_equality)[rows[kept]] - 1, self._columns[columns[kept]]

    @property
    def incidence(self) -> tuple[Indices, Indices]:
        """For each entry of the equalities' Jacobian, its equality and its variable."""
        return self._entries[1:]

    def linearise(self, values: Array) -> tuple[Array, Array]:
        """The equalities' residuals at a design, and the entries of their Jacobian there."""
        levels, slopes = self._compiled.evaluate("jac_g", values[self._columns], np.ones(1))
        return (levels - self._sides)[self._is_equality], slopes[self._entries[0]]


_NEWTON_STEPS, _STEPS_TO_A_ROOT = 8, 30
#: The shortest share of the way to a sampled design that is tried in one step.
_SHORTEST = 1 / 8


class DegreesOfFreedom:
    """Splits the variables into decisions and a state, by a maximum matching with the equalities.

    Of the many such splits, it takes the one whose decisions have the rarest and then the
    narrowest bounds: those that a modeller has set, not those that a package puts on every state.
    """

    def __init__(self, equations: Equations, space: DesignSpace) -> None:
        self._equations, self._space = equations, space
        rows, columns = equations.incidence
        shape = (rows.max(initial=-1) + 1, len(space.initial))
        graph = sparse.csr_matrix((_reluctance(space)[columns], (rows, columns)), shape)
        self._matched = np.flatnonzero(csgraph.maximum_bipartite_matching(graph, "column") >= 0)
        self._state = np.empty(0, dtype=int)
        if len(self._matched):
            self._state = csgraph.min_weight_full_bipartite_matching(graph[self._matched])[1]
        self.is_decision = space.is_integer.copy()
        self.is_decision[np.setdiff1d(np.arange(shape[1]), self._state)] = True
        # Where each entry of the square system of matched rows and state comes from.
        numbered = sparse.csr_matrix((np.arange(1, len(rows) + 1), (rows, columns)), shape)
        self._square = sparse.csc_matrix(numbered[self._matched][:, self._state])

    def is_none(self) -> bool:
        """Whether the equalities leave no freedom. Counting them would not see redundant ones."""
        if self.is_decision.any():
            return False
        values = self._space.initial
        factors = self._factorise(values, self._equations.linearise(values)[1])
        return factors is not None and bool(
            np.abs(factors[0].U.diagonal()).min() > tolerances.SINGULAR
        )

    def has_several_roots(self, starts: Iterable[Array]) -> bool:
        """Whether Newton's method reaches different solutions of a square system from these."""
        roots = (self._root_near(start) for start in starts)
        found = np.array([root for root in roots if root is not None])
        same = tolerances.SAME_ROOT
        return len(found) > 1 and not np.allclose(found, found[0], rtol=same, atol=same)

    def _root_near(self, values: Array) -> Array | None:
        for _ in range(_STEPS_TO_A_ROOT):
            residuals, slopes = self._equations.linearise(values)
            if (factors := self._factorise(values, slopes)) is None:
                return None
            system, weights, sizes = factors
            if np.abs(residuals).max() < tolerances.CONSTANT_ROW:
                return values
            shift = np.zeros_like(values)
            shift[self._state] = sizes * system.solve(-weights * residuals[self._matched])
            values = self._space.project(values + shift)
        return None

    def settle(self, target: Array) -> Array:
        """Move the decisions from their initial values to ``target``, and the state with them.

        Left at its initial values, the state would pull a solver straight back there. A step
        that Newton's method cannot take is halved, so the result may stop short of the target.
        """
        space = self._space
        values, done, step = space.initial, 0.0, 1.0
        while done < 1 and step >= _SHORTEST:
            goal = space.project(space.initial + (done + step) * (target - space.initial))
            if (found := self._newton(values, goal)) is None:
                step /= 2
            else:
                values, done = found, done + step
        return values if done else target

    def _newton(self, values: Array, goal: Array) -> Array | None:
        rows, columns = self._equations.incidence
        shift, last = np.where(self.is_decision, goal - values, 0.0), np.inf
        for count in range(_NEWTON_STEPS):
            residuals, slopes = self._equations.linearise(values)
            if (factors := self._factorise(values, slopes)) is None:
                return None
            system, weights, sizes = factors
            residuals += np.bincount(rows, slopes * shift[columns], len(residuals))
            step = system.solve(-weights * residuals[self._matched])
            shift[self._state] = sizes * step
            length = np.abs(step).max()
            if not length < (tolerances.CONTRACTION * last if count > 1 else np.inf):
                return None
            values = self._space.project(values + shift)
            if count and length < tolerances.SETTLED:
                return values
            shift, last = np.zeros_like(shift), length
        return None

    def _factorise(
        self, values: Array, slopes: Array
    ) -> tuple[linalg.SuperLU, Array, Array] | None:
        """The balanced square Jacobian's LU factors, its rows' weights and its columns' sizes."""
        square, sizes = self._square, np.maximum(np.abs(values[self._state]), 1.0)
        entries = slopes[square.data - 1] * np.repeat(sizes, np.diff(square.indptr))
        largest = np.zeros(len(sizes))
        np.fmax.at(largest, square.indices, np.abs(entries))
        if not (np.isfinite(entries).all() and largest.all()):
            return None
        parts = (entries / largest[square.indices], square.indices, square.indptr)
        try:
            return linalg.splu(sparse.csc_matrix(parts, square.shape)), 1 / largest, sizes
        except RuntimeError:  # singular
            return None


def _reluctance(space: DesignSpace) -> Array:
    """A whole number, at least 1, for how unlikely each variable is to be part of the state."""
    bounds = np.column_stack([space.lower, space.upper]) / space.factors[:, None]
    _, kinds, counts = np.unique(bounds, axis=0, return_inverse=True, return_counts=True)
    with np.errstate(invalid="ignore"):
        width = np.diff(bounds).ravel() / np.abs(bounds).sum(axis=1)
    score = np.round(1000 / counts[kinds.ravel()] + 20 * (1 - width)) + 2
    return np.nan_to_num(score, nan=1) + 2000 * space.is_integer
