"""Restrict a clone's variables for the length of one solve."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator, Sequence
from typing import Any

from pyomo.core import Reals


@contextlib.contextmanager
def bounds_restored(variables: Sequence[Any]) -> Iterator[None]:
    before = [(variable.lower, variable.upper) for variable in variables]
    try:
        yield
    finally:
        for variable, bounds in zip(variables, before, strict=True):
            variable.bounds = bounds


@contextlib.contextmanager
def fixed(variables: Sequence[Any]) -> Iterator[None]:
    domains = [variable.domain for variable in variables]
    for variable in variables:
        variable.fix()
        variable.domain = Reals  # or the solver would still see a MIP, and give no duals
    try:
        yield
    finally:
        for variable, domain in zip(variables, domains, strict=True):
            variable.unfix()
            variable.domain = domain
