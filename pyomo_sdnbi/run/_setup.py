"""Turn a run's options into its subsolver, and what its search begins with."""

from __future__ import annotations

import contextlib
import dataclasses
import functools
import itertools
import logging
import math
from collections.abc import Callable, Sequence

from pyomo.common.config import ConfigDict
from pyomo.common.gc_manager import PauseGC

from ..messages import Design, Solution, Vector
from ..modeling import Formulation, Problem, configuration_of, stage
from ..options import subsolver_keywords
from ..search import Facts, Ledger, Measures, SearchOptions, defaults_for, points_needed
from ..subsolvers import Subsolver, choose, has_global_solver, still_feasible

logger = logging.getLogger("pyomo_sdnbi")

_TOO_MANY_POINTS = 999_999
#: Variables. On a model with fewer, a global start costs about as much as a near one.
_LARGE = 100
#: The default resolution where all the vertices of an LP's front are wanted.
_EXACT_RESOLUTION = 2e-7


def front_options(
    name: str, config: ConfigDict, problem: Problem, subsolver: Subsolver
) -> SearchOptions:
    """The options of a search for a front. Raises ``ValueError`` if they do not suit the model."""
    count, given = len(problem.steps), {item.name() for item in config.user_values()}
    defaults = {} if count == 2 else defaults_for(count)._asdict()
    is_counted = given.isdisjoint({"tolerance"}) and not (config.points or subsolver.relative_gap)
    least_points = defaults.pop("least_points", 0) * is_counted
    if config.points is not None:
        defaults |= _defaults_beside(config.points, count)
    is_exact = problem.traits.kind == "LP" and config.tolerance == 0 and not config.certify
    if is_exact:
        defaults["resolution"] = _EXACT_RESOLUTION
    config = config({key: item for key, item in defaults.items() if key not in given})
    is_finite = problem.is_discrete or (is_exact and not config.max_spacing)
    if count > 2 and name == "moo.sdnbi" and not is_finite:
        _check_size(config, count, may_be_finite=problem.traits.kind.startswith("MI"))
    return dataclasses.replace(
        search_options(config, problem, subsolver), least_points=least_points
    )


def _defaults_beside(points: int, count: int) -> dict[str, object]:
    """The defaults of the other options, when that many points of so many objectives are wanted."""
    if points < count:
        raise ValueError(
            f"points={points} cannot hold the ends of a front of {count} objectives. "
            f"Ask for {count} or more."
        )
    edge = next(n for n in itertools.count(2) if math.comb(n + count - 2, count - 1) >= points)
    return {"tolerance": math.inf, "max_spacing": None, "reference_points": edge}


def prepare(read: Callable[[], Formulation], config: ConfigDict) -> tuple[Formulation, Subsolver]:
    """Read a model, and make the subsolver that the options name, or else a bundled one.

    Jumps and kinks are written as disjunctions if that subsolver solves the result globally.
    Raises ``ValueError``.
    """

    def subsolver_for(problem: Problem) -> Subsolver:
        wanted, keywords = config.subsolver, subsolver_keywords(config)
        if wanted is None and problem.traits.kind == "LP" and config.tolerance == 0:
            wanted = "highs"  # with no other's help, so that all solutions are vertices
        return choose(problem, wanted, config.subsolver_options, config.certify, keywords)

    with stage("reading the model"), PauseGC():
        formulation = read()
    with PauseGC():
        formulation.problem = formulation.as_problem(may_split=True)
        if formulation.problem.is_split:
            with contextlib.suppress(ValueError):
                if (subsolver := subsolver_for(formulation.problem)).is_global:
                    return formulation, subsolver
            formulation.problem = formulation.as_problem(may_split=False)
        return formulation, subsolver_for(formulation.problem)


def accepts_certify(config: ConfigDict, problem: Problem, subsolver: Subsolver) -> bool:
    """Whether ``certify=True`` would find a global subsolver, beside the other options."""
    return subsolver.is_global or (config.subsolver is None and has_global_solver(problem.traits))


