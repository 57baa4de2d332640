"""Solve a subproblem locally with no derivatives, for an optimum at a kink, a cusp or a jump.

It is an elitist evolution strategy. Most steps are combinations of the differences between the best
designs so far, so they follow a narrow ridge. The rest move a few variables, by any amount.
SciPy's derivative-free solvers make one Python call for each design, which would be too slow.
"""

from __future__ import annotations

from collections import deque

import numpy as np

from ...messages import Scalarisation
from ...modeling import Array, ExplicitModel
from .._budget import Budget
from .._tolerances import SOLVERS_VIOLATION, STRICTLY_FEASIBLE
from ..instances import ScaledModel

_CHILDREN, _PARENTS = 256, 32
#: It has converged when this many generations have gained less than the optimality gap.
_STALL = 30
_MOST_GENERATIONS = 1000
#: The penalty on a violation, with which any feasible design comes first.
_INFEASIBLE = 1e100
#: Powers of ten: of a variable's range for a step of its own, and of the parents' differences.
_OWN_STEPS, _SHARED_STEPS = (-15, -1), (-0.7, 1.0)


class Evaluation:
    """Designs are in the user's units, one a column, and have only the user's variables."""

    def __init__(self, model: ExplicitModel, scaled: ScaledModel) -> None:
        self._model, self.decisions, self.space = model, model.decisions, model.algebra.space
        #: What each variable is multiplied by in the scaled model.
        self.units = scaled.algebra.space.factors[: len(self.space.names)]
        self._row_units = scaled.algebra.rows.factors[: len(model.algebra.rows)]
        low, high = scaled.sampler.box(self.decisions) / self.units[self.decisions]
        #: The range that each decision is drawn from, as columns.
        self.low, self.span = low[:, None], (high - low)[:, None]

    def __call__(self, designs: Array) -> tuple[Array, Array]:
        """Complete the designs in place. Returns their objectives, a row each, and violations."""
        designs[:] = self.space.project(designs.T).T
        z, excess = self._model.evaluate(designs, self._row_units, self.units)
        is_defined = np.isfinite(z).all(axis=1) & np.isfinite(excess)
        return z, np.where(is_defined, np.where(excess > STRICTLY_FEASIBLE, excess, 0.0), np.inf)


def direct_search(
    evaluate: Evaluation, s: Scalarisation, start: Array, budget: Budget
) -> tuple[Array, bool]:
    """The best design found from a feasible one, and whether the search has converged on it."""
    random, columns = np.random.default_rng(0), evaluate.decisions
    pull = np.divide(s.augmentation, s.scale)
    allowed = min(evaluate(parents := start[:, None].copy())[1][0], SOLVERS_VIOLATION)

    def merits(designs: Array) -> Array:
        z, excess = evaluate(designs)
        with np.errstate(invalid="ignore", over="ignore"):
            total = s.merits(z.T) + (z - s.origin) @ pull
            total = np.where(excess <= allowed, total, total + _INFEASIBLE * excess)
        return np.where(total < np.inf, total, np.inf)

    scores, lately = merits(parents), deque[float](maxlen=_STALL)
    # Rounding can put the start just outside a root's domain, and its children may be inside.
    for _ in range(_MOST_GENERATIONS):
        budget.seconds_left()
        if len(lately) == _STALL and lately[0] - scores[0] <= s.abs_gap:
            return parents[:, 0], bool(evaluate(parents[:, :1])[1][0] <= allowed)
        lately.append(scores[0])
        children = parents[:, random.integers(1 + len(scores) // 4, size=_CHILDREN)]
        children[columns] += _steps(random, parents[columns], evaluate.span)
        designs, scores = np.hstack([parents, children]), np.r_[scores, merits(children)]
        kept = np.unique(scores, return_index=True)[1][:_PARENTS]
        if not (kept := kept[scores[kept] < np.inf]).size:
            break
        parents, scores = designs[:, kept], scores[kept]
    return parents[:, 0], False


def _steps(random: np.random.Generator, parents: Array, span: Array) -> Array:
    count, size = parents.shape
    spread = (parents - parents.mean(axis=1, keepdims=True)) / size**0.5
    shared = spread @ random.standard_normal((size, _CHILDREN))
    is_moved = random.random((count, _CHILDREN)) < random.choice([1 / count, 1.0], _CHILDREN)
    own = is_moved * span * random.standard_normal((count, _CHILDREN))
    return np.where(
        (np.arange(_CHILDREN) % 3 > 0) & (size > 1),
        shared * 10 ** random.uniform(*_SHARED_STEPS, _CHILDREN),
        own * 10 ** random.uniform(*_OWN_STEPS, _CHILDREN),
    )
