"""Solve again from a solution with its discrete choices fixed, for multipliers and precision."""

from __future__ import annotations

import dataclasses

from ...messages import Solution
from .. import _tolerances as tolerances
from ..calls import Call, Session, solve_with_remedies
from ..instances import choices_fixed
from ..interfaces import Subsolver


def polish(session: Session, polisher: Subsolver, solution: Solution) -> Solution | None:
    """Solve with the discrete choices fixed. ``None`` if that is infeasible or clearly worse."""
    instance, design = session.instance, solution.design
    s, algebra = instance.scalarisation, instance.scaled.algebra
    instance.set_weights(s.augmented_weights)
    options = polisher.options(s.abs_gap, True, 0)
    if instance.scaled.problem.traits.has_integers:
        options = polisher.adding(options, "polish")
    instance.start_from(design)
    with choices_fixed(instance.model, instance.variables, algebra, design.values):
        call = Call(polisher, design, options, is_polishing=True)
        polished = solve_with_remedies(session, call).solution
    if polished is None or instance.violation(polished.design) is not None:
        return None
    allowed = max(10 * s.abs_gap, tolerances.LEAST_DOUBT)
    if s.merit(polished.z) - s.merit(solution.z) > (
        tolerances.AUGMENTED_LOSS if s.is_tie_break else allowed
    ):
        return None
    return dataclasses.replace(polished, sources=solution.sources)
