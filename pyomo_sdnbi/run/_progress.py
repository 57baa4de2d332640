"""What a run shows as it goes: a bar, a table, and log records."""

from __future__ import annotations

import logging
import math
import sys
import warnings
from typing import Any

from pyomo.common.config import ConfigDict

from ..results import Iteration, Vector
from ..search import Settings

logger = logging.getLogger("pyomo_sdnbi")

_TOTALS = ("Points", "Gaps", "Error", "Calls", "Seconds")


class Progress:
    def __init__(self, name: str, config: ConfigDict, settings: Settings) -> None:
        self._name, self._config, self._tolerance = name, config, settings.tolerance
        self._objectives = objectives = settings.objectives
        self._columns = "{:>9}  {:<7}" + "{:>13}" * objectives + "{:>8}{:>6}{:>10}{:>8}{:>9}"
        self._bar: Any = None

    def begin(self, subsolver: str, done: int) -> None:
        config = self._config
        resumed = f", resumed after {done} iterations" if done else ""
        logger.info("%s with %s%s", self._name, subsolver, resumed)
        if config.tee:
            print(f"{self._name} with {subsolver}{resumed}")
            titles = [f"Objective {i + 1}" for i in range(self._objectives)]
            print(self._columns.format("Iteration", "Kind", *titles, *_TOTALS), flush=True)
        if config.progress or (config.progress is None and not config.tee and _is_watched()):
            self._bar = _tqdm()(
                desc=self._name,
                initial=done,
                total=max(done, 2),
                bar_format="{desc} {bar} {n}/{total} [{elapsed}{postfix}]",
                dynamic_ncols=True,
                miniters=1,
            )

    def show(self, record: Iteration, waiting: int) -> None:
        """Show an iteration that has ended. At least ``waiting`` more are still to come."""
        error = f"{record.error:.1e}" if math.isfinite(record.error) else "-"
        state = f"{record.points} points, {record.gaps} gaps, error {error}"
        logger.info("Iteration %d: %s", record.iteration, state)
        if self._config.tee:
            point = (
                [f"{value:.6g}" for value in _own_point(record)]
                if record.added
                else ["-"] * self._objectives
            )
            counts = (record.points, record.gaps, error, record.solver_calls)
            line = self._columns.format(
                record.iteration, record.kind, *point, *counts, f"{record.seconds:.1f}"
            )
            (print if self._bar is None else self._bar.write)(line)
            sys.stdout.flush()
        if self._bar is not None:
            limit = self._config.max_iterations or math.inf
            self._bar.total = min(max(record.iteration + waiting, 2), limit)
            self._bar.set_postfix_str(f"{state} / {self._tolerance:g}", refresh=False)
            self._bar.update(record.iteration - self._bar.n)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()

    def end(self, summary: str) -> None:
        logger.info("%s", summary)
        if self._config.tee:
            print(summary)


def _own_point(record: Iteration) -> Vector:
    """Of the points that an iteration added, the one that it set out for, and not a repair."""
    aim = next((s.objectives for s in record.subproblems if s.objectives), record.added[0])
    return min(record.added, key=lambda point: abs(point[0] - aim[0]))


def _is_watched() -> bool:
    """Whether the program runs in a terminal or a notebook."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return hasattr(shell, "kernel") or getattr(sys.stderr, "isatty", bool)()


def _tqdm() -> Any:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # in a notebook without widgets, the bar is text
        from tqdm.auto import tqdm
    return tqdm
