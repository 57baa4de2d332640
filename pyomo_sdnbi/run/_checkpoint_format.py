"""The lines of a checkpoint file, which docs/file-formats.md describes. Every version must open.

The first is a header, the second a snapshot of the search, and each other a solve since then.
"""

from __future__ import annotations

import zlib
from dataclasses import dataclass, field
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from ..messages import Kind, Outcome, Status, Task
from ..modeling import Fingerprint, Formulation, stored_factors
from ..results import Iteration, check_format, convert, parse
from ..search import SearchState, StoredScalarisation, StoredSolution, Units
from ..subsolvers import Effort

FORMAT, VERSION = "pyomo-sdnbi checkpoint", 4

_State = TypeVar("_State")
#: What a stored solve is looked up by.
SolveKey = tuple[Kind, StoredScalarisation, int]


@dataclass
class Header:
    format: str
    version: int
    method: str
    model: Fingerprint
    #: The values of what calls Python functions, at probes all over the variables' bounds.
    callbacks: dict[str, list[float]] = field(default_factory=dict)


@dataclass
class Snapshot(Generic[_State]):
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
    user_gaps: list[float] = field(default_factory=list)
    #: At some of the points, the values of the inequalities that hold external functions.
    external_rows: list[list[float]] = field(default_factory=list)
    #: The points of an earlier search, which was begun again.
    inherited: list[StoredSolution] = field(default_factory=list)


@dataclass(eq=False)
class StoredSolve:
    kind: Kind
    scalarisation: StoredScalarisation
    #: For an evolutionary search, the number of earlier ones. A checksum of the configurations
    #: that the solve has excluded is added.
    attempt: int
    status: Status
    solutions: list[StoredSolution]
    bound: float | None
    reason: str
    effort: Effort
    #: A search that ran in parallel may never ask for the same solves again.
    is_parallel: bool
    candidates: list[StoredSolution] = field(default_factory=list)
    met: list[StoredSolution] = field(default_factory=list)

    @classmethod
    def of(
        cls, task: Task, outcome: Outcome, effort: Effort, is_parallel: bool, units: Units
    ) -> StoredSolve:
        solutions, *others = (
            [StoredSolution.of(solution, units) for solution in group]
            for group in (outcome.solutions, outcome.candidates, outcome.met)
        )
        status, bound, reason = outcome.status, outcome.bound, outcome.reason
        return cls(*key_of(task), status, solutions, bound, reason, effort, is_parallel, *others)

    def outcome(self, units: Units) -> Outcome:
        solutions, candidates, met = (
            tuple(solution.restored(units) for solution in group)
            for group in (self.solutions, self.candidates, self.met)
        )
        seconds = self.effort.preparing + self.effort.solving
        return Outcome(
            self.status, solutions, self.bound, self.reason, False, candidates, met, seconds=seconds
        )

    def is_closed(self, abs_gap: float) -> bool:
        """Whether the subsolver's bound is within that optimality gap of the solution."""
        if self.bound is None or not self.solutions:
            return False
        return self.scalarisation.restored().merit(self.solutions[0].z) - self.bound <= abs_gap


class Contents(NamedTuple):
    """The lines of a checkpoint that follow its header."""

    snapshot: Snapshot[Any]
    solves: list[StoredSolve]


def key_of(task: Task) -> SolveKey:
    count = task.earlier_searches if task.kind is Kind.EVOLUTION else task.attempt
    count += zlib.crc32(b"".join(task.excluded))
    return task.kind, StoredScalarisation.of(task.scalarisation), count


def units_for(formulation: Formulation) -> Units:
    """The units in which a checkpoint stores this model's designs."""
    problem, (variables, rows) = formulation.problem, stored_factors(formulation)
    return Units(
        np.r_[variables, np.ones(len(problem.algebra.space.names) - len(variables))],
        np.r_[rows, np.ones(len(problem.algebra.rows) - len(rows))],
        len(variables),
        problem.complete,
    )


def read_header(text: str) -> tuple[Header, str]:
    """Parse a checkpoint's header, and return the rest of the text too. Raises ``ValueError``."""
    raw, rest = parse(text)
    check_format(raw, FORMAT, VERSION)
    return convert(raw, Header), rest


def read_contents(text: str, state_type: type[SearchState]) -> Contents:
    """Parse the lines after the header. Raises ``ValueError``."""
    if not text:
        raise ValueError("it is truncated")
    raw, text = parse(text)
    snapshot = convert(raw, Snapshot[state_type])  # type: ignore[valid-type]
    lines, solves = [line for line in text.splitlines() if line.strip()], []
    for number, line in enumerate(lines, 1):
        try:
            solves.append(convert(parse(line)[0], StoredSolve))
        except ValueError:
            if number < len(lines):  # the last may have been cut off by a kill
                raise
    return Contents(snapshot, solves)
