"""Read any Pyomo model as a nonlinear program, and hand its solution back in Pyomo's terms."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from pyomo.core import Objective, Suffix, SymbolMap, value
from pyomo.opt import Solution, SolverResults, SolverStatus, TerminationCondition

from ...modeling import (
    ALGEBRAIC,
    Array,
    Component,
    Expression,
    Model,
    Row,
    Tape,
    UnsupportedExpressionError,
    active_constraints,
    attach_symbols,
    bounded_form,
    factor_finder,
    read_suffix,
    require_only,
    write_suffix,
)
from .._tolerances import CONSTANT_ROW
from ._parametric import ProgramNumbers, Structure, by_width


class Program:
    """A model with at most one active objective, in the units of its ``scaling_factor``s."""

    def __init__(self, model: Model) -> None:
        require_only(model, ALGEBRAIC)
        self._model, self._components = model, _active_components(model)
        factor = factor_finder(model)
        self._tape = tape = Tape(factor)
        objectives, costs, rows, bodies, sides = [], [], [], [], []
        for item, expression in self._components:
            try:
                if item.ctype is Objective:
                    objectives.append(item)
                    costs.append(tape.record(expression))
                else:
                    lower, body, upper = bounded_form(item)
                    bodies.append(tape.scaled(tape.record(body), factor(item) if factor else 1))
                    rows.append(item)
                    sides.append((lower, upper))
            except UnsupportedExpressionError as error:
                raise UnsupportedExpressionError(f"In '{item.name}', {error}.") from None
        if len(objectives) > 1:
            raise ValueError(
                f"The model has {len(objectives)} active objectives. Deactivate all but one, "
                "or use SolverFactory('sdnbi') for the Pareto front."
            )
        self.objective, self.variables = next(iter(objectives), None), tape.variables
        sparse, dense, constant = by_width([tape.widths[i] for i in bodies], len(self.variables))
        self.constraints = [rows[i] for i in sparse + dense]
        self._sides = [sides[i] for i in sparse + dense]
        self._constant_rows = [rows[i] for i in constant]
        self.variable_factors, self.row_factors = np.split(self._factors(), [len(self.variables)])
        narrow, wide = ([bodies[i] for i in group] for group in (sparse, dense))
        self.structure = Structure(
            tape.steps, costs, narrow, wide, len(self.variables), len(tape.parameters)
        )

    def _factors(self) -> Array:
        factor = factor_finder(self._model) or (lambda _: 1.0)
        return np.array([*map(factor, (*self.variables, *self.constraints))], dtype=float)

    def describes(self, model: Model) -> bool:
        """Whether ``model`` is the one that was read, changed in its numbers at most."""
        if model is not self._model:
            return False
        now, before = (itertools.chain(*c) for c in (_active_components(model), self._components))
        return (
            [*map(id, now)] == [*map(id, before)]
            and self._tape.is_current()
            and np.array_equal(self._factors(), np.r_[self.variable_factors, self.row_factors])
        )

    @property
    def sense(self) -> int:
        """1 if the objective is minimised, and -1 if it is maximised."""
        return 1 if self.objective is None else int(self.objective.sense)

    def numbers(self) -> ProgramNumbers:
        """The model's present numbers. A variable that has no value starts from 0."""
        variables, parameters = self.variables, self._tape.parameters
        for unset in (leaf for leaf in parameters if leaf.value is None):
            raise ValueError(f"'{unset.name}' is fixed but has no value.")
        bounds = self._exported("ipopt_zL_in", variables) + self._exported("ipopt_zU_in", variables)
        rows = self._exported("dual", self.constraints)
        return ProgramNumbers(
            self.variable_factors * [variable.value or 0.0 for variable in variables],
            np.array([*(leaf.value for leaf in parameters), self.sense], dtype=float),
            _bounds((variable.bounds for variable in variables), self.variable_factors),
            _bounds(self._sides, self.row_factors),
            (bounds / self.variable_factors, rows / self.row_factors),
            [variable.is_integer() for variable in variables],
            self._tape.external_calls,
        )

    def _exported(self, name: str, components: list[Component]) -> Array:
        """The multipliers in one of the Suffixes that IPOPT reads."""
        suffix = self._model.component(name)
        is_given = isinstance(suffix, Suffix) and suffix.active and suffix.export_enabled()
        return -self.sense * read_suffix(suffix if is_given else {}, components)

    def violated_constant_row(self) -> Row | None:
        """A constraint that has no free variable and does not hold, if there is one."""
        for row in self._constant_rows:
            if row.slack() < -CONSTANT_ROW * max(1.0, abs(value(row.body))):
                return row
        return None


