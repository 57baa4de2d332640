"""Keep a checkpoint file current during a run, and answer a resumed search from it.

A resumed search starts from the snapshot, and is given the stored outcome when it asks for one of
the solves that had ended since.
"""

from __future__ import annotations

import dataclasses
import logging
import os
import time
from collections import defaultdict
from pathlib import Path

from ..messages import Kind, Outcome, Scalarisation, Solution, Status, Task
from ..modeling import Formulation, callback_values, fingerprint
from ..results import FilePath, Iteration, encode, read_text, write_atomically
from ..search import Search, StoredSolution, Visit
from ..subsolvers import Budget, Effort, Subsolver
from . import _checkpoint_format as stored
from ._resuming import resume
from ._stored_designs import external_rows

logger = logging.getLogger("pyomo_sdnbi")

#: The next snapshot waits this many times as long as the last one took.
_SPARING = 20


class Checkpoint:
    def __init__(
        self,
        path: FilePath,
        method: str,
        formulation: Formulation,
        search: Search,
        subsolver: Subsolver,
        is_parallel: bool,
    ) -> None:
        self._path = Path(path).absolute()
        self._search, self._is_parallel = search, is_parallel
        self._user_gaps = subsolver.user_gaps
        self._header = stored.Header(
            stored.FORMAT,
            stored.VERSION,
            method,
            fingerprint(formulation),
            callback_values(formulation),
        )
        self._formulation, self._units = formulation, stored.units_for(formulation)
        #: The points of a search whose claims were dropped. They stand in until this one has ended.
        self.inherited: list[Solution] = []
        #: Stored solves that the search has yet to ask for, and those of unfinished iterations.
        self._unused: dict[stored.SolveKey, list[stored.StoredSolve]] = defaultdict(list)
        self._unfinished: dict[Task, stored.StoredSolve] = {}
        self._lines = [_line(self._header)]
        self._is_in_step = False
        self._has_warned = False
        self._next_snapshot = 0.0

    def resume(self, budget: Budget) -> list[Iteration]:
        """Restore the search if the file exists, and return its history. Raises ``ValueError``."""
        history: list[Iteration] = []
        try:
            if self._path.exists() and (text := read_text(self._path)):
                history = self._read(text, budget)
            self._take_snapshot(history, budget, is_final=False)
            write_atomically(self._path, self._lines)
        except ValueError as error:
            raise ValueError(
                f"Cannot resume from the checkpoint '{self._path}': {error}. "
                "It is left as it is. Name another file to start afresh."
            ) from None
        except OSError as error:
            raise ValueError(
                f"Cannot keep the checkpoint '{self._path}': {error.strerror}."
            ) from None
        self._is_in_step = True
        return history

    def _read(self, text: str, budget: Budget) -> list[Iteration]:
        snapshot, solves, self.inherited, has_restarted = resume(
            text, self._header, self._search, self._formulation, self._units, self._user_gaps
        )
        if has_restarted:
            message = "The bounds in '%s' may not hold, so the search begins again."
            logger.warning(message, self._path)
        for solve in solves:
            self._unused[solve.kind, solve.scalarisation, solve.attempt].append(solve)
        budget.resume(snapshot.effort, snapshot.seconds)
        return snapshot.history

    def recall(self, task: Task) -> tuple[Outcome, Effort] | None:
        """The stored outcome of a task and what it had cost, if the earlier run solved it."""
        if not (solves := self._unused.get(stored.key_of(task))):
            return None
        self._unfinished[task] = solve = solves.pop(0)
        return solve.outcome(self._units), solve.effort

    def add(self, task: Task, outcome: Outcome, effort: Effort) -> None:
        """Append a solve to the file."""
        if outcome.is_cut_off and self._search.settings.can_stop_early:
            task = dataclasses.replace(task, kind=Kind.COARSE)  # its designs and its bound serve
            outcome = dataclasses.replace(outcome, bound=None) if task.excluded else outcome
        solve = stored.StoredSolve.of(task, outcome, effort, self._is_parallel, self._units)
        if task.kind is not Kind.COARSE:
            self._unfinished[task] = solve
        self._lines.append(_line(solve))
        self._write()

    def close_iterations(
        self, visits: list[Visit], history: list[Iteration], budget: Budget
    ) -> None:
        """Note iterations that have ended, and write a new snapshot if one is due."""
        for visit in visits:
            for task, _ in visit.solved:
                self._unfinished.pop(task, None)
        if visits and time.perf_counter() >= self._next_snapshot:
            self._save(history, budget, is_final=False)

    def close(self, history: list[Iteration], budget: Budget, was_stopped: bool) -> None:
        """Write a run's last snapshot or, in the middle of an iteration, the designs met there."""
        search = self._search
        if search.has_converged and not search.anchors.failures:
            self.inherited = []
        if search.is_idle:
            self._save(history, budget, is_final=search.has_ended and not was_stopped)
        elif budget.incumbents:
            ones = (1.0,) * search.settings.objectives
            task = Task(Kind.COARSE, Scalarisation(ones, ones, 0.0))
            self.add(task, Outcome(Status.FAILED, met=tuple(budget.incumbents)), Effort())

    def _save(self, history: list[Iteration], budget: Budget, is_final: bool) -> None:
        began = time.perf_counter()
        self._take_snapshot(history, budget, is_final)
        self._write()
        self._next_snapshot = time.perf_counter() + _SPARING * (time.perf_counter() - began)

    def _take_snapshot(self, history: list[Iteration], budget: Budget, is_final: bool) -> None:
        settings = self._search.settings
        state = self._search.capture(self._units)
        snapshot = stored.Snapshot(
            state,
            history,
            budget.effort,
            budget.total,
            settings.resolution,
            settings.is_global,
            is_final,
            is_scaled=True,
            is_certifying=settings.certify,
            user_gaps=self._user_gaps,
            external_rows=external_rows(self._formulation.problem, state.points, self._units),
            inherited=[StoredSolution.of(point, self._units) for point in self.inherited],
        )
        counted = [dataclasses.replace(s, effort=Effort()) for s in self._unfinished.values()]
        unused = [solve for solves in self._unused.values() for solve in solves]
        self._lines[1:] = map(_line, [snapshot, *counted, *unused])
        self._is_in_step = False

    def _write(self) -> None:
        """Append the last line to the file, or rewrite all of it. A failure is only a warning."""
        may_append, self._is_in_step = self._is_in_step and self._path.exists(), False
        try:
            if may_append:
                with open(self._path, "ab") as stream:
                    stream.write(self._lines[-1])
                    stream.flush()
                    os.fsync(stream.fileno())
            else:
                write_atomically(self._path, self._lines)
        except OSError as error:
            if not self._has_warned:
                message = "Cannot write the checkpoint '%s': %s. The run goes on, and keeps trying."
                logger.warning(message, self._path, error.strerror)
        else:
            self._is_in_step = True
        self._has_warned = not self._is_in_step


def _line(item: object) -> bytes:
    return (encode(item) + "\n").encode("ascii")
