"""One scalarised clone for each subproblem: starts go in, and checked points come out."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from ...messages import Design, Scalarisation, Solution, Task, Vector
from ...modeling import (
    FEASIBILITY,
    Array,
    Problem,
    Scaling,
    SubproblemNumbers,
    allowance,
    bound_violation,
    configuration_of,
    power_of_two,
    transformed,
    violation,
)
from .. import _tolerances as tolerances
from ..interfaces import Multipliers, Reply, Request, Subsolver
from ._scaled_model import ScaledModel

#: Scalings whose private copies are kept.
_SCALINGS_KEPT = 3


class Instance:
    """The clone of a private copy for one subproblem. Its designs are scaled ones.

    Designs are checked in the scaling of ``standard``, so that no retry can loosen the check. With
    ``has_user_values``, the merit that the solver sees is as large as the user's objectives are, so
    that a relative gap is relative to those. A solution may not have a configuration that is
    ``excluded``.
    """

    def __init__(
        self,
        scaled: ScaledModel,
        scalarisation: Scalarisation,
        standard: ScaledModel | None = None,
        has_user_values: bool = False,
        excluded: Collection[bytes] = (),
    ) -> None:
        self.scaled, self._algebra, self.standard = scaled, scaled.algebra, standard or scaled
        self.scalarisation, self._problem, self._excluded = scalarisation, scaled.problem, excluded
        self.magnification = self._magnification()
        self._offset = self._size_of_objectives() if has_user_values else 0.0
        s = scalarisation.shifted(self._offset) if self._offset else scalarisation
        #: The problem as the solver gets it.
        self.posed = s if self.magnification == 1 else s.magnified(self.magnification)
        self.clone = transformed(scaled.copy, self._numbers())
        #: The objectives of the designs that were solved here.
        self._known: WeakKeyDictionary[Design, Vector] = WeakKeyDictionary()
        self._prepared: tuple[Design | None, Array] = None, np.empty(0)

    def _numbers(self) -> SubproblemNumbers:
        s = self.posed
        limits = [limit if limit < math.inf else None for limit in self._limits()]
        if s.direction is None:
            return SubproblemNumbers(s.origin, s.scale, limits, s.weights)
        direction = [step if step > -math.inf else None for step in s.direction]
        weights = s.augmentation if any(s.augmentation) else None
        return SubproblemNumbers(s.origin, s.scale, limits, weights, direction, s.is_on_ray)

    def _magnification(self) -> float:
        """What a linear subproblem is multiplied by.

        An objective that is divided by its range has tiny coefficients if it has many terms, and
        a simplex method's absolute tolerance on reduced costs would take those for zero.
        """
        if self._problem.is_discrete or not self._algebra.traits.is_linear:
            return 1.0
        s, sizes = self.scalarisation, self.scaled.typical_coefficients
        used = [i for i in s.axes if s.direction or s.weights[i] or s.limits[i] < math.inf]
        if (median := min(sizes[i][0] / s.scale[i] for i in used)) >= tolerances.FAINT:
            return 1.0
        largest = max(sizes[i][1] / s.scale[i] for i in used)
        wanted = min(1 / median, tolerances.LOUDEST / largest)
        return max(float(power_of_two(np.array(wanted))), 1.0)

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

    def request(self, start: Design, weights: Vector, is_warm: bool = False) -> Request:
        """The subproblem from a start, and with ``is_warm`` from that start's multipliers."""
        merit = 0.0 if self.posed.direction is None else self.posed.merit(self._objectives(start))
        held = np.flatnonzero(self.posed.augmentation).tolist()
        return Request(
            self.clone,
            self.scaled.posed,
            weights,
            self.prepared(start),
            -merit + 0.0 if math.isfinite(merit) else 0.0,
            self._unpacked(start) if is_warm else None,
            excluded=self._excluded,
            gap=self.posed.abs_gap,
            held_objective=held[0] if len(held) == 1 and self.posed.is_tie_break else None,
        )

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

    def _objectives(self, design: Design) -> Vector:
        if design not in self._known:
            self._known[design] = tuple(self._algebra.objectives_at(self.prepared(design)).tolist())
        return self._known[design]

    def solution(
        self, values: Array, reply: Reply, weights: Vector, keeps_multipliers: bool
    ) -> Solution | str:
        """A solver's point as a solution, or else which bound or domain it violates."""
        if (outside := bound_violation(self._algebra.space, values)) is not None:
            return outside
        multipliers, tangent, packed = reply.multipliers, None, None
        if multipliers is not None:
            tangent = self._tangent(multipliers.objectives.tolist(), weights)
            packed = self._packed(multipliers, tangent) if tangent and keeps_multipliers else None
        design = Design(self.tidied(values), packed)
        return Solution(self._objectives(design), design, tangent, is_unique=reply.is_unique)

    def tidied(self, values: Array) -> Array:
        """Round off the solver's tolerances on bounds, on integers and on defined variables."""
        space = self._algebra.space
        return self._problem.exact(space.project(values) / space.factors) * space.factors

    def is_all(self, columns: list[int]) -> bool:
        """Whether no other variable is in use."""
        return not np.delete(self._algebra.is_used, columns).any()

    def is_indifferent(self, weights: Vector) -> bool:
        """Whether every design has the same merit."""
        s = self.scalarisation
        return s.direction is None and not any(
            is_varying and (weight or limit < math.inf)
            for is_varying, weight, limit in zip(
                self.scaled.is_varying, weights, s.limits, strict=True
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

    def _packed(self, multipliers: Multipliers, tangent: Vector) -> NDArray[np.float32] | None:
        """All multipliers in one vector, normalised so that those of two points can be averaged."""
        if multipliers.rows is None or multipliers.bounds is None:
            return None
        weights = np.multiply(tangent, self._problem.scale_guess)
        whole = np.r_[weights, multipliers.rows[: len(self._algebra.rows)], multipliers.bounds]
        with np.errstate(over="ignore"):
            packed = (whole / weights.sum()).astype(np.float32)
        return packed if np.isfinite(packed).all() else None

    def _unpacked(self, start: Design) -> Multipliers | None:
        """A start's multipliers, rescaled so that this mNBI subproblem is stationary in t."""
        ray, count = self.posed, len(self.posed.axes)
        assert ray.direction is not None and start.multipliers is not None
        numbers, bound = start.multipliers.astype(float), ray.bound_axes
        numbers[:count] /= self._problem.scale_guess
        if not (rate := -numbers[bound] @ np.take(ray.direction, bound)) > 0:
            return None
        weights, rows, bounds = np.split(numbers / rate, [count, count + len(self._algebra.rows)])
        rows = np.pad(rows, (0, len(self.scaled.posed.rows) - len(rows)))
        return Multipliers(-weights * ray.scale * np.isfinite(ray.direction), rows, bounds)

    def _tangent(self, duals: list[float], weights: Vector) -> Vector | None:
        """The weights of the objectives in the Lagrangian: the paper's equation (6)."""
        s = self.posed
        if s.is_on_ray:
            return None
        limits = s.limits if s.direction is None else s.apex(0.0)
        mu = [abs(m) if limit < math.inf else 0.0 for m, limit in zip(duals, limits, strict=True)]
        if s.direction is not None:
            # Stationarity in t. A presolve can spoil multipliers, and this shows it.
            total = sum(-mu[i] * s.direction[i] / s.scale[i] for i in s.bound_axes)
            if not abs(total - 1) < tolerances.STATIONARITY:
                return None
        tangent = tuple((weights[i] + mu[i]) / self.scalarisation.scale[i] for i in s.axes)
        return tangent if 0 < sum(tangent) < math.inf else None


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
