"""Where the time goes on the IDAES recycle study.

python benchmarks/flowsheet.py
"""

from __future__ import annotations

import statistics
import sys
import time
import timeit
from pathlib import Path

import pyomo.environ as pyo

sys.path.append(str(Path(__file__).parents[1] / "examples"))
import recycle_study

from pyomo_sdnbi.subsolvers import Gateway


def main() -> None:
    model, solver = recycle_study.build(), pyo.SolverFactory("sdnbi", subsolver="embedded.ipopt")
    solver.solve(model, max_iterations=1)  # loads the libraries
    reused = solver.solve(model, reuse_model=True)

    # A bare clone is timed beside each subproblem, so that both see the same machine.
    clones, solve = [], Gateway.solve

    def solve_beside_a_clone(*arguments: object) -> object:
        clones.append(timeit.timeit(model.clone, "gc.enable()", time.perf_counter, number=1))
        return solve(*arguments)

    Gateway.solve = solve_beside_a_clone
    default = solver.solve(model)
    preparing, clone = default.solver.preparation_time / len(clones), statistics.mean(clones)
    share = reused.solver.subsolver_time / reused.solver.wallclock_time
    print(f"Points: {len(default.points)}")
    print(f"Solver calls per point: {default.solver_calls / len(default.points):.2f}")
    print(f"Default run: {default.solver.wallclock_time - sum(clones):.1f} s")
    print(f"Preparing a subproblem: {preparing:.3f} s, or {preparing / clone:.2f} bare clones")
    print(f"With reuse_model=True: {reused.solver.wallclock_time:.1f} s, {share:.0%} inside IPOPT")


if __name__ == "__main__":
    main()
