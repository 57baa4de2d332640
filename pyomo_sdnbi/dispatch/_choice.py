"""Pick the dispatcher that the options ask for."""

from __future__ import annotations

from typing import Any

from ..modeling._formulation import Formulation
from ..subsolvers._gateway import Gateway
from ..subsolvers._subsolver import Subsolver
from ._dispatcher import Dispatcher, InProcess


def dispatcher_for(
    model: Any, formulation: Formulation, subsolver: Subsolver, config: Any
) -> Dispatcher:
    return InProcess(Gateway(formulation, subsolver, config.seed, config.reuse_model))
