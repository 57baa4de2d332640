"""Linear models by their structure, beside an older release or a loop written by hand.

python benchmarks/linear.py MEASURE "FILE:CALL" ... [--before FOLDER] [--repeats 5]

CALL is Python that builds a model, as for anytime.py. FOLDER holds another checkout of this
package. Each run has a process of its own, and each figure is a median over the repeats.

solves    MILPs, calls and seconds. Takes --method and --tolerance.
overhead  Milliseconds outside HiGHS for each subproblem, less the time before the first.
large     The share of the time outside HiGHS, and the peak memory over that of the loop.
reach     How far the middle of any face is from the front, by a plain solve, over `error`.
"""

from __future__ import annotations

import argparse
import multiprocessing
import statistics
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from typing import Any


def measured(
    spec: str, folder: str | None, method: str, options: dict[str, Any]
) -> dict[str, float]:
    """Solve a model with the package in that folder, and count what HiGHS is asked to do."""
    sys.path[:0] = [folder] if folder else []
    import highspy
    import pyomo.environ as pyo
    from anytime import built
    from speed import peak_kilobytes

    run, found = highspy.Highs.run, {"milps": 0.0, "inside": 0.0}

    def counted(highs: Any) -> Any:
        found.setdefault("first", began := time.perf_counter())
        status = run(highs)
        found["inside"] += time.perf_counter() - began
        found["milps"] += highs.getInfo().mip_node_count >= 0
        return status

    model, solver = built(spec), pyo.SolverFactory(method, progress=False, **options)
    if model.nvariables() < 1000:
        solver.solve(model, max_iterations=8)  # loads the libraries
    highspy.Highs.run, began = counted, time.perf_counter()
    result = solver.solve(model)
    seconds, searching = (time.perf_counter() - start for start in (began, found["first"]))
    return {
        "points": len(result.points),
        "calls": result.solver_calls,
        "MILPs": found["milps"],
        "seconds": seconds,
        "ms outside": 1000 * (searching - found["inside"]) / len(result.subproblems),
        "share outside": 1 - found["inside"] / seconds,
        "MB": peak_kilobytes() / 1024,
    }


def reach(spec: str, method: str, options: dict[str, Any]) -> dict[str, float]:
    import numpy as np
    import pyomo.environ as pyo
    from anytime import built

    result = pyo.SolverFactory(method, progress=False, **options).solve(model := built(spec))
    spans, highs, largest = result.nadir - result.ideal, pyo.SolverFactory("highs"), 0.0
    ray = pyo.TransformationFactory("moo.mnbi").create_using(model, direction=-spans)
    for face in result.faces:
        middle = np.mean(result.front[list(face)], axis=0)
        ray.moo.origin.store_values(dict(enumerate(middle.tolist(), 1)))
        highs.solve(ray, options={"mip_rel_gap": 0, "mip_abs_gap": 1e-7})
        largest = max(largest, abs(ray.moo.t.value))
    return {"faces": len(result.faces), "error": result.error, "reach": largest / result.error}


def of_the_loop(spec: str) -> dict[str, float]:
    from anytime import built
    from speed import hand_loop, peak_kilobytes

    hand_loop(built(spec), 5)
    return {"MB": peak_kilobytes() / 1024}


def apart(function: Callable[..., dict[str, float]], *arguments: Any) -> dict[str, float]:
    """Call a function in a new process."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


SHOWN = {
    "solves": ("points", "calls", "MILPs", "seconds"),
    "overhead": ("ms outside",),
    "large": ("seconds", "share outside", "MB"),
    "reach": ("faces", "error", "reach"),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=SHOWN)
    parser.add_argument("models", nargs="+")
    parser.add_argument("--before")
    parser.add_argument("--method", default="sdnbi")
    parser.add_argument("--tolerance", type=float)
    parser.add_argument("--repeats", type=int, default=5)
    given = parser.parse_args()
    options = {} if given.tolerance is None else {"tolerance": given.tolerance}
    for spec in given.models:
        ours, theirs = [], []
        for _ in range(given.repeats):
            if given.what == "reach":
                ours.append(reach(spec, given.method, options))
                break
            ours.append(apart(measured, spec, None, given.method, options))
            if given.what == "large":
                theirs.append(apart(of_the_loop, spec))
            elif given.before:
                theirs.append(apart(measured, spec, given.before, given.method, options))
        cells = []
        for name in SHOWN[given.what]:
            cells.append(f"{name} {statistics.median(run[name] for run in ours):.4g}")
            if theirs and theirs[0].get(name):
                ratios = (a[name] / b[name] for a, b in zip(ours, theirs, strict=True))
                cells[-1] += f" (ratio {statistics.median(ratios):.2f})"
        print(f"{spec.split(':', 1)[1]}: {', '.join(cells)}", flush=True)


if __name__ == "__main__":
    main()
