"""A model as plain data: its variables, rows and objectives, with no block, rule or Param.

It is what a worker is sent, and what the private Pyomo copy is built from.
"""

from __future__ import annotations

import functools
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from .. import _tolerances as tolerances
from .._types import Array, Indices, Mask
from .._watch import watched
from ._formulas import Formulas, Intervals
from ._operator import Domain

#: The names of the variables that stand for a function's argument in a Disjunct, and of the rows
#: that hold those at a value in its domain while the Disjunct is not chosen.
ARGUMENT, AT_REST = "moo_argument", "moo_at_rest"
#: The name of the variables that stand for a jump or a kink, and of their binaries.
BRANCH = "moo_branch"
#: How the name of a row begins that holds a limit on an objective.
LIMIT = "limit on "
#: What a global solver loses designs at: it reads ``x**y`` as ``exp(y log x)``, and takes an inner
#: value of 1e20 for infinity, however small the function around it is.
POWER_OF_ZERO = "a variable power of a base that may be zero"
HUGE_EXPONENTIAL = "an exponential that may exceed 1e20 inside another function"
_HUGE = 1e20
#: Every nonlinear solver reads these operations, and those that compare their operands.
_PLAIN = frozenset({"linear", "product", "division", "power"})


@dataclass(frozen=True, eq=False)
class DesignSpace:
    """The variables' names, bounds, integrality and initial values, in the order of a design."""

    names: list[str]
    lower: Array
    upper: Array
    is_integer: Mask
    #: The values that the user's model holds, or NaN.
    given: Array
    #: A design holds each of the user's values times its factor.
    factors: Array

    @property
    def is_initialised(self) -> Mask:
        return np.isfinite(self.given)

    @functools.cached_property
    def initial(self) -> Array:
        # Without a value, start near zero but off the bounds, where logs and roots fail.
        margin = np.minimum(1.0, (self.upper - self.lower) / 2)
        default = np.clip(0.0, self.lower + margin, self.upper - margin)
        return self.project(np.where(self.is_initialised, self.given, default))

    def choices(self, values: Array) -> bytes:
        """A hashable key for the values of a design's integer variables."""
        return self.project(values)[self.is_integer].tobytes()

    def project(self, values: Array) -> Array:
        """The nearest values that respect the bounds and integrality."""
        lower, upper, has_integers = self._box
        if has_integers:
            values = np.where(self.is_integer, np.rint(values), values)
        return np.minimum(np.maximum(values, lower), upper) + 0.0

    @functools.cached_property
    def _box(self) -> tuple[Array, Array, bool]:
        """The bounds, rounded inwards for integers, and whether there are any integers."""
        lower = np.where(self.is_integer, np.ceil(self.lower), self.lower)
        upper = np.where(self.is_integer, np.floor(self.upper), self.upper)
        return lower, upper, bool(self.is_integer.any())


@dataclass(frozen=True, eq=False)
class Sums:
    """Named expressions, each ``matrix @ nodes + constant`` over the nodes of the formulas."""

    names: list[str]
    matrix: sparse.csr_array
    constants: Array

    def __len__(self) -> int:
        return len(self.names)

    def terms(self, index: int) -> tuple[Indices, Array]:
        """One expression's nodes, and their coefficients."""
        span = slice(*self.matrix.indptr[index : index + 2])
        return self.matrix.indices[span], self.matrix.data[span]

    def at(self, nodes: Array) -> Array:
        return ((self.matrix @ nodes).T + self.constants).T


