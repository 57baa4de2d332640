"""The options of the ``moo`` solvers. Each validator raises a ValueError saying what it wants."""

from __future__ import annotations

import difflib
import math
import numbers
import os
import sys
from collections.abc import Callable, Iterable, Mapping, Set
from concurrent.futures import Executor
from typing import Any

from pyomo.common.config import ConfigDict, ConfigValue

from .modeling import by_name

__all__: list[str] = []


def _anything(item: object) -> object:
    return item


def _number(
    least: float, *, strict: bool = False, below: float = math.inf
) -> Callable[[object], float]:
    def check(item: Any) -> float:
        is_number = isinstance(item, numbers.Real) and not isinstance(item, bool)
        if not is_number or not least <= item <= below or (strict and item in (least, below)):
            wanted = f"above {least:g}" if strict else f"{least:g} or more"
            raise ValueError(
                f"a number, {wanted}" + (f" and below {below:g}" if below < math.inf else "")
            )
        return float(item)

    return check


def _integer(least: int, most: float = math.inf) -> Callable[[object], int]:
    def check(item: Any) -> int:
        is_number = isinstance(item, numbers.Real) and not isinstance(item, bool)
        if not is_number or not least <= item <= most or item == math.inf or item != int(item):
            wanted = f"{least} or more" if most == math.inf else f"from {least} to {most:,}"
            raise ValueError(f"a whole number, {wanted}")
        return int(item)

    return check


def _seconds(item: object) -> float | None:
    """A limit of decades is none: some solvers refuse so large a number."""
    seconds = _number(0)(item)
    return seconds if seconds < 1e9 else None


def _flag(item: object) -> bool:
    if item not in (True, False, "True", "False", "true", "false"):
        raise ValueError("True or False")
    return item in (True, "True", "true")


def _one_of(*choices: str) -> Callable[[object], str]:
    def check(item: object) -> str:
        if item not in choices:
            raise ValueError(" or ".join(map(repr, choices)))
        return str(item)

    return check


def _mapping(item: object) -> dict[str, object]:
    if not isinstance(item, Mapping):
        raise ValueError("a dict of the subsolver's options")
    return dict(item)


def _each(item: Any, check: Callable[[Any], Any]) -> object:
    """Check each entry of a list, or of a dict by name."""
    if (named := by_name(item)) is not None:
        return {key: check(entry) for key, entry in named.items()}
    if not isinstance(item, Iterable) or isinstance(item, str | bytes | Set):
        raise ValueError
    return tuple(map(check, item))


def _limits(item: object) -> object:
    try:
        return _each(item, lambda n: None if n is None else _number(-math.inf)(n))
    except ValueError:
        raise ValueError(
            "a list with a number or None for each objective, or a dict by name"
        ) from None


def _levels(item: object) -> dict[object, list[float]]:
    def listed(own: Any) -> list[float]:
        own = [own] if isinstance(own, numbers.Real) else own
        if not isinstance(own, Iterable) or isinstance(own, Mapping):
            raise ValueError
        found = [_number(-math.inf, strict=True)(level) for level in own]
        return found or listed(None)

    try:
        return {name: listed(own) for name, own in (by_name(item) or {None: None}).items()}
    except ValueError:
        raise ValueError("a dict from objectives' names to lists of finite numbers") from None


def _slack(item: object) -> object:
    def check(number: object) -> float:
        return min(_number(0)(0.0 if number is None else number), sys.float_info.max)

    try:
        return check(item) if isinstance(item, numbers.Real) else _each(item, check)
    except ValueError:
        raise ValueError("0 or more: one number, a list or a dict by objective name") from None


def _function(item: object) -> Callable[..., object]:
    if not callable(item):
        raise ValueError("a function")
    return item


def _executor(item: object) -> Executor:
    if hasattr(item, "get_executor"):  # a Dask client
        return item.get_executor()
    if not isinstance(item, Executor):
        raise ValueError("a concurrent.futures.Executor")
    return item


def _path(item: object) -> str:
    if not isinstance(item, str | os.PathLike) or not os.fspath(item):
        raise ValueError("the path of a file")
    return str(os.fspath(item))


