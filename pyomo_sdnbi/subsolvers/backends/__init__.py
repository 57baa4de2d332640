"""The solvers that can be a subsolver: their options, their quirks and how to call them."""

from ._capabilities import capabilities_of
from ._gdpopt import on_disjunctions
from ._interfaces import name_of, with_options_file
from ._replies import Reply
from ._subsolver import Subsolver

__all__ = [
    "Reply",
    "Subsolver",
    "capabilities_of",
    "name_of",
    "on_disjunctions",
    "with_options_file",
]
