"""What a search has found, in the terms that a result is made from."""

from __future__ import annotations

import enum
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ...messages import Outcome, Solution, Vector


class Stretch(NamedTuple):
    """A part of the front, as two opposite corners of its box. An end not found is ``None``."""

    left: Vector | None
    right: Vector | None


#: An unresolved stretch, its reason, and the objective whose anchor it lacks if any.
Failure = tuple[Stretch, str, int | None]


class Node(NamedTuple):
    """A subspace, and the ones that it was split into, in the order of the first objective."""

    ends: Stretch
    shape: str
    children: list[Node]


class LocalReason(enum.Enum):
    """Why an answer may be only locally optimal."""

    SEVERAL_OPTIMA = "Starts reached different optima"
    JUMPS = "A local subsolver cannot see across the model's jumps"
    CUT_SHORT = "Global solves were cut short"


class Totals(NamedTuple):
    """The running totals of a search. ``error`` is infinite until the anchors are known."""

    points: int
    gaps: int
    error: float


@dataclass(frozen=True)
class Findings:
    """The result of a search, in minimised objectives. Lists ascend in the first objective."""

    points: list[Solution]
    #: At each point, the change in the second objective per unit of the first, where there is one.
    slopes: list[float | None]
    #: Each gap, and whether it is proven.
    gaps: list[tuple[Stretch, bool]]
    failures: list[Failure]
    #: Per objective, why it has no anchor.
    missing_anchors: dict[int, Outcome]
    tree: Node | None
    error: float
    error_bound: float | None
    #: Objectives that seem constant on the front, although the solves have not shown them to be.
    unresolved_objectives: tuple[int, ...] = ()
    #: Objectives whose range is so large that clearly different values near the optimum merge.
    dwarfed_objectives: tuple[int, ...] = ()
    #: Groups of points whose mixtures are all feasible, and within ``error`` of the front.
    faces: Sequence[tuple[Solution, ...]] = ()
