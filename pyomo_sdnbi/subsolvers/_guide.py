"""Find a good design of a slow MILP quickly, near the optimum of its LP relaxation.

The integers that are whole in that optimum are held, which leaves a small MILP (RENS: Berthold,
2014). MILP solvers do the same, but only after the cuts at their root, which may outlast a slice.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..messages import Design, Outcome, Status, Task
from ._multistart import Multistart
from .calls import Call, Session
from .instances import Instance
from .interfaces import Subsolver

#: An integer of the relaxation that is this near a whole value has it.
_WHOLE = 1e-6
#: The share of a time slice for the relaxation, and for the small MILP.
_SHARE = 0.5
#: Tries that may gain nothing, beyond those that have gained.
_IN_VAIN = 2


class Guide:
    def __init__(self, multistart: Multistart, lp_solver: Subsolver) -> None:
        self._multistart, self._lp_solver = multistart, lp_solver
        self._credit = _IN_VAIN

    def solve(self, session: Session, task: Task) -> Outcome | None:
        """A design that beats the known ones, with the relaxation's bound. Else ``None``."""
        if self._credit <= 0 or task.allowance.seconds is None:
            return None
        outcome = self._near_relaxation(session, task, _SHARE * task.allowance.seconds)
        self._credit += 1 if outcome else -1
        return outcome

    def _near_relaxation(self, session: Session, task: Task, seconds: float) -> Outcome | None:
        whole, s = session.instance, task.scalarisation
        space, incumbent = whole.scaled.algebra.space, task.hints.incumbent
        relaxed = replace(session, instance=Instance(whole.scaled.relaxed, s), met=[])
        options = self._lp_solver.options(s.abs_gap, True, 0)
        call = Call(self._lp_solver, Design(space.initial), options, seconds=seconds)
        if (optimum := relaxed.solve(replace(call, is_optional=True)).solution) is None:
            return None
        values = optimum.design.values
        is_whole = space.is_integer & (np.abs(values - np.round(values)) < _WHOLE)
        short = replace(task, allowance=task.allowance._replace(seconds=seconds))
        results = self._multistart.solve(session.holding(is_whole, optimum.design), short)
        known = s.merit(whole.solution_at(incumbent).z) if incumbent else np.inf
        for found in whole.checked(solution.design for solution in results.solutions[:1]):
            if s.merit(found.z) < known - s.abs_gap:
                return Outcome(Status.SOLVED, (found,), s.merit(optimum.z), is_cut_off=True)
        return None
