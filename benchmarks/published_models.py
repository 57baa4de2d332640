"""Test problems from the literature, beyond the paper's five. Both objectives are minimised."""

from __future__ import annotations

import json
import math
from pathlib import Path
from typing import Any

import numpy as np
import pyomo.environ as pyo


def with_objectives(model: Any, first: Any, second: Any, senses: Any = ("min", "min")) -> Any:
    return with_all(model, (first, second), senses)


def with_all(model: Any, expressions: Any, senses: Any = None) -> Any:
    model.objectives = pyo.ObjectiveList()
    for expression, sense in zip(expressions, senses or ["min"] * len(expressions), strict=True):
        model.objectives.add(expression, sense=pyo.minimize if sense == "min" else pyo.maximize)
    return model


def _constrain(model: Any, *relations: Any) -> None:
    model.rows = pyo.ConstraintList()
    for relation in relations:
        model.rows.add(relation)


def osy() -> Any:
    """Osyczka and Kundu. Connected, but its five pieces lie far apart in x."""
    model = pyo.ConcreteModel("osy")
    bounds = {1: (0, 10), 2: (0, 10), 3: (1, 5), 4: (0, 6), 5: (1, 5), 6: (0, 10)}
    model.x = pyo.Var(list(bounds), bounds=bounds)
    x1, x2, x3, x4, x5, x6 = model.x.values()
    _constrain(
        model,
        (2, x1 + x2, 6),
        x2 - x1 <= 2,
        x1 - 3 * x2 <= 2,
        (x3 - 3) ** 2 + x4 <= 4,
        (x5 - 3) ** 2 + x6 >= 4,
    )
    far = 25 * (x1 - 2) ** 2 + (x2 - 2) ** 2 + (x3 - 1) ** 2 + (x4 - 4) ** 2 + (x5 - 1) ** 2
    return with_objectives(model, -far, sum(x**2 for x in model.x.values()))


def dent() -> Any:
    """Schütze's convex front with a dent in its middle."""
    model = pyo.ConcreteModel("dent")
    model.x = x = pyo.Var([1, 2], bounds=(-2, 2))
    d = x[1] - x[2]
    s = (pyo.sqrt(1 + (x[1] + x[2]) ** 2) + pyo.sqrt(1 + d**2)) / 2 + 0.85 * pyo.exp(-(d**2))
    return with_objectives(model, s + d / 2, s - d / 2)


def re21() -> Any:
    """Tanabe and Ishibuchi's four-bar truss."""
    model = pyo.ConcreteModel("re21")
    root = math.sqrt(2)
    model.x = x = pyo.Var([1, 2, 3, 4], bounds=lambda _, i: (root if i in (2, 3) else 1, 3))
    volume = 200 * (2 * x[1] + root * x[2] + pyo.sqrt(x[3]) + x[4])
    displacement = 0.01 * (2 / x[1] + 2 * root / x[2] - 2 * root / x[3] + 2 / x[4])
    return with_objectives(model, volume, displacement)


def welded_beam() -> Any:
    """Cost against deflection. Minimising deflection alone leaves the cost undetermined."""
    model = pyo.ConcreteModel("welded_beam")
    model.weld = h = pyo.Var(bounds=(0.125, 5))
    model.length = length = pyo.Var(bounds=(0.1, 10))
    model.depth = t = pyo.Var(bounds=(0.1, 10))
    model.width = b = pyo.Var(bounds=(0.125, 5))
    radius = pyo.sqrt((length**2 + (h + t) ** 2) / 4)
    direct = 6000 / (math.sqrt(2) * h * length)
    torsion = direct * (14 + length / 2) * radius / (length**2 / 12 + (h + t) ** 2 / 4)
    _constrain(
        model,
        pyo.sqrt(direct**2 + torsion**2 + direct * torsion * length / radius) <= 13600,
        504000 / (b * t**2) <= 30000,
        h <= b,
        64746.022 * (1 - 0.0282346 * t) * t * b**3 >= 6000,
    )
    cost = 1.10471 * h**2 * length + 0.04811 * t * b * (14 + length)
    return with_objectives(model, cost, 2.1952 / (b * t**3))


