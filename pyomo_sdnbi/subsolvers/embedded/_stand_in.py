"""Initialise IDAES and WaterTAP flowsheets on a machine that has no IDAES binaries."""

from __future__ import annotations

import contextlib
import importlib
from collections.abc import Iterator
from typing import Any

from pyomo.common.collections import Bunch
from pyomo.opt import SolverFactory, SolverResults

from ...modeling import Model
from .._conventions import Options, parse_options
from ._foreign_options import for_embedded
from ._plugins import EmbeddedIpopt


class _StandIn(EmbeddedIpopt):
    """Takes what is passed to Pyomo's two IPOPT interfaces, and keeps what applies."""

    def __init__(
        self, options: Options | None = None, solver_options: Options | None = None, **_: object
    ) -> None:
        super().__init__({**(options or {}), **(solver_options or {})})
        self.config = Bunch(writer_config={}, solver_options=self.options)

    def has_linear_solver(self, name: str) -> bool:
        return name == "mumps"

    def solve(self, model: Model, **keywords: Any) -> SolverResults:
        """Keywords about writers and files mean nothing here."""
        options = {**(keywords.get("options") or {}), **(keywords.get("solver_options") or {})}
        return super().solve(
            model,
            tee=bool(keywords.get("tee")),
            load_solutions=keywords.get("load_solutions", True),
            timelimit=keywords.get("timelimit", keywords.get("time_limit")),
            options=options | parse_options(keywords.get("options_string") or ""),
        )

    def _fitted(self, settings: Options) -> Options:
        return for_embedded(settings)


class _WaterTapStandIn(_StandIn):
    """WaterTAP's wrapper applies the user's scaling, and then scales rows by their gradients."""

    def _fitted(self, settings: Options) -> Options:
        tight = {
            "constr_viol_tol": 1e-8,
            "acceptable_constr_viol_tol": 1e-8,
            "bound_relax_factor": 0.0,
        }
        return for_embedded({**tight, **settings, "nlp_scaling_method": "gradient-based"})


_STAND_INS = {"ipopt": _StandIn, "ipopt_v2": _StandIn, "ipopt-watertap": _WaterTapStandIn}


@contextlib.contextmanager
def use_embedded_ipopt() -> Iterator[None]:
    """Within this block, ``"ipopt"``, ``"ipopt_v2"`` and ``"ipopt-watertap"`` are embedded.

    IDAES's initialisers ask for those names, often with no argument that could change them::

        with use_embedded_ipopt():
            model.fs.flash.initialize()
    """
    with contextlib.suppress(ImportError):  # imported later, it would register its own again
        importlib.import_module("watertap_solvers")
    known = [name for name in _STAND_INS if name in SolverFactory]
    before = [(name, SolverFactory.doc(name), SolverFactory.get_class(name)) for name in known]
    try:
        for name, stand_in in _STAND_INS.items():
            SolverFactory.register(name, "The embedded IPOPT, standing in")(stand_in)
        yield
    finally:
        for name in _STAND_INS:
            SolverFactory.unregister(name)
        for name, doc, original in before:
            SolverFactory.register(name, doc)(original)
