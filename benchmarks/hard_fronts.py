"""Hard published problems with default options, against their true fronts and NSGA-II."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import hard_models
import numpy as np
import pyomo.environ as pyo
from held_out_models import HELD_OUT
from measuring import Row, load_libraries, minimised, ours, processes, timed
from published_models import front_in
from sampled_fronts import sampled_front
from suite_models import TUNING

_SEEDS, _SECONDS = 3, 60
CASES = hard_models.CASES | TUNING | HELD_OUT


def errors(front: Any, truth: Any) -> tuple[float, float]:
    """The additive ε, and the most by which a point is beaten."""
    excess = (front[:, None] - truth) / np.ptp(truth, axis=0)
    if not len(front):
        return np.inf, 0.0
    return float(excess.max(axis=2).min(axis=0).max()), float(excess.min(axis=2).max())


def decoded(case: hard_models.Case, genes: Any) -> Any:
    """Integers are rounded. A portfolio holds its largest weights, scaled to sum to one."""
    x = genes.T.copy()
    x[case.integers] = np.round(x[case.integers])
    if case.formulas is hard_models.portfolio:
        weights, held = np.split(x, 2)
        held[:] = weights >= np.sort(weights, axis=0)[-hard_models.HELD]
        weights[:] = held * weights / (held * weights).sum(axis=0)
    return x


def nsga2(case: hard_models.Case, population: int, seed: int) -> Any:
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.core.problem import Problem
    from pymoo.optimize import minimize

    class Formulas(Problem):
        def _evaluate(self, genes: Any, out: dict[str, Any], *_: Any, **__: Any) -> None:
            with np.errstate(all="ignore"):
                levels = np.column_stack(
                    case.formulas(list(decoded(case, genes)), hard_models.NUMPY)
                )
            levels = np.nan_to_num(levels, nan=1e9)
            out["F"], out["G"] = levels[:, :2], levels[:, 2:].max(axis=1, initial=0.0)

    low, high = np.array(case.bounds, dtype=float).T
    problem = Formulas(n_var=len(low), n_obj=2, n_ieq_constr=1, xl=low, xu=high)
    front = minimize(problem, NSGA2(population), ("n_eval", 25_000), seed=seed).F
    return np.empty((0, 2)) if front is None else front


def true_front(folder: Path, name: str) -> Any:
    return front_in(folder, name) if name in hard_models.CASES else sampled_front(CASES[name])


def options_for(name: str) -> dict[str, Any]:
    """A pure integer front is asked for whole."""
    case = CASES[name]
    whole = {"tolerance": 0} if len(case.integers) == len(case.bounds) else {}
    return {"time_limit": _SECONDS} | whole


def is_right(result: Any, truth: Any) -> bool:
    epsilon, beaten = errors(minimised(result), truth)
    return pyo.check_optimal_termination(result) and epsilon <= 0.04 and beaten <= 0.01


def contest(folder: Path, name: str) -> Row:
    """The points and both values of ε are those of the first seed."""
    load_libraries()
    case, truth = CASES[name], true_front(folder, name)
    runs = [ours(case.model(), seed=seed, **options_for(name)) for seed in range(_SEEDS)]
    first = runs[0][0]
    theirs, seconds = timed(lambda: nsga2(case, max(len(first.points), 10), 0))
    return {
        "Problem": name,
        "Right": f"{sum(is_right(result, truth) for result, _ in runs)} of {_SEEDS}",
        "Points": len(first.points),
        "ε": f"{errors(first.front, truth)[0]:.3f}",
        "NSGA-II's": f"{errors(theirs, truth)[0]:.3f}" if len(theirs) else "Nothing feasible",
        "Time over NSGA-II's": np.median([spent for _, spent in runs]) / seconds,
    }


def against_nsga2(folder: Path) -> Iterator[Row]:
    with processes(2) as pool:
        yield from pool.map(partial(contest, folder), hard_models.CASES)


def verdict(folder: Path, name: str) -> str:
    result, _ = ours(CASES[name].model(), **options_for(name))
    if not pyo.check_optimal_termination(result):
        return "Not converged"
    return "Right" if is_right(result, true_front(folder, name)) else "Converged, but wrong"


def suites(folder: Path) -> Iterator[Row]:
    names = [*TUNING, *HELD_OUT]
    with processes(2) as pool:
        verdicts = list(pool.map(partial(verdict, folder), names))
    for kind in ("Right", "Not converged", "Converged, but wrong"):
        which = [name for name, found in zip(names, verdicts, strict=True) if found == kind]
        shown = "" if kind == "Right" else ", ".join(which)
        yield {"Outcome": kind, "Problems": len(which), "Which": shown}
