"""The user's model, read and checked: the problem to solve, and the way back from it."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Iterable, Mapping, Sequence, Set
from dataclasses import dataclass

import numpy as np
from pyomo.core import value

from ._tolerances import CAUTIOUS_GUESS
from ._types import Array, Model, Variable
from ._watch import watched
from .algebra import Algebra, Traits
from .analysis import (
    DefiningRows,
    ExplicitModel,
    QuadraticModel,
    TiedVariables,
    explicit_form,
    has_convex_relaxation,
    is_convex,
)
from .pyomo_tools import Inputs, aligned, all_variables, is_choice, quiet_pyomo, require_names
from .reading import (
    WITH_SOS,
    clone_with,
    find_objectives,
    in_order,
    label,
    read_model,
    recipes_of,
    require_concrete,
    require_only,
)
from .reductions import Reductions
from .reformulation import REFORMULATED, indicators, needs_reformulating, reformulate
from .scaling import Factors, ObjectiveSizes, Scaler, Scaling, scaled, stated_factors


@dataclass(frozen=True)
class Problem:
    """All that it takes to solve subproblems, in any process."""

    reductions: Reductions
    scaler: Scaler
    definitions: list[DefiningRows]
    ties: TiedVariables
    #: Per objective, whether the integer variables decide its value in an efficient design.
    are_discrete: tuple[bool, ...]
    #: Per objective, a step that all differences of its values are multiples of, or 0.
    steps: tuple[float, ...]
    #: Per objective, what is added to ours to give the user's, but for its sign.
    shifts: tuple[float, ...]
    #: Whether its jumps, kinks or poles have been rewritten for a solver that branches.
    is_split: bool
    #: Why the model is infeasible, if that shows without a solve.
    contradiction: str | None

    @classmethod
    def of(
        cls,
        algebra: Algebra,
        stated: Factors,
        shifts: tuple[float, ...],
        may_split: bool,
        contradiction: str | None = None,
    ) -> Problem:
        reductions, grid = Reductions.of(algebra, may_split)
        return cls(
            reductions,
            Scaler(reductions[-1].algebra, stated),
            grid.definitions,
            TiedVariables(reductions.peaks.algebra, grid.columns),
            tuple(map(grid.is_discrete, range(len(shifts)))),
            tuple(map(grid.step, range(len(shifts)))),
            shifts,
            reductions.jumps.algebra is not algebra
            or reductions.branches.algebra is not reductions.peaks.algebra,
            contradiction,
        )

    @property
    def algebra(self) -> Algebra:
        """The model that is solved, in the user's units."""
        return self.reductions[-1].algebra

    @property
    def original(self) -> Algebra:
        """The model with only the user's variables, before any was added for a kink."""
        return self.reductions.peaks.algebra

    @property
    def is_discrete(self) -> bool:
        """Whether the front is a finite set."""
        return sum(self.are_discrete) >= len(self.are_discrete) - 1

    def is_exact_in(self, objective: int) -> bool:
        """Whether a limit on an objective parts distinct designs, and so allows no tolerance."""
        return self.are_discrete[objective] or (self.is_discrete and self.traits.is_linear)

    @property
    def is_extended(self) -> bool:
        """Whether ``algebra`` has further variables, which follow from the user's."""
        return self.algebra is not self.original

    @property
    def traits(self) -> Traits:
        return self.algebra.traits

    @functools.cached_property
    def explicit(self) -> ExplicitModel | None:
        """The model as a function of its decisions, if it is a nonlinear one that can be so put."""
        return None if self.traits.is_linear else explicit_form(self.original)

    @functools.cached_property
    def is_convex(self) -> bool:
        return is_convex(self.algebra)

    @functools.cached_property
    def is_flowsheet(self) -> bool:
        """Whether it is a nonconvex NLP in which equalities tie most variables together."""
        is_tied = 2 * self.algebra.rows.is_equality.sum() > len(self.algebra.space.names)
        is_nlp = self.traits.kind == "NLP"
        return is_nlp and bool(is_tied) and not self.is_convex and self.explicit is None

    @functools.cached_property
    def quadratic(self) -> QuadraticModel | None:
        """The model as matrices, if it is a quadratic one."""
        is_polynomial = not self.traits.is_linear and not self.traits.operators
        return QuadraticModel.of(self.algebra) if is_polynomial else None

    @functools.cached_property
    def has_convex_relaxation(self) -> bool:
        return has_convex_relaxation(self.algebra)

    def ceilings(self) -> tuple[float, ...]:
        """Per objective, a value that the variables' bounds keep it from exceeding."""
        goals = self.algebra.objectives
        low, high = np.array(self.algebra.intervals().bounds).T
        terms = (goals.terms(i) for i in range(len(goals)))
        sums = [c @ np.where(c > 0, high[nodes], low[nodes]) for nodes, c in terms]
        return tuple(np.nan_to_num(sums + goals.constants, nan=np.inf, posinf=np.inf).tolist())

    def complete(self, values: Array) -> Array:
        """Make a design of ``algebra`` from the leading values, which are the user's variables."""
        return self.reductions.forward(values)

    def exact(self, values: Array) -> Array:
        """A solver's design, with each variable that a row defines computed again from that row."""
        formulas, rows = self.original.formulas, self.original.rows
        if self.is_split:  # first to the side of each jump that the solver has chosen
            values = self.complete(values)
        own = values[: formulas.variables].copy()
        for wave in self.definitions:
            nodes = formulas.values(own)
            for row, column in wave:
                positions, coefficients = rows.terms(row)
                residual = coefficients @ nodes[positions] + rows.constants[row] - rows.upper[row]
                own[column] -= residual / coefficients[positions == column][0]
        if self.ties:
            own = self.ties.settled(formulas.values(own))[: len(own)]
        return self.complete(np.r_[own, values[len(own) :]])

    @functools.cached_property
    def scale_guess(self) -> tuple[float, ...]:
        """Per objective, a guess at its range."""
        return _guess_ranges(self.algebra, self.scaler.first)

    @functools.cached_property
    def objective_sizes(self) -> ObjectiveSizes:
        return ObjectiveSizes(self.algebra, self.scaler, self.definitions, np.array(self.shifts))

    def corrected_guess(self, anchors: Sequence[Array]) -> tuple[float, ...] | None:
        """A new ``scale_guess``, if the designs at the ends of the front change the scaling."""
        scaling = self.scaler.usual(anchors)
        return (
            None if scaling.key == self.scaler.first.key else _guess_ranges(self.algebra, scaling)
        )