@dataclass(frozen=True, eq=False)
class Rows(Sums):
    """The constraints, each of which is an equality or has at most one finite bound."""

    lower: Array
    upper: Array
    #: Each is the user's constraint times its factor.
    factors: Array
    #: For a row of a Disjunct, the column of its indicator. For any other, -1.
    switches: Indices
    #: By the column of a nested Disjunct's indicator, those of the Disjuncts around it.
    parents: dict[int, list[int]]

    def chosen(self, design: Array) -> Mask:
        """Mask the indicators of the Disjuncts that are chosen together with all their parents."""
        is_chosen = design > 0.5
        for child, parents in self.parents.items():
            is_chosen[child] &= is_chosen[parents].all()
        return is_chosen

    def are_on(self, design: Array) -> Mask:
        """Mask the rows in force at a design: all but those of Disjuncts that are not chosen."""
        return (self.switches < 0) | self.chosen(design)[self.switches]

    @functools.cached_property
    def least_tolerances(self) -> Array:
        """However small a row's constant, it must not be lost in the feasibility tolerance.

        A limit on an objective holds to its own size, whatever penalty has set the row's scale.
        """
        sides, is_limit = np.abs(self.sides), [name.startswith(LIMIT) for name in self.names]
        shares = np.where(is_limit, tolerances.FEASIBILITY, tolerances.OF_CONSTANT)
        tight = np.minimum(tolerances.FEASIBILITY, shares * sides)
        return np.where(sides > tolerances.NO_CONSTANT, tight, tolerances.FEASIBILITY)

    @property
    def is_equality(self) -> Mask:
        return self.lower == self.upper

    @property
    def sides(self) -> Array:
        """Each row's right-hand side: its bound less its constant, or infinity with no bound."""
        return np.where(np.isfinite(self.lower), self.lower, self.upper) - self.constants


class SosMember(NamedTuple):
    """A variable of a special ordered set."""

    name: str
    weight: float
    #: Its place in a design. A fixed one has none, and a value instead.
    column: int | None
    value: float = 0.0


class Sos(NamedTuple):
    name: str
    level: int
    members: list[SosMember]

    @property
    def in_order(self) -> list[SosMember]:
        return sorted(self.members, key=lambda member: member.weight)


class SuffixHint(NamedTuple):
    """The entries of an export Suffix, such as branching priorities, by column and by row."""

    datatype: int
    for_variables: dict[int, float]
    for_rows: dict[int, float]


@dataclass(frozen=True)
class Traits:
    is_linear: bool
    has_integers: bool
    has_continuous: bool
    #: Functions and constructs that some solvers refuse, each with a component that uses it.
    operators: dict[str, str]

    @property
    def has_sos(self) -> bool:
        return "SOS constraints" in self.operators

    @property
    def kind(self) -> str:
        is_mixed = self.has_integers or self.has_sos
        return ("MI" if is_mixed else "") + ("LP" if self.is_linear else "NLP")


