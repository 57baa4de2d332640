"""The transformations that turn two objectives into one scalarised subproblem.

Each adds a block called ``moo`` (or a variant, if that name is taken) and deactivates every
other objective. All numbers are mutable Params of that block, indexed 1 and 2, in the user's
units.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Sequence
from typing import Any

from pyomo.common.config import ConfigDict, ConfigValue
from pyomo.common.modeling import unique_component_name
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

from ._cloning import clone
from ._objectives import find_objectives
from ._validation import require_concrete

AXES = (1, 2)


def _pair(numbers: Any) -> tuple[float, float]:
    first, second = map(float, numbers)
    if not (math.isfinite(first) and math.isfinite(second)):
        raise ValueError("expected two finite numbers")
    return first, second


def _positive_pair(numbers: Any) -> tuple[float, float]:
    pair = _pair(numbers)
    if min(pair) <= 0:
        raise ValueError("expected two positive numbers")
    return pair


def _weights(numbers: Any) -> tuple[float, float]:
    pair = _pair(numbers)
    if min(pair) < 0:
        raise ValueError("expected no negative weight: each objective's sense gives the sign")
    return pair


def _limits(numbers: Any) -> tuple[float | None, float | None]:
    first, second = (None if n is None or math.isinf(n) else float(n) for n in numbers)
    return first, second


def _identity(item: Any) -> Any:
    return item


def _add_params(block: Any, **pairs: Sequence[float | None]) -> None:
    for name, pair in pairs.items():
        numbers = {i: number for i, number in zip(AXES, pair, strict=True) if number is not None}
        block.add_component(name, Param(AXES, initialize=numbers, mutable=True, within=Reals))


class _Scalarisation(Transformation):
    CONFIG = ConfigDict()
    CONFIG.declare("objectives", ConfigValue(None, _identity, "As for the solver"))
    CONFIG.declare("scale", ConfigValue((1, 1), _positive_pair, "Each objective is divided by it"))
    CONFIG.declare(
        "limits",
        ConfigValue((None, None), _limits, "The worst value allowed of each objective, or None"),
    )

    def create_using(self, model: Any, **keywords: Any) -> Any:
        # Pyomo's own version would write to the original model.
        config, objectives = self._read(model, keywords)
        copy, objectives = clone(model, objectives)
        self._scalarise(copy, objectives, config)
        return copy

    def _apply_to(self, model: Any, **keywords: Any) -> None:
        config, objectives = self._read(model, keywords)
        self._scalarise(model, objectives, config)

    def _read(self, model: Any, keywords: dict[str, Any]) -> tuple[Any, Sequence[Any]]:
        require_concrete(model)
        objectives = find_objectives(model, keywords.pop("objectives", None))
        config = self.CONFIG(keywords)
        self._complete(config, [int(objective.sense) for objective in objectives])
        return config, objectives

    def _scalarise(self, model: Any, objectives: Sequence[Any], config: Any) -> None:
        for objective in model.component_data_objects(Objective, descend_into=(Block, Disjunct)):
            objective.deactivate()
        block = Block()
        model.add_component(unique_component_name(model, "moo"), block)
        _add_params(block, scale=config.scale)

        def excess(i: int, target: Any) -> Any:
            """How much worse than ``target`` objective ``i`` is, in units of its scale."""
            objective = objectives[i - 1]
            return (objective.expr - target) * (int(objective.sense) / block.scale[i])

        limited = [i for i in AXES if config.limits[i - 1] is not None]
        if limited:
            _add_params(block, limit=config.limits)
            block.cut = Constraint(limited, rule=lambda _, i: excess(i, block.limit[i]) <= 0)
        senses = {i: int(objectives[i - 1].sense) for i in AXES}
        self._build(block, config, excess, senses)

    def _complete(self, config: Any, senses: list[int]) -> None:
        """Check the options against each other, and fill in those that depend on the senses."""

    def _build(self, block: Any, config: Any, excess: Any, senses: dict[int, int]) -> None:
        raise NotImplementedError


@TransformationFactory.register("moo.weighted_sum", doc="Scalarise two objectives by weights")
class WeightedSum(_Scalarisation):
    """Minimise ``Σ weight[i] · sense[i] · (f[i] − origin[i]) / scale[i]``.

    With ``weights=(1, 0)`` and ``limits=(None, ε)`` this is the ε-constraint subproblem.
    """

    CONFIG = _Scalarisation.CONFIG()
    CONFIG.declare("weights", ConfigValue((0.5, 0.5), _weights, "Nonnegative weights"))
    CONFIG.declare("origin", ConfigValue((0, 0), _pair, "Subtracted from the objectives"))

    def _build(self, block: Any, config: Any, excess: Any, senses: dict[int, int]) -> None:
        _add_params(block, weight=config.weights, origin=config.origin)
        block.objective = Objective(
            expr=sum(block.weight[i] * excess(i, block.origin[i]) for i in AXES)
        )


@TransformationFactory.register("moo.mnbi", doc="The modified NBI subproblem of two objectives")
class ModifiedNbi(_Scalarisation):
    """Maximise ``t`` with each objective at least as good as ``origin + t · direction``.

    ``limits`` adds the cuts of the fathoming subproblems.
    """

    _relation: Any = operator.le

    CONFIG = _Scalarisation.CONFIG()
    CONFIG.declare("origin", ConfigValue((0, 0), _pair, "The point that the ray starts from"))
    CONFIG.declare(
        "direction",
        ConfigValue(None, _pair, "Towards better values; by default one `scale` in each objective"),
    )

    def _complete(self, config: Any, senses: list[int]) -> None:
        if config.direction is None:
            config.direction = [-s * unit for s, unit in zip(senses, config.scale, strict=True)]
        gains = [-sense * step for sense, step in zip(senses, config.direction, strict=True)]
        if min(gains) < 0 or max(gains) == 0:
            raise ValueError(
                f"direction {config.direction} must point towards better values: negative for a "
                "minimised objective, positive for a maximised one."
            )

    def _build(self, block: Any, config: Any, excess: Any, senses: dict[int, int]) -> None:
        relation = self._relation
        _add_params(block, origin=config.origin, direction=config.direction)
        block.t = Var(initialize=0.0)
        block.ray = Constraint(
            AXES,
            rule=lambda b, i: relation(
                excess(i, b.origin[i]) - senses[i] * b.direction[i] / b.scale[i] * b.t, 0
            ),
        )
        block.objective = Objective(expr=-block.t)


@TransformationFactory.register("moo.nbi", doc="The NBI subproblem of two objectives")
class Nbi(ModifiedNbi):
    """Maximise ``t`` with the objectives equal to ``origin + t · direction``.

    The solution is on the boundary of what the model can reach, but may be dominated.
    """

    _relation: Any = operator.eq


class Reusable(_Scalarisation):
    """Either subproblem, as its Params decide, for objectives that are both minimised.

    A row whose ``gate`` is 0 reads ``0 <= 1``. A weighted sum has ``t`` bounded to 0.
    """

    def __init__(self, is_on_ray: bool) -> None:
        super().__init__()
        self._relation = operator.eq if is_on_ray else operator.le

    def _build(self, block: Any, config: Any, excess: Any, senses: dict[int, int]) -> None:
        zeros = (0.0, 0.0)
        _add_params(block, origin=zeros, weight=zeros, target=zeros, rate=zeros, gate=zeros)
        block.t = Var(initialize=0.0)
        block.ray = Constraint(
            AXES,
            rule=lambda b, i: self._relation(
                b.gate[i] * excess(i, b.target[i]) + b.rate[i] * b.t, 1 - b.gate[i]
            ),
        )
        block.objective = Objective(
            expr=sum(block.weight[i] * excess(i, block.origin[i]) for i in AXES) - block.t
        )
