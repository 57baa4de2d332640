"""Good solutions of a MINLP from local solves, for when a global solve takes too long."""

from __future__ import annotations

import dataclasses
import time
from collections.abc import Iterator, Sequence

from pyomo.opt import SolverFactory

from ...messages import Design, Solution
from ...modeling import Array, Traits
from ..calls import Call, Session, solve_with_remedies
from ..instances import Instance
from ..interfaces import Subsolver
from ._minlp_neighbourhood import Neighbours

#: Seconds for Bonmin, and for the first global solves. Each retry gets four times as long.
_BONMIN_SECONDS, _GLOBAL_SECONDS = 2.0, 1.0
#: After a call of Bonmin that took that many seconds, it is left out of this many easy subproblems.
_BONMIN_SLOW, _BONMIN_REST = 0.3, 3
#: Configurations in a row that may bring nothing better, before the first solution and after.
_TO_FIND, _TO_IMPROVE = 30, 8
#: After each global solve that is left open, four times as many are left out, up to this.
_MOST_SKIPPED = 64


def _configurations(session: Session, starts: Sequence[Design]) -> dict[bytes, Array]:
    """The first of the starts for each set of values of the integers."""
    space = session.instance.scaled.algebra.space
    return {space.choices(start.values): space.project(start.values) for start in reversed(starts)}


class LocalSearch:
    """Local search over a MINLP's integers. It also decides how long the global solver gets."""

    def __init__(self, traits: Traits) -> None:
        self._ipopt = Subsolver(SolverFactory("embedded.ipopt"), "NLP", {}, "embedded.ipopt")
        self._bonmin = Subsolver(
            SolverFactory("embedded.bonmin"), traits.kind, {}, "embedded.bonmin"
        )
        self._left_open = self._to_skip = self._bonmin_rest = 0

    @property
    def goes_first(self) -> bool:
        return self._left_open > 0

    def global_seconds(self, attempt: int, may_skip: bool) -> float | None:
        """The time limit of the next global solve, or ``None`` to leave that solve out."""
        if may_skip and not attempt and self._to_skip:
            self._to_skip -= 1
            return None
        return _GLOBAL_SECONDS * 4**attempt

    def note_global(self, is_closed: bool) -> None:
        if not is_closed:
            self._left_open += 1
            self._to_skip = min(4**self._left_open, _MOST_SKIPPED)

    def keeping_integers(
        self, session: Session, starts: Sequence[Design], attempt: int
    ) -> list[Solution]:
        """Solve the NLP for the integers of each start, and return the feasible solutions."""
        tried = _configurations(session, starts).values()
        return [s for values in tried if (s := self._solve(session, values, attempt))]

    def solutions(self, session: Session, starts: Sequence[Design], attempt: int) -> list[Solution]:
        """Search from the starts, for solutions that are optimal for their own integers."""
        instance = session.instance
        algebra, merit = instance.scaled.algebra, instance.scalarisation.merit
        designs = _configurations(session, starts)
        tried, found = list(designs.values()), self.keeping_integers(session, starts, attempt)
        best = min(found, key=lambda solution: merit(solution.z), default=None)
        if (algebra.rows.switches >= 0).any():  # big-M would give a relaxation too weak to guide
            return found + list(self._descend(session, tried, best, attempt))
        if len(tried) == 1 < len(starts) and found and not attempt and self._bonmin_rest:
            self._bonmin_rest -= 1  # its neighbours agree on the integers
            return found
        options = self._bonmin.options(instance.scalarisation.abs_gap, True, attempt)
        start = starts[0] if best is None else best.design
        ended = session.solve(
            Call(
                self._bonmin, start, options, seconds=_BONMIN_SECONDS * 4**attempt, is_optional=True
            )
        )
        self._bonmin_rest = _BONMIN_REST if ended.reply.solving > _BONMIN_SLOW else 0
        if (other := ended.solution or ended.unconverged) is not None:
            is_new = algebra.space.choices(other.design.values) not in designs
            is_better = (
                best is None or merit(other.z) < merit(best.z) - instance.scalarisation.abs_gap
            )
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
                if best is None or s.merit(solution.z) < s.merit(best.z) - s.abs_gap:
                    best, in_vain = solution, 0

    def _solve(self, session: Session, values: Array, attempt: int) -> Solution | None:
        began, whole = time.perf_counter(), session.instance
        s = whole.scalarisation
        if (model := whole.scaled.configured(values)) is None or not whole.may_admit(values):
            return None
        instance = Instance(model, s, shares=True, standard=whole.standard)
        instance.set_weights(s.augmented_weights)
        session.effort.preparing += time.perf_counter() - began
        start = Design(model.algebra.space.project(values))
        solution: Solution | None = instance.solution_at(start)
        if (model.algebra.space.lower < model.algebra.space.upper)[model.algebra.is_used].any():
            options = self._ipopt.options(s.abs_gap, False, attempt)
            call = Call(self._ipopt, start, options)
            solution = solve_with_remedies(
                dataclasses.replace(session, instance=instance), call
            ).solution
        if solution is None or whole.violation(solution.design):
            return None
        return dataclasses.replace(solution, design=Design(solution.design.values))
