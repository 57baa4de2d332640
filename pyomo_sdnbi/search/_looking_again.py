"""Search beyond the anchors and inside the gaps, with what has been learnt, before converging."""

from __future__ import annotations

import dataclasses

from ..messages import Kind, Scalarisation, Task
from ._engine import Steps
from ._known_front import KnownFront

#: The generations of a survey: while all starts agree, once they differ, and at most. Each survey
#: that corrects the front doubles those of the next.
_BRIEF, _LONG, _LONGEST = 25, 100, 800
#: Surveys that may correct the front before the search gives up on settling.
_MOST_CORRECTIONS = 12
#: Points of the front that a survey starts from.
_SEEDS = 100


class SecondLook:
    """Its state is in ``counters``, which a checkpoint keeps."""

    def __init__(self, known: KnownFront, counters: dict[str, float]) -> None:
        self._known, self._counters = known, counters
        self._settings, self._starts = known.settings, known.starts

    def _count(self, name: str) -> int:
        return int(self._counters.get(name, 0))

    @property
    def is_unsettled(self) -> bool:
        """Whether better points kept turning up to the last."""
        return self._count("corrections") >= _MOST_CORRECTIONS

    def note_progress(self) -> None:
        self._counters["quiet looks"] = 0

    def first(self) -> Steps[None]:
        """Give the anchors something to start from."""
        if self._settings.uses_evolution and not self._count("surveys"):
            yield from self._survey(_BRIEF)

    def is_due(self, is_final: bool) -> bool:
        """``is_final`` says that the search would otherwise converge now."""
        if self.is_unsettled or self._settings.is_convex:
            return False
        if not is_final:
            is_early = self._settings.uses_evolution and self._count("surveys") < 2
            return is_early and self._starts.is_multimodal
        is_worth_starts = self._starts.is_multimodal and self._starts.is_adaptive
        if not (self._settings.uses_evolution or is_worth_starts):
            return False
        return self._count("quiet looks") < (2 if self._count("corrections") else 1)

    def look(self, is_final: bool) -> Steps[None]:
        if self._settings.uses_evolution:
            length = _LONG << self._count("corrections") if self._starts.is_multimodal else _BRIEF
            yield from self._survey(min(length, _LONGEST))
        else:
            yield from self._start_again()
        if self._known.strongest_contradiction() is not None:
            self._counters["corrections"] = self._count("corrections") + 1
            self._starts.is_multimodal = True
            self.note_progress()
        elif is_final:
            self._counters["quiet looks"] = self._count("quiet looks") + 1

    def _survey(self, generations: int) -> Steps[None]:
        number, count = self._count("surveys"), self._settings.objectives
        self._counters["surveys"] = number + 1
        points = self._known.points
        known = [*points[:: 1 + len(points) // _SEEDS], *points[-1:], *self._starts.candidates]
        yield Task(
            Kind.EVOLUTION,
            Scalarisation((0.0,) * count, (1.0,) * count, 0.0),
            tuple(point.design for point in known),
            earlier_searches=number,
            generations=generations,
        )

    def _start_again(self) -> Steps[None]:
        """Without cheap evaluations, new global starts must do, and the other end's design."""
        for task in self._known.doubts():
            points = self._known.points
            others = tuple(point.design for point in points[1:-1][:: 1 + len(points) // 3])
            samples = self._starts.thorough()
            outcome = yield dataclasses.replace(
                task, starts=others, samples=samples, needs_tangent=False
            )
            self._known.keep_candidates(outcome.solutions)
