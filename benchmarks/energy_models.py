"""Energy systems with random data. Each has cost against CO₂."""

from __future__ import annotations

from typing import Any

import numpy as np
import pyomo.environ as pyo
from published_models import with_objectives


def storage_year(hours: int = 8760) -> Any:
    """An LP that sizes wind, sun and gas with a battery and hydrogen. Eight variables an hour."""
    rng, t = np.random.default_rng(0), np.arange(hours)
    season = np.cos(2 * np.pi * t / hours)
    weather = np.convolve(rng.normal(size=hours + 71), np.hanning(72), "valid") / 5.2
    daylight = np.clip(np.sin(2 * np.pi * (t % 24 - 6) / 24), 0, 1)
    yields = {
        "wind": np.clip(0.33 + 0.1 * season + 0.25 * weather, 0.005, 1).round(4).tolist(),
        "pv": (daylight * (0.5 - 0.3 * season) * rng.uniform(0.4, 1, hours // 24).repeat(24))
        .round(4)
        .tolist(),
    }
    load = (
        1000 + 120 * season + 180 * np.sin(2 * np.pi * (t % 24 - 8) / 24) + rng.normal(0, 25, hours)
    ).tolist()
    annuity = {
        "wind": 130e3,
        "pv": 50e3,
        "gas": 60e3,
        "battery": 22e3,
        "inverter": 15e3,
        "electrolyser": 70e3,
        "turbine": 75e3,
        "cavern": 150,
    }
    sized_by = {k: k for k in ("gas", "battery", "electrolyser", "turbine", "cavern")}
    sized_by |= {"charge": "inverter", "discharge": "inverter"}

    m, T = pyo.ConcreteModel(), range(hours)
    m.gas_price = pyo.Param(initialize=70, mutable=True)
    m.cap = pyo.Var(list(annuity), domain=pyo.NonNegativeReals)
    m.f = f = pyo.Var(
        ["gas", "charge", "discharge", "battery", "electrolyser", "turbine", "cavern", "spill"],
        T,
        domain=pyo.NonNegativeReals,
    )
    m.balance = pyo.Constraint(
        T,
        rule=lambda m, t: (
            sum(yields[k][t] * m.cap[k] for k in yields)
            + f["gas", t]
            + f["discharge", t]
            + f["turbine", t]
            == load[t] + f["charge", t] + f["electrolyser", t] + f["spill", t]
        ),
    )
    m.charged = pyo.Constraint(
        T,
        rule=lambda m, t: (
            f["battery", t]
            == f["battery", (t - 1) % hours] + 0.95 * f["charge", t] - f["discharge", t] / 0.95
        ),
    )
    m.hydrogen = pyo.Constraint(
        T,
        rule=lambda m, t: (
            f["cavern", t]
            == f["cavern", (t - 1) % hours] + 0.7 * f["electrolyser", t] - f["turbine", t] / 0.55
        ),
    )
    m.size = pyo.Constraint(list(sized_by), T, rule=lambda m, k, t: f[k, t] <= m.cap[sized_by[k]])
    m.burnt = pyo.Expression(expr=8760 / hours * sum(f["gas", t] for t in T))
    return with_objectives(
        m, sum(a * m.cap[k] for k, a in annuity.items()) + m.gas_price * m.burnt, 0.37 * m.burnt
    )


def investment(hours: int = 730) -> Any:
    """An LP in oemof.solph that sizes wind, sun, a turbine and a battery."""
    import pandas as pd
    from oemof import solph
    from oemof.solph import Flow, components

    rng, h = np.random.default_rng(1), np.arange(hours)
    clouds = np.repeat(rng.uniform(0.2, 0.9, hours // 24 + 1), 24)[:hours]
    sun = np.clip(np.sin((h % 24 - 6) / 12 * np.pi), 0, None) * clouds
    weather = np.convolve(rng.normal(size=hours + 47), np.ones(48) / 48**0.5, "valid")
    wind = np.clip(0.3 + 0.25 * weather, 0, 1)
    load = 100 + 25 * np.sin((h % 24 - 9) / 12 * np.pi) + rng.normal(0, 4, hours)

    def invest(cost: float, most: float) -> Any:
        return solph.Investment(ep_costs=cost * hours / 8760, maximum=most)

    times = pd.date_range("2025", periods=hours + 1, freq="h")
    system = solph.EnergySystem(timeindex=times, infer_last_interval=False)
    power, gas = solph.Bus(label="power"), solph.Bus(label="gas")
    supply = components.Source(label="supply", outputs={gas: Flow(variable_costs=30)})
    system.add(
        power,
        gas,
        supply,
        components.Sink(label="excess", inputs={power: Flow()}),
        components.Sink(label="demand", inputs={power: Flow(fix=load, nominal_capacity=1)}),
        components.Source(
            label="wind", outputs={power: Flow(fix=wind, nominal_capacity=invest(130e3, 400))}
        ),
        components.Source(
            label="pv", outputs={power: Flow(fix=sun, nominal_capacity=invest(60e3, 500))}
        ),
        components.Converter(
            label="turbine",
            inputs={gas: Flow()},
            conversion_factors={power: 0.58},
            outputs={power: Flow(nominal_capacity=invest(70e3, 200), variable_costs=3)},
        ),
        components.GenericStorage(
            label="battery",
            nominal_capacity=invest(25e3, 2000),
            inputs={power: Flow(nominal_capacity=solph.Investment())},
            outputs={power: Flow(nominal_capacity=solph.Investment())},
            invest_relation_input_capacity=1 / 6,
            invest_relation_output_capacity=1 / 6,
            inflow_conversion_factor=0.95,
            outflow_conversion_factor=0.95,
        ),
    )
    m = solph.Model(system)
    m.objective.deactivate()
    return with_objectives(
        m, m.objective.expr, 0.2 * sum(m.flow[supply, gas, t] for t in m.TIMESTEPS)
    )


def unit_commitment(units: int = 10, hours: int = 24, seed: int = 1) -> Any:
    """A MILP of thermal units with minimum up times. 720 variables, of which 240 are binary."""
    rng = np.random.default_rng(seed)
    size = rng.uniform(50, 400, units).round()
    dirt = rng.uniform(0.35, 1.0, units).round(3)
    price = (75 - 50 * dirt + rng.uniform(-5, 5, units)).round(2)
    idle, start = (
        (size * rng.uniform(3, 8, units)).round(),
        (size * rng.uniform(20, 60, units)).round(),
    )
    up = rng.integers(2, 7, units)
    shape = 0.5 + 0.18 * np.sin((np.arange(hours) - 8) * np.pi / 12) + rng.normal(0, 0.02, hours)
    load = (size.sum() * shape).round()
    m, G, T = pyo.ConcreteModel(), range(units), range(hours)
    m.on = pyo.Var(G, T, domain=pyo.Binary)
    m.start = pyo.Var(G, T, bounds=(0, 1))
    m.p = pyo.Var(G, T, domain=pyo.NonNegativeReals)
    m.rows = pyo.ConstraintList()
    for t in T:
        m.rows.add(sum(m.p[g, t] for g in G) == load[t])
        m.rows.add(sum(size[g] * m.on[g, t] for g in G) >= 1.1 * load[t])
        for g in G:
            m.rows.add(m.p[g, t] <= size[g] * m.on[g, t])
            m.rows.add(m.p[g, t] >= 0.4 * size[g] * m.on[g, t])
            m.rows.add(m.start[g, t] >= m.on[g, t] - m.on[g, (t - 1) % hours])
            m.rows.add(sum(m.start[g, (t - k) % hours] for k in range(up[g])) <= m.on[g, t])
    cost = sum(
        price[g] * m.p[g, t] + idle[g] * m.on[g, t] + start[g] * m.start[g, t] for g in G for t in T
    )
    co2 = sum(dirt[g] * (m.p[g, t] + 0.1 * size[g] * m.on[g, t]) for g in G for t in T)
    return with_objectives(m, cost, co2)


def heat_and_power(hours: int = 168, seed: int = 1) -> Any:
    """A MILP in oemof.solph, with commitment and investment. 4,375 variables, 838 binary."""
    import pandas as pd
    from oemof import solph
    from oemof.solph import Flow, Investment, NonConvex
    from oemof.solph.components import Converter, GenericStorage, Sink, Source

    rng, t, year = np.random.default_rng(seed), np.arange(hours), hours / 8760
    heat_load = 14 + 6 * np.cos((t - 6) * np.pi / 12) + 4 * np.sin(t / 40) + rng.normal(0, 1, hours)
    power_load = 6 + 2 * np.sin((t - 8) * np.pi / 12) + rng.normal(0, 0.4, hours)
    price = 110 + 45 * np.sin((t - 10) * np.pi / 12) + rng.normal(0, 15, hours)
    sun = np.clip(np.sin((t - 6) * np.pi / 12), 0, None) * rng.uniform(0.3, 0.8, hours)
    system = solph.EnergySystem(
        timeindex=pd.date_range("2025-01-01", periods=hours + 1, freq="h"),
        infer_last_interval=False,
    )
    gas, power, heat = (solph.Bus(label=name) for name in ("gas", "power", "heat"))
    well = Source("well", outputs={gas: Flow(variable_costs=40)})
    grid = Source("grid", outputs={power: Flow(variable_costs=price + 40)})
    wood = Source(
        "wood",
        outputs={
            heat: Flow(
                nominal_capacity=Investment(
                    ep_costs=9e4 * year, offset=2e5 * year, nonconvex=True, minimum=3, maximum=10
                ),
                variable_costs=55,
            )
        },
    )

    def chp(name: str, size: float, electric: float) -> Any:
        on = NonConvex(startup_costs=40 * size, minimum_uptime=4, minimum_downtime=2)
        return Converter(
            name,
            inputs={gas: Flow()},
            outputs={power: Flow(nominal_capacity=size, minimum=0.5, nonconvex=on), heat: Flow()},
            conversion_factors={power: electric, heat: 0.87 - electric},
        )

    system.add(
        gas,
        power,
        heat,
        well,
        grid,
        wood,
        chp("chp1", 6, 0.42),
        chp("chp2", 3, 0.38),
        Sink("town_heat", inputs={heat: Flow(nominal_capacity=1, fix=heat_load)}),
        Sink("town_power", inputs={power: Flow(nominal_capacity=1, fix=power_load)}),
        Sink("export", inputs={power: Flow(nominal_capacity=5, variable_costs=-0.7 * price)}),
        Source(
            "pv",
            outputs={
                power: Flow(
                    maximum=sun, nominal_capacity=Investment(ep_costs=1.6e5 * year, maximum=25)
                )
            },
        ),
        Converter(
            "boiler",
            inputs={gas: Flow()},
            conversion_factors={heat: 0.92},
            outputs={heat: Flow(nominal_capacity=20, minimum=0.15, nonconvex=NonConvex())},
        ),
        Converter(
            "heat_pump",
            inputs={power: Flow()},
            conversion_factors={heat: 3.0},
            outputs={
                heat: Flow(
                    nominal_capacity=Investment(
                        ep_costs=1e5 * year,
                        offset=1.5e5 * year,
                        nonconvex=True,
                        minimum=2,
                        maximum=15,
                    )
                )
            },
        ),
        GenericStorage(
            "tank",
            inputs={heat: Flow(nominal_capacity=8)},
            outputs={heat: Flow(nominal_capacity=8)},
            loss_rate=0.005,
            nominal_capacity=Investment(ep_costs=1500 * year, maximum=80),
        ),
    )
    m = solph.Model(system)
    co2 = sum(
        0.2 * m.flow[well, gas, k] + 0.38 * m.flow[grid, power, k] + 0.02 * m.flow[wood, heat, k]
        for k in m.TIMESTEPS
    )
    m.objective.deactivate()
    return with_objectives(m, m.objective.expr, co2)
