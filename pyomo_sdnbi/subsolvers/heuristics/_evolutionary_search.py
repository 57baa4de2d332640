"""Search a whole explicit model by evolution, with no solver, for designs worth polishing.

The front is cut into niches, and each keeps its best design whether or not another dominates it,
as in MAP-Elites (Mouret and Clune). That follows narrow feasible channels. A second population
ignores the constraints, as in CCMO (Tian and others), which gets past infeasible barriers.
No library offers the two together on arrays, and one Python call per design would cost more than
the solves that this saves.
"""

from __future__ import annotations

import itertools
from collections import deque
from collections.abc import Sequence

import numpy as np

from ...messages import Design, Solution
from ...modeling import Array, ExplicitModel, Indices, Mask
from .._budget import Budget
from .._tolerances import FINEST_MUTATION, ROUNDED_RANGE
from ..instances import ScaledModel
from ._direct_search import Evaluation

_CHILDREN = 256
_NICHES = 48
#: In ranges. Farther from the front, sums of objectives might overflow.
_FARTHEST = 1e300
#: A surface has far more parts than niches, so up to this many children of that many last
#: generations are returned too.
_MOST_CHILDREN, _LAST = 500, 12
#: While no design is feasible, it goes on for up to this many times the generations asked for.
_PERSISTENCE = 10


class EvolutionarySearch:
    """One evolutionary search of a model. Designs are in the user's units, one a column."""

    def __init__(self, model: ExplicitModel, scaled: ScaledModel, seed: Sequence[int]) -> None:
        self._evaluate, self._scaled = Evaluation(model, scaled), scaled
        self._random = np.random.default_rng(seed)

    def run(self, seeds: Sequence[Design], generations: int, budget: Budget) -> list[Solution]:
        """Evolve from the seeds, and return the feasible designs that are not dominated."""
        scaled, count = self._scaled, len(self._evaluate.units)
        initial = scaled.algebra.space.initial[:count] / self._evaluate.units
        blind = np.tile(initial[:, None], _CHILDREN)
        blind[self._evaluate.decisions] = self._uniform(_CHILDREN)
        designs = np.column_stack([initial, *(seed.values[:count] for seed in seeds), blind])
        z, excess = self._evaluate(designs)
        lately: deque[tuple[Array, Array, Array]] = deque(maxlen=_LAST)
        for generation in itertools.count():
            budget.seconds_left()
            elite = _select(z, excess)
            designs, z, excess = designs[:, elite], z[elite], excess[elite]
            if not len(elite) or generation >= generations * (_PERSISTENCE if excess.all() else 1):
                break
            children = self._vary(designs)
            more_z, more_excess = self._evaluate(children)
            if z.shape[1] > 2:
                lately.append((children, more_z, more_excess))
            designs = np.hstack([children, designs])  # first, so that they can drift on a plateau
            z, excess = np.vstack([more_z, z]), np.concatenate([more_excess, excess])
        kept = len(z)
        for children, more_z, more_excess in lately:
            designs, z = np.hstack([designs, children]), np.vstack([z, more_z])
            excess = np.concatenate([excess, more_excess])
        best = np.flatnonzero(excess == 0)
        best = np.unique(best[_is_nondominated(z[best])])
        complete = scaled.problem.complete
        return [
            Solution(tuple(z[i].tolist()), Design(complete(designs[:, i].copy())))
            for i in best[: np.count_nonzero(best < kept) + _MOST_CHILDREN]
        ]

    def _uniform(self, count: int) -> Array:
        low, span = self._evaluate.low, self._evaluate.span
        return low + span * self._random.random((len(low), count))

    def _vary(self, designs: Array) -> Array:
        random, columns = self._random, self._evaluate.decisions
        parents, count = designs[columns], len(columns)
        chosen = random.integers(parents.shape[1], size=_CHILDREN)
        # Change one variable, a few or all; add a difference of neighbours; or cross over.
        operator = (5 * random.random(_CHILDREN)).astype(int)
        chance, x = random.random((count, _CHILDREN)), parents[:, chosen]

        first, second = (chosen + random.integers(-4, 5, (2, _CHILDREN))) % parents.shape[1]
        x += (operator == 3) * random.random(_CHILDREN) * (parents[:, first] - parents[:, second])
        donors = parents[:, random.integers(parents.shape[1], size=_CHILDREN)]
        shares = random.choice([1 / count, 0.5, 1 - 1 / count], _CHILDREN)
        x = np.where((operator == 4) & (chance < shares), donors, x)

        is_changed = chance < np.array([0.0, 2 / count, 1.0, 0.0, 0.0])[operator]
        has_one = (operator < 2) | (random.random(_CHILDREN) < 0.3)
        is_changed[random.integers(count, size=_CHILDREN), np.arange(_CHILDREN)] |= has_one
        sizes = self._evaluate.span * FINEST_MUTATION ** random.random(_CHILDREN) ** 2
        sizes = np.maximum(sizes / 3, self._evaluate.space.is_integer[columns, None])
        is_blind = (operator < 2) & (random.random(_CHILDREN) < 0.4)
        moved = np.where(
            is_blind, self._uniform(_CHILDREN), x + sizes * random.standard_normal(x.shape)
        )
        children = designs[:, chosen]
        children[columns] = np.where(is_changed, moved, x)
        return children