_DECLARATIONS: dict[str, tuple[object, Callable[[object], object], str]] = {
    "objectives": (
        None,
        _anything,
        "A list or a dict of Objectives, Expressions, Vars or expressions",
    ),
    "subsolver": (None, _anything, "A Pyomo solver's name or object; chosen if None"),
    "subsolver_options": ({}, _mapping, "Options for every solve of the subsolver"),
    "limits": (None, _limits, "The worst value allowed of each objective, or None for it"),
    "tolerance": (1e-3, _number(0), "Largest error allowed; 0 asks for a discrete front whole"),
    "max_spacing": (0.1, _number(0, strict=True), "Longest open facet or largest box, or None"),
    "points": (None, _integer(2, 10**6), "This many evenly spread points, with the ends"),
    "levels": (None, _levels, "For all objectives but one, the values to find the best design at"),
    "decisions": (None, _anything, "The variables that a designer chooses; guessed if None"),
    "resolution": (1e-4, _number(0, strict=True, below=0.1), "Smallest difference that matters"),
    "certify": (False, _flag, "Use a global subsolver and stop on the guaranteed error bound"),
    "selection": ("spacing", _one_of("spacing", "error"), "Which facet or box to visit next"),
    "reference_points": (10, _integer(2, 10**6), "Size of the first grid of the other methods"),
    "max_iterations": (None, _integer(1), "One per anchor, then one per facet or box visited"),
    "time_limit": (None, _seconds, "Seconds for the whole run"),
    "starts": (None, _integer(0, 10**5), "Sobol' starts per subproblem; adaptive if None"),
    "seed": (0, _integer(0), "Seed of the Sobol' sequence"),
    "warmstart": (None, _anything, "An earlier result, whose designs are checked and reused"),
    "reuse_model": (False, _flag, "One clone for the whole run, not one per subproblem"),
    "checkpoint": (None, _path, "A file kept current during the run, and resumed if it exists"),
    "workers": (1, _integer(1, 10**4), "Local processes, or the tasks to keep on an executor"),
    "executor": (None, _executor, "A concurrent.futures.Executor that runs the subproblems"),
    "model_factory": (None, _function, "Builds the model on each worker, in place of sending it"),
    "tee": (False, _flag, "Print a line per iteration"),
    "progress": (None, _flag, "Show a progress bar; if None, in a terminal or notebook"),
    "callback": (None, _function, "Called with each iteration's record; True stops the run"),
    "keepfiles": (False, _flag, "Passed to the subsolver: keep the files of each solve"),
    "symbolic_solver_labels": (False, _flag, "Passed to the subsolver: use names in its files"),
    "logfile": (None, _path, "Passed to the subsolver: where it writes its log"),
}
#: Those of ``moo.lexicographic`` alone.
_BY_PRIORITIES: dict[str, tuple[object, Callable[[object], object], str]] = {
    "slack": (0.0, _slack, "What an objective may give up, as a share of its optimum's size"),
    "absolute_slack": (0.0, _slack, "The same as an amount; the larger of the two holds"),
    "load_solutions": (False, _flag, "Write the design into the model"),
}
_ALL = _DECLARATIONS | _BY_PRIORITIES
_MAY_BE_NONE = {name for name, (default, _, _) in _DECLARATIONS.items() if default is None}
_MAY_BE_NONE.add("max_spacing")
#: The options that are shares: from which value each is refused, and what else it may have meant.
_SHARES = {
    "slack": (1.0, "To give up more than the optimum's own size, use absolute_slack."),
    "tolerance": (math.nextafter(1.0, 2.0), "For no limit on the error, give math.inf."),
    "max_spacing": (2.0, "For no limit on the spacing, give None."),
}
#: Each takes a hundred megabytes or more.
_MOST_LOCAL_WORKERS = 512

CONFIG, LEXICOGRAPHIC = ConfigDict("moo"), ConfigDict("moo.lexicographic")
for _config, _declared in ((CONFIG, _DECLARATIONS), (LEXICOGRAPHIC, _ALL)):
    for _name, (_default, _domain, _description) in _declared.items():
        _config.declare(_name, ConfigValue(_default, _domain, _description))


def read(*layers: Mapping[str, object], declared: ConfigDict = CONFIG) -> ConfigDict:
    """Validate mappings of options and merge them. Later mappings override earlier ones."""
    config = declared()
    for layer in layers:
        if layer.get("timelimit") is not None and layer.get("time_limit") is not None:
            raise ValueError("time_limit and timelimit are the same option. Give only one.")
        for name, item in layer.items():
            if name == "timelimit":
                if item is not None:  # `pyomo solve` always passes it
                    _set(config, "time_limit", item)
            elif name == "load_solutions" and name not in config:
                if item:
                    raise ValueError(
                        "A front has many solutions, so none is loaded. Leave load_solutions "
                        "out, and call result.load_into(model, point)."
                    )
            else:
                _set(config, name, item)
    if config.executor is None and config.workers > _MOST_LOCAL_WORKERS:
        raise ValueError(
            f"workers must be at most {_MOST_LOCAL_WORKERS} without an executor, "
            f"not {config.workers}."
        )
    return config


def subsolver_keywords(config: ConfigDict) -> dict[str, object]:
    """The options that are set and are passed on as keywords to the subsolver's ``solve``."""
    names = ("keepfiles", "symbolic_solver_labels", "logfile")
    return {name: config[name] for name in names if config[name]}


def _set(config: ConfigDict, name: str, item: object) -> None:
    """Validate one option and store it, or raise a ValueError that names it."""
    if name in _BY_PRIORITIES and name not in config:
        raise ValueError(f"{name} is an option of moo.lexicographic alone.")
    if name not in _ALL:
        close = (
            ["subsolver"] if name == "solver" else difflib.get_close_matches(name, list(config), 1)
        )
        hint = f"Did you mean '{close[0]}'?" if close else f"Choose from {', '.join(config)}."
        raise ValueError(
            f"There is no option '{name}'. {hint} The subsolver's own go in subsolver_options."
        )
    try:
        config[name] = None if item is None and name in _MAY_BE_NONE else _ALL[name][1](item)
    except ValueError as error:
        alternative = ", or None" if name in _MAY_BE_NONE else ""
        raise ValueError(f"{name} must be {error}{alternative}, not {item!r:.120}.") from None
    if name in _SHARES:
        _refuse_per_cent(name, config[name])


def _refuse_per_cent(name: str, item: Any) -> None:
    """Refuse a share that is so large that it was probably meant in per cent."""
    least, remedy = _SHARES[name]
    entries = item.values() if isinstance(item, dict) else item
    for number in entries if isinstance(entries, Iterable) else [entries or 0]:
        if least <= number < sys.float_info.max:
            raise ValueError(
                f"{name} is a share, not a percentage: for {number:g}%, give {number / 100:g}. "
                + remedy
            )


def describe(indent: int, by_priorities: bool = False) -> str:
    """List the options with their defaults, a line each, for the docstring of ``solve``."""
    return "\n".join(
        f"{' ' * indent}{name}: {description}. Default: {default!r}."
        for name, (default, _, description) in (
            _BY_PRIORITIES if by_priorities else _DECLARATIONS
        ).items()
    )
