"""What any search for a front is built from: the ask-and-tell engine, starts and retries.

A search asks for subproblems and is told their outcomes. It sees no model or solver. Private.
"""

from ._engine import Change, Engine, Steps, Visit
from ._findings import Findings, Node, Standing, Stretch
from ._retries import Unsolved, has_jumped, is_usable, solve, solve_second_stage, solve_thoroughly
from ._settings import Settings
from ._starts import Starts
from ._stored import StoredScalarisation, StoredSolution, Units

__all__ = [
    "Change",
    "Engine",
    "Findings",
    "Node",
    "Settings",
    "Standing",
    "Starts",
    "Steps",
    "StoredScalarisation",
    "StoredSolution",
    "Stretch",
    "Units",
    "Unsolved",
    "Visit",
    "has_jumped",
    "is_usable",
    "solve",
    "solve_second_stage",
    "solve_thoroughly",
]
