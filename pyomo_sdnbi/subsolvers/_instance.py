"""One scalarised clone: starts go in, checked points and tangents come out."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterator
from typing import Any

from pyomo.core import Objective, Reals, Suffix, TransformationFactory

from ..modeling import _transformations  # noqa: F401  (registers them)
from ..modeling._feasibility import evaluate, first_violation
from ..modeling._formulation import Formulation
from ..modeling._variables import read, write
from ..search._messages import Design, Scalarisation, Vector


class Instance:
    def __init__(self, formulation: Formulation, scalarisation: Scalarisation) -> None:
        self._space = formulation.space
        self.scalarisation = s = scalarisation
        numbers: dict[str, Any]
        if s.direction is not None:
            name, numbers = "moo.mnbi", {"direction": s.direction}
        else:
            limits = [None if formulation.is_constant[i] else s.limits[i] for i in (0, 1)]
            name, numbers = "moo.weighted_sum", {"weights": s.weights, "limits": limits}
        self.model = TransformationFactory(name).create_using(
            formulation.model,
            objectives=formulation.handles.objectives,
            origin=s.origin,
            scale=s.scale,
            **numbers,
        )
        self._handles = formulation.handles_of(self.model)
        self._block = next(self.model.component_data_objects(Objective, active=True)).parent_block()
        self._weights = s.weights

    def set_weights(self, weights: Vector) -> None:
        self._weights = weights
        if self.scalarisation.direction is None:
            self._block.weight.store_values({1: weights[0], 2: weights[1]})

    def start_from(self, design: Design) -> None:
        write(self._handles.variables, self._space.project(design.values))
        if self.scalarisation.direction is not None:
            merit = self.scalarisation.merit(self.objectives())
            self._block.t.set_value(-merit if math.isfinite(merit) else 0.0)

    def objectives(self) -> Vector:
        objectives = self._handles.objectives
        return evaluate(objectives[1].expr), evaluate(objectives[2].expr)

    def tidy(self) -> str | None:
        """Round off the solver's tolerances on bounds and integers, if that is all there is."""
        variables = self._handles.variables
        values = read(variables)
        if (violation := self._space.first_violation(values)) is not None:
            return violation
        write(variables, self._space.project(values))
        for variable, constraint, coefficient in self._handles.definitions:
            residual = evaluate(constraint.body) - constraint.ub
            variable.set_value(variable.value - residual / coefficient, skip_validation=True)
        return None

    def design(self) -> Design:
        return Design(read(self._handles.variables))

    def violation(self, design: Design) -> str | None:
        """What is wrong with a design as a solution of this subproblem, if anything."""
        self.start_from(design)
        if not all(map(math.isfinite, self.objectives())):
            return "an objective cannot be evaluated"
        return self._space.first_violation(design.values) or first_violation(self.model)

    def ask_for_multipliers(self, wanted: bool) -> None:
        """Some interfaces raise when a Suffix asks for what they cannot give."""
        if not wanted:
            self.model.del_component("dual")
        elif self.model.component("dual") is None:
            self.model.dual = Suffix(direction=Suffix.IMPORT)
        else:
            self.model.dual.clear()

    def tangent(self) -> Vector | None:
        """The weights of the objectives in the Lagrangian: the paper's equation (6)."""
        s, dual = self.scalarisation, self.model.component("dual")
        if dual is None:
            return None
        rows = self._block.component("cut" if s.direction is None else "ray") or {}
        mu = [abs(dual.get(rows[i], 0.0)) if i in rows else 0.0 for i in (1, 2)]
        if s.direction is not None:
            # Stationarity in t. A presolve can spoil multipliers, and this shows it.
            total = sum(-mu[i] * s.direction[i] / s.scale[i] for i in (0, 1))
            if not abs(total - 1) < 1e-2:
                return None
        elif rows and not dual:
            return None
        w1, w2 = ((self._weights[i] + mu[i]) / s.scale[i] for i in (0, 1))
        return (w1, w2) if math.isfinite(w1 + w2) and w1 + w2 > 0 else None

    @contextlib.contextmanager
    def held_beyond(self, column: int, number: float) -> Iterator[None]:
        """Keep one variable at least as far from zero as ``number``."""
        variable = self._handles.variables[column]
        before = variable.lower, variable.upper
        variable.bounds = (number, None) if number > 0 else (None, number)
        try:
            yield
        finally:
            variable.bounds = before

    @contextlib.contextmanager
    def integers_fixed(self) -> Iterator[None]:
        domains = [(v, v.domain) for v in self._handles.variables if v.is_integer()]
        for variable, _ in domains:
            variable.fix()
            variable.domain = Reals  # or the solver would still see a MIP, and give no duals
        try:
            yield
        finally:
            for variable, domain in domains:
                variable.unfix()
                variable.domain = domain
