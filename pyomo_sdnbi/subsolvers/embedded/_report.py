"""Hand a CasADi solution back in Pyomo's terms."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from pyomo.core import Suffix, SymbolMap
from pyomo.opt import Solution, SolverResults, SolverStatus, TerminationCondition

from ...modeling import Array, Component, Model, attach_symbols, write_suffix
from ._program import Program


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
