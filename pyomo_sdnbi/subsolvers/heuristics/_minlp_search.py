"""Good solutions of a MINLP from local solves, for when a global solve takes too long."""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Iterable, Sequence

import numpy as np

from ...messages import Design, Solution
from ...modeling import Array, Mask
from ..calls import Call, Session, solve_with_remedies
from ..instances import Instance, ScaledModel
from ..interfaces import Subsolver
from ._minlp_neighbourhood import Neighbours

#: Configurations that are tried for a first solution, and the most of one neighbourhood.
_TO_FIND, _LARGEST_NEIGHBOURHOOD = 30, 60
#: An integer of the relaxation that is this near a whole value has it.
_AGREEING = 1e-3


def _centred_where_freed(values: Array, before: ScaledModel | None, after: ScaledModel) -> Array:
    """The start, with the variables that a move sets free in the middle of their bounds.

    A unit that starts at size zero would stay there if its cost is concave.
    """
    if before is None:
        return values
    old, new = before.algebra.space, after.algebra.space
    is_freed = (old.lower == old.upper) & np.isfinite(new.lower) & np.isfinite(new.upper)
    with np.errstate(invalid="ignore"):
        return np.where(is_freed, (new.lower + new.upper) / 2, values)


class LocalSearch:
    """A descent over the configurations of one subproblem, with an NLP for each."""

    def __init__(self, session: Session, ipopt: Subsolver, attempt: int) -> None:
        self._session, self._ipopt, self._attempt = session, ipopt, attempt
        self._whole, self._s = session.instance, session.instance.scalarisation
        self._algebra = session.instance.scaled.algebra
        #: The configurations that have been tried, each with the design that it was tried from.
        self._tried: dict[bytes, Array] = {}
        #: Each is optimal for its own integers, or is such a design improved by a move.
        self.found: list[Solution] = []
        self.best: Solution | None = None
        self._carried: set[Design] = set()
        #: Big-M rows relax to nothing that can guide a search.
        self._may_relax = not (self._algebra.rows.switches >= 0).any()
        self._relaxed: Solution | None = None
        #: Whether the integers are all counts, which rounding finds better than a start does.
        widths = (self._algebra.space.upper - self._algebra.space.lower)[self._algebra.integers]
        self._is_guided = self._may_relax and bool((widths > 1).all())

    @functools.cached_property
    def _neighbours(self) -> Neighbours:
        return Neighbours(self._algebra, self._s, self._session.budget)

    def audit(self, starts: Iterable[Design]) -> None:
        """Solve with the integers of each start, unless rounding would have come to those."""
        if not self._is_guided:
            self._carry(starts)

    def descend(self, starts: Sequence[Design]) -> None:
        """Search from the starts, until no step of any one integer leads to a better solution."""
        is_facet = len(starts) > 1 and self._s.direction is not None
        middle = starts[0].towards(starts[1], 0.5) if is_facet else starts[0]
        if is_facet and len({self._algebra.space.choices(end.values) for end in starts[:2]}) == 1:
            starts = [middle, *starts[0 if self._attempt else 2 :]]
        if not self._is_guided:
            self._carry(starts)
        if self._may_relax and self._relaxed is None:
            self._round(self.best.design if self.best else middle)
        if self.best is None or self._relaxed is None:
            self._carry(starts)
        if self.best is None:
            self._find_any()
        while self.best is not None and self._may_gain and self._moves_on(self.best.design.values):
            pass

    def settled_integers(self) -> Mask | None:
        """Those on which the best solution and the relaxation agree, if the two differ in merit."""
        if self.best is None or self._relaxed is None or not self._may_gain:
            return None
        distances = np.abs(self.best.design.values - self._relaxed.design.values)
        return self._algebra.space.is_integer & (distances < _AGREEING)

    def trade_units(self) -> None:
        """Trade each unit of a superstructure for each other one, until that brings nothing."""
        while self.best is not None and not self._may_relax:
            before = self.best
            for values in self._trades(before.design.values):
                self._improves(self._neighbours.nearest(values))
            if self.best is before:
                return
            self.descend([self.best.design])

    def _trades(self, centre: Array) -> list[Array]:
        """The designs in which one move fixes variables and another frees some, if they are few."""
        neighbours, choices = self._neighbours, self._algebra.space.choices
        if len(self._algebra.integers) > _LARGEST_NEIGHBOURHOOD:
            return []
        moved = (neighbours.moved(centre, *move) for move in neighbours.moves(centre, None))
        distinct = {choices(values): values for values in moved if values is not None}.values()
        own, counts = self._free(centre), [(self._free(values), values) for values in distinct]
        drops = [values for count, values in counts if count < own]
        adds = [values for count, values in counts if count > own]
        is_few = len(drops) * len(adds) <= _LARGEST_NEIGHBOURHOOD
        return [drop + add - centre for drop in drops for add in adds] if is_few else []

    def _free(self, values: Array) -> int:
        """How many variables a configuration leaves free. One that allows no design leaves none."""
        model = self._whole.scaled.configured(values)
        return int(np.sum(model.algebra.space.lower < model.algebra.space.upper)) if model else 0

    def _carry(self, starts: Iterable[Design]) -> None:
        """Solve from each start with its own integers, which carries those along the front."""
        for start in (start for start in starts if start not in self._carried):
            self._carried.add(start)
            self._try(self._whole.prepared(start), is_near=True)

    def _round(self, start: Design) -> None:
        """Solve with the integers relaxed, and then with the nearest whole values."""
        self._relaxed = self._solve(self._whole.scaled.relaxed, start.values, True, [])
        if self._relaxed is not None and self._may_gain:
            self._neighbours.prefer(self._relaxed.design.values)
            self._improves(self._neighbours.nearest(self._relaxed.design.values))

    @property
    def _may_gain(self) -> bool:
        """Whether the relaxation leaves room for a better solution. If it is worse, it is local."""
        if self._relaxed is None or self.best is None:
            return True
        return abs(self._s.merit(self._relaxed.z) - self._s.merit(self.best.z)) > self._s.abs_gap

    def _moves_on(self, centre: Array) -> bool:
        """Go through a design's neighbourhood once, and say whether anything in it was better.

        Each step starts from the best design so far, and is doubled for as long as it gains.
        """
        before, most = self.best, len(self._tried) + _LARGEST_NEIGHBOURHOOD * (1 + self._attempt)
        # A lone count is best next to its relaxed value.
        is_lone = self._is_guided and len(self._algebra.integers) == 1
        towards = self._relaxed.design.values if is_lone and self._relaxed else None
        for position, step in self._neighbours.moves(centre, towards):
            while self.best is not None and len(self._tried) < most:
                moved = self._neighbours.moved(self.best.design.values, position, step)
                if not self._improves(moved) or towards is not None:
                    break
                step *= 2
        return self.best is not before

    def _find_any(self) -> None:
        """Try the configurations nearest to the starts', which may themselves be ruled out."""
        centres = list(self._tried.values())
        if not all([*map(self._neighbours.exclude, centres)]):
            return
        for count in range(_TO_FIND * (1 + self._attempt)):
            values = self._neighbours.nearest(centres[count % len(centres)])
            if values is None or self._improves(values):
                return
            self._neighbours.exclude(values)

    def _improves(self, values: Array | None) -> bool:
        """Solve with a design's integers, if they are new. Says whether that is the best so far."""
        is_new = values is not None and self._algebra.space.choices(values) not in self._tried
        return values is not None and is_new and self._try(values, is_near=False)

    def _try(self, values: Array, is_near: bool) -> bool:
        whole = self._whole
        self._tried[self._algebra.space.choices(values)] = values
        model = whole.scaled.configured(values) if whole.may_admit(values) else None
        start, has_gained = values, False
        if model is not None and self.best is not None and not is_near:
            # A move may gain before any solve, as by dropping an idle unit. That counts even where
            # IPOPT then fails, as it does in the thin region of a tie-break.
            moved = whole.solution_at(Design(model.algebra.space.project(values)))
            start = _centred_where_freed(
                values, whole.scaled.configured(self.best.design.values), model
            )
            has_gained = self._beats_best(moved) and self._keep(moved)
        solution = None if model is None else self._solve(model, start, is_near, self._session.met)
        return (solution is not None and self._keep(solution)) or has_gained

    def _beats_best(self, solution: Solution) -> bool:
        s = self._s
        return self.best is None or s.merit(solution.z) < s.merit(self.best.z) - s.abs_gap

    def _keep(self, solution: Solution) -> bool:
        """Keep a solution if it is feasible, and say whether it is the best so far."""
        if self._whole.violation(solution.design):
            return False
        self.found.append(dataclasses.replace(solution, design=Design(solution.design.values)))
        if is_better := self._beats_best(solution):
            self.best = self.found[-1]
        return is_better

    def _solve(
        self, model: ScaledModel, values: Array, is_near: bool, met: list[Design]
    ) -> Solution | None:
        """Solve the subproblem on a continuous model. The designs on the way go to ``met``."""
        s, space = self._s, model.algebra.space
        instance = Instance(model, s, self._whole.standard)
        start = Design(space.project(values))
        if not np.any(space.lower < space.upper, where=model.algebra.is_used):
            return instance.solution_at(start)
        session = dataclasses.replace(self._session, instance=instance, bounds=None, met=met)
        options = self._ipopt.adding(
            self._ipopt.options(s.abs_gap, is_near or self._is_guided, self._attempt), "polish"
        )
        return solve_with_remedies(session, Call(self._ipopt, start, options)).solution
