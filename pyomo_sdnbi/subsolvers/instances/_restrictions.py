"""Restrict a clone's variables for the length of one solve."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator, Sequence

from pyomo.core import Reals, SOSConstraint

from ...modeling import Algebra, Array, Mask, Model, Variable, nonzero_members


@contextlib.contextmanager
def bounds_restored(variables: Sequence[Variable]) -> Iterator[None]:
    before = [(variable.lower, variable.upper) for variable in variables]
    try:
        yield
    finally:
        for variable, bounds in zip(variables, before, strict=True):
            variable.bounds = bounds


@contextlib.contextmanager
def fixed(variables: Sequence[Variable]) -> Iterator[None]:
    free = [(variable, variable.domain) for variable in variables if not variable.fixed]
    for variable, _ in free:
        variable.fix()
        variable.domain = Reals  # or the solver would still see a MIP, and give no duals
    try:
        yield
    finally:
        for variable, domain in free:
            variable.unfix()
            variable.domain = domain


def choices(algebra: Algebra, values: Array) -> Mask:
    """Mask the integers, and the members of each special ordered set that a design leaves out."""
    is_chosen = algebra.space.is_integer.copy()
    for sos in algebra.sets:
        first = min([*nonzero_members(sos, values), max(len(sos.members) - sos.level, 0)])
        others = sos.in_order[:first] + sos.in_order[first + sos.level :]
        is_chosen[[member.column for member in others if member.column is not None]] = True
    return is_chosen


@contextlib.contextmanager
def sets_deactivated(model: Model) -> Iterator[None]:
    sets = list(model.component_objects(SOSConstraint, active=True))
    for component in sets:
        component.deactivate()
    try:
        yield
    finally:
        for component in sets:
            component.activate()
