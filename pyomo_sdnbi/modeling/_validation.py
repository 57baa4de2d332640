"""Refuse models that no subsolver can take as they stand, and say what to do."""

from __future__ import annotations

from typing import Any

from pyomo.core.base.block import BlockData
from pyomo.dae import ContinuousSet, DerivativeVar, Integral
from pyomo.mpec import Complementarity
from pyomo.network import Arc

_APPLY = "Call TransformationFactory('{}').apply_to(model) first."
_DISCRETISE = "is not discretised. " + _APPLY.format("dae.finite_difference")


def require_concrete(model: Any) -> None:
    if not isinstance(model, BlockData):
        raise ValueError(
            f"model must be a ConcreteModel or one Block, not {type(model).__name__}. "
            "Of an indexed Block, pass one member."
        )
    if not model.is_constructed():
        raise ValueError(
            f"'{model.name}' is an AbstractModel or an unconstructed Block. "
            "Call model.create_instance() and pass the instance."
        )


def require_algebraic(model: Any) -> None:
    for arc in model.component_data_objects(Arc, active=True):
        raise ValueError(
            f"The Arc '{arc.name}' is not expanded. {_APPLY.format('network.expand_arcs')}"
        )
    for item in model.component_objects((DerivativeVar, Integral), active=True):
        raise ValueError(f"The {item.ctype.__name__} '{item.name}' {_DISCRETISE}")
    for item in model.component_objects(ContinuousSet, active=True):
        if not item.get_discretization_info():
            raise ValueError(f"The ContinuousSet '{item.name}' {_DISCRETISE}")
    for item in model.component_data_objects(Complementarity, active=True):
        raise ValueError(
            f"The Complementarity '{item.name}' is not reformulated. "
            + _APPLY.format("mpec.simple_disjunction")
        )
