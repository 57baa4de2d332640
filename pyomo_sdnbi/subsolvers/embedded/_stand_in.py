"""Let the embedded solvers take the place of an executable, and of its options."""

from __future__ import annotations

import contextlib
import importlib
import re
from collections.abc import Iterator, Mapping
from typing import Any

from pyomo.common.collections import Bunch
from pyomo.opt import SolverFactory, SolverResults

from ...modeling import Model
from .._conventions import Options, parse_options
from ._plugins import EmbeddedIpopt

_WATERTAP = frozenset({"ignore_variable_scaling", "ignore_constraint_scaling"})
#: Of the AMPL library, which the embedded solvers do not use.
_AMPL = frozenset({"halt_on_ampl_error", "wantsol", "solver"})
_AMPL_ALIASES = {"maxit": "max_iter", "outlev": "print_level"}
#: The names and values of options for linear solvers that only an executable has.
_HSL = re.compile(r"m[ac]\d\d|hsllib|pardiso|spral|wsmp|equilibration-based|slack-based")


def without_watertap(options: Mapping[str, object]) -> dict[str, object]:
    return {key: item for key, item in options.items() if key not in _WATERTAP}


def for_embedded(options: Mapping[str, object], keeps_hsl: bool = False) -> dict[str, object]:
    kept = {}
    for given, item in without_watertap(options).items():
        key = given.removeprefix("OF_")
        is_hsl = _HSL.match(key) or (_HSL.match(str(item)) and not key.endswith("file"))
        if key not in _AMPL and (keeps_hsl or not is_hsl):
            kept[_AMPL_ALIASES.get(key, key)] = item
    return kept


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
