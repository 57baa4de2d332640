"""The transformations that turn several objectives into one scalarised subproblem.

Each adds a block called ``moo`` (or a variant, if that name is taken) and deactivates every
other objective. All numbers are mutable Params of that block, indexed from 1, in the user's
units.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Iterable, Mapping, Sequence

from pyomo.common.config import ConfigDict, ConfigValue
from pyomo.core import (
    Block,
    Constraint,
    Objective,
    Param,
    Reals,
    Transformation,
    TransformationFactory,
    Var,
)
from pyomo.gdp import Disjunct

from .._types import Expression, Goal, Model
from ..pyomo_tools import add_unique
from ..reading import (
    Recipe,
    clone_with,
    find_objectives,
    in_order,
    objectives_named,
    require_concrete,
)
from ..reformulation import reformulate
from ._private_copy import SubproblemNumbers, handles_of, sharing_clone, written

#: How much worse than a target an objective is, by its number and in units of its scale.
_Excess = Callable[[int, Expression], Expression]
_TRANSFORMATIONS = ("moo.mnbi", "moo.nbi", "moo.weighted_sum")
#: What an objective gets that a dict by name leaves out.
_LEFT_OUT = {"limits": None, "weights": 0.0, "scale": 1.0, "origin": 0.0, "direction": None}


def _finite(numbers: Iterable[float]) -> tuple[float, ...]:
    vector = tuple(map(float, numbers))
    if not all(map(math.isfinite, vector)):
        raise ValueError("expected finite numbers")
    return vector


def _positive(numbers: Iterable[float]) -> tuple[float, ...]:
    if min(vector := _finite(numbers)) <= 0:
        raise ValueError("expected positive numbers")
    return vector


def _weights(numbers: Iterable[float]) -> tuple[float, ...]:
    if min(vector := _finite(numbers)) < 0:
        raise ValueError("expected no negative weight: each objective's sense gives the sign")
    return vector


def _limits(numbers: Iterable[float | None]) -> tuple[float | None, ...]:
    return tuple(None if n is None or math.isinf(n) else float(n) for n in numbers)


def _identity(item: object) -> object:
    return item


def _add_params(block: Model, **vectors: Sequence[float | None]) -> None:
    for name, vector in vectors.items():
        numbers = {i: number for i, number in enumerate(vector, 1) if number is not None}
        axes = range(1, len(vector) + 1)
        block.add_component(name, Param(axes, initialize=numbers, mutable=True, within=Reals))


def _weighted_sum(block: Model, weights: Sequence[float], excess: _Excess) -> Expression:
    _add_params(block, weight=weights)
    return sum(block.weight[i] * excess(i, block.origin[i]) for i in block.weight)


def _deactivate_objectives(model: Model) -> None:
    for objective in model.component_data_objects(Objective, descend_into=(Block, Disjunct)):
        objective.deactivate()


class _Scalarisation(Transformation):
    #: Whether the objectives must equal a point of the ray, and not only be as good.
    _is_on_ray = False

    CONFIG = ConfigDict()
    CONFIG.declare("objectives", ConfigValue(None, _identity, "As for the solver"))
    CONFIG.declare(
        "scale", ConfigValue(None, _positive, "Each objective is divided by it, or by 1")
    )
    CONFIG.declare("limits", ConfigValue(None, _limits, "The worst value allowed of each, or None"))

    def create_using(self, model: Model, **keywords: object) -> Model:
        """A scalarised clone of ``model``. The keywords are those of ``CONFIG``.

        Raises ``ValueError`` for a wrong keyword, or if the objectives cannot be found.
        """
        if isinstance(numbers := keywords.get("objectives"), SubproblemNumbers):  # from a search
            return sharing_clone(model, numbers, functools.partial(self._scalarise, config=numbers))
        # Pyomo's own version would write to the original model.
        config, objectives = self._read(model, keywords)
        copy, objectives = clone_with(model, objectives)
        _deactivate_objectives(copy)
        self._scalarise(copy, objectives, config)
        return copy

    def _apply_to(self, model: Model, **keywords: object) -> None:
        config, objectives = self._read(model, keywords)
        _deactivate_objectives(model)
        self._scalarise(model, objectives, config)

    def _read(self, model: Model, keywords: dict[str, object]) -> tuple[ConfigDict, list[Goal]]:
        require_concrete(model)
        objectives = find_objectives(model, keywords.pop("objectives", None))
        for name, default in _LEFT_OUT.items():
            if name in keywords:
                names = [objective.name for objective in objectives]
                keywords[name] = in_order(name, keywords[name], names, default)
        config, count = self.CONFIG(keywords), len(objectives)
        defaults = {"scale": 1.0, "limits": None, "origin": 0.0}
        for name, vector in config.items():
            if vector is None and name in defaults:
                config[name] = (defaults[name],) * count
            elif vector is not None and len(vector) != count:
                raise ValueError(f"{name} must hold {count} numbers, one for each objective.")
        self._complete(config, [int(objective.sense) for objective in objectives])
        return config, objectives

    def _scalarise(self, model: Model, objectives: Sequence[Goal], config: ConfigDict) -> None:
        block = add_unique(model, "moo", Block())
        _add_params(block, scale=config.scale)
        senses = {i: int(objective.sense) for i, objective in enumerate(objectives, 1)}

        def excess(i: int, target: Expression) -> Expression:
            return (objectives[i - 1].expr - target) * (senses[i] / block.scale[i])

        if limited := [i for i in senses if config.limits[i - 1] is not None]:
            _add_params(block, limit=config.limits)
            block.cut = Constraint(limited, rule=lambda _, i: excess(i, block.limit[i]) <= 0)
        self._build(block, config, excess, senses)

    def _complete(self, config: ConfigDict, senses: list[int]) -> None:
        """Check the options against each other, and fill in those that depend on the senses."""

    def _build(
        self, block: Model, config: ConfigDict, excess: _Excess, senses: dict[int, int]
    ) -> None:
        raise NotImplementedError


class WeightedSumTransformation(_Scalarisation):
    """Minimise ``Σ weight[i] · sense[i] · (f[i] − origin[i]) / scale[i]``.

    With ``weights=(1, 0)`` and ``limits=(None, ε)`` this is the ε-constraint subproblem.
    """

    CONFIG = _Scalarisation.CONFIG()
    CONFIG.declare("weights", ConfigValue(None, _weights, "Nonnegative; by default all equal"))
    CONFIG.declare("origin", ConfigValue(None, _finite, "Subtracted from the objectives"))

    def _complete(self, config: ConfigDict, senses: list[int]) -> None:
        if config.weights is None:
            config.weights = (1 / len(senses),) * len(senses)

    def _build(
        self, block: Model, config: ConfigDict, excess: _Excess, senses: dict[int, int]
    ) -> None:
        _add_params(block, origin=config.origin)
        block.objective = Objective(expr=_weighted_sum(block, config.weights, excess))


class ModifiedNbiTransformation(_Scalarisation):
    """Maximise ``t`` with each objective at least as good as ``origin + t · direction``.

    ``limits`` adds the cuts of the fathoming subproblems. A direction of ``None`` leaves that
    objective free.
    """

    CONFIG = _Scalarisation.CONFIG()
    CONFIG.declare("origin", ConfigValue(None, _finite, "The point that the ray starts from"))
    CONFIG.declare(
        "direction",
        ConfigValue(
            None, _limits, "Towards better values; by default one `scale` in each objective"
        ),
    )
    CONFIG.declare("weights", ConfigValue(None, _weights, "Of a weighted sum that is added to -t"))

    def _complete(self, config: ConfigDict, senses: list[int]) -> None:
        if config.direction is None:
            config.direction = [-s * unit for s, unit in zip(senses, config.scale, strict=True)]
        pairs = zip(senses, config.direction, strict=True)
        gains = [-sense * step for sense, step in pairs if step is not None]
        if not all(gain >= 0 for gain in gains) or not any(gains):
            raise ValueError(
                f"direction {config.direction} must point towards better values: negative for a "
                "minimised objective, positive for a maximised one."
            )

    def _build(
        self, block: Model, config: ConfigDict, excess: _Excess, senses: dict[int, int]
    ) -> None:
        _add_params(block, origin=config.origin, direction=config.direction)
        block.t = Var(initialize=0.0)

        def ray(b: Model, i: int) -> Expression:
            body = excess(i, b.origin[i]) - senses[i] * b.direction[i] / b.scale[i] * b.t
            return body == 0 if self._is_on_ray else body <= 0

        block.ray = Constraint([i for i in senses if config.direction[i - 1] is not None], rule=ray)
        total = 0 if config.weights is None else _weighted_sum(block, config.weights, excess)
        block.objective = Objective(expr=total - block.t)


class NbiTransformation(ModifiedNbiTransformation):
    """Maximise ``t`` with the objectives equal to ``origin + t · direction``.

    The solution is on the boundary of what the model can reach, but may be dominated.
    """

    _is_on_ray = True


def rebuild(
    model: Model,
    objectives: tuple[Sequence[str], Sequence[int], Mapping[str, Recipe]],
    transformation: str,
    keywords: Mapping[str, object],
) -> Model:
    """A recorded subproblem. ``objectives`` are as ``objectives_named`` takes them."""
    require_concrete(model)
    if transformation not in _TRANSFORMATIONS:  # the name may come from a file
        raise ValueError(f"'{transformation}' is not one of {', '.join(_TRANSFORMATIONS)}.")
    for unknown in keywords.keys() - _LEFT_OUT.keys():
        raise ValueError(f"A subproblem has no keyword {unknown!r:.40}.")
    copy = TransformationFactory(transformation).create_using(
        model, objectives=objectives_named(model, *objectives), **keywords
    )
    reformulate(copy, objectives_named(copy, *objectives))
    return copy


def transformed(copy: Model, numbers: SubproblemNumbers, shares: bool = True) -> Model:
    """Clone a private copy for a subproblem, by the registered transformation that writes it."""
    name = (
        "moo.nbi" if numbers.is_on_ray else "moo.mnbi" if numbers.direction else "moo.weighted_sum"
    )
    transformation = TransformationFactory(name)
    if shares:
        return transformation.create_using(copy, objectives=numbers)
    keywords = {key: item for key, item in numbers._asdict().items() if isinstance(item, Sequence)}
    objectives = list(handles_of(written(copy)).objectives.values())
    return transformation.create_using(copy, objectives=objectives, **keywords)
