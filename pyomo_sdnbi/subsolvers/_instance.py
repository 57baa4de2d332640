"""One scalarised clone: starts go in, checked points and tangents come out."""

from __future__ import annotations

import math
from typing import Any
from weakref import WeakKeyDictionary

from pyomo.core import Objective, TransformationFactory

from ..modeling._feasibility import evaluate, first_sos_violation, first_violation
from ..modeling._formulation import Formulation
from ..modeling._rewriting import with_numbers
from ..modeling._transformations import Reusable
from ..modeling._variables import read, write
from ..search._messages import Design, Scalarisation, Solution, Vector
from ._equations import Equations
from ._multipliers import Multipliers


class Instance:
    """With ``is_reusable``, it can be aimed at one scalarisation after another."""

    def __init__(
        self,
        formulation: Formulation,
        scalarisation: Scalarisation,
        equations: Equations | None = None,
        is_reusable: bool = False,
    ) -> None:
        self._formulation, self._space = formulation, formulation.space
        self._equations = equations
        self.scalarisation = s = scalarisation
        numbers: dict[str, Any] = {"origin": s.origin, "scale": s.scale}
        if is_reusable:
            transformation, numbers = Reusable(s.is_on_ray), {}
        elif s.direction is not None:
            transformation = TransformationFactory("moo.nbi" if s.is_on_ray else "moo.mnbi")
            numbers.update(direction=s.direction)
        else:
            transformation = TransformationFactory("moo.weighted_sum")
            numbers.update(weights=s.weights, limits=self._limits())
        self.model = transformation.create_using(
            formulation.model, objectives=formulation.handles.objectives, **numbers
        )
        self._handles = formulation.handles_of(self.model)
        #: In the order of a design's values.
        self.variables = self._handles.variables
        self._block = next(self.model.component_data_objects(Objective, active=True)).parent_block()
        rows = self._block.component("ray") or self._block.component("cut") or {}
        self._rows = dict(rows.items())
        self._multipliers = Multipliers(self.model, self._handles, formulation.scale_guess)
        self._weights = s.weights
        self._goal = None
        #: The objectives of the designs that were solved here, which Pyomo is slow to evaluate.
        self._known: WeakKeyDictionary[Design, Vector] = WeakKeyDictionary()
        if is_reusable:
            self.aim(s)
        elif formulation.traits.is_linear:
            # Pyomo's matrix interfaces would keep a formula for each coefficient with a Param.
            self._goal = self._block.objective.expr
            for row in self._rows.values():
                row.set_value(with_numbers(row.expr))

    def _limits(self) -> list[float]:
        """A constant objective is within any limit that it was given."""
        pairs = zip(self.scalarisation.limits, self._formulation.is_constant, strict=True)
        return [math.inf if is_constant else limit for limit, is_constant in pairs]

    def aim(self, scalarisation: Scalarisation) -> None:
        self.scalarisation = s = scalarisation
        block, targets = self._block, self._limits() if s.direction is None else s.origin
        for i, target in enumerate(targets):
            block.origin[i + 1], block.scale[i + 1] = s.origin[i], s.scale[i]
            block.gate[i + 1] = is_limited = float(target < math.inf)
            block.target[i + 1] = target if is_limited else s.origin[i]
            block.rate[i + 1] = 0.0 if s.direction is None else -s.direction[i] / s.scale[i]
        block.t.bounds = (0.0, 0.0) if s.direction is None else (None, None)
        block.t.set_value(0.0)
        self.set_weights(s.weights)

    def drop_idle_rows(self) -> None:
        """Spatial branch and bound would labour over a nonlinear row that is multiplied by 0."""
        for i, gate in (self._block.component("gate") or {}).items():
            (self._rows[i].activate if gate.value else self._rows[i].deactivate)()

    def set_weights(self, weights: Vector) -> None:
        self._weights = weights
        if self._block.component("weight") is not None:
            self._block.weight.store_values({1: weights[0], 2: weights[1]})
        if self._goal is not None:
            self._block.objective.set_value(with_numbers(self._goal))

    def start_from(self, design: Design) -> None:
        write(self.variables, self._space.project(design.values))
        if self.scalarisation.direction is not None:
            merit = self.scalarisation.merit(self._known.get(design) or self.objectives())
            self._block.t.set_value(-merit if math.isfinite(merit) else 0.0)

    def objectives(self) -> Vector:
        objectives = self._handles.objectives
        return evaluate(objectives[1].expr), evaluate(objectives[2].expr)

    def tidy(self) -> str | None:
        """Round off the solver's tolerances on bounds and integers, if that is all there is."""
        variables = self.variables
        values = read(variables)
        if (violation := self._space.first_violation(values)) is not None:
            return violation
        write(variables, self._space.project(values))
        for variable, constraint, coefficient in self._handles.definitions:
            residual = evaluate(constraint.body) - constraint.ub
            variable.set_value(variable.value - residual / coefficient, skip_validation=True)
        return None

    def solution(self) -> Solution:
        tangent = self._tangent()
        design = Design(read(self.variables), self._multipliers.pack(tangent))
        self._known[design] = z = self.objectives()
        return Solution(z, design, tangent)

    def solution_at(self, design: Design) -> Solution:
        """A design as it stands, with no solve and so no tangent."""
        self.start_from(design)
        return Solution(self.objectives(), design)

    def violation(self, design: Design) -> str | None:
        """What is wrong with a design as a solution of this subproblem, if anything."""
        self.start_from(design)
        constraints = self._handles.constraints
        if self._equations is not None:
            constraints = [constraints[i] for i in self._equations.suspects(design.values)]
        s, z = self.scalarisation, self._known.get(design)
        # The start's t is one that satisfies mNBI's rows.
        rows = () if z is not None and s.admits(z) and not s.is_on_ray else self._rows.values()
        has_sos = "SOS constraints" in self._formulation.traits.operators
        return (
            self._space.first_violation(design.values)
            or first_violation([*rows, *constraints])
            or (first_sos_violation(self.model) if has_sos else None)
        )

    def can_warm_start(self, start: Design) -> bool:
        s = self.scalarisation
        return start.multipliers is not None and s.direction is not None and not s.is_on_ray

    def exchange_multipliers(self, for_rows: bool, for_bounds: bool, start: Design | None) -> None:
        """Ask for multipliers from the next solve, and hand it those of ``start``."""
        self._multipliers.ask(for_rows, for_bounds)
        if start is not None and start.multipliers is not None:
            self._multipliers.offer(start.multipliers, self.scalarisation, self._rows)

    def _tangent(self) -> Vector | None:
        """The weights of the objectives in the Lagrangian: the paper's equation (6)."""
        s, dual, rows = self.scalarisation, self.model.component("dual"), self._rows
        if dual is None or s.is_on_ray:
            return None
        mu = [abs(dual.get(rows[i], 0.0)) if i in rows else 0.0 for i in (1, 2)]
        if s.direction is None:
            mu = [m if limit < math.inf else 0.0 for m, limit in zip(mu, s.limits, strict=True)]
        if s.direction is not None:
            # Stationarity in t. A presolve can spoil multipliers, and this shows it.
            total = sum(-mu[i] * s.direction[i] / s.scale[i] for i in (0, 1))
            if not abs(total - 1) < 1e-2:
                return None
        elif rows and not dual:
            return None
        w1, w2 = ((self._weights[i] + mu[i]) / s.scale[i] for i in (0, 1))
        return (w1, w2) if math.isfinite(w1 + w2) and w1 + w2 > 0 else None
