"""The order of a search for a front: the anchors, then a method's parts, each with its repairs."""

from __future__ import annotations

import dataclasses
import math
from collections import deque
from collections.abc import Iterable

from ...messages import Hints, Kind, Outcome, Solution, Status, Task, Vector
from ..ledger import Closure, Entry, Findings, Met, Solve, Stretch, Totals, report
from ..methods import CoarseSearch, Method
from ..solves import Anchors, Steps
from ._engine import Engine, IterationSteps
from ._pacing import Pacing
from ._repairs import Repairs

#: The kinds of subproblem that get no candidate as a further start.
_FROM_OWN_START = (Kind.AUDIT, Kind.SECOND_STAGE, Kind.EVOLUTION, Kind.COARSE)
#: The kinds whose solutions are worth having even if no iteration has asked for them.
_STANDING_ALONE = (Kind.MNBI, Kind.SWEEP, Kind.FATHOM, Kind.WEIGHTED_SUM)
#: The error that the coarse search reaches before exact solves resume, and the least that it seeks.
_COARSE_ERROR, _LEAST_COARSE_ERROR = 0.03, 1e-3


class FrontSearch(Engine):
    def __init__(self, method: Method) -> None:
        super().__init__(ledger := method.ledger)
        self.method, self.view, self.anchors = method, method.view, Anchors(method.view)
        self._pacing, self._coarse = Pacing(ledger), CoarseSearch(ledger)
        self.repairs = Repairs(method, self.anchors)
        self._anchors_begun: set[int] = set()
        #: Solves of an earlier run whose solutions are yet to become points.
        self.inherited: deque[Solve] = deque()
        #: That run's failures, which stand until this one has tried them again.
        self.earlier_failures: list[Closure] = []

    # The next iteration

    def next_iteration(self, idle: int) -> IterationSteps | None:
        """The first iteration that one of the rules gives. Coarse ones are not counted."""
        if (iteration := self._span_coarsely()) is not None:
            return iteration
        is_postponed_due = self._postponed and self.may_resume() and not self._pacing.is_pausing
        if self.ledger.iterations_left <= 0 or is_postponed_due or self._is_hopeless:
            return None
        iteration = self._find_anchor()
        if iteration is None and self._may_split:
            iteration = self._take_inherited() or self._next_part(idle) or self._catch_up()
        self.ledger.iterations += iteration is not None
        return iteration

    def _span_coarsely(self) -> IterationSteps | None:
        """While exact solves are postponed, span the front with short ones."""
        if not self._postponed:
            return None
        options = self.ledger.options
        least = max(options.precision, _LEAST_COARSE_ERROR)
        spacing = 10 * least if options.tolerance == math.inf else _COARSE_ERROR
        steps = self._coarse.next_steps(least if self._pacing.is_pausing else max(least, spacing))
        return None if steps is None else IterationSteps("coarse", steps)

    def _find_anchor(self) -> IterationSteps | None:
        anchors = self.anchors
        taken = {*self._anchors_begun, *anchors.retrying, *anchors.solved, *anchors.failures}
        for axis in range(self.ledger.options.objectives):
            if axis not in taken:
                self._anchors_begun.add(axis)
                return IterationSteps("anchor", self._anchor_steps(axis))
        return None

    def _take_inherited(self) -> IterationSteps | None:
        while self.inherited:
            solve = self.inherited.popleft()
            if self.ledger.is_promising(solve.outcome.solutions[0].z):
                task = Task(solve.kind, solve.scalarisation)
                iteration = self._as_part(self.method.probe(task, solve.outcome))
                iteration.solved.append((task, solve.outcome))
                return iteration
        return None

    def _next_part(self, idle: int) -> IterationSteps | None:
        self.method.reopen()
        if (steps := self.method.next_part(idle)) is None:
            return None
        self.ledger.tally.is_searched = False
        return self._as_part(steps)

    def _catch_up(self) -> IterationSteps | None:
        """Make the repairs that a resumed search owes, and that no part of its own has come to."""
        return self._as_part(_nothing()) if self.is_idle and self.repairs.are_owed else None

    def _as_part(self, steps: Steps[None]) -> IterationSteps:
        def with_repairs() -> Steps[None]:
            yield from steps
            self.ledger.parts_under_way -= 1
            yield from self.repairs.make()

        self.ledger.parts_under_way += 1
        return IterationSteps(self.view.part, with_repairs())

    def _anchor_steps(self, axis: int) -> Steps[None]:
        yield from self.repairs.global_searches.first()
        had_start = len(self.ledger.points) > 0
        yield from self.anchors.find(axis)
        if axis in self.anchors.solved or not had_start:  # another may have been solved meanwhile
            yield from self.anchors.find_from_another()
        yield from self.repairs.make()
        self._anchors_begun.discard(axis)

    @property
    def _is_hopeless(self) -> bool:
        failures = self.anchors.failures.values()
        return any(failure.is_fatal or failure.status != Status.FAILED for failure in failures)

    @property
    def _may_split(self) -> bool:
        anchors = self.anchors
        return anchors.are_known and (not self._anchors_begun or anchors.are_nearly_final)

    # Handing out tasks

    def complete(self, task: Task) -> Task:
        designs, best = self.ledger.designs, []
        if task.starts and task.kind not in _FROM_OWN_START and designs.is_marked.any():
            best = designs.best_for(task.scalarisation, among=designs.is_marked)
        candidates = tuple(known.design for known in best if known.design not in task.starts)
        ends = tuple(end.design for end in self.anchors.ends)
        return self._pacing.paced(dataclasses.replace(task, hints=Hints(ends, candidates)))

    def must_repeat(self, task: Task, outcome: Outcome) -> bool:
        return self._pacing.must_repeat(task, outcome)

    def may_resume(self) -> bool:
        return not self._coarse.is_busy

    # Beginning with what is known

    def warm_start(self, feasible: list[Solution], infeasible: list[Solution]) -> None:
        """Begin with the designs of another run, none of which counts as a point."""
        facts = self.ledger.facts
        are_incumbents = facts.is_linear or facts.can_stop_early
        if feasible:
            self.ledger.append(Met(feasible, are_candidates=not are_incumbents, is_given=True))
        self.anchors.start_near(feasible, infeasible)

    def adopt(self, entries: Iterable[Entry], solves: Iterable[Solve], iterations: int) -> None:
        """Take over an earlier run's ledger, and the solves that it may not have come to use."""
        for entry in entries:
            self.ledger.append(entry)
        for point in self.ledger.points:
            self.ledger.refute(point.z)
        self.ledger.iterations = iterations
        if self.anchors.are_known:
            self.method.resume()
            own = (s for s in solves if s.kind in _STANDING_ALONE and not s.outcome.is_cut_off)
            self.inherited += (s for s in own if self._is_unused(s.outcome))
            self.repairs.owe()

    def _is_unused(self, outcome: Outcome) -> bool:
        ledger = self.ledger
        best = (found.z for found in outcome.solutions[:1])
        return any(ledger.is_promising(z) and ledger.designs.index(z) is not None for z in best)

    @property
    def seems_infeasible(self) -> bool:
        verdicts = {failure.status for failure in self.anchors.failures.values()}
        return Status.INFEASIBLE in verdicts and not len(self.ledger.points)

    def restart_from(self, feasible: list[Solution]) -> None:
        """Try the failed anchors again, now that a feasible design or more starts may help."""
        self.anchors.failures.clear()
        self.ledger.append(Met(feasible, are_candidates=True, is_given=True))

    # Where the search stands

    def totals(self, kind: str) -> Totals:
        if kind == "coarse":
            return Totals(len(self.ledger.designs), self.view.gap_count, self._coarse.error)
        count = len(self.ledger.points)
        if not (count and self.anchors.are_known):
            return Totals(count, 0, math.inf)
        return Totals(count, self.view.gap_count, self.view.error)

    @property
    def waiting(self) -> int:
        return self.method.waiting

    @property
    def is_over(self) -> bool:
        anchors = self.anchors
        is_decided = len({*anchors.solved, *anchors.failures}) == self.ledger.options.objectives
        if not self.is_idle or not (is_decided or self._is_hopeless):
            return False
        if anchors.failures:
            return True
        self.method.reopen()
        return not (self.method.is_open or self.inherited or self.repairs.are_owed)

    @property
    def has_failed(self) -> bool:
        """Whether the subsolver has failed somewhere, on a model that may well have a front."""
        if self.anchors.failures:
            return all(f.status == Status.FAILED for f in self.anchors.failures.values())
        return bool(self.anchors.imprecise or self.view.failures() or self.view.unreached())

    def finish(self, fills_in: bool = False) -> Findings:
        """End the search and report it. A known design takes the place of any point that it beats.

        With ``fills_in``, known designs are also reported wherever the front has not converged.
        """
        view, designs, corrections = self.view, self.ledger.designs, self.repairs.corrections

        def is_reported(z: Vector) -> bool:
            if view.points.beaten_by(z).any() and view.is_promising(z):
                return self.repairs.clearly_beats_a_point(z)
            return fills_in and view.is_filled_in_by(z)

        for failure in () if self.is_over else self.earlier_failures:
            self.ledger.append(failure)
        among = designs.efficient() if fills_in else designs.designs
        if self.ledger.tally.has_begun_again:  # the earlier points come first, ties or not
            among = list(dict.fromkeys([*self.ledger.candidates, *among]))
        incumbents = self.repairs.designs_that(is_reported, among)
        for candidate in self.ledger.candidates:
            view.evict_beaten_by(candidate.z)
        unresolved = corrections.unresolved_objectives
        corrections.add_dropped_optima()
        dwarfed = corrections.dwarfed_objectives
        found = report(view, self.anchors.failures, incumbents)
        for axis, reason in sorted(self.anchors.imprecise.items()):
            z = self.anchors.solved[axis].optimum.z
            found.failures.append((Stretch(z, z), reason, axis))
        if unresolved:
            found = dataclasses.replace(found, error=math.inf, error_bound=None)
        return dataclasses.replace(
            found, unresolved_objectives=unresolved, dwarfed_objectives=dwarfed
        )


def _nothing() -> Steps[None]:
    yield from ()
