"""Set up the search that suits a method, a model and the options."""

from __future__ import annotations

import logging
import math
from typing import NamedTuple

from pyomo.common.config import ConfigDict

from ..modeling import Problem
from ..options import subsolver_keywords
from ..search import Search, Settings, boxes, facets
from ..subsolvers import Subsolver, choose

logger = logging.getLogger("pyomo_sdnbi")

_TOO_MANY_POINTS = 999_999


class Method(NamedTuple):
    name: str
    for_two: type[facets.FacetSearch]
    #: ``None`` if it cannot be extended beyond two objectives.
    for_more: type[boxes.BoxSearch] | None

    def search(self, config: ConfigDict, problem: Problem, subsolver: Subsolver) -> Search:
        """Raises ``ValueError`` if the method or the options do not suit that many objectives."""
        count = len(problem.steps)
        if count == 2:
            return self.for_two(settings_for(config, problem, subsolver))
        if self.for_more is None:
            raise ValueError(
                f"{self.name} takes two objectives, and the model has {count}. Use moo.sdnbi, "
                "or pick two with `objectives=[...]`."
            )
        given = {item.name() for item in config.user_values()}
        defaults = boxes.defaults_for(count)._asdict()
        least_points = defaults.pop("least_points")
        config = config({name: item for name, item in defaults.items() if name not in given})
        settings = settings_for(
            config, problem, subsolver, 0 if "tolerance" in given else least_points
        )
        if self.for_more is boxes.Sdnbi and not problem.is_discrete:
            _check_size(config, count)
        return self.for_more(settings)


def subsolver_for(problem: Problem, config: ConfigDict) -> Subsolver:
    """The one that the options name, or else a bundled one. Raises ``ValueError``."""
    keywords = subsolver_keywords(config)
    return choose(problem, config.subsolver, config.subsolver_options, config.certify, keywords)


def _check_size(config: ConfigDict, count: int) -> None:
    name = "max_spacing" if (config.max_spacing or math.inf) < config.tolerance else "tolerance"
    if (needed := boxes.points_needed(count, config[name])) < _TOO_MANY_POINTS:
        return
    amount = f"about {needed:.0e}" if needed < math.inf else "endlessly many"
    words = (
        f"With {count} objectives, {name}={config[name]:g} needs {amount} points, "
        "unless the front is only a curve."
    )
    if all(config[limit] is None for limit in ("max_iterations", "time_limit", "callback")):
        raise ValueError(
            f"{words} Raise it (the default tolerance is {boxes.defaults_for(count).tolerance:g}), "
            "or set max_iterations or time_limit."
        )
    if config[name]:  # 0 is the way to ask for all that a limit allows
        logger.warning("%s The run will go on until its limit.", words)


def settings_for(
    config: ConfigDict, problem: Problem, subsolver: Subsolver, least_points: int = 0
) -> Settings:
    is_searching = config.starts != 0 and (subsolver.is_hybrid or not subsolver.is_global)
    resolution = min(config.resolution, (config.max_spacing or math.inf) / 4)
    if config.certify and config.tolerance:  # a gap's own error is one resolution
        resolution = min(resolution, config.tolerance / 4)
    return Settings(
        tolerance=config.tolerance,
        max_spacing=config.max_spacing,
        resolution=resolution,
        certify=config.certify,
        max_iterations=config.max_iterations,
        starts=config.starts,
        selection=config.selection,
        reference_points=config.reference_points,
        is_global=subsolver.is_global,
        uses_evolution=is_searching and not problem.is_convex and problem.explicit is not None,
        is_convex=problem.is_convex,
        is_discrete=problem.is_discrete,
        is_polygon=problem.traits.kind == "LP",
        has_integers=problem.traits.kind.startswith("MI"),
        least_points=least_points,
        ceilings=problem.ceilings() if problem.is_discrete and len(problem.steps) > 2 else (),
        steps=problem.steps,
        scale_guess=problem.scale_guess,
        corrected_guess=lambda designs: problem.corrected_guess([d.values for d in designs]),
        sizes_at=lambda design: problem.objective_sizes.at(design.values),
        spread_over=lambda designs: problem.objective_sizes.spread([d.values for d in designs]),
    )
