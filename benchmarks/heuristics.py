"""How to turn each heuristic off, by patching, and how to tell that it has acted in a run."""

from __future__ import annotations

import contextlib
import pkgutil
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple
from unittest import mock

import numpy as np


class Heuristic(NamedTuple):
    #: ``module:attribute``, within the package.
    target: str
    #: Takes the original function, and then its arguments.
    off: Callable[..., Any]
    #: Takes the original's result, and then its arguments.
    has_acted: Callable[..., object] = lambda *_: True
    #: A constant that is replaced, and its new value. The function then only shows that it is used.
    constant: tuple[str, Any] | None = None

    @contextlib.contextmanager
    def wrapped(self, wrapper: Callable[..., Any]) -> Iterator[None]:
        owner, name = _resolved(self.target)
        original = getattr(owner, name)
        with mock.patch.object(owner, name, lambda *a, **k: wrapper(original, *a, **k)):
            yield

    @contextlib.contextmanager
    def turned_off(self) -> Iterator[None]:
        with self.wrapped(self.off), contextlib.ExitStack() as stack:
            if self.constant is not None:
                stack.enter_context(
                    mock.patch.object(*_resolved(self.constant[0]), self.constant[1])
                )
            yield


def _resolved(target: str) -> tuple[Any, str]:
    module, _, path = target.partition(":")
    owner, _, name = path.rpartition(".")
    return pkgutil.resolve_name(f"pyomo_sdnbi.{module}:{owner}"), name


def _giving(result: Any) -> Callable[..., Any]:
    return lambda *_, **__: result


def _no_steps(result: Any = None) -> Callable[..., Any]:
    def steps(*_: Any, **__: Any) -> Any:
        yield from ()
        return result

    return steps


def _is_found(result: Any, *_: Any) -> bool:
    return result is not None


def _constant(used_in: str, name: str, value: Any) -> Heuristic:
    return Heuristic(used_in, lambda old, *a, **k: old(*a, **k), constant=(name, value))


def _options(situation: str) -> Heuristic:
    return Heuristic(
        "subsolvers.interfaces:Subsolver.adding",
        lambda old, self, options, case: options if case == situation else old(self, options, case),
        lambda result, self, options, case: case == situation and result != options,
    )


def _remedy(name: str) -> Heuristic:
    return Heuristic(
        f"subsolvers.calls._remedies:{name}",
        lambda old, session, call, result: result,
        lambda new, session, call, result: new is not result,
    )


_EVOLUTION, _HIGHS = (
    "subsolvers.heuristics._evolutionary_search",
    "subsolvers.interfaces._kept_highs",
)
_DESCENT = "subsolvers.heuristics:LocalSearch"

HEURISTICS = {
    "evolutionary search": Heuristic(f"{_EVOLUTION}:EvolutionarySearch.run", _giving([])),
    "its infeasible populations": Heuristic(
        f"{_EVOLUTION}:_select",
        lambda old, z, excess: old(z, excess if excess.all() else np.where(excess, np.inf, 0.0)),
        lambda result, z, excess: excess.any(),
    ),
    "audits of neighbours": Heuristic("search.methods:FacetMethod.audit", _no_steps()),
    "audits of rivals": Heuristic("search.methods._box_method:audit", _no_steps()),
    "shorter steps": Heuristic(
        "search.methods._sdnbi:Sdnbi._split_nearer_an_end", _no_steps(False)
    ),
    "second opinion": Heuristic(
        "subsolvers._second_opinion:SecondOpinion.solve", _giving(None), _is_found
    ),
    "learning the options": Heuristic(
        "subsolvers.calls:OptionSets.pick",
        lambda old, self, failures: failures % len(self._streaks),
        lambda number, self, failures: number != failures % len(self._streaks),
    ),
    "stepping off cusps": _remedy("step_off_cusps"),
    "staying on cusps": Heuristic(
        "subsolvers.calls._remedies:stay_on_cusps", _giving(None), _is_found
    ),
    "splitting kinks": Heuristic(
        "modeling._formulation:Formulation.as_problem",
        lambda old, formulation, may_split: old(formulation, False),
        lambda made, *_, **__: made.is_split,
    ),
    "lifting kinks": Heuristic(
        "modeling.reductions._kinks:liftable", _giving([]), lambda found, _: found
    ),
    "relax and round": Heuristic(f"{_DESCENT}._round", _giving(None)),
    "neighbourhoods": Heuristic(f"{_DESCENT}._moves_on", _giving(False)),
    "trading units": Heuristic(f"{_DESCENT}._trades", _giving([]), lambda trades, *_: trades),
    "waking units": Heuristic(
        "subsolvers.heuristics._minlp_search:_centred_where_freed", lambda old, values, *_: values
    ),
    "dropping dependent rows": Heuristic(
        "modeling.reductions._fixed_integers:_dependent", _giving([]), lambda rows, _: len(rows)
    ),
    "warm multipliers": _options("multipliers"),
    "options for flowsheets": _options("flowsheet"),
    "light MILP solves": _constant(f"{_HIGHS}:KeptHighs._run_mip", f"{_HIGHS}:_LIGHT", {}),
    "warm simplex options": _constant(f"{_HIGHS}:KeptHighs._run_lp", f"{_HIGHS}:_WARM", {}),
}
