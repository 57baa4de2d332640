"""The order of any search: the anchors, then one open part per iteration, each with repairs."""

from __future__ import annotations

import contextlib
import dataclasses
import math
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Iterable
from typing import ClassVar

import numpy as np

from ...messages import Kind, Outcome, Solution, Status, Task, Vector
from . import _tolerances as tolerances
from ._acceptance import accept, follow_candidate
from ._anchor_corrections import AnchorCorrections
from ._anchors import Anchors
from ._coarse import CoarseSearch
from ._engine import Engine, Steps, Visit
from ._final_front import final_findings
from ._findings import Findings, LocalReason, Stretch, Totals
from ._global_searches import GlobalSearches
from ._incumbents import Incumbents
from ._known_front import KnownFront
from ._pacing import Pacing
from ._retries import Unsolved, is_usable
from ._stored import SearchState, StoredSolution, Units

#: Most repairs in one iteration, and in the last. Any left over are made in the next.
_REPAIRS, _LAST_REPAIRS = 12, 200
_FROM_OWN_START = (Kind.AUDIT, Kind.SECOND_STAGE, Kind.EVOLUTION, Kind.COARSE)
#: The error that the coarse search reaches before exact solves resume, and the least that it seeks.
_COARSE_ERROR, _LEAST_COARSE_ERROR = 0.03, 1e-3


