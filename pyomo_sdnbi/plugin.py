"""The solvers that Pyomo's ``SolverFactory`` hands out. Reach them by name, not by import."""

from __future__ import annotations

from collections.abc import Mapping
from importlib import metadata
from typing import Any

from pyomo.common.collections import Bunch
from pyomo.common.config import ConfigDict

from . import options as _options
from .modeling import Model, require_concrete, staleness_kept
from .results import CommandResult, Order, ParetoPoint, ParetoResult, PriceRequest, PriceTables
from .run import (
    FrontRun,
    LevelsRun,
    LexicographicRun,
    alternatives,
    evaluate,
    price,
    refine,
    solve_best,
)
from .subsolvers import SolverConventions, turn_to_run

__all__: list[str] = []


class _ParetoSolver(SolverConventions):
    CONFIG = _options.CONFIG

    def __init__(
        self,
        *,
        solver_io: None = None,
        options: Mapping[str, object] | None = None,
        **defaults: object,
    ) -> None:
        # Checked in `solve`: the factory would turn an error here into an UnknownSolver.
        self.options = Bunch()
        dict.update(self.options, options or {}, **defaults)
        self._serves_command = False

    def set_options(self, options: str | Mapping[str, object]) -> None:
        """Set default options from a mapping, or from text such as ``"tolerance=0.01 seed=3"``."""
        # Only `pyomo solve` hands over this section of the configuration from `config_block`.
        if isinstance(options, ConfigDict) and options.name(True) == "solvers[0].options":
            self._serves_command = True
        super().set_options(options)

    def version(self) -> tuple[int, ...]:
        return tuple(int(part) for part in metadata.version("pyomo-sdnbi").split(".")[:3])

    def solve(
        self, model: Model, *, options: Mapping[str, object] | None = None, **keywords: object
    ) -> ParetoResult:
        """Compute the Pareto front of a model with two to six objectives, which is not changed.

        Args:
            model: A ConcreteModel or one Block, with an ObjectiveList unless the option
                ``objectives`` is given.
            options: A dict of the options below. Keywords outrank it, and it outranks those that
                were given to ``SolverFactory``.
        {options}

        Returns:
            A ``ParetoResult``, with the ``points``, their objectives as the array ``front``, the
            ``gaps``, the ``error`` and the ``error_bound``. An infeasible or unbounded model, or
            a run that is cut short, gives a result with that termination condition.

        Raises:
            ValueError: An option is wrong, or no subsolver can take the model. Nothing has been
                solved then.

        Example:
            >>> import pyomo.environ as pyo
            >>> from pyomo_sdnbi import problems
            >>> result = pyo.SolverFactory("sdnbi").solve(problems.sch2(), tolerance=0.01)
            >>> pyo.check_optimal_termination(result), len(result.gaps)
            (True, 1)
        """
        keywords.pop("report_timing", None)  # accepted as by any Pyomo solver, and ignored
        config = _options.read(self.options, options or {}, keywords, declared=self.CONFIG)
        require_concrete(model)
        with turn_to_run(), staleness_kept(model):
            result = self._result(model, config)
        if "load_solutions" in config and config.load_solutions and result.points:
            result.load_into(model, 0)
        return CommandResult.of(result, model) if self._serves_command else result

    def _result(self, model: Model, config: ConfigDict) -> ParetoResult:
        return (LevelsRun if config.levels else FrontRun).solve(self.name, model, config)

    def _solve_best(
        self, model: Model, order: Order, options: Mapping[str, object]
    ) -> ParetoPoint | None:
        """Solve for the preferred design, on behalf of ``ParetoResult.solve_best``."""
        config = _options.read(options)
        with turn_to_run(), staleness_kept(model):
            return solve_best(model, order, config)

    def _refine(
        self, result: ParetoResult, model: Model, options: Mapping[str, object]
    ) -> ParetoResult:
        """Go on from a result, on behalf of ``ParetoResult.refine``."""
        with turn_to_run(), staleness_kept(model):
            return refine(result, model, options)

    def _study(
        self,
        job: str,
        result: ParetoResult,
        model: Model,
        options: Mapping[str, object],
        *more: Any,
    ) -> Any:
        """Do the solves of ``ParetoResult.evaluate`` or of ``ParetoResult.alternatives``."""
        study: Any = {"evaluate": evaluate, "alternatives": alternatives}[job]
        with turn_to_run(), staleness_kept(model):
            return study(result, model, _options.read(options), *more)

    def _price(
        self, model: Model, request: PriceRequest, options: Mapping[str, object]
    ) -> PriceTables:
        """Price some points, on behalf of ``ParetoResult.explain``."""
        return price(model, request, _options.read(options))

    solve.__doc__ = (solve.__doc__ or "").replace(
        "{options}", "    " + _options.describe(indent=12).lstrip()
    )


class _SdnbiSolver(_ParetoSolver):
    name = "moo.sdnbi"


class _SandwichSolver(_ParetoSolver):
    name = "moo.sandwich"


class _ModifiedNbiSolver(_ParetoSolver):
    name = "moo.mnbi"


class _NbiSolver(_ParetoSolver):
    name = "moo.nbi"


class _WeightedSumSolver(_ParetoSolver):
    name = "moo.weighted_sum"


class _LexicographicSolver(_ParetoSolver):
    name, CONFIG = "moo.lexicographic", _options.LEXICOGRAPHIC

    def solve(
        self, model: Model, *, options: Mapping[str, object] | None = None, **keywords: object
    ) -> ParetoResult:
        """Find one design: optimise the objectives in their order, and hold each within its slack.

        Args:
            model: As for ``moo.sdnbi``, whose options for the subsolver apply too.
            options: A dict of the options below, which keywords outrank.
        {options}

        Returns:
            A ``ParetoResult`` of one point, with each stage's optimum in ``optima``, and what each
            objective has lost against it in ``given_up``.

        Raises:
            ValueError: An option is wrong, or no subsolver can take the model.
        """
        return super().solve(model, options=options, **keywords)

    solve.__doc__ = (solve.__doc__ or "").replace(
        "{options}", "    " + _options.describe(indent=12, by_priorities=True).lstrip()
    )

    def _result(self, model: Model, config: ConfigDict) -> ParetoResult:
        return LexicographicRun.solve(self.name, model, config)