def t4() -> Any:
    """Eichfelder and Warnow's chain of quarter circles."""
    model = pyo.ConcreteModel("T4")
    model.x = x = pyo.Var([1, 2], bounds=(-2, 2))
    model.z = z = pyo.Var(domain=pyo.Integers, bounds=(-2, 2))
    _constrain(model, x[1] ** 2 + x[2] ** 2 <= 1)
    return with_objectives(model, x[1] + z, x[2] - z)


def p2() -> Any:
    """Eichfelder and Warnow's three concave arcs."""
    model = pyo.ConcreteModel("P2")
    model.x = x = pyo.Var([1, 2], bounds=(0, 3))
    model.z = z = pyo.Var([1, 2], domain=pyo.Integers, bounds=(-3, 3))
    _constrain(model, x[1] ** 2 + x[2] ** 2 >= 1, z[1] ** 2 + z[2] ** 2 <= 9)
    return with_objectives(model, x[1] + z[1], x[2] + z[2])


def binary_program(data: dict[str, Any]) -> Any:
    """Objectives ``c`` with their ``sense``, and rows ``A``, ``row_sense`` and ``b``."""
    model = pyo.ConcreteModel()
    model.x = x = pyo.Var(range(len(data["c"][0])), domain=pyo.Binary)

    def dot(coefficients: list[float]) -> Any:
        return sum(a * x[j] for j, a in enumerate(coefficients) if a)

    rows = zip(data["A"], data["row_sense"], data["b"], strict=True)
    _constrain(
        model,
        *(
            dot(a) <= b if s == "<=" else dot(a) >= b if s == ">=" else dot(a) == b
            for a, s, b in rows
        ),
    )
    return with_all(model, [dot(row) for row in data["c"]], data["sense"])


def integer_instances(data_folder: Path) -> list[dict[str, Any]]:
    """Those with the fewest objectives come first."""
    paths = sorted((data_folder / "integer").glob("*.json"))
    instances = [json.loads(path.read_text(encoding="utf-8")) for path in paths]
    return sorted(instances, key=lambda data: len(data["c"]))


def front_in(data_folder: Path, name: str) -> Any:
    return np.loadtxt(data_folder / "fronts" / f"{name}.csv", delimiter=",", skiprows=1)


def storage(hours: int, demand: float) -> Any:
    """Wind, gas and a battery: cost against CO2. The front is proportional to ``demand``."""
    noise = np.random.default_rng(0).normal(size=hours + 23)
    wind = np.clip(0.3 + 0.25 * np.convolve(noise, np.ones(24) / 24**0.5, "valid"), 0, 1).tolist()
    model, times, bounds = pyo.ConcreteModel("storage"), range(hours), (0, 50 * demand)
    model.turbines, model.battery = pyo.Var(bounds=bounds), pyo.Var(bounds=bounds)
    model.gas, model.level = pyo.Var(times, bounds=bounds), pyo.Var(times, bounds=bounds)
    model.rows = pyo.ConstraintList()
    for t in times:
        drawn = 0.999 * model.level[(t - 1) % hours] - model.level[t]
        model.rows.add(wind[t] * model.turbines + model.gas[t] + drawn >= demand)
        model.rows.add(model.level[t] <= model.battery)
    gas = sum(model.gas.values())
    capital = hours * (15 * model.turbines + 3 * model.battery)
    return with_objectives(model, capital + 55 * gas, 0.35 * gas)


def tracking(variables: int) -> Any:
    """Tracking error against control effort. Both objectives involve every time point."""
    m = pyo.ConcreteModel()
    steps = variables // 3
    m.t = pyo.RangeSet(0, steps)
    m.x, m.u = pyo.Var(m.t, initialize=0), pyo.Var(m.t, bounds=(-3, 3), initialize=0)
    m.dx = pyo.Var(m.t, initialize=0)
    m.ode = pyo.Constraint(m.t, rule=lambda m, t: m.dx[t] == m.u[t] - m.x[t] - m.x[t] ** 3)
    m.euler = pyo.Constraint(
        range(1, steps + 1), rule=lambda m, t: m.dx[t] == steps / 2 * (m.x[t] - m.x[t - 1])
    )
    m.x[0].fix(0)
    error = pyo.quicksum((m.x[t] - 1) ** 2 for t in m.t) / len(m.t)
    return with_objectives(m, error, pyo.quicksum(m.u[t] ** 2 for t in m.t) / len(m.t))
