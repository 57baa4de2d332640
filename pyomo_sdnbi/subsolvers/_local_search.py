"""Good solutions of a MINLP from local solves, for when a global solve takes too long."""

from __future__ import annotations

import dataclasses
import time
from collections.abc import Iterator, Sequence

from pyomo.opt import SolverFactory

from ..messages import Design, Solution
from ..modeling import Array, Traits
from ._instance import Instance
from ._neighbours import Neighbours
from ._remedies import solve_with_remedies
from ._session import Call, Session
from ._subsolver import Subsolver

#: Seconds for Bonmin, and for the first global solves. Each retry gets four times as long.
_BONMIN_SECONDS, _GLOBAL_SECONDS = 3.0, 1.0
#: Configurations in a row that may bring nothing better, before the first solution and after.
_TO_FIND, _TO_IMPROVE = 30, 8
#: After each global solve in a row that is left open, twice as many are left out, up to this.
_MOST_SKIPPED = 32


class LocalSearch:
    """It also decides how much time the global solver gets, by how that has fared."""

    def __init__(self, traits: Traits) -> None:
        self._ipopt = Subsolver(SolverFactory("embedded.ipopt"), "NLP", {}, "embedded.ipopt")
        self._bonmin = Subsolver(
            SolverFactory("embedded.bonmin"), traits.kind, {}, "embedded.bonmin"
        )
        self._left_open = self._to_skip = 0

    @property
    def goes_first(self) -> bool:
        return self._left_open > 0

    def global_seconds(self, attempt: int, has_solution: bool) -> float | None:
        """``None`` leaves the global solve out."""
        if has_solution and not attempt and self._to_skip:
            self._to_skip -= 1
            return None
        return _GLOBAL_SECONDS * 4**attempt

    def note_global(self, is_closed: bool) -> None:
        self._left_open = 0 if is_closed else self._left_open + 1
        self._to_skip = 0 if is_closed else min(2**self._left_open, _MOST_SKIPPED)

    def solutions(self, session: Session, starts: Sequence[Design], attempt: int) -> list[Solution]:
        """Each is feasible, and optimal for its own values of the integers."""
        instance = session.instance
        algebra, merit = instance.scaled.algebra, instance.scalarisation.merit
        designs = {algebra.space.choices(start.values): start for start in reversed(starts)}
        tried = [algebra.space.project(design.values) for design in designs.values()]
        found = [s for values in tried if (s := self._solve(session, values, attempt))]
        best = min(found, key=lambda solution: merit(solution.z), default=None)
        if (algebra.rows.switches >= 0).any():  # big-M would give a relaxation too weak to guide
            return found + list(self._descend(session, tried, best, attempt))
        options = self._bonmin.options(instance.scalarisation.gap, True, attempt)
        start = starts[0] if best is None else best.design
        ended = session.solve(
            Call(self._bonmin, start, options, seconds=_BONMIN_SECONDS * 4**attempt)
        )
        if (other := ended.solution or ended.unconverged) is not None:
            is_new = algebra.space.choices(other.design.values) not in designs
            is_better = best is None or merit(other.z) < merit(best.z) - instance.scalarisation.gap
            if is_better or is_new:
                found += filter(None, [self._solve(session, other.design.values, attempt)])
        return found

    def _descend(
        self, session: Session, tried: list[Array], best: Solution | None, attempt: int
    ) -> Iterator[Solution]:
        """Try the nearest configurations that the logic allows, and move to any that is better."""
        s = session.instance.scalarisation
        neighbours = Neighbours(session.instance.scaled.algebra, s, tried)
        # First those nearest to each start, which may itself be ruled out.
        centres, in_vain = list(tried), 0
        while in_vain < (_TO_FIND if best is None else _TO_IMPROVE) * (1 + attempt):
            centre = centres.pop() if centres else tried[0] if best is None else best.design.values
            if (values := neighbours.nearest(centre, session.budget.seconds_left())) is None:
                return
            in_vain += 1
            if (solution := self._solve(session, values, attempt)) is not None:
                yield solution
                if best is None or s.merit(solution.z) < s.merit(best.z) - s.gap:
                    best, in_vain = solution, 0

    def _solve(self, session: Session, values: Array, attempt: int) -> Solution | None:
        began, whole = time.perf_counter(), session.instance
        s = whole.scalarisation
        if (model := whole.scaled.configured(values)) is None or not whole.may_admit(values):
            return None
        instance = Instance(model, s, shares=True)
        instance.standard = whole.standard
        instance.set_weights(s.augmented_weights)
        session.effort.preparing += time.perf_counter() - began
        start = Design(model.algebra.space.project(values))
        solution: Solution | None = instance.solution_at(start)
        if (model.algebra.space.lower < model.algebra.space.upper)[model.algebra.is_used].any():
            options = self._ipopt.options(s.gap, False, attempt)
            call = Call(self._ipopt, start, options)
            solution = solve_with_remedies(
                dataclasses.replace(session, instance=instance), call
            ).solution
        if solution is None or whole.violation(solution.design):
            return None
        return dataclasses.replace(solution, design=Design(solution.design.values))
