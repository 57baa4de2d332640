"""Make options that were meant for an executable fit the embedded solvers."""

from __future__ import annotations

import re
from collections.abc import Mapping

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
