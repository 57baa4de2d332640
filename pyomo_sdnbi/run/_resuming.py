"""Decide how far a checkpoint can be trusted for this run, and restore the search that far."""

from __future__ import annotations

import dataclasses
import operator
from typing import Any, NamedTuple

import numpy as np

from ..messages import Kind, Solution, Task
from ..modeling import (
    HUGE_EXPONENTIAL,
    POWER_OF_ZERO,
    Formulation,
    difference,
    own_parts,
    without_digests,
)
from ..results import check_vectors
from ..search import Search, Settings, StoredSolution, Units
from ._checkpoint_format import Header, Snapshot, StoredSolve, read_contents, read_header
from ._stored_designs import changed_callback, changed_row, objections, rearranged

#: The kinds of subproblem whose solutions are worth having even if no iteration asks for them.
_STANDING_ALONE = (Kind.MNBI, Kind.SWEEP, Kind.FATHOM, Kind.WEIGHTED_SUM)
#: The first versions with digests, and in which a global solver got every function faithfully.
_WITH_DIGESTS, _FAITHFUL = 3, 4


class Resumed(NamedTuple):
    snapshot: Snapshot[Any]
    #: The stored solves that the search may ask for again.
    solves: list[StoredSolve]
    #: Points that stand in for the front until the search has found it again.
    inherited: list[Solution]
    #: Whether the stored bounds and gaps were dropped, and only the designs kept.
    has_restarted: bool = False


def resume(
    text: str, ours: Header, search: Search, model: Formulation, units: Units, gaps: list[float]
) -> Resumed:
    """Restore a search from a checkpoint's text. Raises ``ValueError`` if it is of another run.

    ``gaps`` are the optimality gaps that the user has set for this run's subsolver.
    """
    (header, text), settings, problem = read_header(text), search.settings, model.problem
    is_rewritten = _compare(ours, header, model)
    snapshot, solves = read_contents(text, search.state_type)
    if settings.certify and not snapshot.is_global:
        raise ValueError("it was made with a local subsolver, so it cannot be certified")
    check_vectors([snapshot, *solves], settings.objectives)
    state, is_old = snapshot.search, header.version < _WITH_DIGESTS
    found = [*state.points, *snapshot.inherited, *(s for one in solves for s in one.solutions)]
    found += [best.point for best in state.optima or ()]
    others = [*state.spares, *state.unreached, *state.incumbents]
    others += [s for one in solves for s in (*one.candidates, *one.met)]
    if is_rewritten:
        found = [rearranged(s, header.model, ours.model, problem) for s in found]
    elif not all(solution.fits(units) for solution in found + others):
        raise ValueError("it is damaged (a design has the wrong size)")
    if not all(np.isfinite([*solution.z, *solution.noise]).all() for solution in found + others):
        raise ValueError("it is damaged (a design has a value that is no number)")
    solutions = [solution.restored(units) for solution in found]
    faults = list(objections(problem, solutions))
    is_outdated = (
        is_rewritten
        or (is_old and bool(problem.reductions.substitution.replaced))
        or (not snapshot.is_scaled and _needs_scaling(model, solutions, units))
    )
    changed = changed_row(problem, state.points, units, snapshot.external_rows)
    if not is_outdated and (fault := next(filter(None, faults), changed)):
        raise ValueError(f"it is of another model (at a stored design, {fault})")
    search.count_earlier(sum(record.kind != "coarse" for record in snapshot.history))
    is_untested = state.has_untested_points and not search.tests_points
    is_misread = header.version < _FAITHFUL and snapshot.is_global and _was_misread(model)
    if is_outdated or is_untested or is_misread or _is_too_weak(snapshot, settings, gaps):
        pairs = zip(solutions, faults, strict=True)
        kept = [dataclasses.replace(one, sources=()) for one, fault in pairs if not fault]
        for solution in kept:
            search.restart_from(solution)
        search.keep([] if is_outdated else (design.restored(units) for design in others))
        return Resumed(snapshot, [], kept, has_restarted=True)
    if header.version < _FAITHFUL and settings.is_discrete:  # a cut may have missed its mark
        state.reopen_exhausted()
    if is_old:
        state.retry(_unreached(snapshot, model))
    inherited = solutions[len(state.points) :][: len(snapshot.inherited)]
    return Resumed(snapshot, _restore(search, snapshot, solves, units), inherited)