class Formulation:
    """A model as it has been read: its ``problem``, and the maps to and from the user's terms.

    The user's objective ``i`` is ``offsets[i] + signs[i] * z[i]``.
    """

    def __init__(
        self,
        model: Model,
        objectives: object,
        most: int | None = None,
        limits: Sequence[float | None] | Mapping[str, float | None] | None = None,
    ) -> None:
        """Raises ``ValueError`` unless it can be solved and has two objectives, up to ``most``."""
        require_concrete(model)
        goals = find_objectives(model, objectives, most)
        require_only(model, WITH_SOS | REFORMULATED)
        self.objective_names = tuple(goal.name for goal in goals)
        with quiet_pyomo():
            self.objective_labels = tuple(map(label, goals))
        self.signs = tuple(int(goal.sense) for goal in goals)
        self.objective_recipes = recipes_of(goals)
        #: The worst value allowed of each objective, in the user's units.
        listed = in_order("limits", limits, self.objective_names, None, self.objective_labels)
        self.limits = _checked(listed, self.objective_names, self.signs)
        recorded = all_variables(model.model())
        self.inputs = Inputs.of(model.model(), recorded)
        if is_reformulated := needs_reformulating(model):
            model, goals = clone_with(model, goals)
            recorded = all_variables(model.model())
        inside = set(map(id, recorded if model is model.model() else all_variables(model)))
        if is_reformulated:
            reformulate(model, goals)
            require_only(model, WITH_SOS)
        #: The user's model, or a clone of it if it had to be reformulated.
        self.source = model
        self.reading = reading = read_model(model, goals, indicators(model), self.limits)
        inside.update(map(id, reading.variables))
        recorded = [variable for variable in recorded if id(variable) in inside]
        self._layout = _Layout(recorded, reading.variables, reading.algebra.space.names)
        self.discrete_variables = [v.name for v in watched(recorded) if is_choice(v)]
        self.offsets = reading.offsets
        self.stated_factors = stated_factors(model, reading.variables, reading.constraints)

    @functools.cached_property
    def problem(self) -> Problem:
        """What is solved. It may be set to another of ``as_problem``."""
        return self.as_problem(may_split=False)

    def as_problem(self, may_split: bool) -> Problem:
        """With ``may_split``, jumps and kinks become disjunctions, for a solver that branches."""
        shifts = tuple(sign * offset for sign, offset in zip(self.signs, self.offsets, strict=True))
        algebra, contradiction = self.reading.algebra, self.reading.contradiction
        return Problem.of(algebra, self.stated_factors, shifts, may_split, contradiction)

    @functools.cached_property
    def sizes(self) -> Array:
        """The typical size of each node of the model as it was read."""
        is_same = self.problem.algebra is self.reading.algebra
        scaler = (
            self.problem.scaler if is_same else Scaler(self.reading.algebra, self.stated_factors)
        )
        return scaler.first.sizes

    @property
    def variable_names(self) -> Set[str]:
        """Those of all the user's variables, be they free, fixed or unused."""
        return self._layout.names

    @property
    def free_names(self) -> list[str]:
        """Those of the user's variables that are free and in use."""
        return self._layout.free

    def to_user(self, z: tuple[float, ...]) -> tuple[float, ...]:
        return tuple(self.offsets[i] + self.signs[i] * level for i, level in enumerate(z))

    def from_user(self, objectives: Iterable[float]) -> tuple[float, ...]:
        return tuple(self.signs[i] * (f - self.offsets[i]) for i, f in enumerate(objectives))

    def minimised_limits(self, limits: Iterable[float | None]) -> tuple[float, ...]:
        """The limits in minimised objectives, where ``None`` and NaN become infinite."""
        levels = self.from_user(math.nan if limit is None else limit for limit in limits)
        return tuple(math.inf if math.isnan(level) else level for level in levels)

    def design_of(self, named: Mapping[str, float | bool | None]) -> tuple[Array, bool]:
        """The design with these values, and whether they are all that it has.

        A reformulation may have added variables. Those keep their initial values.
        """
        values = self.problem.original.space.initial.copy()
        given = self._layout.fill(values, named)
        return self.problem.complete(values), given == len(values)

    @property
    def namer(self) -> Callable[[Array], dict[str, float | bool | None]]:
        """Gives the value of each of the user's variables in a design. It holds no model."""
        inverses = [reduction.backward for reduction in reversed(self.problem.reductions)]
        return functools.partial(self._layout.name, inverses)


