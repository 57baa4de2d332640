"""Bring a new search to where a stored one was, as far as that can be trusted for this run.

A search is a function of its outcomes. So it is told the stored solves in their order, and if it
asks for just those, it is in the very state that the stored one had. With other options, or in
another release, it may not. It then takes over the stored ledger: the points, regions and designs.
"""

from __future__ import annotations

import dataclasses
import itertools
import math
import operator
from collections import deque
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from ..messages import Effort, Solution, Task
from ..modeling import Problem
from ..results import Iteration, check_vectors
from ..search import (
    Anchor,
    Change,
    Closure,
    EndTangent,
    Entry,
    FrontSearch,
    IterationSteps,
    Ledger,
    Met,
    Region,
    Solve,
    Tally,
    Units,
)
from ..subsolvers import Budget
from ._journal import Completed, Conditions, Journal, Line, Stored
from ._stored_designs import changed_row, objections

_NewSearch = Callable[[], tuple[FrontSearch, Journal]]


class Resumed(NamedTuple):
    search: FrontSearch
    history: list[Iteration]
    #: Tasks that it has handed out, and iterations that it has finished beyond the history.
    asked: list[Task]
    unrecorded: list[IterationSteps]


class Resumption:
    def __init__(self, stored: Stored, conditions: Conditions, problem: Problem) -> None:
        self._stored, self._now, self._problem = stored, conditions, problem
        self._completed = [line for line in stored.lines if isinstance(line, Completed)]
        self._solves = [line for line in stored.lines if isinstance(line, Solve)]
        self._is_final = bool(self._completed) and self._completed[-1].is_final
        self._checked: set[tuple[object, ...]] = set()
        #: Whether the stored claims were dropped, and only the designs kept.
        self.begins_again = False

    def resumed(self, new_search: _NewSearch, budget: Budget) -> Resumed:
        """Raises ``ValueError`` if the file is of another run, or is damaged."""
        stored, (search, journal) = self._stored, new_search()
        if self._now.is_certifying and not stored.conditions.is_global:
            raise ValueError("it was made with a local subsolver, so it cannot be certified")
        old = self._ledger_like(search.ledger)
        if not stored.is_outdated:
            self._require_same_model([*old.points, *(a.optimum for a in old.anchors.values())])
            if (fault := changed_row(self._problem, stored.probes)) is not None:
                raise ValueError(f"it is of another model (at a stored design, {fault})")
        self.begins_again = self._is_too_weak(old)
        may_replay = stored.conditions == self._now and all(solve.asked for solve in self._solves)
        may_replay &= not (self.begins_again or any(s.outcome.is_fatal for s in self._solves))
        resumed = self._replayed(search, journal) if may_replay else None
        if resumed is None or (self._is_final and search.has_failed):
            resumed = self._adopted(*new_search(), old)
        self._require_same_model(resumed.search.ledger.points)
        since = itertools.takewhile(
            lambda line: not isinstance(line, Completed), reversed(stored.lines)
        )
        effort = sum((line.outcome.effort for line in since if isinstance(line, Solve)), Effort())
        for last in self._completed[-1:]:
            budget.resume(last.effort, last.record.seconds)
        budget.spend(effort)
        return resumed

    def _ledger_like(self, new: Ledger) -> Ledger:
        """The stored ledger, which no view follows."""
        old, count = Ledger(new.options, new.facts, new.measures), new.options.objectives
        check_vectors([self._stored.lines, list(self._stored.inherited)], count)
        for line in self._stored.lines:
            if not _is_sound(line, count):
                raise ValueError(
                    f"it is damaged (at a line of the kind '{type(line).__name__.lower()}')"
                )
            if isinstance(line, Solve) and not line.asked:  # of version 3 or older: take its bound
                old.record(Task(line.kind, line.scalarisation), line.outcome, [])
            elif not isinstance(line, Completed):
                old.append(line)
        return old

    def _require_same_model(self, solutions: Iterable[Solution]) -> None:
        new = [one for one in solutions if (one.z, one.design) not in self._checked]
        self._checked.update((one.z, one.design) for one in new)
        for fault in filter(None, objections(self._problem, new)):
            raise ValueError(f"it is of another model (at a stored design, {fault})")

    def _is_too_weak(self, old: Ledger) -> bool:
        """Whether the stored claims and points rest on weaker solves than this run is to make."""
        stored, then, now = self._stored, self._stored.conditions, self._now
        is_untested = then.has_untested_points and not now.has_untested_points
        if stored.is_outdated or stored.is_misread or is_untested:
            return True
        if now.is_global and not then.is_global:
            return not old.facts.is_convex
        had_wider_gaps = any(map(operator.lt, now.user_gaps, then.user_gaps))
        if had_wider_gaps or (self._is_final and old.tally.has_met_limit):
            return True
        if not now.is_certifying:
            return False
        apexes = [region.apex for region in old.claims if region.weights is None]
        beyond_proofs = old.proofs().farthest(np.array(apexes), old.points.scale) if apexes else 0.0
        is_loose = beyond_proofs > 2 * old.options.widest_abs_gap and not then.is_certifying
        return is_loose or old.tally.is_left_open

    def _replayed(self, search: FrontSearch, journal: Journal) -> Resumed | None:
        """Tell a search the stored solves. ``None`` if it asks for others."""
        lines = self._stored.lines
        first = next((i for i, line in enumerate(lines) if isinstance(line, Solve)), len(lines))
        resumed = self._begun(search, journal, lines[:first], [])
        to_come = deque(line for line in lines[first:] if isinstance(line, Completed))

        def note_finished() -> bool:
            for iteration in (iterations := search.take_finished()):
                if to_come:
                    journal.add(search.ledger.tally)
                    journal.add(done := to_come.popleft())
                    resumed.history.append(done.record)
                else:
                    resumed.unrecorded.append(iteration)
            return bool(iterations)

        for line in lines[first:]:
            if isinstance(line, Met) and line.is_given:
                search.ledger.append(line)
            elif isinstance(line, Solve):
                for idle in line.asked:
                    resumed.asked.extend(filter(None, [search.ask(idle)]))
                    note_finished()
                if (task := next(filter(line.answers, resumed.asked), None)) is None:
                    return None
                resumed.asked.remove(task)
                search.tell(task, line.outcome)
                note_finished()
        while to_come:  # iterations that needed no solve
            resumed.asked.extend(filter(None, [search.ask()]))
            if not note_finished():
                return None
        return resumed

    def _adopted(self, search: FrontSearch, journal: Journal, old: Ledger) -> Resumed:
        """Give a search the stored ledger, less its failures, so that those are tried again."""
        if self.begins_again:
            return self._begun(search, journal, [*self._completed, *self._designs_of(old)], [])
        then, entries = self._stored.conditions, list[Entry]()
        old.tally.is_searched &= then.starts == self._now.starts
        for entry in old.entries():
            if not isinstance(entry, Closure) or entry.part == "lost design":
                entries.append(entry)
            elif entry.reason:
                search.earlier_failures.append(entry)
            elif entry.part != "design" and self._now.resolution >= then.resolution:
                entries.append(entry)
        if self._stored.inherited:
            self._require_same_model(self._stored.inherited)
            entries += [
                Met(list(self._stored.inherited), True),
                dataclasses.replace(old.tally, has_begun_again=True),
            ]
        resumed = self._begun(search, journal, [*self._completed, *entries], self._solves)
        self._require_same_model(solve.outcome.solutions[0] for solve in search.inherited)
        for _ in range(len(search.inherited)):
            resumed.asked.extend(filter(None, [search.ask() if search.inherited else None]))
            resumed.unrecorded.extend(search.take_finished())
        return resumed

    def _designs_of(self, old: Ledger) -> list[Entry]:
        """What is left of a ledger for a search that begins again. Its points become candidates."""
        points = [*old.points, *self._stored.inherited]
        better = [design for design in old.designs if old.is_promising(design.z)]
        others = [] if self._stored.is_outdated or self._is_final else self._feasible(better)
        return [Met(self._feasible(points), True), Met(others), Tally(has_begun_again=True)]

    def _feasible(self, designs: list[Solution]) -> list[Solution]:
        pairs = zip(designs, objections(self._problem, designs), strict=True)
        return [design for design, fault in pairs if not fault]

    def _begun(
        self, search: FrontSearch, journal: Journal, lines: list[Line], solves: list[Solve]
    ) -> Resumed:
        completed = [line for line in lines if isinstance(line, Completed)]
        for line in completed:
            journal.add(dataclasses.replace(line, is_final=False))
        counted = sum(line.record.kind != "coarse" for line in completed)
        search.adopt((line for line in lines if not isinstance(line, Completed)), solves, counted)
        return Resumed(search, [line.record for line in completed], [], [])


