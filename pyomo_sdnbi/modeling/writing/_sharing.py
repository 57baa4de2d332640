"""Clones that hold a private copy by reference, and whose components are written when needed.

A solver that takes arrays needs only the algebra and a subproblem's numbers. So neither a clone
nor the copy gets its Pyomo components until ``written`` is called on it.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

from pyomo.core import ConcreteModel, Objective, Reference

from .._types import Goal, Model
from ..algebra import Algebra
from ._private_copy import handles_of, write_private_copy


class SubproblemNumbers(NamedTuple):
    """The keywords of a transformation, for minimised objectives. ``None`` stands for no row.

    As a transformation's ``objectives``, they ask for a ``sharing_clone`` of a private copy.
    """

    origin: Sequence[float]
    scale: Sequence[float]
    limits: Sequence[float | None]
    weights: Sequence[float] | None = None
    direction: Sequence[float | None] | None = None
    is_on_ray: bool = False


def private_copy(algebra: Algebra) -> Model:
    """A flat model of the algebra, which has no components until it is ``written``."""
    copy = ConcreteModel(algebra.name)
    copy._moo_writer = lambda model: write_private_copy(model, algebra)
    return copy


def sharing_clone(
    copy: Model, numbers: SubproblemNumbers, scalarise: Callable[[Model, list[Goal]], None]
) -> Model:
    """A new model of one subproblem. ``scalarise`` adds its block, once it is ``written``."""

    def write(clone: Model) -> None:
        handles = handles_of(written(copy))
        clone.shared, clone._moo_handles = Reference(copy), handles
        scalarise(clone, list(handles.objectives.values()))

    clone = ConcreteModel(copy.name)
    vars(clone).update(_moo_writer=write, _moo_source=(copy, numbers))
    return clone


def written(model: Model) -> Model:
    """The model, with its components."""
    if (write := vars(model).pop("_moo_writer", None)) is not None:
        write(model)
    return model


def shared_part(model: Model) -> Model | None:
    """The private copy behind a sharing clone, or ``None`` for any other model."""
    return model._moo_source[0] if "_moo_source" in vars(model) else None


def numbers_of(clone: Model) -> SubproblemNumbers:
    """The subproblem that a transformation has made a sharing clone for."""
    return clone._moo_source[1]


def added_block(clone: Model) -> Model:
    """The block that a transformation has added to a clone of a private copy."""
    if shared_part(clone) is not None:
        return clone.moo
    return next(clone.component_data_objects(Objective, active=True)).parent_block()
