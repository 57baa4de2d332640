"""The order of any search: the anchors, then one open part per iteration, each with repairs."""

from __future__ import annotations

import contextlib
import dataclasses
import math
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Iterable
from typing import ClassVar

from ...messages import Kind, Outcome, Solution, Status, Task
from ._acceptance import accept, follow_candidate
from ._anchors import Anchors
from ._engine import Engine, Steps, Visit
from ._findings import Findings, Stretch, Totals
from ._global_searches import GlobalSearches
from ._known_front import KnownFront
from ._retries import Unsolved, is_usable
from ._stored import SearchState, StoredSolution, Units

#: Most repairs in one iteration, and in the last. Any left over are made in the next.
_REPAIRS, _LAST_REPAIRS = 12, 200


class Search(Engine, ABC):
    """A search for a front. A subclass picks the next part of the front, and solves for it."""

    #: The message of a run that has nothing left open.
    verdict: ClassVar[str] = "The front has converged."
    #: What an iteration after the anchors is called.
    part: ClassVar[str]
    #: The class of its stored state.
    state_type: ClassVar[type[SearchState]]

    def __init__(self, known: KnownFront) -> None:
        super().__init__(known.settings.max_iterations, known.changes)
        self.settings, self.starts, self._known = known.settings, known.starts, known
        #: Counts that a checkpoint keeps. Each has one owner, here or in a method.
        self._counters: dict[str, float] = {}
        self.anchors = Anchors(known, self._counters)
        self.global_searches = GlobalSearches(known, self._counters)
        #: Subproblems that are solved for their points alone, each as an iteration.
        self._probes: deque[Task] = deque()
        #: Candidates that were followed, and that no point is as good as yet.
        self._unreached: list[Solution] = []
        self._anchors_begun: set[int] = set()
        self._is_repairing = self._is_resumed = self._is_retry_due = False

    @property
    @abstractmethod
    def totals(self) -> Totals: ...

    @property
    @abstractmethod
    def waiting(self) -> int:
        """About how many more iterations are known to be needed."""

    @abstractmethod
    def _next_part(self, idle: int) -> Steps[None] | None:
        """The iteration for the part that needs one most, or ``None`` if all must wait."""

    @abstractmethod
    def _findings(self) -> Findings: ...

    @property
    def _is_open(self) -> bool:
        return self._known.is_open

    def _reopen(self) -> None:
        """Open further parts, in a method that wants more points once none is open."""

    @property
    def has_converged(self) -> bool:
        """Whether nothing is left to solve. Some parts may have failed."""
        is_anchored = len(self.anchors.solved) == self.settings.objectives
        return self.is_idle and is_anchored and not (self._is_open or self._is_behind)

    @property
    def has_ended(self) -> bool:
        """Whether the search stopped by itself, rather than at its iteration limit."""
        solved, failures = self.anchors.solved, self.anchors.failures
        is_stuck = bool(failures) and len({*solved, *failures}) == self.settings.objectives
        return self.has_converged or is_stuck or not self.is_out_of_iterations

    @property
    def _is_behind(self) -> bool:
        """Whether a resumed search owes repairs that no iteration of its own would come to."""
        if not (self._is_resumed and self.anchors.are_known):
            return False
        if self.anchors.correction() is not None:
            return True
        return (self.is_idle and not self._probes and not self._is_open) and (
            self._is_retry_due
            or self._known.strongest_contradiction() is not None
            or self.global_searches.is_due(is_final=True)
        )

    @property
    def may_be_local(self) -> bool:
        """Whether there is evidence of several optima, and no proof that the best were found."""
        if self.settings.is_global:
            return self._known.is_left_open
        return self.starts.is_multimodal and not self.settings.is_convex

    def next_visit(self, idle: int) -> Visit | None:
        anchors = self.anchors
        if any(f.is_fatal or f.status != Status.FAILED for f in anchors.failures.values()):
            return None
        taken = {*self._anchors_begun, *anchors.retrying, *anchors.solved, *anchors.failures}
        for axis in range(self.settings.objectives):
            if axis not in taken:
                self._anchors_begun.add(axis)
                return Visit("anchor", self._visit_anchor(axis))
        if not anchors.are_known or (self._anchors_begun and not anchors.are_nearly_final):
            return None
        steps: Steps[None] | None
        if self._is_behind:
            steps, self._is_resumed = self._retry_unreached(), False
        elif self._probes:
            steps = self._visit_probe(self._probes.popleft())
        else:
            self._reopen()
            steps = self._next_part(idle)
        return None if steps is None else Visit(self.part, self._with_repairs(steps))

    def complete(self, task: Task) -> Task:
        is_open = task.starts and task.kind not in (Kind.AUDIT, Kind.SECOND_STAGE, Kind.EVOLUTION)
        best = self._known.best_candidate(task.scalarisation) if is_open else None
        designs = () if best is None or best.design in task.starts else (best.design,)
        candidates = task.candidates + designs if task.attempt == 0 else designs
        return dataclasses.replace(task, anchors=self.anchors.designs, candidates=candidates)

    def tell(self, task: Task, outcome: Outcome) -> None:
        self._known.keep_candidates(outcome.candidates)
        super().tell(task, outcome)

    def add_probes(self, tasks: Iterable[Task]) -> None:
        """Queue subproblems that are to be solved for their points alone."""
        self._probes += tasks

    def restart_from(self, feasible: Solution) -> None:
        """Try the failed anchors again, now that a feasible design is known."""
        self.anchors.forget_failures()
        self._known.keep_candidates([feasible])

    def finish(self, incumbents: Iterable[Solution] = ()) -> Findings:
        """End the search and report it, without the points that a candidate dominates."""
        known, anchors = self._known, self.anchors
        for incumbent in incumbents:
            if known.covering(incumbent.z) is None:
                known.add(incumbent)
        for candidate in known.candidates:
            known.evict_dominated_by(candidate.z)
        unresolved = tuple(anchors.unresolved_objectives)
        anchors.add_dropped_optima()
        dwarfed = tuple(anchors.dwarfed_objectives)
        found = dataclasses.replace(self._findings(), dwarfed_objectives=dwarfed)
        for axis, reason in sorted(anchors.imprecise.items()):
            z = anchors.optima[axis].point.z
            found.failures.append((Stretch(z, z), reason, axis))
        if not unresolved:
            return found
        return dataclasses.replace(
            found, error=math.inf, error_bound=None, unresolved_objectives=unresolved
        )

    def capture(self, units: Units) -> SearchState:
        """The search between two iterations, as plain data for a checkpoint."""
        return self.state_type(
            **self._known.captured(units),
            **self.anchors.captured(units),
            **self.starts.captured(),
            counters=self._counters,
            unreached=[StoredSolution.of(point, units) for point in self._unreached],
            is_retry_due=self._is_retry_due,
        )

    def restore(self, state: SearchState, units: Units) -> None:
        """Bring a new search to a stored state."""
        self._known.restore(state, units)
        self.anchors.restore(state, units)
        self.starts.restore(state)
        self._counters.update(state.counters)
        self._unreached = [point.restored(units) for point in state.unreached]
        self._is_resumed, self._is_retry_due = True, state.is_retry_due
        self._reopen()

    def _accept(self, task: Task, outcome: Outcome) -> Steps[Solution | None]:
        return accept(self._known, task, outcome)

    def _visit_anchor(self, axis: int) -> Steps[None]:
        yield from self.global_searches.first()
        had_start = bool(self._known.points)
        yield from self.anchors.find(axis)
        if axis in self.anchors.solved or not had_start:  # another may have been solved meanwhile
            yield from self.anchors.find_from_another()
        if self.anchors.are_known:
            yield from self._repair()
        self._anchors_begun.discard(axis)

    def _visit_probe(self, task: Task) -> Steps[None]:
        """Solve a probe once. If that fails, the part that it was aimed at simply stays open."""
        outcome = yield task
        if is_usable(task, outcome, self._known.points):
            with contextlib.suppress(Unsolved):
                yield from self._accept(task, outcome)

    def _follow(self, candidate: Solution) -> Steps[None]:
        yield from follow_candidate(self._known, candidate)
        followed = dict.fromkeys([*self._unreached, candidate])
        self._unreached = [point for point in followed if self._known.covering(point.z) is None]

    def _retry_unreached(self) -> Steps[None]:
        for point in self._unreached if self._is_retry_due else ():
            if self._known.covering(point.z) is None:
                yield from self._follow(point)
        self._is_retry_due = False

    def _with_repairs(self, steps: Steps[None]) -> Steps[None]:
        yield from steps
        yield from self._repair()

    def _repair(self) -> Steps[None]:
        """Mend what local solves got wrong, and search globally if the run would end here."""
        if self._is_repairing:  # in another iteration, which will come to this too
            return
        self._is_repairing = True
        for count in range(_LAST_REPAIRS):
            if is_last := self.is_idle and not self._probes:
                self._reopen()
            is_final = is_last and not self._is_open
            if not self.anchors.are_known or (count >= _REPAIRS and not is_final):
                break
            if (candidate := self._known.strongest_contradiction()) is not None:
                self.global_searches.note_progress()
                yield from self._follow(candidate)
            elif count < _LAST_REPAIRS // 2 and (correction := self.anchors.correction()):
                yield from correction
            elif self.global_searches.is_due(is_final):
                yield from self.global_searches.run(is_final)
            else:
                break
        self._is_repairing = False
