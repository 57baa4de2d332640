"""The speed-up from workers: measured on two, and simulated on up to 256.

python benchmarks/parallel.py [--only measured simulated]
"""

from __future__ import annotations

import statistics
import sys
from pathlib import Path
from typing import Any

import numpy as np
import parts
import published_models
import pyomo.environ as pyo
from speed import spread
from virtual_cluster import VirtualCluster

sys.path.append(str(Path(__file__).parents[1] / "examples"))


def knapsack(items: int = 150) -> Any:
    weights, *profits = np.random.default_rng(1).integers(10, 100, (3, items)).tolist()
    data = {"c": profits, "sense": ["max", "max"], "A": [weights], "b": [sum(weights) // 2]}
    return published_models.binary_program({**data, "row_sense": ["<="]})


def measured(repeats: int = 5) -> None:
    import recycle_study

    recycle = recycle_study.build()
    solver = pyo.SolverFactory("sdnbi", progress=False)
    solver.solve(recycle, max_iterations=1)  # loads the libraries here. Workers pay for it.
    print("| Model | Points | Seconds, 1 worker | Seconds, 2 workers | Speed-up |")
    for name, model, options in (
        ("Recycle study, `max_spacing=0.02`", recycle, {"max_spacing": 0.02}),
        ("Recycle study, `max_spacing=0.005`", recycle, {"max_spacing": 0.005}),
        ("Recycle study, `max_spacing=0.002`", recycle, {"max_spacing": 0.002}),
        ("Knapsack", knapsack(), {"tolerance": 0}),
    ):
        results = [solver.solve(model, workers=count, **options) for count in (1, 2) * repeats]
        assert all(map(pyo.check_optimal_termination, results))
        one, two = np.reshape([result.solver.wallclock_time for result in results], (-1, 2)).T
        cells = (name, len(results[0].points), *(f"{np.median(t):.1f}" for t in (one, two)))
        print("|", " | ".join(map(str, cells)), f"| {spread(one / two)} |", flush=True)


def simulated(seeds: int = 3) -> None:
    options = {"tolerance": 0, "max_iterations": 1000, "reuse_model": True, "progress": False}

    def clock(workers: int) -> float:
        times = []
        for seed in range(seeds):
            cluster = VirtualCluster(workers, seed=seed)
            assert len(cluster.solve(published_models.re21(), **options).points) == 1000
            times.append(cluster.now)
        return statistics.mean(times)

    serial = clock(1)
    print("| Simulated workers | Time, in mean solves | Speed-up | Share of ideal |")
    print(f"| 1 | {serial:.0f} | | |")
    for workers in (8, 64, 256):
        gain = serial / (time := clock(workers))
        print(f"| {workers} | {time:.1f} | {gain:.1f} | {gain / workers:.0%} |", flush=True)


if __name__ == "__main__":
    parts.run(__doc__, measured, simulated)