def _check_size(config: ConfigDict, count: int, may_be_finite: bool) -> None:
    """Refuse, or warn of, a tolerance that would take about a million points or more.

    With discrete choices the front ``may_be_finite`` although nothing shows it, so it only warns.
    """
    name = "max_spacing" if (config.max_spacing or math.inf) < config.tolerance else "tolerance"
    if (needed := points_needed(count, config[name])) < _TOO_MANY_POINTS:
        return
    amount = f"about {needed:.0e}" if needed < math.inf else "endlessly many"
    words = (
        f"With {count} objectives, {name}={config[name]:g} needs {amount} points, "
        f"unless the front is {'finite or ' * may_be_finite}only a curve."
    )
    is_endless = all(config[key] is None for key in ("max_iterations", "time_limit", "callback"))
    if is_endless and may_be_finite:
        logger.warning("%s Set max_iterations or time_limit to be sure that the run ends.", words)
    elif is_endless:
        raise ValueError(
            f"{words} Raise it (the default tolerance is {defaults_for(count).tolerance:g}), "
            "or set max_iterations or time_limit."
        )
    elif config[name]:  # 0 is the way to ask for all that a limit allows
        logger.warning("%s The run will go on until its limit.", words)


def search_options(config: ConfigDict, problem: Problem, subsolver: Subsolver) -> SearchOptions:
    resolution = min(config.resolution, (config.max_spacing or math.inf) / 4)
    resolution = min(resolution, 1 / (4 * (config.points or 1)))
    if config.certify and config.tolerance:  # a gap's own error is one resolution
        resolution = min(resolution, config.tolerance / 4)
    return SearchOptions(
        tolerance=config.tolerance,
        max_spacing=config.max_spacing,
        certify=config.certify,
        max_iterations=config.max_iterations,
        points=config.points,
        workers=config.workers,
        starts=config.starts,
        selection=config.selection,
        reference_points=config.reference_points,
        objectives=len(problem.steps),
        resolution=resolution,
        time_limit=math.inf if config.time_limit is None else config.time_limit,
        relative_gap=subsolver.relative_gap,
    )


def ledger_for(options: SearchOptions, problem: Problem, subsolver: Subsolver) -> Ledger:
    traits, has_integers = problem.traits, problem.traits.kind.startswith("MI")
    is_searching = options.starts != 0 and (subsolver.is_hybrid or not subsolver.is_global)
    facts = Facts(
        steps=problem.steps,
        scale_guess=problem.scale_guess,
        shifts=problem.shifts,
        ceilings=problem.ceilings() if problem.is_discrete and len(problem.steps) > 2 else (),
        is_discrete=problem.is_discrete,
        is_convex=problem.is_convex,
        is_linear=traits.is_linear,
        has_integers=has_integers,
        is_mixed=has_integers and traits.has_continuous,
        has_kinks=problem.original.has_kinks,
        has_jumps=problem.algebra.has_jumps,
        is_large=len(problem.algebra.space.names) >= _LARGE,
        is_flowsheet=problem.is_flowsheet and not subsolver.is_global,
        uses_evolution=is_searching and not problem.is_convex and problem.explicit is not None,
        is_global=subsolver.is_global,
        can_stop_early=subsolver.can_stop_early,
        has_segments=traits.kind == "MILP" and subsolver.is_global and not traits.has_sos,
    )
    return Ledger(options, facts, _ProblemMeasures(problem))


class _ProblemMeasures(Measures):
    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._sizes = functools.lru_cache(32)(
            lambda design: problem.objective_sizes.at(design.values)
        )

    def corrected_guess(self, ends: Sequence[Design]) -> Vector | None:
        return self._problem.corrected_guess([design.values for design in ends])

    def still_feasible(self, found: list[Solution], ends: Sequence[Design]) -> list[Solution]:
        return still_feasible(self._problem, found, ends)

    def configuration_of(self, design: Design) -> bytes:
        return configuration_of(self._problem.algebra, design.values)

    def sizes_at(self, design: Design) -> Vector:
        return self._sizes(design)

    def spread_over(self, designs: Sequence[Design]) -> Vector:
        return self._problem.objective_sizes.spread([design.values for design in designs])
