"""Time and memory on a discretised control problem, at 20,000 and 200,000 variables.

    python benchmarks/large_model.py

Each run has a process of its own, so that its peak memory can be read (Linux only).
"""

from __future__ import annotations

import multiprocessing
import time
from typing import Any

import pyomo.environ as pyo
from published_models import with_objectives

import pyomo_sdnbi  # noqa: F401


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


def peak_megabytes() -> float:
    import resource  # which Windows lacks, where the tests use this file for its model

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def measure(variables: int, options: dict[str, Any]) -> tuple[float, float, float]:
    """Seconds, those outside the solver, and the peak memory that the model and the run added."""
    solver = pyo.SolverFactory("sdnbi", subsolver="embedded.ipopt", progress=False)
    solver.solve(tracking(30), max_iterations=3)  # loads the libraries
    before = peak_megabytes()
    model = tracking(variables)
    began = time.perf_counter()
    result = solver.solve(model, **options)
    seconds = time.perf_counter() - began
    return seconds, seconds - result.solver.subsolver_time, peak_megabytes() - before


def main() -> None:
    sizes = (20_000, 200_000)
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        print("| Variables | Seconds for five points | Outside the solver | Added MB |")
        rows = [pool.apply(measure, (size, {"points": 5, "starts": 0})) for size in sizes]
        ratios = [large / small for small, large in zip(*rows, strict=True)]
        for name, row in zip((*sizes, "ratio"), (*rows, ratios), strict=True):
            print(f"| {name} |", " | ".join(f"{figure:.1f}" for figure in row), "|", flush=True)
        limits = (3, 6, 12, 24, 36)
        print("\n| Time over time_limit |", " | ".join(f"{limit} s" for limit in limits), "|")
        for size in sizes:
            spent = (pool.apply(measure, (size, {"time_limit": t}))[0] / t for t in limits)
            print(f"| {size} |", " | ".join(f"{ratio:.2f}" for ratio in spent), "|", flush=True)


if __name__ == "__main__":
    main()
