"""Say which of an infeasible model's constraints and bounds conflict, and by how much.

The design that misses them least is solved for. The limits that have a price there are the ones
that conflict. Pyomo's ``contrib.iis`` needs a commercial solver, or a solve for each constraint.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from pyomo.common.config import ConfigDict
from pyomo.gdp.util import get_src_constraint

from ..messages import Allowance, Design, Kind, Scalarisation, Solution, Status, Task
from ..modeling import Array, Elastic, Formulation, Problem, elastic, fixed_variables_in, quoted
from ..options import subsolver_keywords
from ..subsolvers import Budget, Gateway, Pricer, choose, still_feasible
from ._ending import NEAREST

#: A share of a row's terms. A smaller miss is a solver's noise.
_MISSED = 1e-7
#: Global starts for a local solver, as far as they take no more work than the run has so far.
_STARTS = 2
#: The least seconds for a solver that branches. It also gets as many as the run has taken.
_SECONDS = 5.0
#: How many names a message lists.
_NAMED = 5


def least_miss(
    formulation: Formulation, config: ConfigDict, budget: Budget
) -> Solution | str | None:
    """A feasible design after all, or else in words what conflicts, if that can be found."""
    own, algebra = formulation.problem, formulation.reading.algebra
    relaxed = elastic(algebra, formulation.sizes)
    space, count = relaxed.algebra.space, algebra.formulas.variables
    fractional = replace(
        relaxed.algebra, space=replace(space, is_integer=np.zeros_like(space.is_integer))
    )
    # A conflict in the LP relaxation is one in the MILP too, and is far quicker to find.
    for tried in [fractional] * (algebra.traits.kind == "MILP") + [relaxed.algebra]:
        problem = Problem.of(tried, formulation.stated_factors, (0.0, 0.0), own.is_split)
        if not len(relaxed.rows) or (best := _solved(problem, config, budget)) is None:
            return None
        values = best.design.values
        for reduction in reversed(problem.reductions):
            values = reduction.backward(values)
        if values[count:].max() > _MISSED:
            words = _in_words(formulation, relaxed._replace(algebra=tried), values)
            also = " That is even with its integers relaxed." * (tried is fractional)
            return words + also if best.is_optimal else None
    design = own.complete(algebra.space.project(values[: algebra.formulas.variables]))
    found = Solution(
        tuple(own.algebra.objectives_at(design).tolist()), Design(design), is_optimal=False
    )
    return found if math.isfinite(sum(found.z)) and still_feasible(own, [found], []) else None


def _solved(problem: Problem, config: ConfigDict, budget: Budget) -> Solution | None:
    options, keywords = config.subsolver_options, subsolver_keywords(config)
    try:
        subsolver = choose(problem, config.subsolver, options, False, keywords)
        gateway = Gateway(problem, subsolver, config.seed, config.reuse_model)
    except ValueError:
        return None
    s = Scalarisation((0.0, 0.0), (1.0, 1.0), _MISSED / 10, weights=(1.0, 0.0))
    allowance = Allowance(budget.effort.work)
    if subsolver.can_stop_early:
        allowance = Allowance(seconds=max(_SECONDS, budget.elapsed))
    for attempt in range(3):
        starts = range(0 if problem.is_convex or config.starts == 0 else _STARTS)
        task = Task(Kind.ANCHOR, s, (None,), starts, attempt, allowance=allowance)
        budget.spend((outcome := gateway.solve(task, budget)).effort)
        if outcome.status != Status.FAILED or (outcome.is_cut_off and subsolver.can_stop_early):
            break
    return next(iter(outcome.solutions), None)


def _in_words(formulation: Formulation, relaxed: Elastic, values: Array) -> str:
    algebra, own = relaxed.algebra, formulation.reading.algebra.formulas.variables
    misses, names = values[own:], algebra.rows.names
    order = [i for i in np.argsort(-misses, kind="stable").tolist() if misses[i] > _MISSED]
    missed = [int(relaxed.rows[i]) for i in order]
    amounts = [
        f"'{_name(formulation, names, row)}' by {misses[i] * relaxed.units[i]:.3g}"
        for i, row in zip(order[:_NAMED], missed, strict=False)
    ]
    more = f" and {len(order) - _NAMED} more" if order[_NAMED:] else ""
    words = f"{NEAREST} {', '.join(amounts)}{more}."
    sources = [formulation.reading.constraints[row : row + 1] for row in missed[:_NAMED]]
    if fixed := fixed_variables_in([row for one in sources for row in one]):
        words += f" That is with {quoted(fixed, _NAMED)} fixed."

    sizes = np.r_[formulation.sizes[:own], np.ones(len(misses)), formulation.sizes[own:]]
    pricer = Pricer(algebra, np.zeros(len(values), dtype=bool), sizes)
    if (prices := pricer.at(values, 0, np.array([algebra.objectives_at(values)[0], 0.0]))) is None:
        return words
    weights = np.abs(prices.rows) * (abs(algebra.rows.matrix) @ sizes)
    weights[missed] = 0.0
    # Of a flowsheet's balances, hundreds have a price.
    if np.count_nonzero(weights[algebra.rows.is_equality]) > _NAMED:
        weights[algebra.rows.is_equality] = 0.0
    rivals = {_name(formulation, names, i): weights[i] for i in np.flatnonzero(weights).tolist()}
    for column in np.flatnonzero(
        np.nan_to_num(prices.columns[:own]) * ~algebra.space.is_integer[:own]
    ):
        name = f"{algebra.space.names[column]}.{'lb' if prices.columns[column] > 0 else 'ub'}"
        rivals[name] = abs(prices.columns[column]) * sizes[column]
    ranked = sorted(rivals, key=lambda name: -rivals[name])
    return f"{words} It is held back by {quoted(ranked, _NAMED)}." if ranked else words


def _name(formulation: Formulation, names: list[str], row: int) -> str:
    """The user's name for a row, even if that is in a Disjunct."""
    rows = formulation.reading.algebra.rows
    is_switched = row < len(rows) and rows.switches[row] >= 0
    name = (
        get_src_constraint(formulation.reading.constraints[row]).name if is_switched else names[row]
    )
    is_logic = "_logical_to_disjunctive" in name or "_moo_all_different" in name
    return "a logical constraint" if is_logic else name
