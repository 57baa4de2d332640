"""What a run shows as it goes: a bar, a table, and log records."""

from __future__ import annotations

import contextlib
import functools
import logging
import math
import os
import sys
import threading
import warnings
from collections.abc import Iterator
from typing import Any, TextIO

from pyomo.common.config import ConfigDict

from ..results import Iteration, ParetoResult, Vector, encodable, say
from ..search import SearchOptions
from ..subsolvers import Budget

logger = logging.getLogger("pyomo_sdnbi")

_TOTALS = ("Points", "Gaps", "Error", "Calls", "Seconds")
#: Seconds between updates of the bar, and from which it shows what is under way.
_TICK, _LONG = 1.0, 0.9


class Progress:
    def __init__(self, name: str, config: ConfigDict, budget: Budget) -> None:
        """The bar appears when the search begins, or before if preparing takes long."""
        self._name, self._config, self._budget = name, config, budget
        self._bar: Any = None
        self._state, self._has_warned = "", False
        self._ticker: threading.Thread | None = None
        self._is_closed, self._stream = threading.Event(), contextlib.ExitStack()
        self._opening = threading.Lock()
        if sys.stderr is None or getattr(sys.stderr, "closed", False):
            return
        with self._never_failing():
            if not config.tee and _is_watched() if config.progress is None else config.progress:
                self._file = self._stream.enter_context(_own_stderr())
                self._ticker = threading.Thread(target=self._tick, daemon=True)
                self._ticker.start()

    @contextlib.contextmanager
    def _never_failing(self) -> Iterator[None]:
        """A stream or a log that fails must not cost the result."""
        try:
            yield
        except Exception as error:
            if not self._has_warned:
                self._has_warned = True
                with contextlib.suppress(Exception):
                    logger.warning("The run goes on, but cannot show its progress: %a", error)

    def _log(self, text: str) -> None:
        with self._never_failing():
            for handler in (*logger.handlers, *logging.getLogger().handlers):
                text = encodable(text, getattr(handler, "stream", None))
            logger.info("%s", text)

    def _print(self, line: str) -> None:
        if self._config.tee:
            with self._never_failing():
                if self._bar is not None and not self._is_closed.is_set():
                    self._bar.clear()
                say(line)

    def begin(self, subsolver: str, done: int, options: SearchOptions) -> None:
        self._tolerance, self._objectives = options.tolerance, options.objectives
        self._columns = (
            "{:>9}  {:<7}" + "{:>13}" * options.objectives + "{:>8}{:>6}{:>10}{:>8}{:>9}"
        )
        resumed = f", resumed after {done} iterations" if done else ""
        self._log(heading := f"{self._name} with {subsolver}{resumed}")
        self._print(heading)
        titles = [f"Objective {i + 1}" for i in range(self._objectives)]
        self._print(self._columns.format("Iteration", "Kind", *titles, *_TOTALS))
        if self._ticker is not None:
            self._open_bar(done)

    def _open_bar(self, done: int) -> None:
        with self._opening, self._never_failing():
            self._bar = self._bar or _tqdm()(
                desc=self._name,
                initial=done,
                total=max(done, 2),
                bar_format="{desc} {bar} {n}/{total} [{elapsed}{postfix}]",
                dynamic_ncols=True,
                miniters=1,
                file=self._file,
            )

    def _tick(self) -> None:
        """Keep the bar's clock running, and show how far a long solve or stage has come."""
        while not self._is_closed.wait(_TICK):
            self._open_bar(0)
            parts, activity = [self._state] if self._state else [], self._budget.activity
            if activity is not None and (seconds := self._budget.elapsed - activity.began) >= _LONG:
                gap = f", optimality gap {activity.gap:.1e}" if math.isfinite(activity.gap) else ""
                parts.append(f"{activity.name} {seconds:.0f} s{gap}")
            with self._never_failing():
                self._bar.set_postfix_str("; ".join(parts))

    def show(self, record: Iteration, waiting: int) -> None:
        """Show an iteration that has ended. At least ``waiting`` more are still to come."""
        error = f"{record.error:.1e}" if math.isfinite(record.error) else "-"
        state = f"{record.points} points, {record.gaps} gaps, error {error}"
        self._log(f"Iteration {record.iteration}: {state}")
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
            self._print(line)
        if self._bar is None:
            return
        with self._never_failing():
            limit = self._config.max_iterations or math.inf
            self._bar.total = max(min(max(record.iteration + waiting, 2), limit), record.iteration)
            self._state = f"{state} / {self._tolerance:g}" if self._tolerance < math.inf else state
            self._bar.set_postfix_str(self._state, refresh=False)
            self._bar.update(record.iteration - self._bar.n)

    def count(self, done: int, total: int) -> None:
        """Show how many of a known number of solves have ended."""
        if self._ticker is not None:
            self._open_bar(0)
            with self._never_failing():
                self._bar.total = total
                self._bar.update(done - self._bar.n)

    def close(self) -> None:
        self._is_closed.set()
        with self._never_failing(), self._stream:
            if self._ticker is not None:
                self._ticker.join()
            if self._bar is not None:
                self._bar.set_postfix_str(self._state, refresh=False)
                self._bar.close()

    def end(self, result: ParetoResult) -> None:
        if self._config.tee or logger.isEnabledFor(logging.INFO):  # a summary reads every design
            self._log(summary := str(result))
            self._print(summary)


def _own_point(record: Iteration) -> Vector:
    """Of the points that an iteration added, the one that it set out for, and not a repair."""
    aim = next((s.objectives for s in record.subproblems if s.objectives), record.added[0])
    return min(record.added, key=lambda point: abs(point[0] - aim[0]))


@contextlib.contextmanager
def _own_stderr() -> Iterator[TextIO]:
    """The error stream, on a descriptor that stays put while a solve's output is diverted."""
    stream = sys.__stderr__
    if stream is None or stream is not sys.stderr:
        yield sys.stderr
        return
    with open(os.dup(stream.fileno()), "w", encoding=stream.encoding, errors="replace") as own:
        yield own


def _is_watched() -> bool:
    """Whether the program runs in a terminal or a notebook."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return hasattr(shell, "kernel") or getattr(sys.stderr, "isatty", bool)()


@functools.cache
def _tqdm() -> Any:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # in a notebook without widgets, the bar is text
        from tqdm.auto import tqdm

    class Bar(tqdm):
        """If the stream fails in these methods, tqdm keeps a lock that all its bars share."""

        def refresh(self, *_: object, **__: object) -> None:
            with self.get_lock():
                super().refresh(nolock=True)

        def clear(self, *_: object, **__: object) -> None:
            with self.get_lock():
                super().clear(nolock=True)

    return Bar
