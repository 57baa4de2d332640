"""Solve again from a solution with its discrete choices fixed, for multipliers and precision."""

from __future__ import annotations

import dataclasses

from ...messages import Design, Solution
from ...modeling import discrete_choices
from .. import _tolerances as tolerances
from ..calls import Call, Session, solve_with_remedies
from ..instances import Instance
from ..interfaces import Subsolver


def with_choices_fixed(session: Session, polisher: Subsolver, design: Design) -> Solution | None:
    """Solve the subproblem with a design's discrete choices. ``None`` if that fails."""
    instance = session.instance
    s, algebra = instance.scalarisation, instance.scaled.algebra
    options = polisher.options(s.abs_gap, True, 0)
    if instance.scaled.problem.traits.has_integers:
        options = polisher.adding(options, "polish")
    call = Call(polisher, design, options, is_polishing=True)
    sessions = [session.holding(discrete_choices(algebra, design.values), design)]
    # Big-M rows that are in force pinch from both sides, and would leave IPOPT no interior.
    is_pinched = (algebra.rows.switches >= 0).any() and algebra.traits.kind == "MINLP"
    if is_pinched and not algebra.sets and (model := instance.scaled.configured(design.values)):
        joined = Instance(model, s, instance.standard)
        sessions.insert(0, dataclasses.replace(session, instance=joined))
    solutions = (solve_with_remedies(one, call).solution for one in sessions)
    return next((f for f in solutions if f and instance.violation(f.design) is None), None)


def polish(session: Session, polisher: Subsolver, solution: Solution) -> Solution | None:
    """Solve with a solution's discrete choices. ``None`` if that fails or is clearly worse."""
    s = session.instance.scalarisation
    if (polished := with_choices_fixed(session, polisher, solution.design)) is None:
        return None
    allowed = max(10 * s.abs_gap, tolerances.LEAST_DOUBT)
    if s.merit(polished.z) - s.merit(solution.z) > (
        tolerances.AUGMENTED_LOSS if s.is_tie_break else allowed
    ):
        return None
    return dataclasses.replace(polished, sources=solution.sources, is_optimal=solution.is_optimal)
