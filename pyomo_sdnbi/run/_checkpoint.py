"""The checkpoint file, which docs/file-formats.md describes. Every version must open.

It holds a snapshot of the search, and then each solve that has ended since. A resumed search
starts from the snapshot, and is given the stored answer when it asks for one of those solves.
"""

from __future__ import annotations

import dataclasses
import logging
import operator
import os
import time
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Generic, TypeVar

import numpy as np

from ..messages import Kind, Outcome, Solution, Status, Task
from ..modeling import (
    Fingerprint,
    Formulation,
    difference,
    fingerprint,
    own_parts,
    stored_factors,
    without_digests,
)
from ..results import (
    FilePath,
    Iteration,
    check_format,
    check_vectors,
    convert,
    encode,
    parse,
    read_text,
    write_atomically,
)
from ..search import Search, StoredScalarisation, StoredSolution, Units, Visit, boxes, facets
from ..subsolvers import Budget, Effort, Subsolver
from ._stored_designs import changed_row, external_rows, objections, rearranged

logger = logging.getLogger("pyomo_sdnbi")

_FORMAT = "pyomo-sdnbi checkpoint"
_VERSION = 3
#: The next snapshot waits this many times as long as the last one took.
_SPARING = 20
#: The kinds of subproblem whose solutions stand on their own.
_STANDING_ALONE = (Kind.MNBI, Kind.SWEEP, Kind.FATHOM, Kind.WEIGHTED_SUM)

_State = TypeVar("_State")


@dataclass
class _Header:
    format: str
    version: int
    method: str
    model: Fingerprint


@dataclass
class _Snapshot(Generic[_State]):
    search: _State
    history: list[Iteration]
    effort: Effort
    seconds: float
    resolution: float
    is_global: bool
    #: Whether the run came to its end. Running again then retries what had failed.
    is_final: bool
    #: Whether its solves were made on a model that had been scaled as a whole.
    is_scaled: bool = False
    is_certifying: bool = False
    #: The optimality gaps that the user has set for the subsolver: absolute, then relative.
    user_gaps: list[float] = dataclasses.field(default_factory=list)
    #: At some of the points, the values of the inequalities that hold external functions.
    external_rows: list[list[float]] = dataclasses.field(default_factory=list)
    #: The points of an earlier search, which was begun again.
    inherited: list[StoredSolution] = dataclasses.field(default_factory=list)


@dataclass(eq=False)
class _Solve:
    kind: Kind
    scalarisation: StoredScalarisation
    attempt: int
    status: Status
    solutions: list[StoredSolution]
    bound: float | None
    reason: str
    effort: Effort
    #: A search that ran in parallel may never ask for the same solves again.
    is_parallel: bool
    candidates: list[StoredSolution] = dataclasses.field(default_factory=list)


_Key = tuple[Kind, StoredScalarisation, int]