def _is_nondominated(z: Array) -> Mask:
    import moocore  # slow to import

    return np.asarray(moocore.is_nondominated(z), dtype=bool) if len(z) else np.zeros(0, dtype=bool)


def _select(z: Array, excess: Array) -> Indices:
    """Three populations in a row: feasible, least infeasible, and regardless of constraints."""
    defined, feasible = np.flatnonzero(np.isfinite(excess)), np.flatnonzero(excess == 0)
    if not len(defined):
        return defined
    loose = z[defined][_is_nondominated(z[defined])]
    if len(feasible) == len(defined):
        return _elites(z, excess, feasible, loose)
    front = z[feasible][_is_nondominated(z[feasible])]
    return np.concatenate(
        [
            _elites(z, excess, feasible, front),
            _elites(z, excess, defined, np.vstack([front, loose])),
            _elites(z, np.zeros_like(excess), defined, loose),
        ]
    )


def _niches(z: Array, extent: Array) -> tuple[Array, Indices]:
    """The objectives as columns, normalised by a front with that extent, and each one's niche."""
    low, span = extent.min(axis=0), np.ptp(extent, axis=0)
    span[span <= ROUNDED_RANGE * np.abs(low)] = 0.0
    if not span.all():  # the front is one point so far, or level in an objective
        span = np.where(span > 0, span, np.ptp(z, axis=0) + np.finfo(float).tiny)
    with np.errstate(over="ignore", invalid="ignore"):
        unit = (np.ascontiguousarray(z.T) - low[:, None]) / span[:, None]
        unit = (
            unit
            if np.abs(unit).max() < _FARTHEST
            else np.nan_to_num(unit).clip(-_FARTHEST, _FARTHEST)
        )
    places = ((unit[1:] - unit[0]) / 2.5 + 0.5).clip(0, 1)
    side = round(_NICHES ** (1 / len(places)))
    return unit, (side + 1) ** np.arange(len(places)) @ (places * side).astype(int)


def _elites(z: Array, excess: Array, among: Indices, extent: Array) -> Indices:
    """The best design in each niche of a front with that extent, and in each objective."""
    if not len(among):
        return among
    unit, niches = _niches(own := z[among], extent)
    depth, excess = unit.sum(axis=0), excess[among]
    firsts = _first_of_each(niches, excess, depth)
    ends = [_first(excess, column, depth) for column in own.T]
    return among[np.concatenate([ends[:1], firsts, ends[1:]])]


def _first(*keys: Array) -> int:
    """The index of the least entry, by each key in turn."""
    tied = np.arange(len(keys[0]))
    for key in keys:
        tied = tied[(values := key[tied]) == values.min()]
    return int(tied[0])


def _first_of_each(groups: Indices, *keys: Array) -> Indices:
    """The same for each group, which takes no sorting."""
    tied = np.arange(len(groups))
    for key in keys:
        least = np.full(groups.max() + 1, np.inf)
        np.minimum.at(least, groups[tied], values := key[tied])
        tied = tied[values == least[groups[tied]]]
    return tied[np.unique(groups[tied], return_index=True)[1]]
