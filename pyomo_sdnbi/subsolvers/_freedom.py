"""The degrees of freedom of an equation-oriented model, and the state that follows from them."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse import csgraph, linalg

from ..modeling._variables import Array, DesignSpace
from ._equations import Equations

_NEWTON_STEPS = 10
#: How often the way to a sampled design may be halved.
_HALVINGS = 4
#: A Newton step this small, relative to the variables, ends the iteration.
_SETTLED = 1e-4


def degrees_of_freedom(equations: Equations, space: DesignSpace) -> NDArray[np.bool_]:
    """The variables that a maximum matching leaves without an equality.

    Of the many choices, it is the one with the rarest and then the narrowest bounds: those that
    a modeller has set on a decision, rather than those that a package puts on every state.
    """
    pattern = equations.jacobian()
    pattern = pattern[csgraph.maximum_bipartite_matching(pattern, perm_type="column") >= 0]
    bounds = np.column_stack([space.lower, space.upper]) / space.factors[:, None]
    _, kinds, counts = np.unique(bounds, axis=0, return_inverse=True, return_counts=True)
    with np.errstate(invalid="ignore"):
        width = np.diff(bounds).ravel() / np.abs(bounds).sum(axis=1)
    costs = np.nan_to_num(np.round(1000 / counts[kinds.ravel()] + 20 * (1 - width)) + 2, nan=1)
    costs += 2000 * space.is_integer
    is_free = np.ones(len(costs), dtype=bool)
    if pattern.shape[0]:
        weighted = sparse.csr_matrix(pattern.multiply(costs))
        is_free[csgraph.min_weight_full_bipartite_matching(weighted)[1]] = False
    return is_free | space.is_integer


def is_determined(equations: Equations, space: DesignSpace) -> bool:
    """Whether the equalities leave no freedom. Counting them would not see redundant ones."""
    if degrees_of_freedom(equations, space).any():
        return False
    jacobian = _balanced(equations.jacobian(space.initial) @ sparse.diags(_sizes(space.initial)))[0]
    if jacobian.shape[0] > jacobian.shape[1]:
        jacobian = jacobian.T @ jacobian
    try:
        pivots = np.abs(linalg.splu(sparse.csc_matrix(jacobian)).U.diagonal())
    except RuntimeError:  # singular
        return False
    return bool(pivots.min() > 1e-13)


def settle(equations: Equations, space: DesignSpace, target: Array, is_held: Any) -> Array:
    """Move the held variables from their initial values to ``target``, and the state with them.

    Left at its initial values, the state would pull a solver straight back there. A step that
    Newton's method cannot take is halved, so the result may stop short of the target.
    """
    values, done, step = space.initial, 0.0, 1.0
    while done < 1 and step >= 0.5**_HALVINGS:
        goal = space.initial + min(done + step, 1.0) * (target - space.initial)
        if (found := _newton(equations, space, values, space.project(goal), is_held)) is None:
            step /= 2
        else:
            values, done = found, done + step
    return values if done else target


def _newton(
    equations: Equations, space: DesignSpace, values: Array, goal: Array, is_held: Any
) -> Array | None:
    shift, last = np.where(is_held, goal - values, 0.0), np.inf
    for count in range(_NEWTON_STEPS):
        jacobian, sizes = equations.jacobian(values), _sizes(values)
        residuals = equations.residuals(values) + jacobian @ shift
        matrix, weights = _balanced(jacobian @ sparse.diags(sizes * ~is_held))
        if not (np.isfinite(residuals).all() and np.isfinite(matrix.data).all()):
            return None
        # Least squares of least norm, which redundant or singular equations do not upset.
        rows, columns = matrix.shape
        system = sparse.bmat(
            [[sparse.identity(columns), matrix.T], [matrix, -1e-14 * sparse.identity(rows)]], "csc"
        )
        try:
            step = linalg.splu(system).solve(np.r_[np.zeros(columns), -weights * residuals])
        except RuntimeError:
            return None
        values = space.project(values + shift + sizes * step[:columns])
        shift, length = 0 * shift, np.abs(step[:columns]).max()
        if count and length < _SETTLED:
            is_solved = np.abs(weights * equations.residuals(values)).max() < _SETTLED
            return values if is_solved else None
        if count > 1 and not length < 0.9 * last:
            return None
        last = length
    return None


def _sizes(values: Array) -> Array:
    return np.maximum(np.abs(values), 1.0)


def _balanced(matrix: Any) -> tuple[Any, Array]:
    """The matrix with the largest entry of each row made one, and what each row was scaled by."""
    largest = abs(matrix).max(axis=1).toarray().ravel()
    weights = 1 / np.where(largest > 0, largest, 1.0)
    return sparse.csr_matrix(sparse.diags(weights) @ matrix), weights
