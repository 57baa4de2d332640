"""The course of any search: the anchors, then one open part per iteration, each with repairs."""

from __future__ import annotations

import contextlib
import dataclasses
import math
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Iterable
from typing import ClassVar

from ..messages import Kind, Outcome, Solution, Status, Task
from ._anchors import Anchors
from ._engine import Engine, Steps, Visit
from ._findings import Findings, Standing, Stretch
from ._known_front import KnownFront
from ._looking_again import SecondLook
from ._retries import Unsolved, is_usable

#: Most corrections in one iteration. Any left over are made in the next.
_REPAIRS = 12
#: The same for the last iteration.
_LAST_REPAIRS = 200


class Search(Engine, ABC):
    #: What it means that nothing is left open.
    verdict: ClassVar[str] = "The front has converged."
    #: What an iteration after the anchors is called.
    part: ClassVar[str]

    def __init__(self, known: KnownFront) -> None:
        super().__init__(known.settings.max_iterations, known.changes)
        self.settings, self.starts = known.settings, known.starts
        self._known = known
        #: Whatever else a method must remember when it is resumed.
        self.counters: dict[str, float] = {}
        self.anchors = Anchors(known, self.counters)
        self.second_look = SecondLook(known, self.counters)
        #: Subproblems that are solved for their points alone, each as an iteration.
        self.probes: deque[Task] = deque()
        self._anchors_begun: set[int] = set()
        self._is_repairing = self._has_repaired = False

    @property
    @abstractmethod
    def standing(self) -> Standing: ...

    @property
    @abstractmethod
    def waiting(self) -> int:
        """About how many more iterations are known to be needed."""

    @abstractmethod
    def _next_part(self, idle: int) -> Steps[None] | None:
        """The visit of the part that is most in need of one, unless all must wait."""

    @abstractmethod
    def _accept(self, task: Task, outcome: Outcome) -> Steps[Solution | None]:
        """Enter what a solve found. Returns its point if that is new."""

    @abstractmethod
    def _follow(self, candidate: Solution) -> Steps[None]:
        """Replace a feasible point that contradicts the front by a Pareto point as good."""

    @abstractmethod
    def _findings(self) -> Findings: ...

    @property
    def is_confirmed(self) -> bool:
        """Whether no point that was resumed from a checkpoint has yet to be checked."""
        return True

    @property
    def has_converged(self) -> bool:
        """Whether nothing is left to visit. Some parts may have failed."""
        is_anchored = len(self.anchors.solved) == self.settings.objectives
        is_checked = self.is_confirmed and not self._inherits_doubts
        return self.is_idle and is_anchored and is_checked and not self._is_open

    @property
    def _inherits_doubts(self) -> bool:
        """Whether the anchors come from a checkpoint, and need solves that its run did not make."""
        return not self._has_repaired and self.anchors.correction() is not None

    @property
    def _is_open(self) -> bool:
        return self._known.is_open

    @property
    def may_be_local(self) -> bool:
        """Whether there is evidence of several optima, and no proof that the best were found."""
        if self.settings.is_global:
            return self._known.is_left_open
        return self.starts.is_multimodal and not self.settings.is_convex

    def next_visit(self, idle: int) -> Visit | None:
        anchors = self.anchors
        if any(
            failure.is_fatal or failure.status != Status.FAILED
            for failure in anchors.failures.values()
        ):
            return None
        taken = {*self._anchors_begun, *anchors.retrying, *anchors.solved, *anchors.failures}
        for axis in range(self.settings.objectives):
            if axis not in taken:
                self._anchors_begun.add(axis)
                return Visit("anchor", self._visit_anchor(axis))
        if not anchors.are_known or (self._anchors_begun and not anchors.are_nearly_final):
            return None
        if self._inherits_doubts:
            return Visit("anchor", self._repair())
        steps = self._visit_probe(self.probes.popleft()) if self.probes else self._next_part(idle)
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

    def restart_from(self, feasible: Solution) -> None:
        """Try the failed anchors again, now that a feasible design is known."""
        self.anchors.failures.clear()
        self._known.keep_candidates([feasible])

    def finish(self, incumbents: Iterable[Solution] = ()) -> Findings:
        """What is known to be dominated is left out, should the run end before its repair."""
        for incumbent in incumbents:
            if self._known.known(incumbent.z) is None:
                self._known.add(incumbent)
        for candidate in self.starts.candidates:
            self._known.evict_dominated_by(candidate.z)
        unresolved = self.anchors.unresolved_objectives
        self.anchors.restore_optima()
        dwarfed = tuple(self.anchors.dwarfed_objectives)
        found = dataclasses.replace(self._findings(), dwarfed_objectives=dwarfed)
        for axis, reason in sorted(self.anchors.imprecise.items()):
            z = self.anchors.optima[axis].point.z
            found.failures.append((Stretch(z, z), reason, axis))
        if unresolved:
            return dataclasses.replace(
                found, error=math.inf, error_bound=None, unresolved_objectives=tuple(unresolved)
            )
        return found

    def _visit_anchor(self, axis: int) -> Steps[None]:
        yield from self.second_look.first()
        had_start = bool(self._known.points)
        yield from self.anchors.find(axis)
        if axis in self.anchors.solved or not had_start:  # another may have been solved meanwhile
            yield from self.anchors.find_from_another()
        if self.anchors.are_known:
            yield from self._repair()
        self._anchors_begun.discard(axis)

    def _visit_probe(self, task: Task) -> Steps[None]:
        """If it fails, the part that it was aimed at is still open."""
        outcome = yield task
        if is_usable(task, outcome, self._known.points):
            with contextlib.suppress(Unsolved):
                yield from self._accept(task, outcome)

    def _with_repairs(self, steps: Steps[None]) -> Steps[None]:
        yield from steps
        yield from self._repair()

    def _repair(self) -> Steps[None]:
        """Mend what local solves got wrong, and look again if the search would end here."""
        if self._is_repairing:  # in another iteration, which will come to this too
            return
        self._is_repairing = self._has_repaired = True
        for count in range(_LAST_REPAIRS):
            is_final = self.is_idle and not self.probes and not self._is_open
            if not self.anchors.are_known or (count >= _REPAIRS and not is_final):
                break
            if (candidate := self._known.strongest_contradiction()) is not None:
                self.second_look.note_progress()
                yield from self._follow(candidate)
            elif count < _LAST_REPAIRS // 2 and (correction := self.anchors.correction()):
                yield from correction
            elif self.second_look.is_due(is_final):
                yield from self.second_look.look(is_final)
            else:
                break
        self._is_repairing = False
