"""Models of operations research with random data."""

from __future__ import annotations

from typing import Any

import numpy as np
import pyomo.environ as pyo
from published_models import with_objectives


def facility(sites: int = 15, customers: int = 50, seed: int = 1) -> Any:
    """Capacitated facility location, a MILP: cost against CO₂."""
    rng = np.random.default_rng(seed)
    a, b = rng.uniform(0, 500, (sites, 2)), rng.uniform(0, 500, (customers, 2))
    km = np.linalg.norm(a[:, None] - b, axis=2).round()
    need = rng.integers(50, 350, customers)
    room = (rng.uniform(2, 5, sites) * need.sum() / sites).round()
    clean = rng.uniform(0, 1, sites)
    rent = (room * (25 + 25 * clean) + rng.uniform(1e4, 3e4, sites)).round()
    dirt = (60 - 45 * clean).round(1)
    m, sources, sinks = pyo.ConcreteModel(), range(sites), range(customers)
    m.open = pyo.Var(sources, domain=pyo.Binary)
    m.ship = pyo.Var(sources, sinks, domain=pyo.NonNegativeReals)
    m.serve = pyo.Constraint(sinks, rule=lambda m, j: sum(m.ship[i, j] for i in sources) == need[j])
    m.room = pyo.Constraint(
        sources, rule=lambda m, i: sum(m.ship[i, j] for j in sinks) <= room[i] * m.open[i]
    )
    m.link = pyo.Constraint(
        sources, sinks, rule=lambda m, i, j: m.ship[i, j] <= need[j] * m.open[i]
    )
    cost = sum(rent[i] * m.open[i] for i in sources) + sum(
        0.15 * km[i, j] * m.ship[i, j] for i in sources for j in sinks
    )
    co2 = sum((dirt[i] + 0.08 * km[i, j]) * m.ship[i, j] for i in sources for j in sinks)
    return with_objectives(m, cost, co2)


def transport(plants: int = 200, customers: int = 1000, seed: int = 1) -> Any:
    """A large, easy LP: cost against CO₂."""
    rng = np.random.default_rng(seed)
    a, b = rng.uniform(0, 500, (plants, 2)), rng.uniform(0, 500, (customers, 2))
    km, need = (
        np.linalg.norm(a[:, None] - b, axis=2).round(1),
        rng.integers(50, 350, customers).tolist(),
    )
    room, clean = (
        (rng.uniform(1, 3, plants) * sum(need) / plants).round().tolist(),
        rng.uniform(0, 1, (plants, 1)),
    )
    price, dirt = (25 + 25 * clean + 0.15 * km).tolist(), (60 - 45 * clean + 0.08 * km).tolist()
    m, sources, sinks = pyo.ConcreteModel(), range(plants), range(customers)
    m.ship = pyo.Var(sources, sinks, domain=pyo.NonNegativeReals)
    m.serve = pyo.Constraint(sinks, rule=lambda m, j: sum(m.ship[i, j] for i in sources) == need[j])
    m.room = pyo.Constraint(sources, rule=lambda m, i: sum(m.ship[i, j] for j in sinks) <= room[i])
    return with_objectives(
        m, *(sum(rate[i][j] * v for (i, j), v in m.ship.items()) for rate in (price, dirt))
    )


def markowitz(assets: int = 500) -> Any:
    """A portfolio's variance, written out term by term, against its return."""
    rng = np.random.default_rng(0)
    loadings = np.c_[rng.normal(1, 0.3, assets) * 0.15, rng.normal(0, 0.05, (assets, 9))]
    covariance = (loadings @ loadings.T + np.diag(rng.uniform(0.1, 0.4, assets) ** 2)).tolist()
    gain = (0.02 + 0.35 * loadings[:, 0] + rng.normal(0, 0.02, assets)).tolist()
    m, N = pyo.ConcreteModel(), range(assets)
    m.w = pyo.Var(N, bounds=(0, 0.1))
    m.budget = pyo.Constraint(expr=sum(m.w.values()) == 1)
    variance = pyo.quicksum(covariance[i][j] * m.w[i] * m.w[j] for i in N for j in N)
    return with_objectives(m, variance, sum(gain[i] * m.w[i] for i in N), ("min", "max"))
