"""Refuse models and components that no subsolver can take, with a remedy in each message."""

from __future__ import annotations

from collections.abc import Collection

from pyomo.core import Block, Constraint, Objective, SOSConstraint, Suffix
from pyomo.core.base.block import BlockData
from pyomo.core.base.component import ActiveComponent
from pyomo.core.kernel.base import ICategorizedObject
from pyomo.dae import ContinuousSet, DerivativeVar, Integral
from pyomo.gdp import Disjunct

from .._types import Component, Model
from ..pyomo_tools import active

_APPLY = "Call TransformationFactory('{}').apply_to(model) first."
_DISCRETISE = "is not discretised. " + _APPLY.format("dae.finite_difference")
_SCHEDULING = "belongs to constraint programming. Model the schedule with integer variables."
_BY_BIG_M = "is not reformulated. " + _APPLY.format("gdp.bigm")
_OTHERWISE = "is not algebra that a subsolver can read. Write it as Constraints, or deactivate it."
#: By the name of a component's type, so that none of them need be imported.
_REMEDIES = {
    "Arc": "is not expanded. " + _APPLY.format("network.expand_arcs"),
    "Complementarity": "is not reformulated. " + _APPLY.format("mpec.simple_disjunction"),
    "Disjunct": _BY_BIG_M,
    "Disjunction": _BY_BIG_M,
    "IntervalVar": _SCHEDULING,
    "LogicalConstraint": "is not reformulated. " + _APPLY.format("core.logical_to_linear"),
    "SequenceVar": _SCHEDULING,
    "SOSConstraint": "must be reformulated as algebraic constraints first.",
}
ALGEBRAIC = frozenset(kind.__name__ for kind in (Block, Constraint, Objective, Suffix))
WITH_SOS = ALGEBRAIC | {SOSConstraint.__name__}


def require_concrete(model: Model) -> None:
    if isinstance(model, ICategorizedObject):
        raise ValueError(
            f"model is a pyomo.kernel {type(model).__name__}, which is not supported. "
            "Build it as a ConcreteModel, from the components of pyomo.environ."
        )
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


def require_only(model: Model, kinds: Collection[str]) -> None:
    """Refuse a component that could restrict the model, unless its type is one of ``kinds``."""
    for item in model.component_objects(active=True, descend_into=(Block, Disjunct)):
        kind = item.ctype.__name__
        if item.ctype in (DerivativeVar, Integral):
            raise ValueError(f"The {kind} '{item.name}' {_DISCRETISE}")
        if item.ctype is Suffix:
            _refuse_sos_suffix(item)
        elif isinstance(item, ActiveComponent) and kind not in kinds:
            for member in active(item.parent_block(), item.ctype):
                raise ValueError(f"The {kind} '{member.name}' {_REMEDIES.get(kind, _OTHERWISE)}")
    for item in model.component_objects(ContinuousSet, active=True):
        if not item.get_discretization_info():
            raise ValueError(f"The ContinuousSet '{item.name}' {_DISCRETISE}")
    _refuse_kernel_parts(model)


def _refuse_sos_suffix(suffix: Component) -> None:
    if suffix.local_name == "sosno" and suffix.export_enabled() and len(suffix):
        raise ValueError(
            f"The Suffix '{suffix.name}' declares special ordered sets that only some solvers "
            "would see. Declare them with SOSConstraint."
        )


def _refuse_kernel_parts(model: Model) -> None:
    """Refuse ``pyomo.kernel`` components on a Block, which solvers would silently ignore."""
    for block in model.block_data_objects(active=True, descend_into=(Block, Disjunct)):
        for name, item in vars(block).items():
            if isinstance(item, ICategorizedObject) and item.active:
                raise ValueError(
                    f"'{name}' on '{block.name}' is a pyomo.kernel {type(item).__name__}, which "
                    "is not supported. Use the components of pyomo.environ."
                )
