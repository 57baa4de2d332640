"""Models at the sizes at which the package's own work could outgrow the solver's."""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import energy_models
import planning_models
import pyomo.environ as pyo
from measuring import Row, apart, converged, load_libraries, ours, timed
from published_models import tracking

_SIZES, _TIME_LIMITS = (20_000, 200_000), (3, 12)


def large_models(_: Path) -> Iterator[Row]:
    year = energy_models.storage_year()
    _, seconds = converged(year, points=11)
    year.objectives[2].deactivate()
    _, plain = timed(lambda: pyo.SolverFactory("highs").solve(year))
    name = "An hourly year with storage, 70,088 variables, `points=11`"
    yield _compared(name, seconds, "One plain solve by HiGHS", plain)

    portfolio, building = timed(planning_models.markowitz)
    _, seconds = converged(portfolio)
    yield _compared("A portfolio of 500 assets", seconds, "Building the model", building)

    for size in _SIZES:
        seconds, outside, memory = apart(_cost, size, {"points": 5, "starts": 0})
        overrun = max(apart(_cost, size, {"time_limit": t})[0] / t for t in _TIME_LIMITS)
        yield {
            "Variables": f"{size:,}",
            "Seconds for five points": seconds,
            "Outside the solver": outside,
            "Added MB": memory,
            "Time over `time_limit`": overrun,
        }


def _compared(name: str, seconds: float, yardstick: str, its_seconds: float) -> Row:
    ratio = seconds / its_seconds
    return {"Model": name, "Seconds": seconds, "Against": yardstick, "Ours, over that": ratio}


def _cost(variables: int, options: dict[str, Any]) -> tuple[float, float, float]:
    """Seconds, those outside the solver, and the peak memory that the model and the run added."""
    load_libraries()
    before = _peak_megabytes()
    result, seconds = ours(tracking(variables), subsolver="embedded.ipopt", **options)
    return seconds, seconds - result.solver.subsolver_time, _peak_megabytes() - before


def _peak_megabytes() -> float:
    """Linux's own figure. That of ``getrusage`` would include the parent's peak."""
    return int(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]) / 1024
