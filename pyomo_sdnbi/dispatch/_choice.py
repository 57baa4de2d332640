"""Pick the dispatcher that the options ask for."""

from __future__ import annotations

from concurrent.futures import ProcessPoolExecutor

from pyomo.common.config import ConfigDict

from ..modeling import Formulation, Model
from ..subsolvers import Gateway, Subsolver
from ._dispatcher import Dispatcher, InProcess
from ._parallel import Parallel
from ._setup import WorkerSetup
from ._sites import LocalSite, Site


def dispatcher_for(
    model: Model, formulation: Formulation, subsolver: Subsolver, config: ConfigDict
) -> Dispatcher:
    executor, workers = config.executor, config.workers if config.workers > 1 else None
    if executor is None and workers is None:
        return InProcess(Gateway(formulation.problem, subsolver, config.seed, config.reuse_model))
    kind = Site
    if executor is None or isinstance(executor, ProcessPoolExecutor):
        kind = LocalSite
    elif type(executor).__module__.startswith("distributed."):
        from ._dask import DaskSite  # Dask is optional

        kind = DaskSite
    site = kind(executor, WorkerSetup(model, formulation, subsolver, config), workers)
    return Parallel(
        site, shares_starts=not subsolver.is_global, keeps_incumbents=subsolver.solves_integers
    )