def _checked(
    limits: Sequence[float | None] | None, names: Sequence[str], signs: Sequence[int]
) -> tuple[float | None, ...]:
    """Check the limits, and replace each that every value meets by ``None``."""
    given = [None] * len(names) if limits is None else list(limits)
    if len(given) != len(names):
        raise ValueError(
            f"limits must hold one entry for each of the {len(names)} objectives, not {limits!r}."
        )
    for name, sign, limit in zip(names, signs, given, strict=True):
        if limit == -sign * math.inf:
            raise ValueError(f"No value of '{name}' is within its limit of {limit}.")
    return tuple(None if limit is None or math.isinf(limit) else limit for limit in given)


def _guess_ranges(unscaled: Algebra, scaling: Scaling) -> tuple[float, ...]:
    """Guess each objective's range from samples near the start, erring on the small side."""
    algebra = scaled(unscaled, scaling.nodes, scaling.rows)
    space = algebra.space
    sizes = (scaling.sizes * scaling.nodes)[: len(space.names)]
    reach = np.maximum(
        np.where(space.is_integer, 1.0, np.maximum(sizes, 1.0)), np.abs(space.initial)
    )
    low = np.maximum(space.lower, space.initial - reach)
    high = np.minimum(space.upper, space.initial + reach)
    designs = space.project(low + np.random.default_rng(0).random((12, len(low))) * (high - low))
    guesses = []
    for levels in algebra.objectives_at(designs.T):
        finite = levels[np.isfinite(levels)].tolist() or [0.0]
        spread = float(np.subtract(*np.percentile(finite, [90, 10])))
        guesses.append(min(spread, max(1.0, spread * CAUTIOUS_GUESS)) or 1.0)
    return tuple(guesses)


class _Layout:
    """Where each of the user's variables is in a design, or else its unchanging value."""

    def __init__(
        self, recorded: list[Variable], variables: list[Variable], names: list[str]
    ) -> None:
        column_of = {id(variable): column for column, variable in enumerate(variables)}
        self._template: dict[str, float | bool | None] = {}
        self._columns: list[tuple[str, int, type]] = []
        for variable in watched(recorded):
            name = names[column_of[id(variable)]] if id(variable) in column_of else variable.name
            kind: type = bool if variable.is_logical_type() else float
            source = variable.get_associated_binary() if kind is bool else variable
            self._template[name] = None if variable.value is None else kind(value(variable))
            if id(source) in column_of:
                self._columns.append((name, column_of[id(source)], kind))

    @property
    def names(self) -> Set[str]:
        return self._template.keys()

    @property
    def free(self) -> list[str]:
        return [name for name, _, _ in self._columns]

    def name(
        self, inverses: Sequence[Callable[[Array], Array]], values: Array
    ) -> dict[str, float | bool | None]:
        """Undo the reductions of a design, and give each of the user's variables its value."""
        for inverse in inverses:
            values = inverse(values)
        numbers, named = values.tolist(), dict(self._template)
        for name, column, kind in self._columns:
            named[name] = kind(numbers[column])
        return named

    def fill(self, values: Array, named: Mapping[str, float | bool | None]) -> int:
        """Write named values into a design, and count them. Raises ``ValueError``."""
        require_names(self._template, named := aligned(named, self._template))
        given = {c: number for n, c, _ in self._columns if (number := named.get(n)) is not None}
        values[list(given)] = list(given.values())
        return len(given)