@dataclass(frozen=True, eq=False)
class Algebra:
    name: str
    space: DesignSpace
    formulas: Formulas
    rows: Rows
    #: Minimised, and free of offsets.
    objectives: Sums
    sets: list[Sos]
    hints: dict[str, SuffixHint]
    #: Per variable, the name of its component and its index in that.
    addresses: list[tuple[str, object]]

    @functools.cached_property
    def has_kinks(self) -> bool:
        """Whether a derivative may jump, or be infinite."""
        formulas = self.formulas
        return any(
            not step.operator.is_smooth or 0 < (formulas.exponent(step) or 0) < 1
            for step in formulas.steps
        )

    @property
    def has_jumps(self) -> bool:
        """Whether an objective or a row may jump, which no derivative shows."""
        return not self.traits.operators.keys().isdisjoint(("Expr_if", "floor", "ceil"))

    def intervals(self) -> Intervals:
        """Bound each node of the formulas, from the variables' bounds."""
        return self.formulas.intervals(self.space.lower, self.space.upper)

    def objectives_at(self, design: Array) -> Array:
        return self.objectives.at(self.formulas.values(design))

    def continuous_terms(self, design: Array) -> Array:
        """Per objective, the summed sizes of the terms that a solver's tolerances can move."""
        return self._continuous_coefficients @ np.abs(self.formulas.values(design))

    @functools.cached_property
    def _continuous_coefficients(self) -> sparse.csr_array:
        sizes = abs(self.objectives.matrix)
        sizes.data *= self.is_continuous[sizes.indices]
        sizes.eliminate_zeros()
        return sizes

    @functools.cached_property
    def is_used(self) -> Mask:
        """Mask the variables that occur in a row, an objective, a formula or an SOS."""
        members = [m.column for sos in self.sets for m in sos.members if m.column is not None]
        operands = [operand for step in self.formulas.steps for operand in step.operands]
        is_used = np.zeros(len(self.formulas), dtype=bool)
        for nodes in (self.rows.matrix.indices, self.objectives.matrix.indices, members, operands):
            is_used[nodes] = True
        return is_used[: self.formulas.variables]

    @functools.cached_property
    def integers(self) -> Indices:
        """The columns of the integer variables that are in use."""
        return np.flatnonzero(self.space.is_integer & self.is_used)

    @functools.cached_property
    def domains(self) -> list[tuple[int, Domain]]:
        """The nodes that can leave a function's domain within the bounds, each with that domain.

        A function in a branch of ``Expr_if`` confines nothing.
        """
        formulas, rows = self.formulas, self.rows
        if not any(step.operator.domain for step in formulas.steps):
            return []
        bounded = rows.matrix[np.flatnonzero(np.isfinite(rows.sides))]
        needed = {*bounded.indices.tolist(), *self.objectives.matrix.indices.tolist()}
        bounds, found = self.intervals().bounds, []
        for node in watched(reversed(range(formulas.variables, len(formulas)))):
            if node in needed:
                operation, operands = (step := formulas.step(node))[:2]
                needed.update(operands[:1] if operation == "Expr_if" else operands)
                if domain := step.operator.domain_at_risk([bounds[i] for i in operands]):
                    found.append((operands[domain.operand], domain))
        return found

    @functools.cached_property
    def arguments(self) -> list[int]:
        """The columns of the variables that stand for a function's argument in a Disjunct."""
        names = (name.rpartition(".")[2] for name, _ in self.addresses)
        return [column for column, name in enumerate(names) if name == ARGUMENT]

    @functools.cached_property
    def is_continuous(self) -> Mask:
        """Per node, whether it depends on a continuous variable."""
        return self.formulas.depends_on(~self.space.is_integer)

    @functools.cached_property
    def traits(self) -> Traits:
        operators = {"SOS constraints": self.sets[0].name} if self.sets else {}
        count, users = self.formulas.variables, self._users()
        for position, step in enumerate(watched(self.formulas.steps), count):
            if position in users and step.call is not None:
                is_python = step.call.external.is_python
                name = "Python callbacks" if is_python else "external functions"
                operators.setdefault(name, users[position])
            elif position in users and not (step.operation in _PLAIN or step.operator.compares):
                operators.setdefault(step.operation, users[position])
        for position, construct in self._beyond_exp_and_log(users):
            operators.setdefault(construct, users[position])
        degrees = self.formulas.degrees()
        for position in (position for position in users if degrees[position] > 2):
            operators.setdefault("nonquadratic terms", users[position])
        is_integer = self.space.is_integer[self.is_used]
        return Traits(not users, bool(is_integer.any()), not is_integer.all(), operators)

    def _beyond_exp_and_log(self, nodes: Collection[int]) -> Iterator[tuple[int, str]]:
        """The nodes that are a ``POWER_OF_ZERO``, or that hold a ``HUGE_EXPONENTIAL``."""
        formulas, steps = self.formulas, {node: self.formulas.step(node) for node in nodes}
        exponentials = {node for node, step in steps.items() if step.operation == "exp"}
        if not (exponentials or any(map(formulas.is_variable_power, steps.values()))):
            return
        bounds = self.intervals().bounds
        for node, step in steps.items():
            if formulas.is_variable_power(step) and bounds[step.operands[0]][0] <= 0:
                yield node, POWER_OF_ZERO
            is_divisor = step.operation == "division"
            if is_divisor or step.operator.logarithm:
                inner = steps.get(last := step.operands[-1])
                terms = inner.operands if inner and inner.operation == "linear" else (last,)
                largest = max((bounds[i][1] for i in exponentials.intersection(terms)), default=0)
                # Without a bound, a logarithm grows so large that no good design is out there.
                if largest > _HUGE and (is_divisor or largest < np.inf):
                    yield node, HUGE_EXPONENTIAL

    def _users(self) -> dict[int, str]:
        """Map each step in use to the name of an objective or a constraint that contains it."""
        count = self.formulas.variables
        users: dict[int, str] = {}
        for sums in (self.rows, self.objectives):
            indices, nodes = sums.matrix[:, count:].nonzero()
            users.update(
                (count + int(node), sums.names[i]) for i, node in zip(indices, nodes, strict=True)
            )
        for position in watched(reversed(range(count, len(self.formulas)))):
            for operand in self.formulas.step(position).operands if position in users else ():
                if operand >= count:
                    users.setdefault(operand, users[position])
        return users
