"""The search: whether any seed misses a piece of a front, and how its own time grows.

python benchmarks/search.py [--only seeds growth]
"""

from __future__ import annotations

import statistics
import sys
import time
from pathlib import Path

import parts
import published_models

sys.path.append(str(Path(__file__).parents[1] / "tests" / "support"))
import oracle
import truth

from pyomo_sdnbi import problems

#: The stretch of the first objective that each piece of the true front spans.
PIECES = {
    "zdt3": [(0, 0.083), (0.183, 0.257), (0.41, 0.453), (0.619, 0.652), (0.824, 0.852)],
    "osy": [(-274, -258), (-258, -242), (-242, -124), (-123, -116), (-116, -42)],
}
SCENES = {
    "Wavy arcs with a gap": [oracle.Arc(0, 1, 0.4, 0.5, 0.3, 0.4), oracle.Arc(0.6, 0.4, 0.4, 0.4)],
    "One convex arc": [oracle.Arc(0, 1, 1, 1, 0.5)],
}


def seeds(count: int = 20) -> None:
    print("| Problem | Options | Seeds with every piece | Worst distance to the front | Calls |")
    for name, model, options in (
        ("zdt3", problems.zdt3(), {"tolerance": 0, "max_iterations": 36}),
        ("zdt3", problems.zdt3(), {}),
        ("osy", published_models.osy(), {}),
    ):
        results = [truth.solve(model, seed=s, progress=False, **options) for s in range(count)]
        whole = sum(
            all(any(low < z[0] < high for z in result.front) for low, high in PIECES[name])
            for result in results
        )
        distance = max(truth.distance_to(truth.true_front(name), r.front) for r in results)
        calls = [result.solver_calls for result in results]
        shown = ", ".join(f"`{key}={item}`" for key, item in options.items()) or "default"
        figures = f"{whole} of {count} | {distance:.0e} | {min(calls)} to {max(calls)}"
        print(f"| {name} | {shown} | {figures} |", flush=True)


def own_seconds(arcs: list[oracle.Arc], points: int) -> float:
    """The time in the search alone, with each answer worked out from the analytic front."""
    search = oracle.search_for(max_spacing=1e-5, resolution=1e-6)
    began, answering = time.perf_counter(), 0.0
    while len(search.ledger.points) < points:
        subproblem = search.ask()
        asked = time.perf_counter()
        outcome = oracle.answer(arcs, subproblem)
        answering += time.perf_counter() - asked
        search.tell(subproblem, outcome)
        search.take_finished()
    search.finish()
    return time.perf_counter() - began - answering


def growth(repeats: int = 5) -> None:
    print("| Front | Seconds for 500 points | For 5,000 | Ratio |")
    for name, arcs in SCENES.items():
        runs = [[own_seconds(arcs, points) for points in (500, 5000)] for _ in range(repeats)]
        small, large = map(statistics.median, zip(*runs, strict=True))
        print(f"| {name} | {small:.3f} | {large:.2f} | {large / small:.1f} |", flush=True)


if __name__ == "__main__":
    parts.run(__doc__, seeds, growth)
