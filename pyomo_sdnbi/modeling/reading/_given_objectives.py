"""The objectives that a user names: Objectives, Expressions, Vars or plain expressions."""

from __future__ import annotations

import difflib
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from pyomo.common.enums import ObjectiveSense
from pyomo.core import Objective, Var, maximize, minimize
from pyomo.core.base.objective import ObjectiveData, ScalarObjective
from pyomo.core.base.units_container import units
from pyomo.core.expr import replace_expressions
from pyomo.repn import generate_standard_repn

from .._types import Expression, Goal, Model
from ..pyomo_tools import clone, internals, nodes, quoted
from ._recipes import Recipe, built, name_of, recipe_of

_SENSES = {
    **dict.fromkeys(("min", "minimize", "minimise", minimize), minimize),
    **dict.fromkeys(("max", "maximize", "maximise", maximize), maximize),
}
#: Pint's symbols for these are ones that few people write.
_SPELT_OUT = {"a": "year", "d": "day", "l": "L"}


class DetachedObjective(ScalarObjective):
    """An objective over a model's components that is no part of the model, which so stays as is."""

    def __init__(
        self, name: str, expression: Expression, sense: int, recipe: Recipe, is_titled: bool = False
    ) -> None:
        super().__init__(expr=expression, sense=sense)
        self.construct()
        self.title, self.recipe = name, recipe
        #: Whether the user has chosen its name, which is then its label too.
        self.is_titled = is_titled

    @property
    def name(self) -> str:
        return getattr(self, "title", "objective")


def recipes_of(goals: Sequence[Goal]) -> dict[str, Recipe]:
    """By name, how to build again each objective that the model itself does not hold."""
    return {goal.name: goal.recipe for goal in goals if isinstance(goal, DetachedObjective)}


def expand(given: Any, root: Model) -> list[Goal]:
    """The objectives that the option ``objectives`` stands for. Raises ``ValueError``."""
    entries: Iterable[tuple[object, object]]
    if by_name(given) is not None:
        entries = list(given.items())
        for key in (key for key, _ in entries if not (isinstance(key, str) and key)):
            raise ValueError(f"The keys of `objectives` must be names, not {key!r:.40}.")
    else:
        is_one = hasattr(given, "ctype") or isinstance(given, str) or _is_numeric(given)
        entries = [(None, item) for item in ([given] if is_one else _listed(given))]
    found: list[Goal] = []
    for key, entry in entries:
        members = list(_members(entry, f"'{key}'" if key else f"entry {len(found) + 1}"))
        if key is not None and len(members) != 1:
            raise ValueError(
                f"In `objectives`, '{key}' stands for {len(members)} values. Index it."
            )
        for item, sense in members:
            found.append(_goal(item, sense, key, len(found) + 1, root))
    return found


def _listed(given: Any) -> Iterable[object]:
    return given if isinstance(given, Iterable) else [given]


def _is_numeric(item: Any) -> bool:
    return bool(getattr(item, "is_numeric_type", bool)())


def _members(entry: Any, where: str) -> Iterator[tuple[Expression, int | None]]:
    """Each expression that an entry holds, with its sense if it states one."""
    sense = None
    if isinstance(entry, tuple | list) and len(entry) == 2:
        entry, word = entry
        is_plain = isinstance(word, str | int) and not isinstance(word, bool)
        word = word.lower() if isinstance(word, str) else word
        if (sense := _SENSES.get(word) if is_plain else None) is None:
            shown = repr(word) if is_plain else f"a {type(word).__name__}"
            raise ValueError(
                f"In `objectives`, the sense of {where} must be pyo.minimize or pyo.maximize, "
                f"not {shown:.40}."
            )
    for item in entry.values() if getattr(entry, "is_indexed", bool)() else [entry]:
        if isinstance(item, ObjectiveSense):
            raise ValueError(
                f"In `objectives`, {where} is a sense. Put it in a pair with its objective, as in "
                "[model.cost, (model.profit, pyo.maximize)]."
            )
        if not _is_numeric(item):
            hint = f" Pass model.find_component('{item:.40}')." if isinstance(item, str) else ""
            raise ValueError(
                f"`objectives` must hold Objective components, Expressions, Vars or numeric "
                f"expressions, and {where} is a {type(item).__name__}.{hint}"
            )
        yield item, sense


def _goal(item: Expression, sense: int | None, key: Any, number: int, root: Model) -> Goal:
    is_objective = isinstance(item, ObjectiveData)
    if is_objective and key is None and sense in (None, item.sense):
        return item
    name = key or name_of(item) or f"objective_{number}"
    try:
        recipe = recipe_of(item, root)
    except ValueError as error:
        raise ValueError(f"In the objective '{name}', {error}.") from None
    maximised = None if sense or is_objective else _may_rise_with_maximised(item)
    if maximised is not None:
        raise ValueError(
            f"The objective '{name}' would be minimised, but it holds '{maximised.name}', which "
            "is maximised. Give its sense in a pair, as in (expression, pyo.maximize)."
        )
    sense = sense or (item.sense if is_objective else minimize)
    return DetachedObjective(name, item, sense, recipe, is_titled=key is not None)