def _is_sound(line: Line, count: int) -> bool:
    """Whether a line's numbers are of the sort that a run can have written."""
    solutions: Iterable[Solution] = ()
    match line:
        case Solve(outcome=outcome):
            solutions = outcome.feasible
        case Met(solutions) | Change(solutions):
            pass
        case Anchor(axis, point, scale, optimum, optimum_scale, first):
            solutions = point, optimum, first
            are_units = all(0 < unit < math.inf for unit in scale + optimum_scale)
            if not (are_units and 0 <= axis < count):
                return False
        case EndTangent(_, tangent):
            return tangent is None or min(tangent) > 0
        case Units(units):
            return all(0 < unit < math.inf for unit in units)
        case Region(apex, weights, level):
            return not np.isnan([*apex, level]).any() and (weights is None or _are_weights(weights))
        case Closure(part, place):
            return len(place) == (2 if part in ("facet", "stretch", "box") else 1)
        case Tally():
            return all(0 <= number < 1e9 for number in vars(line).values())
    return all(
        np.isfinite([*one.z, *one.noise]).all()
        and (one.tangent is None or _are_weights(one.tangent))
        for one in solutions
    )


def _are_weights(numbers: tuple[float, ...]) -> bool:
    return min(numbers) >= 0 and 0 < sum(numbers) < math.inf