def _restore(
    search: Search, snapshot: Snapshot[Any], solves: list[StoredSolve], units: Units
) -> list[StoredSolve]:
    """Bring the search to the snapshot, and return the stored solves that still serve."""
    state, settings, ended = snapshot.search, search.settings, solves
    solves = [solve for solve in solves if solve.kind is not Kind.COARSE]
    if snapshot.is_final:
        state.reopen_failures()
        solves = [solve for solve in solves if solve.solutions]
    if settings.certify and not snapshot.is_certifying:
        solves = [solve for solve in solves if solve.is_closed(settings.widest_abs_gap)]
    if settings.resolution < snapshot.resolution:
        state.reopen_exhausted()
    search.add_probes(
        Task(solve.kind, solve.scalarisation.restored(), (None,), attempt=solve.attempt)
        for solve in solves
        if solve.is_parallel and solve.solutions and solve.kind in _STANDING_ALONE
    )
    try:
        search.restore(state, units)
        for solve in ended:
            task = Task(solve.kind, solve.scalarisation.restored())
            search.note_earlier(task, solve.outcome(units))
    except (ArithmeticError, AssertionError, LookupError, ValueError) as error:
        raise ValueError(f"it is damaged ({error!r})") from None
    return solves


def _compare(ours: Header, theirs: Header, model: Formulation) -> bool:
    """Refuse another model or method. Says whether an older release reformulated it otherwise."""
    here, there, is_rewritten = ours.model, theirs.model, False
    if theirs.version < _WITH_DIGESTS:
        here = without_digests(here)
        if difference(here, there) and (parts := own_parts(model, here, there)):
            (here, there), is_rewritten = parts, True
    if (reason := difference(here, there)) is not None:
        raise ValueError(f"it is of another model ({reason})")
    if (name := changed_callback(ours.callbacks, theirs.callbacks)) is not None:
        raise ValueError(f"it is of another model (a function in '{name}' has other values)")
    if theirs.method != ours.method:
        raise ValueError(f"it was made by {theirs.method}, not by {ours.method}")
    return is_rewritten


def _was_misread(model: Formulation) -> bool:
    """Whether the model has a function of which global solvers lost designs, up to version 3."""
    operators = model.reading.algebra.traits.operators
    return not operators.keys().isdisjoint(("tanh", POWER_OF_ZERO, HUGE_EXPONENTIAL))


def _is_too_weak(snapshot: Snapshot[Any], settings: Settings, gaps: list[float]) -> bool:
    """Whether the stored bounds and gaps rest on weaker solves than this run is to make."""
    if settings.is_global and not snapshot.is_global:
        return not settings.is_convex
    state = snapshot.search
    if snapshot.is_final and state.has_met_limit:
        return True
    return settings.certify and (
        state.is_left_open
        or any(map(operator.lt, gaps, snapshot.user_gaps))
        or (not snapshot.is_certifying and state.beyond_proofs() > 2 * settings.widest_abs_gap)
    )


def _unreached(snapshot: Snapshot[Any], model: Formulation) -> list[StoredSolution]:
    """The candidates that no solve has reached, which versions 1 and 2 have only in the history.

    The history has no designs, so that of the nearest point serves as the start.
    """
    if not (points := snapshot.search.points):
        return []
    z, found = np.array([point.z for point in points]), []
    for subproblem in (s for record in snapshot.history for s in record.subproblems):
        if subproblem.kind is Kind.REPAIR:
            origin = model.from_user(np.array(subproblem.keywords["origin"]).tolist())
            behind = ((z - origin) / (np.ptp(z, axis=0) + 1e-300)).max(axis=1)
            if behind.min() > snapshot.resolution:
                found.append(dataclasses.replace(points[behind.argmin()], z=origin))
    return found


def _needs_scaling(model: Formulation, solutions: list[Solution], units: Units) -> bool:
    """Whether the model is now solved in other units than a run without scaling had used."""
    ordered, count = sorted(solutions, key=lambda s: s.z), len(units.variables)
    scaling = model.problem.scaler.usual([s.design.values for s in ordered[:1] + ordered[1:][-1:]])
    return bool(
        (scaling.nodes[:count] != units.variables).any() or (scaling.rows != units.rows).any()
    )
