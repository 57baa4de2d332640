"""Check the designs of a checkpoint, or of an earlier result, on this model."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..messages import Design, Solution
from ..modeling import (
    Algebra,
    Array,
    Formulation,
    Indices,
    Problem,
    aligned,
    quoted,
    scaled,
    violation,
)
from ..results import ParetoResult
from ..subsolvers import still_feasible

#: About how many of its points are taken.
_MOST = 300
#: Times the feasibility tolerance. The design may have been accepted under another scaling.
_LENIENCY = 30
#: A share of the summed sizes of an objective's terms, by which its stored value may be off.
_SAME_VALUE = 1e-5
#: About how many designs the external functions are evaluated at again.
_SAMPLES = 64


class EarlierDesigns(NamedTuple):
    #: With this model's objective values. Those that are infeasible here can still be starts.
    feasible: list[Solution]
    infeasible: list[Solution]


def earlier_designs(formulation: Formulation, result: object) -> EarlierDesigns:
    """The designs of the option ``warmstart``. Raises ``ValueError`` if it is of another model."""
    if not isinstance(result, ParetoResult | bool | None):
        raise ValueError(
            f"warmstart must be an earlier ParetoResult, not a {type(result).__name__}. "
            "ParetoResult.from_json reads one from a file."
        )
    if not isinstance(result, ParetoResult) or not result.points:
        return EarlierDesigns([], [])
    ours = formulation.variable_names
    theirs = aligned(result.points[0].variables, ours).keys()
    for lacking, extra in (("this model", theirs - ours), ("the result", ours - theirs)):
        if extra:
            raise ValueError(
                f"warmstart is a result of another model: {lacking} lacks the variables "
                f"{quoted(sorted(extra), 3)}."
            )
    problem, found = formulation.problem, []
    ends = [*result.front.argmin(axis=0).tolist(), *result.front.argmax(axis=0).tolist()]
    for i in sorted({*range(0, len(result.points), 1 + len(result.points) // _MOST), *ends}):
        values, _ = formulation.design_of(result.points[i].variables)
        values = problem.complete(problem.algebra.space.project(values))
        if np.isfinite(z := problem.algebra.objectives_at(values)).all():
            found.append(Solution(tuple(z.tolist()), Design(values), is_optimal=False))
    feasible = still_feasible(problem, found, ()) if found and not problem.contradiction else []
    return EarlierDesigns(feasible, [one for one in found if one not in feasible])


def objections(problem: Problem, solutions: Sequence[Solution]) -> Iterator[str | None]:
    """For each solution, why it is not feasible or not of its stored value, if that is so."""
    if not solutions:
        return
    z, goals = np.array([solution.z for solution in solutions]), problem.algebra.objectives
    anchors = [solutions[i].design.values for i in z.argmin(axis=0)]
    scalings = {s.key: s for s in (problem.scaler.usual(anchors), problem.scaler.first)}
    algebras = [scaled(problem.algebra, s.nodes, s.rows) for s in scalings.values()]
    spans, magnitudes = np.ptp(z, axis=0), abs(goals.matrix)
    for solution in solutions:
        nodes = problem.algebra.formulas.values(values := solution.design.values)
        allowed = _SAME_VALUE * (magnitudes @ np.abs(nodes) + spans)
        allowed += _LENIENCY * np.array(solution.noise)
        if not (agrees := np.abs(goals.at(nodes) - solution.z) <= allowed).all():
            yield f"the objective '{goals.names[agrees.argmin()]}' has another value"
            continue
        for algebra in algebras:
            if not (fault := violation(algebra, values * algebra.space.factors, _LENIENCY)):
                break
        yield fault


def restored(problem: Problem, own: Array, multipliers: bytes | None) -> Design:
    """The design with those values of the user's variables, and its multipliers if they fit."""
    values, packed = problem.complete(own), multipliers or b""
    count = len(problem.steps) + len(problem.algebra.rows) + len(values)
    return Design(values, np.frombuffer(packed, "<f4") if len(packed) == 4 * count else None)


def external_levels(problem: Problem, design: Design) -> list[float]:
    """A design's values of the inequalities with external functions, by which to detect edits."""
    algebra, rows = problem.algebra, _with_externals(problem.algebra)
    return (
        algebra.rows.at(algebra.formulas.values(design.values))[rows].tolist() if rows.size else []
    )


def changed_row(problem: Problem, probes: list[tuple[Design, list[float]]]) -> str | None:
    """Name a row whose values are not those that ``external_levels`` gave."""
    if not (sample := probes[:: 1 + len(probes) // _SAMPLES]):
        return None
    rows = _with_externals(problem.algebra)
    if any(len(levels) != len(rows) for _, levels in sample):
        raise ValueError("it is damaged (external_rows has the wrong size)")
    now = np.array([external_levels(problem, design) for design, _ in sample])
    then = np.array([levels for _, levels in sample])
    allowed = _SAME_VALUE * (1 + np.nan_to_num(np.abs(then)).max(axis=0))
    changed = rows[(np.abs(now - then) > allowed).any(axis=0)]
    return next((f"'{problem.algebra.rows.names[i]}' has another value" for i in changed), None)


def changed_callback(ours: dict[str, list[float]], stored: dict[str, list[float]]) -> str | None:
    """Name a row or an objective whose values at the probes are not the stored ones."""
    for name in sorted(ours.keys() & stored.keys()):
        now, then = np.array(ours[name]), np.array(stored[name])
        if now.shape != then.shape:
            return name
        usual = np.median(np.abs(np.nan_to_num(then)))
        if not np.allclose(now, then, _SAME_VALUE, _SAME_VALUE * usual, equal_nan=True):
            return name
    return None


def _with_externals(algebra: Algebra) -> Indices:
    formulas, rows = algebra.formulas, algebra.rows
    if algebra.traits.operators.keys().isdisjoint(("Python callbacks", "external functions")):
        return np.empty(0, dtype=int)
    calls = 1.0 * formulas.calls_externals()
    return np.flatnonzero((abs(rows.matrix) @ calls > 0) & ~rows.is_equality)
