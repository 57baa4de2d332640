"""Pick the dispatcher that the options ask for."""

from __future__ import annotations

import logging

from pyomo.common.config import ConfigDict

from ..modeling import Formulation, Model
from ..subsolvers import Gateway, Process, Subsolver
from ._dispatcher import Dispatcher, HeadStart, InProcess
from ._parallel import Parallel
from ._sites import LocalSite, Site, is_a
from ._worker import WorkerSetup


def dispatcher_for(
    model: Model | None, formulation: Formulation, subsolver: Subsolver, config: ConfigDict
) -> Dispatcher:
    """Without the user's model, it is the one that solves in this process."""

    def here() -> InProcess:
        return InProcess(Gateway(formulation.problem, subsolver, config.seed, config.reuse_model))

    executor, workers = config.executor, config.workers if config.workers > 1 else None
    if model is None or (executor is None and workers is None):
        return here()
    if executor is None and Process.is_impossible():
        logging.getLogger("pyomo_sdnbi").warning(
            "A frozen program has no workers, and uses one core."
        )
        return here()
    kind = Site
    if executor is None or is_a(executor, "ProcessPoolExecutor"):
        kind = LocalSite
    elif type(executor).__module__.startswith("distributed."):
        from ._dask import DaskSite  # Dask is optional

        kind = DaskSite
    site = kind(executor, WorkerSetup(model, formulation, subsolver, config), workers)
    parallel = Parallel(site, shares_starts=not subsolver.is_global)
    # A user's factory or solver object may count on running in a process of its own.
    is_plain = config.model_factory is None and isinstance(subsolver.source, str)
    if executor is None and is_plain and isinstance(site, LocalSite):
        return HeadStart(here(), parallel, site.start())
    return parallel
