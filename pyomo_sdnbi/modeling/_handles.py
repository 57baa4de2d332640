"""The parts of a model that its subproblems need to find again."""

from __future__ import annotations

from typing import Any, NamedTuple


class Definition(NamedTuple):
    """An equality that is linear in a continuous variable and leaves it no freedom."""

    variable: Any
    constraint: Any
    coefficient: float


class Handles:
    """An attribute of the model, so that each clone of it knows its own counterparts."""

    def __init__(
        self,
        objectives: Any,
        variables: list[Any],
        constraints: list[Any],
        definitions: list[Definition],
    ) -> None:
        self.constraints = constraints
        self.objectives = objectives
        self.variables = variables
        self.definitions = definitions
