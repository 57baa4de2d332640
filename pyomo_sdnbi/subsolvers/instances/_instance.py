"""One scalarised clone: starts go in, checked points and tangents come out."""

from __future__ import annotations

import contextlib
import itertools
import math
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np
from pyomo.core import TransformationFactory

from ...messages import Design, Scalarisation, Solution, Vector
from ...modeling import (
    FEASIBILITY,
    SHARED,
    Array,
    Mask,
    Model,
    Reusable,
    Variable,
    allowance,
    bound_violation,
    configuration_of,
    handles_of,
    no_good_cuts,
    power_of_two,
    read,
    violation,
    written,
)
from .. import _tolerances as tolerances
from ..interfaces import MatrixProblem, Vertex
from ._clone import Clone
from ._restrictions import fixed
from ._scaled_model import ScaledModel


class Instance:
    """The clone of a private copy for one subproblem. Its designs are scaled ones.

    With ``is_reusable``, it can be aimed at one scalarisation after another. With ``shares``, it
    holds the private copy by reference. Designs are checked in the scaling of ``standard``, so
    that no retry can loosen the check. With ``has_user_values``, the merit that the solver sees is
    as large as the user's objectives are, so that a relative gap is relative to those. A solution
    may not have a configuration that is ``excluded``.
    """

    def __init__(
        self,
        scaled: ScaledModel,
        scalarisation: Scalarisation,
        is_reusable: bool = False,
        shares: bool = False,
        standard: ScaledModel | None = None,
        has_user_values: bool = False,
        excluded: Collection[bytes] = (),
    ) -> None:
        self.scaled, self._algebra, self.standard = scaled, scaled.algebra, standard or scaled
        self._problem, self._has_user_values = scaled.problem, has_user_values
        self._is_reusable, self._shares, self._excluded = is_reusable, shares, excluded
        #: The same subproblem for solvers that read Pyomo components, and for those that do not.
        self._written: Clone | None = None
        self._unwritten: Model | None = None
        #: What the last call was given, if that was a matrix.
        self._matrix: MatrixProblem | None = None
        self._is_held: Mask | None = None
        #: The objectives of the designs that were solved here.
        self._known: WeakKeyDictionary[Design, Vector] = WeakKeyDictionary()
        self._prepared: tuple[Design | None, Array] = None, np.empty(0)
        self.aim(scalarisation)

    def _transformed(self, shares: bool, is_reusable: bool) -> Model:
        """Make a clone by the registered transformation, or else a reusable one."""
        s = self.posed
        numbers: dict[str, object] = {"origin": s.origin, "scale": s.scale}
        if is_reusable:
            transformation, numbers = Reusable(s.is_on_ray), numbers if shares else {}
        elif s.direction is not None:
            transformation = TransformationFactory("moo.nbi" if s.is_on_ray else "moo.mnbi")
            numbers.update(direction=s.direction)
            if any(s.augmentation):
                numbers.update(weights=s.augmentation)
        else:
            transformation = TransformationFactory("moo.weighted_sum")
            numbers.update(weights=s.weights, limits=self._limits())
        if shares:
            return transformation.create_using(self.scaled.shared, objectives=SHARED, **numbers)
        objectives = list(handles_of(self.scaled.copy).objectives.values())
        return transformation.create_using(self.scaled.copy, objectives=objectives, **numbers)

    @property
    def clone(self) -> Clone:
        """The subproblem's Pyomo components, which are written when they are first needed."""
        if self._written is None:
            model = written(self._transformed(self._shares, self._is_reusable))
            is_plain = self._algebra.traits.is_linear and not self._is_reusable
            self._written = Clone(model, self._problem.scale_guess, is_plain)
            if self._excluded:
                self._written.add_cuts(no_good_cuts(self._algebra, self._excluded))
            self._aim_clone()
        return self._written

    @property
    def variables(self) -> list[Variable]:
        return self.clone.variables

    def as_matrix(self, start: Design, is_retry: bool) -> MatrixProblem:
        """The subproblem from a start, for a solver that needs no Pyomo components."""
        if self._unwritten is None:
            self._unwritten = self._transformed(shares=True, is_reusable=False)
        own = self._weights, self.prepared(start), self._is_held, self._excluded
        self._matrix = MatrixProblem(self._unwritten, self._algebra, *own, is_retry)
        return self._matrix

    @contextlib.contextmanager
    def as_model(self, start: Design) -> Iterator[Model]:
        """The Pyomo model of the subproblem, with a start's values."""
        self.start_from(start)
        self._matrix, is_held = None, () if self._is_held is None else self._is_held
        with fixed(list(itertools.compress(self.variables, is_held))):
            yield self.clone.model

    @contextlib.contextmanager
    def holding(self, is_held: Mask) -> Iterator[None]:
        """Within this block, a solve leaves these variables as they are in its start."""
        before = self._is_held
        self._is_held = is_held if before is None else is_held | before
        try:
            yield
        finally:
            self._is_held = before

    def _pose(self, scalarisation: Scalarisation) -> Scalarisation:
        """The problem as the solver gets it.

        An objective that is divided by its range has tiny coefficients if it has many terms, and
        a simplex method's absolute tolerance on reduced costs would take those for zero.
        """
        self.scalarisation, self.magnification = scalarisation, 1.0
        s = scalarisation
        if self._algebra.traits.is_linear and not self._problem.is_discrete:
            used = [i for i in s.axes if s.direction or s.weights[i] or s.limits[i] < math.inf]
            sizes = self.scaled.typical_coefficients
            if (median := min(sizes[i][0] / s.scale[i] for i in used)) < tolerances.FAINT:
                largest = max(sizes[i][1] / s.scale[i] for i in used)
                wanted = min(1 / median, tolerances.LOUDEST / largest)
                self.magnification = max(float(power_of_two(np.array(wanted))), 1.0)
        self._offset = self._size_of_objectives() if self._has_user_values else 0.0
        s = s.shifted(self._offset) if self._offset else s
        self.posed = s if self.magnification == 1 else s.magnified(self.magnification)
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

    def _limits(self) -> Vector:
        """The limits on the objectives, but none on a constant one."""
        pairs = zip(self.scalarisation.limits, self.scaled.is_varying, strict=True)
        return tuple(limit if is_varying else math.inf for limit, is_varying in pairs)

    def aim(self, scalarisation: Scalarisation) -> None:
        self._weights, self._unwritten = self._pose(scalarisation).weights, None
        self._aim_clone()

    def _aim_clone(self) -> None:
        if self._written is not None and self._is_reusable:
            s = self.posed
            self._written.aim(s, self._limits() if s.direction is None else s.apex(0.0))
        self.set_weights(self._weights)

    def set_weights(self, weights: Vector) -> None:
        self._weights = weights
        if self._written is not None:
            self._written.set_weights(weights)

    def prepared(self, design: Design) -> Array:
        """A design's values, moved within their bounds, with the variables of kinks recomputed."""
        if design is self._prepared[0]:
            return self._prepared[1]
        space = self._algebra.space
        values = space.project(design.values)
        if self._problem.is_extended:
            values = space.project(self._problem.complete(values / space.factors) * space.factors)
        self._prepared = design, values
        return values

    def start_from(self, design: Design) -> None:
        t = None
        if self.scalarisation.direction is not None:
            merit = self.posed.merit(self._objectives(design))
            t = -merit if math.isfinite(merit) else 0.0
        self.clone.start_from(self.prepared(design), t)

    def _objectives(self, design: Design) -> Vector:
        if design not in self._known:
            self._known[design] = tuple(self._algebra.objectives_at(self.prepared(design)).tolist())
        return self._known[design]

    def solution(self) -> Solution | str:
        """What the solver has left in the model, or else which bound or domain that violates."""
        matrix = self._matrix
        if matrix is None:
            found = Vertex(read(self.variables), self.clone.duals(len(self._weights)), False)
        else:
            found = matrix.found or Vertex(matrix.start, None, False)
        if (outside := bound_violation(self._algebra.space, found.values)) is not None:
            return outside
        tangent = self._tangent(found.duals)
        packed = None if matrix else self.clone.multipliers.pack(tangent)
        design = Design(self.tidied(found.values), packed)
        return Solution(self._objectives(design), design, tangent, is_unique=found.is_unique)

    def tidied(self, values: Array) -> Array:
        """Round off the solver's tolerances on bounds, on integers and on defined variables."""
        space = self._algebra.space
        return self._problem.exact(space.project(values) / space.factors) * space.factors

    def is_all(self, columns: list[int]) -> bool:
        """Whether no other variable is in use."""
        return not np.delete(self._algebra.is_used, columns).any()

    @property
    def is_indifferent(self) -> bool:
        """Whether every design has the same merit."""
        s = self.scalarisation
        return s.direction is None and not any(
            is_varying and (weight or limit < math.inf)
            for is_varying, weight, limit in zip(
                self.scaled.is_varying, self._weights, s.limits, strict=True
            )
        )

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
            if any(all(map(float.__le__, other.z, solution.z)) for other in (*known, *kept)):
                continue
            solution = self.solution_at(Design(self.tidied(solution.design.values)))
            if math.isfinite(sum(solution.z)) and self._violation(solution.design, 1.0) is None:
                kept.append(replace(solution, is_optimal=False))
        return kept

    def is_excluded(self, design: Design) -> bool:
        return configuration_of(self._algebra, design.values) in self._excluded

    def is_plainly_feasible(self, design: Design) -> bool:
        z = self._objectives(design)
        is_admitted = math.isfinite(sum(z)) and self.scalarisation.admits(z)
        return (
            is_admitted
            and not self.is_excluded(design)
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
                if self._problem.is_exact_in(i) or excess > allowance(
                    algebra, *algebra.objectives.terms(i), nodes
                ):
                    return f"the limit on '{algebra.objectives.names[i]}' is missed by {excess:.3g}"
        return None

    def can_warm_start(self, start: Design) -> bool:
        s = self.scalarisation
        return start.multipliers is not None and s.direction is not None and not s.is_on_ray

    def exchange_multipliers(self, for_rows: bool, for_bounds: bool, start: Design | None) -> None:
        """Ask for multipliers from the next solve, and hand it those of ``start``."""
        self.clone.multipliers.ask(for_rows, for_bounds)
        if start is not None and start.multipliers is not None:
            self.clone.multipliers.offer(start.multipliers, self.posed, self.clone.rows)

    def _tangent(self, duals: list[float] | None) -> Vector | None:
        """The weights of the objectives in the Lagrangian: the paper's equation (6)."""
        s = self.posed
        if duals is None or s.is_on_ray:
            return None
        limits = s.limits if s.direction is None else s.apex(0.0)
        mu = [abs(m) if limit < math.inf else 0.0 for m, limit in zip(duals, limits, strict=True)]
        if s.direction is not None:
            # Stationarity in t. A presolve can spoil multipliers, and this shows it.
            total = sum(-mu[i] * s.direction[i] / s.scale[i] for i in s.bound_axes)
            if not abs(total - 1) < tolerances.STATIONARITY:
                return None
        tangent = tuple((self._weights[i] + mu[i]) / self.scalarisation.scale[i] for i in s.axes)
        return tangent if 0 < sum(tangent) < math.inf else None
