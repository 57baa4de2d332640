"""Small models with jumps, kinks and cusps, on which a smooth solver fails by itself."""

from __future__ import annotations

from typing import Any

import pyomo.environ as pyo
from published_models import with_objectives


def _box(count: int, lower: float, upper: float) -> Any:
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(count), bounds=(lower, upper))
    return model


def stepped_tariff() -> Any:
    x = (model := _box(1, 0, 4)).x[0]
    return with_objectives(model, pyo.Expr_if(x <= 2, x, x + 3), -x)


def perfect_hedge() -> Any:
    """The volatility of two assets is zero at one mix."""
    x = (model := _box(1, 0, 1)).x[0]
    variance = 0.01 * x**2 - 0.04 * x * (1 - x) + 0.04 * (1 - x) ** 2
    return with_objectives(model, pyo.sqrt(variance), 0.05 * x)


def unneeded_capacity() -> Any:
    """New capacity is what a demand needs beyond two existing sources, and it never pays."""
    demand, near, far = (model := _box(3, 0, 4)).x.values()
    existing = 0.7 * near + 0.3 * far
    return with_objectives(model, 3 * (demand - existing) ** 0.6 + existing, -demand)


MODELS = (stepped_tariff, perfect_hedge, unneeded_capacity)