class Search(Engine, ABC):
    """A search for a front. A subclass picks the next part of the front, and solves for it."""

    #: The message of a run that has nothing left open.
    verdict = "The front has converged."
    #: What an iteration after the anchors is called.
    part: ClassVar[str]
    #: The class of its stored state.
    state_type: ClassVar[type[SearchState]]
    #: Whether it tests its points itself, so that it can resume from points that may be beaten.
    tests_points: ClassVar[bool] = False

    def __init__(self, known: KnownFront) -> None:
        super().__init__(known.settings.max_iterations, known.changes)
        self.settings, self.starts, self._known = known.settings, known.starts, known
        #: Counts that a checkpoint keeps. Each has one owner, here or in a method.
        self._counters: dict[str, float] = {}
        self.anchors = Anchors(known)
        self._corrections = AnchorCorrections(self.anchors, known, self._counters)
        self._incumbents = Incumbents(known.settings.objectives)
        self._pacing = Pacing(known, self._incumbents, self._counters)
        self._coarse = CoarseSearch(known, self._incumbents)
        self.global_searches = GlobalSearches(known, self._pacing, self._counters)
        #: Incumbents that have been made candidates, because they beat a point.
        self._promoted: set[Solution] = set()
        self._parts_under_way, self._tolerance = 0, known.settings.tolerance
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
        """Open and close parts, by the number of points wanted and by the user's optimality gap."""
        tolerance = self.settings.tolerance
        if self.lacks_points:
            tolerance = -1.0
        elif tolerance and self.settings.relative_gap:
            tolerance = max(tolerance, min(self.gap_shares))
        if tolerance != self._tolerance:
            self._tolerance = tolerance
            self._known.use_tolerance(tolerance)

    @property
    def lacks_points(self) -> bool:
        """Whether fewer points are found or under way than the user has asked for."""
        return len(self._known.points) + self._parts_under_way < (self.settings.points or 0)

    @property
    def gap_shares(self) -> list[float]:
        """Per objective, the user's relative optimality gap as a share of its range."""
        known, settings = self._known, self.settings
        ends = enumerate(map(known.best_in, range(settings.objectives)))
        sizes = [abs(end.z[i] + settings.shifts[i]) if end else 0.0 for i, end in ends]
        return [
            settings.relative_gap * size / span
            for size, span in zip(sizes, known.scale, strict=True)
        ]

    @property
    def allowed_error(self) -> float:
        """The largest error with which the run may be called converged."""
        settings = self.settings
        if settings.tolerance:
            return max(settings.tolerance, *self.gap_shares)
        finest = tolerances.ROOM * tolerances.DISCRETE_RESOLUTION
        finest = settings.resolution * (finest if settings.is_discrete else tolerances.UNSPLIT)
        return max(finest, *self.gap_shares)

    @property
    def is_slow(self) -> bool:
        """Whether solves have outlasted their time slices, so that a coarse search has begun."""
        return self._pacing.is_slow

    @property
    def has_met_limit(self) -> bool:
        return self._known.has_met_limit

    @property
    def coarse_totals(self) -> Totals:
        return Totals(len(self._incumbents.designs), self.totals.gaps, self._coarse.error)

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
    def has_failed(self) -> bool:
        """Whether the subsolver has failed somewhere, on a model that may well have a front."""
        verdicts = {failure.status for failure in self.anchors.failures.values()}
        return verdicts <= {Status.FAILED} and self._is_unresolved

    @property
    def _is_unresolved(self) -> bool:
        return bool(self._findings().failures)

    @property
    def _is_behind(self) -> bool:
        """Whether a resumed search owes repairs that no iteration of its own would come to."""
        if not (self._is_resumed and self.anchors.are_known):
            return False
        if self._corrections.next_steps() is not None:
            return True
        return (self.is_idle and not self._probes and not self._is_open) and (
            self._is_retry_due
            or self._known.strongest_contradiction() is not None
            or self.global_searches.is_due(is_final=True)
        )

    @property
    def local_reason(self) -> LocalReason | None:
        """Why the front may be local. Slow solves are left open only within the tolerance."""
        return None if self.is_slow and self.settings.is_global else self._known.local_reason

    def coarse_visit(self) -> Visit | None:
        if not self.is_slow or not self._postponed:
            return None
        least = max(self.settings.precision, _LEAST_COARSE_ERROR)
        spacing = 10 * least if self.settings.tolerance == math.inf else _COARSE_ERROR
        steps = self._coarse.next_steps(least if self._pacing.is_pausing else max(least, spacing))
        return None if steps is None else Visit("coarse", steps)

    def may_resume(self, has_other_work: bool) -> bool:
        return not (self._coarse.is_busy or (has_other_work and self._pacing.is_pausing))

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
        self._parts_under_way += steps is not None
        return None if steps is None else Visit(self.part, self._with_repairs(steps))

    def complete(self, task: Task) -> Task:
        is_open = task.starts and task.kind not in _FROM_OWN_START
        best = self._known.best_candidate(task.scalarisation) if is_open else None
        designs = () if best is None or best.design in task.starts else (best.design,)
        candidates = tuple(dict.fromkeys(task.candidates * (not task.attempt) + designs))
        task = dataclasses.replace(task, anchors=self.anchors.designs, candidates=candidates)
        return self._pacing.paced(task)

    def tell(self, task: Task, outcome: Outcome) -> None:
        self.keep(outcome.feasible)
        self._known.keep_candidates(outcome.candidates)
        self._known.note_solve(task, outcome)
        self._pacing.note(task, outcome)
        if self._pacing.must_repeat(task, outcome):
            self.postpone(task)
        else:
            super().tell(task, outcome)

    def keep(self, feasible: Iterable[Solution]) -> None:
        """Keep checked designs, so that no stop and no failure loses them."""
        self._incumbents.keep(feasible)

    def note_earlier(self, task: Task, outcome: Outcome) -> None:
        """Take over the designs and the bound of a solve from the run that this one resumes."""
        self.keep(outcome.feasible)
        if task.kind is Kind.COARSE:
            self._known.note_solve(task, outcome)

    def add_probes(self, tasks: Iterable[Task]) -> None:
        """Queue subproblems that are to be solved for their points alone."""
        self._probes += tasks

    def restart_from(self, feasible: Solution) -> None:
        """Try the failed anchors again, now that a feasible design is known."""
        self.anchors.forget_failures()
        self.keep([feasible])
        self._known.keep_candidates([feasible])

    def warm_start(self, feasible: list[Solution], infeasible: list[Solution]) -> None:
        """Begin with the designs of another run, none of which counts as a point."""
        self.keep(feasible)
        if not (self.settings.is_linear or self.settings.can_stop_early):  # those take incumbents
            self._known.keep_candidates(feasible)
        self.anchors.start_near(feasible, infeasible)

    def finish(self, inherited: Iterable[Solution] = (), fills_in: bool = False) -> Findings:
        """End the search and report it. An incumbent takes the place of any point that it beats.

        With ``fills_in``, incumbents also stand in wherever the front has not converged.
        """
        known, anchors = self._known, self.anchors
        for point in inherited:
            if known.covering(point.z) is None:
                known.add(point)

        def stands_in(z: Vector) -> bool:
            if known.beats_a_point(z):
                return self._beats_a_point(z)
            return fills_in and known.fills_in(z)

        among = self._incumbents.efficient() if fills_in else self._incumbents.designs
        stand_ins = self._incumbents_that(stands_in, among)
        for candidate in known.candidates:
            known.evict_dominated_by(candidate.z)
        unresolved = tuple(self._corrections.unresolved_objectives)
        self._corrections.add_dropped_optima()
        dwarfed = tuple(self._corrections.dwarfed_objectives)
        found = final_findings(known, self._findings, stand_ins)
        found = dataclasses.replace(found, dwarfed_objectives=dwarfed)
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
        held = {point.design for point in (*self._known.points, *self._known.candidates)}
        others = (design for design in self._incumbents.designs if design.design not in held)
        return self.state_type(
            **self._known.captured(units),
            **self.anchors.captured(units),
            **self.starts.captured(),
            counters=self._counters,
            has_untested_points=self.tests_points,
            unreached=[StoredSolution.of(point, units) for point in self._unreached],
            is_retry_due=self._is_retry_due,
            incumbents=[StoredSolution.of(design, units) for design in others],
            seconds=self._pacing.seconds,
        )

    def restore(self, state: SearchState, units: Units) -> None:
        """Bring a new search to a stored state."""
        self._known.restore(state, units)
        self.anchors.restore(state, units)
        self.starts.restore(state)
        self._counters.update(state.counters)
        self._pacing.resume(state.seconds)
        self.keep([*self._known.points, *self._known.candidates])
        self.keep(design.restored(units) for design in state.incumbents)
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

    def _unpromoted(self) -> list[Solution]:
        """The incumbents that beat a point, and that no repair has started from."""
        designs = self._incumbents_that(self._beats_a_point, self._incumbents.designs)
        return [design for design in designs if design not in self._promoted]

    def _beats_a_point(self, z: Vector) -> bool:
        """On a curved row, a solver's tolerance can buy much in one objective, but not in all."""
        margin = 0.0 if self.settings.is_linear else self.settings.resolution
        return self._known.beats_a_point(tuple(z + margin * np.array(self._known.scale)))

    def _has_failed_at(self, z: Vector) -> bool:
        """Whether a solve has failed from a candidate that is the same, but for the resolution."""
        near = self.settings.resolution * np.array(self._known.scale)
        return any((np.abs(np.subtract(z, other.z)) <= near).all() for other in self._unreached)

    def _incumbents_that(
        self, test: Callable[[Vector], bool], among: list[Solution]
    ) -> list[Solution]:
        """The incumbents that pass a test and are no points, checked again in today's scaling."""
        held = {point.design for point in self._known.points}
        chosen = [design for design in among if design.design not in held and test(design.z)]
        return chosen and self.settings.still_feasible(chosen, self.anchors.designs)

    def _retry_unreached(self) -> Steps[None]:
        for point in self._unreached if self._is_retry_due else ():
            if self._known.covering(point.z) is None:
                yield from self._follow(point)
        self._is_retry_due = False

    def _with_repairs(self, steps: Steps[None]) -> Steps[None]:
        yield from steps
        self._parts_under_way -= 1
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
                if self._has_failed_at(candidate.z):
                    self._known.retire(candidate, None)
                    continue
                self.global_searches.note_progress()
                yield from self._follow(candidate)
            elif count < _LAST_REPAIRS // 2 and (correction := self._corrections.next_steps()):
                yield from correction
            elif is_final and (better := self._unpromoted()):
                self._promoted.update(better)
                self._known.keep_candidates(better)
            elif self.global_searches.is_due(is_final):
                yield from self.global_searches.run(is_final)
            elif is_final and (steps := self._known.last_steps()):
                yield from steps
            else:
                break
        self._is_repairing = False
