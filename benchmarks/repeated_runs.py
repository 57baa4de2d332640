"""One model solved twice: with and without a warm start, or a second worker."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import planning_models
import process_models
import pyomo.environ as pyo
from measuring import Build, Row, converged, load_libraries, processes

from pyomo_sdnbi import metrics

_FACILITY = "Location of 15 facilities for 50 customers"


def warm_start(build: Build) -> Row:
    """A warm start against a cold one, after the first term of the first objective has risen 5%."""
    earlier, _ = converged(model := build())
    term = cost = model.objectives[1].expr
    while term.is_named_expression_type() or isinstance(term, pyo.expr.SumExpression):
        term = next(part for part in term.args if pyo.is_potentially_variable(part))
    model.objectives[1].expr = cost + 0.05 * term
    (cold, before), (warm, after) = (converged(model, warmstart=w) for w in (None, earlier))
    return {
        "Cold seconds": before,
        "Warm, over that": after / before,
        "ε between the fronts": metrics.additive_epsilon(warm, cold),
    }


def warm_starts(_: Path) -> Iterator[Row]:
    yield {"Model": _FACILITY} | warm_start(planning_models.facility)
    yield {"Model": "The recycle study"} | warm_start(process_models.recycle)


def serial_seconds(build: Build, options: dict[str, Any]) -> float:
    load_libraries()
    return converged(build(), **options)[1]


def parallel_run(build: Build, **options: Any) -> Row:
    model = build()
    (result, one), (_, two) = (converged(model, workers=n, **options) for n in (1, 2))
    with processes(2) as pool:
        side_by_side = np.mean(list(pool.map(serial_seconds, [build] * 2, [options] * 2)))
    return {
        "Points": len(result.points),
        "Seconds, 1 worker": one,
        "Speed-up with 2": one / two,
        "The machine's ceiling": 2 * one / side_by_side,
    }


def parallel_runs(_: Path) -> Iterator[Row]:
    yield {"Model": _FACILITY} | parallel_run(planning_models.facility)
    yield {"Model": "The membrane cascade, `max_spacing=0.01`"} | parallel_run(
        process_models.membrane_cascade, max_spacing=0.01
    )
