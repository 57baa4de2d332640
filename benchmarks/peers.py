"""SDNBI beside NSGA-III and pyaugmecon."""

from __future__ import annotations

import multiprocessing
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import moocore
import numpy as np
import published_models
from many_models import PROBLEMS, dense_front
from measuring import Row, ours, timed

_POINTS, _EVALUATIONS, _SEEDS = 91, 23_000, 3
#: Seconds after which pyaugmecon is taken not to run.
_PATIENCE = 120


def against_nsga3(folder: Path) -> Iterator[Row]:
    _nsga3("re37", 0)  # so that it is not timed while it imports
    for name in PROBLEMS:
        is_published = name.startswith("re")
        reference = published_models.front_in(folder, name) if is_published else dense_front(name)
        runs = [_contest(name, seed, reference) for seed in range(_SEEDS)]
        volume, theirs, ratio = np.median(runs, axis=0)
        volumes = {"HV": f"{volume:.3f}", "NSGA-III's": f"{theirs:.3f}"}
        yield {"Problem": name} | volumes | {"Time over NSGA-III's": ratio}


def _contest(name: str, seed: int, reference: Any) -> tuple[float, float, float]:
    stop = {"tolerance": 0, "callback": lambda record: record.points >= _POINTS}
    result, seconds = ours(PROBLEMS[name].model(), seed=seed, **stop)
    front, theirs = timed(lambda: _nsga3(name, seed))
    return _volume(result.front, reference), _volume(front, reference), seconds / theirs


def _nsga3(name: str, seed: int) -> Any:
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
    return minimize(problem, method, ("n_eval", _EVALUATIONS), seed=seed).pop.get("F")


def _volume(front: Any, reference: Any) -> float:
    """Up to 1.1 in each objective, normalised by the reference front."""
    z = (front - reference.min(axis=0)) / np.ptp(reference, axis=0)
    return float(moocore.hypervolume(z, ref=np.full(z.shape[1], 1.1)))


def against_augmecon(folder: Path) -> Iterator[Row]:
    for data in published_models.integer_instances(folder):
        result, seconds = ours(published_models.binary_program(data), tolerance=0)
        peer = _augmecon_if_it_runs(data)
        yield {
            "Instance": data["name"],
            "Objectives": len(data["c"]),
            "Points": len(result.points),
            "Exact": "Yes" if result.front.round().tolist() == sorted(data["front"]) else "No",
            "Solves": result.solver_calls,
            "pyaugmecon's": peer[0] if peer else "Does not run",
            "Time over pyaugmecon's": seconds / peer[1] if peer else "",
        }


def _augmecon_if_it_runs(data: dict[str, Any]) -> tuple[int, float] | None:
    """Its solves and its seconds."""
    import psutil

    receiver, sender = multiprocessing.Pipe(duplex=False)
    # A fork would inherit HiGHS's pool of threads without the threads, and hang.
    process = multiprocessing.get_context("spawn").Process(target=_augmecon, args=(data, sender))
    process.start()
    sender.close()  # so that a crash raises an error here
    answer = receiver.recv() if receiver.poll(_PATIENCE) else None
    for worker in psutil.Process(process.pid).children(recursive=True):
        worker.kill()
    process.kill()
    return answer


def _augmecon(data: dict[str, Any], sender: Any) -> None:
    from pyaugmecon import PyAugmecon

    model = published_models.binary_program(data)
    objectives = model.objectives
    model.del_component(objectives)
    model.obj_list = objectives
    objectives.deactivate()
    quiet = {"write_csv": False, "progress_bar": False, "log_to_console": False}
    with tempfile.TemporaryDirectory() as folder:
        config = {"workers": 1, "solver_options": {"mip_rel_gap": 0}, "artifact_folder": folder}
        try:
            found, seconds = timed(lambda: PyAugmecon(model, config | quiet).solve())
        except (MemoryError, OverflowError, ValueError):  # its grid is too large
            sender.send(None)
        else:
            sender.send((found.models_solved, seconds))
