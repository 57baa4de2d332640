"""Give each subproblem a clone, of the private copy in the scaling that suits it."""

from __future__ import annotations

import numpy as np

from ...messages import Task
from ...modeling import Array, Problem, Scaling
from ..interfaces import Subsolver
from ._instance import Instance
from ._scaled_model import ScaledModel

#: Scalings whose private copies are kept.
_SCALINGS_KEPT = 3


class Clones:
    def __init__(self, problem: Problem, seed: int, subsolver: Subsolver) -> None:
        self._has_relative_gap, algebra = subsolver.relative_gap > 0, problem.algebra
        # A global solver misreads a model that only a function's domain bounds. A local one keeps
        # within the domains by itself, if it starts there and its optimum is not on their edge.
        start = algebra.space.initial
        self._with_domains = bool(algebra.domains) and (
            subsolver.is_global or not np.isfinite(algebra.formulas.values(start)).all()
        )
        self._problem, self._seed = problem, seed
        self._scaled: dict[tuple[bytes, bool], ScaledModel] = {}
        #: The anchors that were last seen, and the private copy in the scaling that they call for.
        self._usual: tuple[list[Array], ScaledModel] = ([], self.model(problem.scaler.first))

    def model(self, scaling: Scaling, is_retry: bool = False) -> ScaledModel:
        with_domains = self._with_domains or (is_retry and bool(self._problem.algebra.domains))
        key = scaling.key, with_domains
        scaled = self._scaled.pop(key, None) or ScaledModel.of(
            self._problem, scaling, self._seed, with_domains
        )
        self._scaled = dict([*self._scaled.items(), (key, scaled)][-_SCALINGS_KEPT:])
        return scaled

    def usual(self, task: Task) -> ScaledModel:
        """The private copy in the scaling that the task's anchors call for."""
        scaler, anchors = self._problem.scaler, [design.values for design in task.hints.anchors]
        last = self._usual[0]
        pairs = zip(anchors, last, strict=False)
        if len(anchors) != len(last) or not all(a is b or (a == b).all() for a, b in pairs):
            self._usual = anchors, self.model(scaler.usual(anchors))
        return self._usual[1]

    def instance(self, task: Task, is_strict: bool) -> Instance:
        """The clone for a task. A strict one is solved in another scaling than it is checked in."""
        scaled = usual = self.usual(task)
        if is_strict:
            designs = [d.values for d in task.hints.anchors or task.starts if d is not None]
            scaled = self.model(self._problem.scaler.strict(designs), is_retry=True)
        elif task.attempt:
            scaled = self.model(self._problem.scaler.usual(self._usual[0]), is_retry=True)
        return Instance(scaled, task.scalarisation, usual, self._has_relative_gap, task.excluded)
