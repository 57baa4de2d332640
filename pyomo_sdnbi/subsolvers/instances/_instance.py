"""One scalarised clone: starts go in, checked points and tangents come out."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np
from pyomo.core import Param, TransformationFactory
from pyomo.core.expr import replace_expressions

from ...messages import Design, Scalarisation, Solution, Vector
from ...modeling import (
    FEASIBILITY,
    Array,
    Expression,
    Reusable,
    SharedObjectives,
    added_block,
    allowance,
    bound_violation,
    handles_of,
    overwrite,
    power_of_two,
    read,
    violation,
)
from .. import _tolerances as tolerances
from ._multipliers import Multipliers
from ._scaled_model import ScaledModel


class Instance:
    """The clone of a private copy for one subproblem. Its designs are scaled ones.

    With ``is_reusable``, it can be aimed at one scalarisation after another. With ``shares``, it
    holds the private copy by reference. Designs are checked in the scaling of ``standard``, so
    that no retry can loosen the check. With ``has_user_values``, the merit that the solver sees is
    as large as the user's objectives are, so that a relative gap is relative to those.
    """

    def __init__(
        self,
        scaled: ScaledModel,
        scalarisation: Scalarisation,
        is_reusable: bool = False,
        shares: bool = False,
        standard: ScaledModel | None = None,
        has_user_values: bool = False,
    ) -> None:
        self.scaled, self._algebra, self.standard = scaled, scaled.algebra, standard or scaled
        self._problem, copy = scaled.problem, scaled.copy
        self._has_user_values = has_user_values
        s = self._pose(scalarisation)
        numbers: dict[str, object] = {"origin": s.origin, "scale": s.scale}
        if is_reusable:
            transformation, numbers = Reusable(s.is_on_ray), {}
        elif s.direction is not None:
            transformation = TransformationFactory("moo.nbi" if s.is_on_ray else "moo.mnbi")
            numbers.update(direction=s.direction)
            if any(s.augmentation):
                numbers.update(weights=s.augmentation)
        else:
            transformation = TransformationFactory("moo.weighted_sum")
            numbers.update(weights=s.weights, limits=self._limits())
        objectives = (SharedObjectives if shares else list)(handles_of(copy).objectives.values())
        self.model = transformation.create_using(copy, objectives=objectives, **numbers)
        self._handles = handles_of(self.model)
        #: In the order of a design's values.
        self.variables = self._handles.variables
        self._block = added_block(self.model)
        rows = self._block.component("ray") or self._block.component("cut") or {}
        self._rows = dict(rows.items())
        self._multipliers = Multipliers(self.model, self._handles, self._problem.scale_guess)
        self._weights = s.weights
        self._goal = None
        #: The objectives of the designs that were solved here.
        self._known: WeakKeyDictionary[Design, Vector] = WeakKeyDictionary()
        if is_reusable:
            self.aim(scalarisation)
        elif self._algebra.traits.is_linear:
            # Pyomo's matrix interfaces would keep a formula for each coefficient with a Param.
            self._goal = self._block.objective.expr
            for row in self._rows.values():
                row.set_value(self._with_numbers(row.expr))

    def _pose(self, scalarisation: Scalarisation) -> Scalarisation:
        """The problem as the solver gets it.

        An objective that is divided by its range has tiny coefficients if it has many terms, and
        a simplex method's absolute tolerance on reduced costs would take those for zero.
        """
        self.scalarisation, self.magnification = scalarisation, 1.0
        s = scalarisation
        if self._algebra.traits.is_linear and not self._problem.is_discrete:
            medians, largest = (np.array(self.scaled.typical_coefficients).T / s.scale)[
                :, [bool(s.direction or s.weights[i] or s.limits[i] < math.inf) for i in s.axes]
            ]
            if medians.min() < tolerances.FAINT:
                wanted = min(1 / medians.min(), tolerances.LOUDEST / largest.max())
                self.magnification = max(float(power_of_two(wanted)), 1.0)
        self._offset = self._size_of_objectives() if self._has_user_values else 0.0
        self.posed = (s.shifted(self._offset) if self._offset else s).magnified(self.magnification)
        return self.posed

    def _size_of_objectives(self) -> float:
        """The user's objective values at the subproblem's origin, in units of its merit."""
        s = self.scalarisation
        values = np.add(s.origin, self._problem.shifts)
        is_single = s.direction is None and np.count_nonzero(s.weights) == 1
        return s.change_in_merit(tuple((values if is_single else np.abs(values)).tolist()))

    def own_merit(self, posed: float | None) -> float | None:
        """Convert a merit or a bound from the problem as the solver gets it."""
        return None if posed is None else posed / self.magnification - self._offset

    def _with_numbers(self, expression: Expression) -> Expression:
        parameters = self._block.component_objects(Param)
        numbers = {id(p): p.value for item in parameters for p in item.sparse_values()}
        return replace_expressions(expression, numbers, descend_into_named_expressions=False)

    def _limits(self) -> list[float]:
        """The limits on the objectives, but none on a constant one."""
        pairs = zip(
            self.scalarisation.limits, np.diff(self._algebra.objectives.matrix.indptr), strict=True
        )
        return [limit if terms else math.inf for limit, terms in pairs]

    def aim(self, scalarisation: Scalarisation) -> None:
        s = self._pose(scalarisation)
        block, targets = self._block, self._limits() if s.direction is None else s.apex(0.0)
        for i, target in enumerate(targets):
            block.origin[i + 1], block.scale[i + 1] = s.origin[i], s.scale[i]
            block.gate[i + 1] = is_limited = float(target < math.inf)
            block.target[i + 1] = target if is_limited else s.origin[i]
            block.rate[i + 1] = -s.direction[i] / s.scale[i] if s.direction and is_limited else 0.0
        block.t.bounds = (0.0, 0.0) if s.direction is None else (None, None)
        block.t.set_value(0.0)
        self.set_weights(s.weights)

    def drop_idle_rows(self) -> None:
        """Deactivate the rows that are multiplied by 0, over which a global solver would labour."""
        for i, gate in (self._block.component("gate") or {}).items():
            (self._rows[i].activate if gate.value else self._rows[i].deactivate)()

    def set_weights(self, weights: Vector) -> None:
        self._weights = weights
        if self._block.component("weight") is not None:
            self._block.weight.store_values(dict(enumerate(weights, 1)))
        if self._goal is not None:
            self._block.objective.set_value(self._with_numbers(self._goal))

    def prepared(self, design: Design) -> Array:
        """A design's values, moved within their bounds, with the variables of kinks recomputed."""
        space = self._algebra.space
        values = space.project(design.values)
        if self._problem.kinks:
            values = space.project(self._problem.complete(values / space.factors) * space.factors)
        return values

    def start_from(self, design: Design) -> None:
        overwrite(self.variables, self.prepared(design))
        if self.scalarisation.direction is not None:
            merit = self.posed.merit(self._objectives(design))
            self._block.t.set_value(-merit if math.isfinite(merit) else 0.0)

    def _objectives(self, design: Design) -> Vector:
        if design not in self._known:
            self._known[design] = tuple(self._algebra.objectives_at(self.prepared(design)).tolist())
        return self._known[design]

    def solution(self) -> Solution | str:
        """What the solver has left in the model, or else which bound or domain that violates."""
        values = read(self.variables)
        if (outside := bound_violation(self._algebra.space, values)) is not None:
            return outside
        tangent = self._tangent()
        design = Design(self._tidied(values), self._multipliers.pack(tangent))
        return Solution(self._objectives(design), design, tangent)

    def _tidied(self, values: Array) -> Array:
        """Round off the solver's tolerances on bounds, on integers and on what those define."""
        values, rows = self._algebra.space.project(values), self._algebra.rows
        for wave in self._problem.definitions:
            nodes = self._algebra.formulas.values(values)
            for row, column in wave:
                positions, coefficients = rows.terms(row)
                if column not in positions or rows.lower[row] != rows.upper[row]:
                    continue  # fixing the integers has done away with it
                residual = coefficients @ nodes[positions] + rows.constants[row] - rows.upper[row]
                values[column] -= residual / coefficients[positions == column][0]
        factors = self._algebra.space.factors
        return self._problem.complete(values / factors) * factors

    def is_all(self, columns: list[int]) -> bool:
        """Whether no other variable is in use."""
        return not np.delete(self._algebra.is_used, columns).any()

    @property
    def is_indifferent(self) -> bool:
        """Whether every design has the same merit."""
        s, varies = self.scalarisation, np.diff(self._algebra.objectives.matrix.indptr) > 0
        is_in_play = np.not_equal(self._weights, 0) | np.isfinite(s.limits)
        return s.direction is None and not (varies & is_in_play).any()

    def solution_at(self, design: Design) -> Solution:
        """A design as it stands, with no solve and so no tangent."""
        return Solution(self._objectives(design), Design(self.prepared(design)))

    def may_admit(self, values: Array) -> bool:
        """Whether the objectives that depend on the integers alone are within their limits."""
        algebra, z = self._algebra, self._objectives(Design(values))
        is_open = abs(algebra.objectives.matrix) @ (1.0 * algebra.is_continuous) > 0
        return bool((is_open | (np.array(z) <= self.scalarisation.limits)).all())

    def violation(self, design: Design) -> str | None:
        """What is wrong with a design as a solution of this subproblem, if anything."""
        return self._violation(design, 1.0) or self._miss(design)

    def checked(self, designs: Iterable[Design], known: Sequence[Solution] = ()) -> list[Solution]:
        """The designs that are feasible in the model, and that no other or ``known`` one covers."""
        kept: list[Solution] = []
        for solution in sorted(map(self.solution_at, designs), key=lambda solution: solution.z):
            z, values = solution.z, solution.design.values
            if any(all(map(float.__le__, other.z, z)) for other in (*known, *kept)):
                continue
            if self._problem.definitions:
                solution = self.solution_at(Design(self._tidied(values)))
            if math.isfinite(sum(solution.z)) and self._violation(solution.design, 1.0) is None:
                kept.append(replace(solution, is_optimal=False))
        return kept

    def is_plainly_feasible(self, design: Design) -> bool:
        z = self._objectives(design)
        is_admitted = math.isfinite(sum(z)) and self.scalarisation.admits(z)
        return (
            is_admitted
            and self._violation(Design(self.prepared(design)), tolerances.PLAINLY_FEASIBLE) is None
        )

    def _violation(self, design: Design, share: float) -> str | None:
        standard = self.standard.algebra
        values = design.values * (standard.space.factors / self._algebra.space.factors)
        return violation(standard, values, share)

    def _miss(self, design: Design) -> str | None:
        """Name a limit on an objective that a design misses, or a row of NBI's ray."""
        algebra, s, z = self._algebra, self.scalarisation, self._objectives(design)
        targets = s.apex(s.merit(z)) if s.is_on_ray else self._limits()
        for i, target in enumerate(targets):
            excess = abs(z[i] - target) if s.is_on_ray else z[i] - target
            if excess > FEASIBILITY * s.scale[i]:
                nodes = algebra.formulas.values(design.values)
                if excess > allowance(algebra, *algebra.objectives.terms(i), nodes):
                    return f"the limit on '{algebra.objectives.names[i]}' is missed by {excess:.3g}"
        return None

    def can_warm_start(self, start: Design) -> bool:
        s = self.scalarisation
        return start.multipliers is not None and s.direction is not None and not s.is_on_ray

    def exchange_multipliers(self, for_rows: bool, for_bounds: bool, start: Design | None) -> None:
        """Ask for multipliers from the next solve, and hand it those of ``start``."""
        self._multipliers.ask(for_rows, for_bounds)
        if start is not None and start.multipliers is not None:
            self._multipliers.offer(start.multipliers, self.posed, self._rows)

    def _tangent(self) -> Vector | None:
        """The weights of the objectives in the Lagrangian: the paper's equation (6)."""
        s, dual, rows = self.posed, self.model.component("dual"), self._rows
        if dual is None or s.is_on_ray:
            return None
        mu = [abs(dual.get(rows[i + 1], 0.0)) if i + 1 in rows else 0.0 for i in s.axes]
        limits = s.limits if s.direction is None else s.apex(0.0)
        mu = [m if limit < math.inf else 0.0 for m, limit in zip(mu, limits, strict=True)]
        if s.direction is not None:
            # Stationarity in t. A presolve can spoil multipliers, and this shows it.
            total = sum(-mu[i] * s.direction[i] / s.scale[i] for i in s.bound_axes)
            if not abs(total - 1) < tolerances.STATIONARITY:
                return None
        elif rows and not dual:
            return None
        tangent = tuple((self._weights[i] + mu[i]) / self.scalarisation.scale[i] for i in s.axes)
        return tangent if 0 < sum(tangent) < math.inf else None
