"""What any search for a front is built from: its course, the anchors, starts and retries.

A search asks for subproblems and is told their outcomes. It sees no model or solver. Private.
"""

from . import _tolerances as tolerances
from ._anchors import Anchors, Optimum
from ._engine import Change, Steps, Visit
from ._findings import Findings, Node, Standing, Stretch
from ._known_front import KnownFront, Solved, anchor_noise
from ._resumable import Resumable
from ._retries import Unsolved, has_jumped, is_usable, solve, solve_second_stage, solve_thoroughly
from ._search import Search
from ._settings import Settings
from ._starts import Starts
from ._stored import Noted, StoredScalarisation, StoredSearch, StoredSolution, Units

__all__ = [
    "Anchors",
    "Change",
    "Findings",
    "KnownFront",
    "Node",
    "Noted",
    "Optimum",
    "Resumable",
    "Search",
    "Settings",
    "Solved",
    "Standing",
    "Starts",
    "Steps",
    "StoredScalarisation",
    "StoredSearch",
    "StoredSolution",
    "Stretch",
    "Units",
    "Unsolved",
    "Visit",
    "anchor_noise",
    "has_jumped",
    "is_usable",
    "solve",
    "solve_second_stage",
    "solve_thoroughly",
    "tolerances",
]
