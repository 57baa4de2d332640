"""What each heuristic buys: turn it off, and run the models on which it had acted.

    python benchmarks/ablation.py DATA_FOLDER [--models "FILE:CALL" ...] [--only NAME ...]

The models are all those of the other benchmarks, and any that are named. A front is lost if it was
right and no longer is. Where no true front is known, the one with all heuristics stands for it. The
quickest models go first, and a heuristic's trial ends once it has lost two fronts. Times are
processor times on the models whose fronts are not lost, each over that of a run with all heuristics
that follows at once.
"""

from __future__ import annotations

import argparse
import contextlib
import functools
import io
import os
import pickle
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

import anytime
import awkward_models
import hard_fronts
import many_models
import published_models
import pyomo.environ as pyo
from heuristics import HEURISTICS

from pyomo_sdnbi import problems

#: A run may take this many times as long as with all heuristics, and that many seconds at most.
_PATIENCE, _SECONDS = 4, 120
_ENOUGH_LOST = 2


class Trial(NamedTuple):
    is_converged: bool
    front: Any
    seconds: float
    acted: set[str]


def builders(folder: Path, specs: list[str]) -> dict[str, tuple[Callable[[], Any], dict]]:
    """Per model, the function that builds it and its options."""
    paper = problems.mop1, problems.sch2, problems.tnk, problems.zdt3, problems.zdt5
    names = "osy", "dent", "re21", "welded_beam", "t4", "p2"
    plain = [*paper, *(getattr(published_models, name) for name in names), *awkward_models.MODELS]
    found = {build.__name__: (build, {}) for build in plain}
    for name, case in hard_fronts.CASES.items():
        found[name] = case.model, {"tolerance": 0} if len(case.integers) == len(case.bounds) else {}
    found |= {name: (formulas.model, {}) for name, formulas in many_models.PROBLEMS.items()}
    for data in published_models.integer_instances(folder):
        build = functools.partial(published_models.binary_program, data)
        found[data["name"]] = build, {"tolerance": 0}
    return found | {spec: (functools.partial(anytime.built, spec), {}) for spec in specs}


@functools.cache
def built(folder: Path, specs: tuple[str, ...], name: str) -> tuple[Any, dict]:
    build, options = builders(folder, list(specs))[name]
    with contextlib.redirect_stdout(io.StringIO()):
        return build(), options


def trial(source: tuple, name: str, off: str | None = None, seconds: float = _SECONDS) -> Trial:
    (model, options), acted = built(*source, name), set()

    def watch(key: str, original: Callable[..., Any], *arguments: Any, **keywords: Any) -> Any:
        result = original(*arguments, **keywords)
        acted.update([key] if HEURISTICS[key].has_acted(result, *arguments) else [])
        return result

    with contextlib.ExitStack() as stack:
        for key, heuristic in HEURISTICS.items():
            stack.enter_context(heuristic.wrapped(functools.partial(watch, key)))
        stack.enter_context(HEURISTICS[off].turned_off() if off else contextlib.nullcontext())
        began = sum(os.times()[:4])
        result = pyo.SolverFactory("sdnbi").solve(model, time_limit=seconds, **options)
    spent = sum(os.times()[:4]) - began
    signs = [1 if sense == "minimize" else -1 for sense in result.senses]
    return Trial(pyo.check_optimal_termination(result), result.front * signs, spent, acted)


def is_right(run: Trial, truth: Any) -> bool:
    if not run.is_converged:
        return False
    epsilon, beaten = hard_fronts.errors(run.front, truth)
    return epsilon <= (0.04 if truth.shape[1] == 2 else 0.15) and beaten <= 0.01


def baseline(source: tuple, name: str) -> tuple[Trial, Any]:
    run = trial(source, name)
    return run, hard_fronts.true_front(source[0], name) if name in hard_fronts.CASES else run.front


def row(source: tuple, known: dict[str, tuple[Trial, Any]], key: str) -> str:
    acted = [name for name, (run, _) in known.items() if key in run.acted]
    lost, won, times, count = [], [], {}, 0
    for name in sorted(acted, key=lambda name: known[name][0].seconds):
        (usual, truth), count = known[name], count + 1
        run = trial(source, name, key, min(_SECONDS, _PATIENCE * usual.seconds + 10))
        if is_right(run, truth) != is_right(usual, truth):
            (lost if is_right(usual, truth) else won).append(name.split(":")[-1])
        else:
            times[name.split(":")[-1]] = run.seconds, trial(source, name).seconds
        if len(lost) == _ENOUGH_LOST:
            break
    total = sum(t[0] for t in times.values()) / (sum(t[1] for t in times.values()) or 1.0)
    worst = max(times, key=lambda name: (times[name][0] + 0.5) / (times[name][1] + 0.5), default="")
    slowest = f"{worst} {times[worst][0] / times[worst][1]:.2f}" if times else ""
    fronts = " | ".join(", ".join(names) for names in (lost, won))
    return f"| {key} | {count} of {len(acted)} | {fronts} | {total:.2f} | {slowest} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data_folder", type=Path)
    parser.add_argument("--models", nargs="+", default=[])
    parser.add_argument("--only", nargs="+", choices=HEURISTICS, default=list(HEURISTICS))
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--keep", type=Path, help="a file for the runs with all heuristics")
    arguments = parser.parse_args()
    source, kept = (arguments.data_folder, tuple(arguments.models)), arguments.keep
    known = pickle.loads(kept.read_bytes()) if kept and kept.exists() else {}
    names = [name for name in builders(*source) if name not in known]
    with ProcessPoolExecutor(arguments.jobs) as pool:
        runs = pool.map(functools.partial(baseline, source), names)
        for name, run in zip(names, runs, strict=True):
            known[name] = run
            if kept:
                kept.write_bytes(pickle.dumps(known))
        wrong = [name for name, pair in known.items() if not is_right(*pair)]
        print(f"{len(known)} models. With all heuristics, these are not right: {', '.join(wrong)}")
        print(
            "| Without | Models run | Fronts lost | Fronts won | Time | Most slowed |", flush=True
        )
        for line in pool.map(functools.partial(row, source, known), arguments.only):
            print(line, flush=True)


if __name__ == "__main__":
    main()
