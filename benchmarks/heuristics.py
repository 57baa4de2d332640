"""How to turn each heuristic off, by patching, and the models that it is there for."""

from __future__ import annotations

import pkgutil
from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any, NamedTuple
from unittest import mock

import numpy as np


class Heuristic(NamedTuple):
    #: ``module:attribute``, within the package.
    target: str
    #: Takes the original function, and then its arguments.
    off: Callable[..., Any]
    models: tuple[str, ...]

    def turned_off(self) -> AbstractContextManager[Any]:
        module, _, path = self.target.partition(":")
        holder, _, name = path.rpartition(".")
        owner = pkgutil.resolve_name(f"pyomo_sdnbi.{module}:{holder}")
        original = getattr(owner, name)
        return mock.patch.object(owner, name, lambda *a, **k: self.off(original, *a, **k))


def _giving(result: Any) -> Callable[..., Any]:
    return lambda *_, **__: result


def _options(situation: str, *models: str) -> Heuristic:
    return Heuristic(
        "subsolvers.interfaces:Subsolver.adding",
        lambda old, self, options, case: options if case == situation else old(self, options, case),
        models,
    )


_EVOLUTION = "subsolvers.heuristics._evolutionary_search"
_DESCENT = "subsolvers.heuristics:LocalSearch"
_REMEDIES = "subsolvers.calls._remedies"

HEURISTICS = {
    "The evolutionary search": Heuristic(
        f"{_EVOLUTION}:EvolutionarySearch.run", _giving([]), ("osy", "zdt3", "mw1")
    ),
    "Its infeasible populations": Heuristic(
        f"{_EVOLUTION}:_select",
        lambda old, z, excess: old(z, excess if excess.all() else np.where(excess, np.inf, 0.0)),
        ("lircmop9", "ctp4"),
    ),
    "The second opinion": Heuristic(
        "subsolvers._second_opinion:SecondOpinion.solve", _giving(None), ("perfect_hedge", "lis")
    ),
    "Stepping off cusps": Heuristic(
        f"{_REMEDIES}:step_off_cusps", lambda old, session, call, result: result, ("ctp4", "zdt6")
    ),
    "Staying on cusps": Heuristic(f"{_REMEDIES}:stay_on_cusps", _giving(None), ("zdt6",)),
    "Splitting kinks": Heuristic(
        "modeling._formulation:Formulation.as_problem",
        lambda old, formulation, may_split: old(formulation, False),
        ("uf4", "cf4", "stepped_tariff"),
    ),
    "Lifting kinks": Heuristic(
        "modeling.reductions._kinks:liftable",
        _giving([]),
        ("unneeded_capacity", "re24", "deviations"),
    ),
    "Relaxing and rounding": Heuristic(f"{_DESCENT}._round", _giving(None), ("portfolio",)),
    "Searching neighbourhoods": Heuristic(f"{_DESCENT}._moves_on", _giving(False), ("disc_brake",)),
    "The neighbours' multipliers": _options("multipliers", "ctp5", "methanol"),
    "IPOPT's options for flowsheets": _options("flowsheet", "membrane_cascade"),
}
