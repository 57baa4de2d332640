"""Find how far each decision can move near a design, and designs there that differ most.

The objectives become limits, and each decision in turn is minimised and maximised. Further designs
come from random directions (Berntsen and Trutnevyte, 2017).
"""

from __future__ import annotations

import contextlib
import copy
import dataclasses
import math

import numpy as np
from pyomo.common.config import ConfigDict
from scipy import sparse

from ..messages import Design, Kind, Outcome, Solution, Status, Task, vector
from ..modeling import Array, Formulation, Indices, Model, Problem, Sums, objectives_named
from ..options import subsolver_keywords
from ..results import Alternatives, ParetoPoint, ParetoResult, objectives_of
from ..search import Met
from ..subsolvers import Budget, choose
from ._batches import Batches
from ._decision_variables import named_decisions
from ._recognising import goals_of, solutions_of
from ._refining import within_both

_MOST_DECISIONS = 200
#: The integers that are no decisions are steered through at most this many random sums of them.
_SUMS = 16
#: A share of each decision's size. Designs that are nearer in all of them are one.
_SAME = 1e-4
#: A share of a decision's range. An end that is nearer to zero is a solver's noise around it.
_NOISE = 1e-7


def alternatives(
    result: ParetoResult,
    model: Model,
    config: ConfigDict,
    point: ParetoPoint,
    slack: float,
    count: int,
) -> Alternatives:
    """Raises ``ValueError`` before any solve."""
    config.model_factory = None  # workers are sent the model with its new objectives
    batches = Batches("alternatives", config, Budget(config.time_limit))
    goals_of(model, stored := objectives_of(result), result._inputs, goals := config.objectives)
    goals = objectives_named(model, *stored) if goals is None else goals
    limits = [
        z + sign * slack * abs(z) for z, sign in zip(point.objectives, stored[1], strict=True)
    ]
    formulation = Formulation(model, goals, None, within_both(result, tuple(limits)))
    own = solutions_of(formulation, result, [point])[0].design.values
    decisions = named_decisions(
        formulation, result.decision_variables if config.decisions is None else config.decisions
    )
    algebra = formulation.reading.algebra
    names, own = algebra.space.names, own[: algebra.formulas.variables]
    columns = [names.index(name) for name in decisions if name in names]
    if not 0 < len(columns) <= _MOST_DECISIONS:
        raise ValueError(
            f"Name 1 to {_MOST_DECISIONS} variables in `decisions`, not {len(columns)}."
        )
    integers = np.setdiff1d(algebra.integers, columns)
    problem = _steering(formulation, columns, integers.tolist(), np.random.default_rng(config.seed))
    subsolver = choose(
        problem,
        config.subsolver,
        config.subsolver_options,
        config.certify,
        subsolver_keywords(config),
    )
    start = Design(problem.complete(own))
    centre = problem.algebra.objectives_at(start.values)
    sizes = np.maximum(
        np.abs(centre),
        abs(problem.original.objectives.matrix)
        @ problem.scaler.first.sizes[: len(problem.original.formulas)],
    )
    search = batches.search(problem, subsolver, vector(sizes), [start])
    search.ledger.append(Met([Solution(vector(centre), start, is_optimal=False)]))

    def add(key: object, weights: Array) -> None:
        s = search.weighted(vector(weights), vector(centre), (math.inf,) * len(centre))
        search.add(
            key,
            Task(Kind.ANCHOR if np.count_nonzero(weights) == 1 else Kind.WEIGHTED_SUM, s, (start,)),
        )

    def designs() -> Array:
        found = (
            one.design.values[: len(own)]
            for one in search.answers.values()
            if isinstance(one, Solution)
        )
        return np.array([own, *found])

    for axis in range(2 * len(columns)):
        add(axis, np.eye(len(centre))[axis])
    with batches.running(2 * len(columns) + count):
        steered = copy.copy(formulation)
        steered.problem = problem
        driver = batches.driver(steered, subsolver, model)
        with contextlib.closing(driver):
            batches.solve(driver, search, is_last=False)
            apart = _farthest(designs(), columns, integers, formulation.sizes, count)
            reached = [one.z for one in search.answers.values() if isinstance(one, Solution)]
            random = np.random.default_rng(config.seed)
            spans = np.ptp([vector(centre), *reached], axis=0)
            reach = np.where(
                np.arange(len(centre)) < 2 * len(columns), np.maximum(spans, _SAME * sizes), sizes
            )
            for number in range(count if len(integers) or len(columns) > 2 else count - len(apart)):
                way = (
                    np.outer(random.normal(size=len(centre) // 2), (1, -1)).ravel().clip(0)
                    * sizes
                    / reach
                )
                add(("random", number), way / way.max())
            batches.solve(driver, search, is_last=False)
    found = designs()
    ends = [
        _end(search.answers.get(axis), found[:, columns[axis // 2]], axis % 2)
        for axis in range(2 * len(columns))
    ]
    points = [
        _point(formulation, found[i])
        for i in _farthest(found, columns, integers, formulation.sizes, count)
    ]
    ranges = dict(
        zip(
            (names[column] for column in columns),
            zip(ends[::2], ends[1::2], strict=True),
            strict=True,
        )
    )
    return Alternatives(point, slack, ranges, points, batches.why_stopped)


def _steering(
    formulation: Formulation, columns: list[int], integers: list[int], random: np.random.Generator
) -> Problem:
    """The model with each decision and its negative as objectives, and so for sums of integers."""
    algebra, width = formulation.reading.algebra, len(formulation.reading.algebra.formulas)
    mixing = (
        np.eye(len(integers))
        if len(integers) <= _SUMS
        else random.choice((-1.0, 1.0), (_SUMS, len(integers)))
    )
    own = sparse.block_diag([np.eye(len(columns)), mixing] if integers else [np.eye(len(columns))])
    both = sparse.csr_array(sparse.kron(own, [[1.0], [-1.0]]))
    both.eliminate_zeros()
    matrix = sparse.csr_array(
        (both.data, np.array(columns + integers)[both.indices], both.indptr), (both.shape[0], width)
    )
    zeros = np.zeros(matrix.shape[0])
    goals = Sums([f"decision {i}" for i in range(len(zeros))], matrix.sorted_indices(), zeros)
    steered = dataclasses.replace(algebra, objectives=goals)
    return Problem.of(steered, formulation.stated_factors, vector(zeros), may_split=True)


def _end(answer: Solution | Outcome | None, values: Array, is_high: int) -> float:
    """An end of a decision's range, which is NaN unless its own solve has reached an optimum."""
    if isinstance(answer, Outcome) and answer.status is Status.UNBOUNDED:
        return math.inf if is_high else -math.inf
    if not (isinstance(answer, Solution) and answer.is_optimal):
        return math.nan
    end = float(values.max() if is_high else values.min())
    return 0.0 if abs(end) < _NOISE * np.ptp(values) else end


def _farthest(
    designs: Array, columns: list[int], integers: Indices, sizes: Array, count: int
) -> list[int]:
    """Designs that are each the farthest from the first one, and from those chosen before it."""
    decisions = designs[:, columns]
    least = _SAME * np.maximum(np.abs(decisions).max(axis=0), sizes[columns])
    spans = np.ptp(decisions, axis=0)
    z = np.hstack([decisions * (spans > least) / np.maximum(spans, least), designs[:, integers]])
    apart, chosen = np.linalg.norm(z - z[0], axis=1), list[int]()
    while len(chosen) < count and apart.max() > 10 * _SAME:
        chosen.append(int(apart.argmax()))
        apart = np.minimum(apart, np.linalg.norm(z - z[chosen[-1]], axis=1))
    return chosen


def _point(formulation: Formulation, own: Array) -> ParetoPoint:
    problem = formulation.problem
    values = problem.complete(own)
    z = formulation.to_user(tuple(problem.algebra.objectives_at(values).tolist()))
    return ParetoPoint(z, formulation.namer(values), is_optimal=False)
