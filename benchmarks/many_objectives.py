"""Three or more objectives: against NSGA-III and pyaugmecon, and how the search's own time grows.

    pip install pymoo "pyaugmecon>=2,<3"      # pyaugmecon needs Python 3.12
    python benchmarks/many_objectives.py DATA_FOLDER [--repeats 3] [--only nsga3 integer growth]

The folder holds ``fronts/NAME.csv`` and ``integer/NAME.json``. The tables give medians.
"""

from __future__ import annotations

import argparse
import multiprocessing
import statistics
import sys
import time
from functools import partial
from pathlib import Path
from typing import Any

from peers import augmecon, ours, race, row  # first, since it keeps the run to one core

# isort: split
import moocore
import numpy as np
import published_models
from many_models import PROBLEMS, dense_front

sys.path.append(str(Path(__file__).parents[1] / "tests" / "support"))
import sphere_oracle

POINTS, EVALUATIONS = 91, 23_000
#: Seconds after which pyaugmecon is taken not to run.
PATIENCE = 120


def nsga3(name: str, seed: int) -> Any:
    from pymoo.algorithms.moo.nsga3 import NSGA3
    from pymoo.core.problem import Problem
    from pymoo.optimize import minimize
    from pymoo.util.ref_dirs import get_reference_directions

    formulas = PROBLEMS[name]
    low, high = np.array(formulas.bounds, dtype=float).T

    class Vectorised(Problem):
        def _evaluate(self, x: Any, out: Any, *_: Any, **__: Any) -> None:
            out["F"] = formulas.at(x)

    problem = Vectorised(n_var=len(low), n_obj=3, xl=low, xu=high)
    method = NSGA3(get_reference_directions("das-dennis", 3, n_partitions=12))
    return minimize(problem, method, ("n_eval", EVALUATIONS), seed=seed).pop.get("F")


def until(points: int, name: str, seed: int) -> Any:
    model = PROBLEMS[name].model()
    return ours(model, seed, tolerance=0, callback=lambda record: record.points >= points).front


def volume(front: Any, reference: Any) -> float:
    """Up to 1.1 in each objective, normalised by the reference front."""
    z = (front - reference.min(axis=0)) / np.ptp(reference, axis=0)
    return float(moocore.hypervolume(z, ref=np.full(z.shape[1], 1.1)))


def against_nsga3(repeats: int, folder: Path) -> None:
    def published(name: str) -> Any:
        return np.loadtxt(folder / "fronts" / f"{name}.csv", delimiter=",", skiprows=1)

    until(5, "dtlz2", 0)  # so that neither is timed while it imports
    nsga3("re37", 0)
    row("Problem", "HV", "NSGA-III's", "Seconds", "Time over NSGA-III's")
    for name in [name for name in PROBLEMS if name != "re41"]:
        reference = published(name) if name.startswith("re") else dense_front(name)
        raced = race(repeats, partial(until, POINTS, name), partial(nsga3, name))
        volumes = [statistics.median(volume(f, reference) for f in fronts) for _, fronts in raced]
        row(name, *(f"{v:.3f}" for v in volumes), raced[0][0], raced[0][0] / raced[1][0])
    reference = published("re41")
    print()
    row("Problem", "Points", "HV", "The reference front's", "Beaten by")
    front = until(len(reference), "re41", 0)
    beaten = max(((z - reference) / np.ptp(reference, axis=0)).min(axis=1).max() for z in front)
    volumes = [f"{volume(z, reference):.4f}" for z in (front, reference)]
    row("re41", len(front), *volumes, f"{beaten:.0e}")


def _time_augmecon(data: dict[str, Any], sender: Any) -> None:
    began = time.perf_counter()
    try:
        solves = augmecon(data, 0).models_solved
    except Exception:  # it asks for more memory than there is
        sender.send(None)
    else:
        sender.send((solves, time.perf_counter() - began))


def augmecon_if_it_runs(data: dict[str, Any]) -> tuple[int, float] | None:
    receiver, sender = multiprocessing.Pipe(duplex=False)
    process = multiprocessing.Process(target=_time_augmecon, args=(data, sender))
    process.start()
    answer = receiver.recv() if receiver.poll(PATIENCE) else None
    process.kill()
    return answer


def integer(repeats: int, folder: Path) -> None:
    row("Instance", "Points", "Exact", "Solves", "Seconds", "pyaugmecon's solves", "Time over its")
    for data in published_models.integer_instances(folder, has_two=False):
        run = partial(ours, published_models.binary_program(data), tolerance=0)
        peer = augmecon_if_it_runs(data)
        ((seconds, (result, *_)),) = race(repeats if peer else 1, run)
        is_exact = result.front.round().tolist() == sorted(data["front"])
        theirs = (peer[0], seconds / peer[1]) if peer else ("does not run", "")
        figures = (len(result.points), "yes" if is_exact else "no", result.solver_calls, seconds)
        row(data["name"], *figures, *theirs)


def growth(repeats: int, _: Path) -> None:
    row("Front", "Seconds for 500 points", "For 5,000", "Ratio")
    for name, is_convex in (("Concave", False), ("Convex", True)):
        runs = [
            [sphere_oracle.own_seconds(is_convex, points) for points in (500, 5000)]
            for _ in range(repeats)
        ]
        small, large = map(statistics.median, zip(*runs, strict=True))
        row(name, small, large, large / small)


def main() -> None:
    parts = {"nsga3": against_nsga3, "integer": integer, "growth": growth}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data_folder", type=Path)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--only", nargs="+", choices=parts, default=list(parts))
    arguments = parser.parse_args()
    for name in arguments.only:
        parts[name](arguments.repeats, arguments.data_folder)
        print()


if __name__ == "__main__":
    main()