def _may_rise_with_maximised(expression: Expression) -> Goal | None:
    """A maximised Objective in an expression, unless the expression plainly subtracts it."""
    for goal in nodes(expression):
        if isinstance(goal, ObjectiveData) and goal.sense == maximize:
            (level := Var()).construct()
            body = replace_expressions(expression, {id(goal): level})
            terms = generate_standard_repn(body, quadratic=False)
            slopes = dict(zip(map(id, terms.linear_vars), terms.linear_coefs, strict=True))
            if slopes.get(id(level), 0) > 0 or any(v is level for v in terms.nonlinear_vars):
                return goal
    return None


def objectives_named(
    model: Model, names: Iterable[str], signs: Iterable[int], recipes: Mapping[str, Recipe]
) -> list[Goal]:
    """The objectives of an earlier run, in its model or in one that was built in the same way."""
    root, goals = model.model(), []
    own = {item.name: item for item in root.component_data_objects(Objective)}
    for name, sign in zip(names, signs, strict=True):
        try:
            if name in recipes:
                goals.append(
                    DetachedObjective(name, built(recipes[name], root), sign, recipes[name])
                )
            else:
                goals.append(own[name])
        except (KeyError, ValueError) as error:
            cause = f": {error}" if isinstance(error, ValueError) else ""
            raise ValueError(
                f"The model has no objective '{name}'{cause}. "
                "Build it as it was when it was solved."
            ) from None
    return goals


def clone_with(model: Model, goals: Sequence[Goal]) -> tuple[Model, list[Goal]]:
    """A clone of the model, and the counterparts of its objectives."""
    recipes = recipes_of(goals)
    copy, attached = clone(model, [goal for goal in goals if goal.name not in recipes])
    return copy, [
        objectives_named(copy, [goal.name], [goal.sense], recipes)[0]
        if goal.name in recipes
        else attached.pop(0)
        for goal in goals
    ]


def by_name(given: Any) -> dict[Any, Any] | None:
    """The entries of a dict or of a pandas Series, or ``None`` if they go by their positions."""
    if not isinstance(given, Mapping):
        is_labelled = hasattr(given, "to_dict") and list(given.keys()) != list(range(len(given)))
        if not is_labelled:
            return None
        for twice in given.index[given.index.duplicated()]:
            raise ValueError(f"The label {twice!r:.60} is given twice.")
    return {getattr(key, "name", key): item for key, item in given.items()}  # of a ComponentMap


def in_order(
    option: str, given: Any, names: Sequence[str], default: object, labels: Sequence[str] = ()
) -> Any:
    """A dict or a Series by objective name or label as a list, and anything else as it is.

    An objective that is left out gets the ``default``, unless that is ``...``.
    """
    if (named := by_name(given)) is None:
        return given
    given = named
    axes = {title: i for titles in (labels, names) for i, title in enumerate(titles)}
    for key in (key for key in given if key not in axes):
        close = difflib.get_close_matches(str(key), axes, 1)
        hint = f"Did you mean '{close[0]}'?" if close else f"They are {quoted(names, 6)}."
        raise ValueError(f"{option} names {key!r:.60}, which is none of the objectives. {hint}")
    found = {axes[key]: item for key, item in given.items()}
    if len(found) < len(given):
        raise ValueError(f"{option} names an objective twice, by its name and by its label.")
    if default is ... and (missing := [n for i, n in enumerate(names) if i not in found]):
        raise ValueError(f"{option} needs a value for each objective, and lacks {quoted(missing)}.")
    return [found.get(i, default) for i in range(len(names))]


def label(objective: Goal) -> str:
    """An objective's doc or name, or that of the component it merely wraps, followed by units."""
    if isinstance(objective, DetachedObjective) and objective.is_titled:
        return objective.name
    body = objective.expr
    named = [objective, *([body] if hasattr(body, "parent_component") else [])]
    docs = [c.doc for c in (item.parent_component() for item in named) if not c.is_indexed()]
    is_listed = objective.parent_component().is_indexed()
    text = str(next(filter(None, docs), named[-1].name if is_listed else objective.name))
    unit = _unit(body)
    return f"{text} [{unit}]" if unit else text


def _unit(expression: Expression) -> str:
    if "pint" not in sys.modules or not any(_has_unit(node) for node in nodes(expression)):
        return ""  # a model with units has imported pint, which is optional
    try:
        powers = internals.unit_powers(expression)
    except Exception:  # units that do not agree stop no solver, so they stop no run either
        return ""
    # Pint would sort them, and turn kW·h into h·kW.
    above = "·".join(_symbol(name, power) for name, power in powers.items() if power > 0)
    below = [_symbol(name, -power) for name, power in powers.items() if power < 0]
    return "/".join([above or "1", *below]) if below else above


def _symbol(name: str, power: float) -> str:
    symbol = units.pint_registry.get_symbol(name)
    written = format(units.pint_registry.Unit(name) ** power, "~P")
    return written.replace(symbol, _SPELT_OUT.get(symbol, symbol), 1)


def _has_unit(node: Expression) -> bool:
    is_declared = hasattr(node, "get_units") and node.get_units() is not None
    return is_declared or internals.is_unit(node)