def _active_components(model: Model) -> list[tuple[Component, Expression]]:
    """The active constraints and then the active objectives, each with its expression."""
    items = [*active_constraints(model), *model.component_data_objects(Objective, active=True)]
    return [(item, getattr(item, "expr", None)) for item in items]


def _bounds(pairs: Iterable[tuple[Expression, Expression]], factors: Array) -> tuple[Array, Array]:
    """The scaled lower and upper bounds, with infinity in place of ``None``."""
    lower, upper = [], []
    for low, high in pairs:
        lower.append(-math.inf if low is None else value(low))
        upper.append(math.inf if high is None else value(high))
    return factors * lower, factors * upper


class FinalIterate(NamedTuple):
    """What a solver ended on, in the terms of its ``ProgramNumbers``."""

    condition: TerminationCondition
    message: str
    seconds: float = 0.0
    iterations: int = 0
    x: Array | None = None
    cost: float = 0.0
    multipliers: tuple[Array, Array] | None = None


def report(
    name: str, model: Model, program: Program, answer: FinalIterate, load: bool
) -> SolverResults:
    """Load the answer into the model, or else store it in the results for ``load_from``."""
    results = SolverResults()
    solver = results.solver
    solver.name = name
    solver.termination_condition = answer.condition
    solver.status = TerminationCondition.to_solver_status(answer.condition)
    solver.message = answer.message
    solver.wallclock_time = answer.seconds
    solver.iterations = answer.iterations
    problem = results.problem
    problem.number_of_variables = len(program.variables)
    problem.number_of_constraints = len(program.constraints)
    if answer.condition == TerminationCondition.optimal:
        side = "upper_bound" if program.sense > 0 else "lower_bound"
        setattr(problem, side, program.sense * answer.cost)
    if answer.x is None or solver.status == SolverStatus.error:
        return results
    x = answer.x / program.variable_factors
    if load:
        for variable, number in zip(program.variables, x.tolist(), strict=True):
            variable.set_value(number, skip_validation=True)
        for suffix, components, numbers in _multipliers(model, program, answer):
            suffix.clear()
            write_suffix(suffix, components, numbers)
    else:
        _store(results, model, program, answer, x)
    return results


def _multipliers(
    model: Model, program: Program, answer: FinalIterate
) -> Iterator[tuple[Suffix, list[Component], Array]]:
    """Each import Suffix that asks for multipliers, with them in the AMPL sign convention."""
    if answer.multipliers is None:
        return
    bounds, rows = answer.multipliers
    bounds, rows = bounds * program.variable_factors, rows * program.row_factors
    for name, components, numbers in (
        ("dual", program.constraints, rows),
        ("ipopt_zL_out", program.variables, np.minimum(bounds, 0.0)),
        ("ipopt_zU_out", program.variables, np.maximum(bounds, 0.0)),
    ):
        suffix = model.component(name)
        if isinstance(suffix, Suffix) and suffix.active and suffix.import_enabled():
            yield suffix, components, -program.sense * numbers


def _store(
    results: SolverResults, model: Model, program: Program, answer: FinalIterate, x: Array
) -> None:
    symbols, solution = SymbolMap(), Solution()
    entries = {}
    for table, prefix, components in (
        (solution.variable, "v", program.variables),
        (solution.constraint, "c", program.constraints),
    ):
        for index, component in enumerate(components):
            symbols.addSymbol(component, f"{prefix}{index}")
            table[f"{prefix}{index}"] = {}
            entries[id(component)] = table[f"{prefix}{index}"]
    for variable, number in zip(program.variables, x.tolist(), strict=True):
        entries[id(variable)]["Value"] = number
    for suffix, components, numbers in _multipliers(model, program, answer):
        key = "Dual" if suffix.local_name == "dual" else suffix.local_name
        for component, number in zip(components, numbers.tolist(), strict=True):
            entries[id(component)][key] = number
    results.solution.insert(solution)
    attach_symbols(results, symbols)
