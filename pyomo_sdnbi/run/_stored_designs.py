"""Check the designs of a checkpoint on the model, and carry them over from an older layout."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator, Sequence

import numpy as np

from ..messages import Solution
from ..modeling import Fingerprint, Indices, Problem, scaled, violation
from ..search import StoredSolution, Units

#: Times the feasibility tolerance. The design may have been accepted under another scaling.
_LENIENCY = 30
#: A share of the summed sizes of an objective's terms, by which its stored value may be off.
_SAME_VALUE = 1e-5
#: About how many points the external functions are evaluated at for each snapshot.
_SAMPLES = 16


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


def external_rows(
    problem: Problem, points: list[StoredSolution], units: Units
) -> list[list[float]]:
    """The values at some points of the inequalities with external functions, to detect edits."""
    algebra, rows = problem.algebra, _with_externals(problem)
    sample = points[:: 1 + len(points) // _SAMPLES] if rows.size else []
    nodes = (algebra.formulas.values(point.restored(units).design.values) for point in sample)
    return [algebra.rows.at(values)[rows].tolist() for values in nodes]


def changed_row(
    problem: Problem, points: list[StoredSolution], units: Units, stored: list[list[float]]
) -> str | None:
    """Name a row whose values are not those that ``external_rows`` gave."""
    if not stored:
        return None
    now, then = np.array(external_rows(problem, points, units)), np.array(stored)
    if now.shape != then.shape:
        raise ValueError("it is damaged (external_rows has the wrong size)")
    allowed = _SAME_VALUE * (1 + np.nan_to_num(np.abs(then)).max(axis=0))
    changed = _with_externals(problem)[(np.abs(now - then) > allowed).any(axis=0)]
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


def _with_externals(problem: Problem) -> Indices:
    formulas, rows = problem.algebra.formulas, problem.algebra.rows
    calls = [False] * formulas.variables
    for step in formulas.steps:
        calls.append(step.call is not None or any(calls[i] for i in step.operands))
    return np.flatnonzero((abs(rows.matrix) @ np.array(calls, float) > 0) & ~rows.is_equality)


def rearranged(
    solution: StoredSolution, theirs: Fingerprint, ours: Fingerprint, problem: Problem
) -> StoredSolution:
    """The design in this model's layout. A variable that it lacks takes its initial value."""
    stored, values = np.frombuffer(solution.values, "<f8"), problem.original.space.initial
    named = {
        name: value / factor
        for (name, (*_, factor)), value in zip(theirs["variable"].items(), stored, strict=False)
    }
    numbers = [
        named.get(name, initial) * factor
        for (name, (*_, factor)), initial in zip(ours["variable"].items(), values, strict=True)
    ]
    return dataclasses.replace(
        solution, values=np.array(numbers, "<f8").tobytes(), multipliers=None
    )