def _key(task: Task) -> _Key:
    count = task.earlier_searches if task.kind is Kind.EVOLUTION else task.attempt
    return task.kind, StoredScalarisation.of(task.scalarisation), count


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
        self._user_gaps = _user_gaps(subsolver)
        #: Each has a ``State``, and functions to ``capture`` and to ``restore`` it.
        self._kind: Any = facets if isinstance(search, facets.FacetSearch) else boxes
        self._header = _Header(_FORMAT, _VERSION, method, fingerprint(formulation))
        self._formulation, problem = formulation, formulation.problem
        variables, rows = stored_factors(formulation)
        self._units = Units(
            np.r_[variables, np.ones(len(problem.kinks))],
            np.r_[rows, np.ones(len(problem.algebra.rows) - len(rows))],
            len(variables),
            problem.complete,
        )
        #: The points of a search whose claims were dropped. They stand in until this one has ended.
        self.inherited: list[Solution] = []
        #: Stored solves that the search has yet to ask for, and those of unfinished iterations.
        self._unused: dict[_Key, list[_Solve]] = defaultdict(list)
        self._unfinished: dict[Task, _Solve] = {}
        self._lines = [_line(self._header)]
        self._is_in_step = False
        self._has_warned = False
        self._next_snapshot = 0.0

    def resume(self, budget: Budget) -> list[Iteration]:
        """Restore the search if the file exists, and return its history. Raises ``ValueError``."""
        history: list[Iteration] = []
        try:
            if self._path.exists() and (text := read_text(self._path)):
                snapshot = self._read(text)
                history = snapshot.history
                budget.resume(snapshot.effort, snapshot.seconds)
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

    def _read(self, text: str) -> _Snapshot[Any]:
        raw, text = parse(text)
        check_format(raw, _FORMAT, _VERSION)
        header, settings = convert(raw, _Header), self._search.settings
        is_rewritten = self._compare(header)
        if header.method != self._header.method:
            raise ValueError(f"it was made by {header.method}, not by {self._header.method}")
        if not text:
            raise ValueError("it is truncated")
        raw, text = parse(text)
        snapshot = convert(raw, _Snapshot[self._kind.State])  # type: ignore[name-defined]
        if settings.certify and not snapshot.is_global:
            raise ValueError("it was made with a local subsolver, so it cannot be certified")
        solves = _read_solves(text)
        check_vectors([snapshot, *solves], settings.objectives)
        state = snapshot.search
        found = [*state.points, *snapshot.inherited, *(s for one in solves for s in one.solutions)]
        found += [best.point for best in state.optima or ()]
        others = [*state.spares, *state.unreached, *(s for one in solves for s in one.candidates)]
        problem, units = self._formulation.problem, self._units
        if is_rewritten:
            found = [rearranged(s, header.model, self._header.model, problem) for s in found]
        elif not all(solution.fits(units) for solution in found + others):
            raise ValueError("it is damaged (a design has the wrong size)")
        solutions = [solution.restored(units) for solution in found]
        faults = list(objections(problem, solutions))
        is_outdated = is_rewritten or (not snapshot.is_scaled and self._needs_scaling(solutions))
        is_outdated |= header.version < _VERSION and bool(problem.ties.columns.size)
        changed = changed_row(problem, state.points, units, snapshot.external_rows)
        if not is_outdated and (fault := next(filter(None, faults), changed)):
            raise ValueError(f"it is of another model (at a stored design, {fault})")
        self._search.begun, self.inherited = len(snapshot.history), solutions[len(state.points) :]
        del self.inherited[len(snapshot.inherited) :]
        if is_outdated or self._is_too_weak(snapshot):
            message = "The bounds in '%s' may not hold, so the search begins again."
            logger.warning(message, self._path)
            kept = [one for one, fault in zip(solutions, faults, strict=True) if not fault]
            self.inherited = [dataclasses.replace(one, sources=()) for one in kept]
            for solution in self.inherited:
                self._search.restart_from(solution)
            return snapshot
        if header.version < _VERSION:
            state.unreached = self._unreached(snapshot)
            state.is_retry_due = bool(state.unreached)
        if snapshot.is_final:
            state.reopen_failures()
            solves = [solve for solve in solves if solve.solutions]
        if settings.certify and not snapshot.is_certifying:
            solves = [solve for solve in solves if _is_closed(solve, settings.widest_abs_gap)]
        if settings.resolution < snapshot.resolution:
            state.reopen_exhausted()
        try:
            self._kind.restore(self._search, state, units)
        except (ArithmeticError, AssertionError, LookupError, ValueError) as error:
            raise ValueError(f"it is damaged ({error!r})") from None
        for solve in solves:
            self._unused[solve.kind, solve.scalarisation, solve.attempt].append(solve)
            if solve.is_parallel and solve.solutions and solve.kind in _STANDING_ALONE:
                probe = Task(
                    solve.kind, solve.scalarisation.restored(), (None,), attempt=solve.attempt
                )
                self._search.probes.append(probe)
        return snapshot

    def _compare(self, header: _Header) -> bool:
        """Refuse another model. Says whether an older release has reformulated it otherwise."""
        ours, theirs, is_rewritten = self._header.model, header.model, False
        if header.version < _VERSION:
            ours = without_digests(ours)
            if difference(ours, theirs) and (parts := own_parts(self._formulation, ours, theirs)):
                (ours, theirs), is_rewritten = parts, True
        if (reason := difference(ours, theirs)) is not None:
            raise ValueError(f"it is of another model ({reason})")
        return is_rewritten

    def _is_too_weak(self, snapshot: _Snapshot[Any]) -> bool:
        """Whether its claims rest on weaker solves than this run is to make."""
        settings = self._search.settings
        if settings.is_global and not snapshot.is_global:
            return not settings.is_convex
        state = snapshot.search
        return settings.certify and (
            state.is_left_open
            or any(map(operator.lt, self._user_gaps, snapshot.user_gaps))
            or (not snapshot.is_certifying and state.beyond_proofs() > 2 * settings.widest_abs_gap)
        )

    def _unreached(self, snapshot: _Snapshot[Any]) -> list[StoredSolution]:
        """Older versions have them only in the history. A point's design serves as the start."""
        if not (points := snapshot.search.points):
            return []
        z, found = np.array([point.z for point in points]), []
        for subproblem in (s for record in snapshot.history for s in record.subproblems):
            if subproblem.kind is Kind.REPAIR:
                origin = self._formulation.from_user(
                    np.array(subproblem.keywords["origin"]).tolist()
                )
                behind = ((z - origin) / (np.ptp(z, axis=0) + 1e-300)).max(axis=1)
                if behind.min() > snapshot.resolution:
                    found.append(dataclasses.replace(points[behind.argmin()], z=origin))
        return found

    def _needs_scaling(self, solutions: list[Solution]) -> bool:
        """If so, what was claimed of the model without scaling may be false."""
        ordered, (variables, rows, *_) = sorted(solutions, key=lambda s: s.z), self._units
        designs = [end.design.values for end in ordered[:1] + ordered[1:][-1:]]
        scaling = self._formulation.problem.scaler.usual(designs)
        return bool(
            (scaling.nodes[: len(variables)] != variables).any() or (scaling.rows != rows).any()
        )

    def recall(self, task: Task) -> tuple[Outcome, Effort] | None:
        if not (solves := self._unused.get(_key(task))):
            return None
        self._unfinished[task] = solve = solves.pop(0)
        solutions = tuple(solution.restored(self._units) for solution in solve.solutions)
        candidates = tuple(point.restored(self._units) for point in solve.candidates)
        outcome = Outcome(solve.status, solutions, solve.bound, solve.reason, candidates=candidates)
        return outcome, solve.effort

    def add(self, task: Task, outcome: Outcome, effort: Effort) -> None:
        solutions = [StoredSolution.of(solution, self._units) for solution in outcome.solutions]
        solve = _Solve(
            *_key(task),
            outcome.status,
            solutions,
            outcome.bound,
            outcome.reason,
            effort,
            self._is_parallel,
            [StoredSolution.of(point, self._units) for point in outcome.candidates],
        )
        self._unfinished[task] = solve
        self._lines.append(_line(solve))
        self._write()

    def close_iterations(
        self, visits: list[Visit], history: list[Iteration], budget: Budget
    ) -> None:
        for visit in visits:
            for task, _ in visit.solved:
                self._unfinished.pop(task, None)
        if visits and time.perf_counter() >= self._next_snapshot:
            self.save(history, budget, is_final=False)

    def save(self, history: list[Iteration], budget: Budget, is_final: bool) -> None:
        began = time.perf_counter()
        self._take_snapshot(history, budget, is_final)
        self._write()
        self._next_snapshot = time.perf_counter() + _SPARING * (time.perf_counter() - began)

    def _take_snapshot(self, history: list[Iteration], budget: Budget, is_final: bool) -> None:
        settings = self._search.settings
        state = self._kind.capture(self._search, self._units)
        snapshot = _Snapshot(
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
        """Add the last line, or write all of them. A failure must not cost the run."""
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


def _user_gaps(subsolver: Subsolver) -> list[float]:
    given = {key.lower(): item for key, item in subsolver.given.items()}
    keys = subsolver.capabilities.absolute_gap, subsolver.capabilities.relative_gap
    return [float(given.get(str(key).lower(), 0.0)) for key in keys]


def _is_closed(solve: _Solve, gap: float) -> bool:
    """Whether the subsolver's bound is within that gap of the solution."""
    if solve.bound is None or not solve.solutions:
        return False
    return solve.scalarisation.restored().merit(solve.solutions[0].z) - solve.bound <= gap


def _line(item: object) -> bytes:
    return (encode(item) + "\n").encode("ascii")


def _read_solves(text: str) -> list[_Solve]:
    lines = [line for line in text.splitlines() if line.strip()]
    solves = []
    for number, line in enumerate(lines, 1):
        try:
            solves.append(convert(parse(line)[0], _Solve))
        except ValueError:
            if number < len(lines):  # the last may have been cut off by a kill
                raise
    return solves
