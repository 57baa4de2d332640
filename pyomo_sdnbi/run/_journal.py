"""A ledger as lines of JSON, which docs/file-formats.md describes.

The first line is a header. Each other is an object whose one key names what it holds: an entry of
the ledger, an iteration, or the values of a design, which later lines refer to by their count.
"""

from __future__ import annotations

import contextlib
import math
import typing
import zlib
from dataclasses import dataclass, field
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from ..messages import Design, Effort, Mixture, Solution
from ..modeling import Array, Fingerprint, Problem
from ..results import Iteration, convert, encode, first_value, parse
from ..search import Entry
from ._stored_designs import external_levels, restored

FORMAT, VERSION = "pyomo-sdnbi checkpoint", 4


@dataclass
class Conditions:
    """How the subproblems were solved, which decides what a later run may trust."""

    resolution: float
    is_global: bool
    is_certifying: bool = False
    #: The optimality gaps that the user has set for the subsolver: absolute, then relative.
    user_gaps: list[float] = field(default_factory=list)
    #: Whether some points may be mixtures or traced vertices, on which no full solve has converged.
    has_untested_points: bool = False
    #: The option of that name.
    starts: int | None = None


@dataclass
class Header:
    format: str
    version: int
    method: str
    model: Fingerprint
    #: The values of what calls Python functions, at probes all over the variables' bounds.
    callbacks: dict[str, list[float]] = field(default_factory=dict)
    conditions: Conditions | None = None


@dataclass
class Completed:
    """An iteration that has ended, with the effort of the whole run until then."""

    record: Iteration
    effort: Effort
    #: Whether nothing was left to solve. Running again then retries what had failed.
    is_final: bool = False


@dataclass
class Values:
    """A design: its own variables as compressed doubles, or else the shares of earlier designs."""

    values: bytes = b""
    multipliers: bytes | None = None
    shares: dict[int, float] = field(default_factory=dict)
    #: The values there of the inequalities that call external functions.
    external_rows: list[float] = field(default_factory=list)


Line = Entry | Completed
_KINDS = {kind.__name__.lower(): kind for kind in (*typing.get_args(Line), Values)}


class Stored(NamedTuple):
    """What a checkpoint of any version holds."""

    conditions: Conditions
    lines: list[Line]
    #: Designs, each with the values that its external inequalities had.
    probes: list[tuple[Design, list[float]]]
    #: Whether this release solves the model in another form, where the designs may be infeasible.
    is_outdated: bool = False
    #: Whether a global subsolver was given other functions than the model's, so no bound holds.
    is_misread: bool = False
    #: Designs that an older release had kept apart, from a search that it began again.
    inherited: tuple[Solution, ...] = ()


class Journal:
    """The lines of a checkpoint, ready to be written."""

    def __init__(self, header: Header, problem: Problem) -> None:
        self._problem, self.lines = problem, [f"{encode(header)}\n".encode("ascii")]
        self._numbers: WeakKeyDictionary[Design, int] = WeakKeyDictionary()
        self._count = 0

    def add(self, line: Line | Values) -> None:
        text = encode({type(line).__name__.lower(): line}, self._as_builtin)
        self.lines.append(f"{text}\n".encode("ascii"))

    def _as_builtin(self, item: Design | np.generic) -> object:
        """A design's number. One that is new gets its line first."""
        if not isinstance(item, Design):
            return item.item()
        if item not in self._numbers:
            self.add(self._values_of(item))
            self._numbers[item], self._count = self._count, self._count + 1
        return self._numbers[item]

    def _values_of(self, design: Design) -> Values:
        if isinstance(design, Mixture):
            return Values(
                shares={typing.cast(int, self._as_builtin(d)): n for d, n in design.shares.items()}
            )
        own = design.values[: len(self._problem.original.space.names)]
        packed = design.multipliers
        multipliers = None if packed is None else packed.astype("<f4").tobytes()
        levels = external_levels(self._problem, design)
        return Values(zlib.compress(own.astype("<f8").tobytes(), 1), multipliers, {}, levels)


def read_journal(header: Header, documents: list[object], problem: Problem) -> Stored:
    """Read the lines after the header. Raises ``ValueError``."""
    designs, lines, probes = list[Design](), list[Line](), []

    def design_numbered(kind: type, number: Any) -> Design:
        if type(number) is not int or not 0 <= number < len(designs):
            raise ValueError("no design has that number")
        return designs[number]

    for document in documents:
        if not isinstance(document, dict) or len(document) != 1 or document.keys() - _KINDS.keys():
            raise ValueError("it is damaged (a line is of no known kind)")
        ((name, content),) = document.items()
        line = convert(content, _KINDS[name], design_numbered)
        if not isinstance(line, Values):
            lines.append(line)
        elif line.shares:
            are_known = all(0 <= number < len(designs) for number in line.shares)
            if not (are_known and math.isclose(sum(line.shares.values()), 1)):
                raise ValueError("it is damaged (a mixture is not made of its designs)")
            designs.append(
                Mixture(*(designs[i] for i in line.shares), shares=[*line.shares.values()])
            )
        else:
            designs.append(restored(problem, _decompressed(line.values, problem), line.multipliers))
            probes += [(designs[-1], line.external_rows)] if line.external_rows else []
    if header.conditions is None:
        raise ValueError("it is damaged (its header has no conditions)")
    return Stored(header.conditions, lines, probes)


def _decompressed(data: bytes, problem: Problem) -> Array:
    size = 8 * len(problem.original.space.names)
    try:
        values = zlib.decompressobj().decompress(data, size + 1)
    except zlib.error:
        values = b""
    if len(values) != size:
        raise ValueError("it is damaged (a design has the wrong size)")
    return np.frombuffer(values, "<f8")


def parse_lines(data: bytes) -> list[object]:
    """The JSON value on each line. A last one that a kill has cut off is left out."""
    header, rest = parse(data, FORMAT, VERSION)
    lines = [line.strip() for line in rest.splitlines() if line.strip()]
    documents = [header, *(first_value(line)[0] for line in lines[:-1])]
    with contextlib.suppress(ValueError):
        documents += [first_value(line)[0] for line in lines[-1:]]
    return documents
