"""The optimum of each objective alone. Each search says how it breaks the ties."""

from __future__ import annotations

import dataclasses
from abc import ABC, abstractmethod

from ..messages import Design, Outcome, Scalarisation, Solution, Status, Subproblem, Vector
from ._engine import Steps
from ._known_front import KnownFront
from ._retries import Unsolved


class AnchorSearch(ABC):
    def __init__(self, known: KnownFront) -> None:
        self._known, self._settings = known, known.settings
        #: Per objective, the point that was solved for as its anchor and the scale then in use.
        self.solved: dict[int, tuple[Solution, Vector]] = {}
        #: Per objective, why it has no anchor.
        self.failures: dict[int, Outcome] = {}
        #: Objectives whose anchor failed, and is being tried from another.
        self.retrying: set[int] = set()
        self.is_scaling_checked = False

    @property
    def are_known(self) -> bool:
        return len(self.solved) == self._settings.objectives and not self.failures

    @property
    def are_nearly_final(self) -> bool:
        """Whether the rest of the search need not wait while they are refined."""
        return False

    @property
    @abstractmethod
    def designs(self) -> tuple[Design, ...]:
        """Those that show how large the model's variables are."""

    @abstractmethod
    def doubtful(self) -> int | None:
        """An objective whose anchor has been beaten, or was solved for at the wrong scale."""

    @abstractmethod
    def refine(self, axis: int) -> Steps[None]:
        """Solve for an anchor again, from the end of the front and at its scale."""

    @abstractmethod
    def _first_stage(self, axis: int, scale: Vector) -> Scalarisation: ...

    @abstractmethod
    def _find(
        self, axis: int, starts: tuple[Design | None, ...], scale: Vector, thorough: bool
    ) -> Steps[None]:
        """Minimise one objective, then the others among its minimisers. Raises ``Unsolved``."""

    def find(self, axis: int) -> Steps[None]:
        """Search for an anchor from the model's own values and from global starts."""
        starts = (None, *(point.design for point in self._known.points[:2]))
        scale = self._settings.scale_guess
        yield from self._attempt(axis, self._find(axis, starts, scale, thorough=True))
        failure = self.failures.get(axis)
        if failure and failure.status == Status.INFEASIBLE and self._known.starts.is_adaptive:
            first, samples = self._first_stage(axis, scale), self._known.starts.desperate()
            outcome = yield Subproblem("anchor", first, samples=samples, needs_tangent=False)
            if feasible := (*outcome.solutions, *outcome.candidates):
                del self.failures[axis]
                yield from self._attempt(axis, self._find(axis, (feasible[0].design,), scale, True))

    def find_from_another(self) -> Steps[None]:
        """Try again for the anchors that failed, if by now there is one to start from."""
        if not self.solved:
            return
        _, scale = next(reversed(self.solved.values()))
        for axis, failure in list(self.failures.items()):
            is_hopeful = failure.status == Status.FAILED and not failure.is_fatal
            is_untaken = self.failures.get(axis) is failure and axis not in self.solved
            if is_hopeful and is_untaken and self._known.points:
                del self.failures[axis]
                self.retrying.add(axis)
                starts = (self._known.points[-1].design,)
                yield from self._attempt(axis, self._find(axis, starts, scale, thorough=False))
                self.retrying.discard(axis)

    def _attempt(self, axis: int, steps: Steps[None]) -> Steps[None]:
        try:
            yield from steps
        except Unsolved as failure:
            outcome = failure.outcome
            if outcome.status == Status.INFEASIBLE and (
                self._known.points or self._known.starts.candidates
            ):
                outcome = dataclasses.replace(outcome, status=Status.FAILED)
            self.failures.setdefault(axis, outcome)
