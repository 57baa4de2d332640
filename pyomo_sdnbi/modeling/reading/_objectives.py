"""Find a model's objectives."""

from __future__ import annotations

from collections.abc import Iterable

from pyomo.core import Objective
from pyomo.core.base.objective import ObjectiveData
from pyomo.dae import ContinuousSet

from .._types import Goal, Model
from ._discovery import discover

_HOW = (
    "Declare `model.objectives = ObjectiveList()` and add the objectives to it, "
    "or pass them with `objectives=[...]`."
)
_PICK = "Pick some with `objectives=[...]`, and limit the others with constraints."
_EMPTIED = (
    "Pyomo empties an ObjectiveList when it discretises a model that has an Integral. "
    "Add the objectives after discretising."
)


def find_objectives(model: Model, given: object = None, most: int | None = None) -> list[Goal]:
    """In axis order: those ``given``, or else the model's own. Two at least, and up to ``most``."""
    found = discover(model, most) if given is None else _expand(given)
    if not 2 <= len(found) <= (most or len(found)):
        names = ", ".join(f"'{objective.name}'" for objective in found[:5])
        names += f" and {len(found) - 5} more" if len(found) > 5 else ""
        where = "The model has" if given is None else "`objectives` holds"
        has = "1 objective" if len(found) == 1 else f"{len(found)} objectives"
        wanted = "two or more" if len(found) < 2 else f"two to {most}"
        how = _PICK if len(found) > 2 else _EMPTIED if _was_emptied(model) else _HOW
        raise ValueError(f"{where} {has}{f' ({names})' if found else ''}, not {wanted}. {how}")
    for position, objective in enumerate(found):
        if any(objective is other for other in found[:position]):
            raise ValueError(f"`objectives` holds '{objective.name}' twice. Pass different ones.")
    for objective in found:
        if objective.model() is not model.model():
            raise ValueError(
                f"The objective '{objective.name}' belongs to another model. "
                "Pass `objectives` of the model that is being solved."
            )
        if objective.expr is None:
            raise ValueError(f"The objective '{objective.name}' has no expression. Give it one.")
    return found


def _was_emptied(model: Model) -> bool:
    is_dynamic = next(model.component_objects(ContinuousSet), None) is not None
    return is_dynamic and not all(map(len, model.component_objects(Objective)))


def _expand(given: object) -> list[Goal]:
    is_one = getattr(given, "ctype", None) is not None or isinstance(given, str)
    found = []
    for item in given if isinstance(given, Iterable) and not is_one else [given]:
        if isinstance(item, ObjectiveData):
            found.append(item)
        elif isinstance(item, Objective):
            found.extend(item.values())
        elif isinstance(item, str):
            raise ValueError(
                f"`objectives` must hold Objective components, and '{item}' is a str. "
                f"Pass model.find_component('{item}')."
            )
        else:
            raise ValueError(
                f"`objectives` must hold Objective components, and '{item}' is a "
                f"{type(item).__name__}. Wrap it in Objective(expr=...) on the model."
            )
    return found


def objectives_named(model: Model, names: Iterable[str]) -> list[Goal]:
    found = {item.name: item for item in model.model().component_data_objects(Objective)}
    for name in names:
        if name not in found:
            raise ValueError(
                f"The model has no objective '{name}'. Build it as it was when it was solved."
            )
    return [found[name] for name in names]
