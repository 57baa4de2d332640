"""What each heuristic buys: turn it off, and run the models that it is there for."""

from __future__ import annotations

import os
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import awkward_models
import hard_fronts
import process_models
import published_models
import pyomo.environ as pyo
from heuristics import HEURISTICS
from measuring import Build, Row, load_libraries, minimised, ours, processes

from pyomo_sdnbi import problems

#: A run may take this many times as long as with all heuristics, and some seconds more.
_PATIENCE, _GRACE = 4, 10

_BUILDERS: dict[str, Build] = {
    build.__name__: build
    for build in (
        problems.zdt3,
        published_models.osy,
        process_models.methanol,
        process_models.membrane_cascade,
        *awkward_models.MODELS,
    )
}


def without_each(folder: Path) -> Iterator[Row]:
    with processes(2) as pool:
        yield from pool.map(partial(_without, folder), HEURISTICS)


def _without(folder: Path, title: str) -> Row:
    load_libraries()
    outcomes = (f"{name}: {_outcome(folder, title, name)}" for name in HEURISTICS[title].models)
    return {"Without": title, "What happens": "; ".join(outcomes)}


def _outcome(folder: Path, title: str, name: str) -> str:
    if name in _BUILDERS:
        model, options, truth = _BUILDERS[name](), {}, None
    else:
        model, options = hard_fronts.CASES[name].model(), hard_fronts.options_for(name)
        truth = hard_fronts.true_front(folder, name)
    usual, before = _on_the_processor(model, options)
    truth = minimised(usual) if truth is None else truth
    with HEURISTICS[title].turned_off():
        limit = {"time_limit": _PATIENCE * usual.solver.wallclock_time + _GRACE}
        result, after = _on_the_processor(model, options | limit)
    if not hard_fronts.is_right(usual, truth):
        return "not right with it either"
    if not pyo.check_optimal_termination(result):
        return "does not converge"
    if not hard_fronts.is_right(result, truth):
        return "a wrong front"
    return f"{after / before:.1f} times the time"


def _on_the_processor(model: Any, options: dict[str, Any]) -> tuple[Any, float]:
    """A run, and its processor time, which a second job changes little."""
    began = sum(os.times()[:4])
    return ours(model, **options)[0], sum(os.times()[:4]) - began
