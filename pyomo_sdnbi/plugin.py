"""The solvers that Pyomo's ``SolverFactory`` hands out. Reach them by name, not by import."""

from __future__ import annotations

from importlib import metadata
from typing import Any, ClassVar

from pyomo.common.collections import Bunch
from pyomo.opt import SolverFactory

from . import options as _options
from ._conventions import SolverConventions
from ._run import Run
from .modeling._validation import require_concrete
from .modeling._variables import staleness_kept
from .results._command import CommandResult
from .results._result import ParetoResult
from .search import _classics
from .search._sdnbi import Sdnbi
from .search._search import Search

__all__: list[str] = []


class _ParetoSolver(SolverConventions):
    CONFIG = _options.CONFIG
    _method: ClassVar[type[Search]]

    def __init__(self, *, solver_io: None = None, options: Any = None, **defaults: Any) -> None:
        # Checked in `solve`: the factory would turn an error here into an UnknownSolver.
        self.options = Bunch()
        dict.update(self.options, options or {}, **defaults)

    def version(self) -> tuple[int, ...]:
        return tuple(int(part) for part in metadata.version("pyomo-sdnbi").split(".")[:3])

    def solve(self, model: Any, *, options: Any = None, **keywords: Any) -> ParetoResult:
        """Compute the Pareto front of a model with two objectives, leaving the model unchanged.

        The keywords are those of ``CONFIG``. A wrong call raises ``ValueError`` before any
        solve. An infeasible or unbounded model, or a run that is cut short, gives a result
        with that termination condition.
        """
        is_command = keywords.pop("report_timing", None) is not None  # `pyomo solve` passes it
        config = _options.read(self.options, options or {}, keywords)
        require_concrete(model)
        with staleness_kept(model):
            result = Run(self.name, self._method, model, config).result()
        return CommandResult.of(result) if is_command else result


@SolverFactory.register("sdnbi", doc="Alias of moo.sdnbi")
@SolverFactory.register("moo.sdnbi", doc="The Pareto front of two objectives, by SDNBI")
class _SdnbiSolver(_ParetoSolver):
    name = "moo.sdnbi"
    _method = Sdnbi


@SolverFactory.register("moo.sandwich", doc="The convex hull of a Pareto front, by sandwiching")
class _SandwichSolver(_ParetoSolver):
    name = "moo.sandwich"
    _method = _classics.Sandwich


@SolverFactory.register("moo.mnbi", doc="A Pareto front by modified normal boundary intersection")
class _ModifiedNbiSolver(_ParetoSolver):
    name = "moo.mnbi"
    _method = _classics.ModifiedNbi


@SolverFactory.register("moo.nbi", doc="A Pareto front by normal boundary intersection")
class _NbiSolver(_ParetoSolver):
    name = "moo.nbi"
    _method = _classics.Nbi


@SolverFactory.register("moo.weighted_sum", doc="The convex hull of a Pareto front, by weights")
class _WeightedSumSolver(_ParetoSolver):
    name = "moo.weighted_sum"
    _method = _classics.WeightedSums
