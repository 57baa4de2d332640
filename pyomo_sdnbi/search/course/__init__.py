"""The course of every search, for any number of objectives.

It finds the anchors, accepts points, retries failed solves, follows up candidates and stores its
state. A geometry supplies a ``KnownFront``, and a method the choice of the next subproblem.
"""

from . import _tolerances as tolerances
from ._acceptance import accept
from ._anchors import Anchors
from ._engine import Change, Steps, Visit
from ._findings import Failure, Findings, LocalReason, Node, Stretch, Totals
from ._incumbents import vector
from ._known_front import KnownFront, SecondStage, Solved, anchor_noise
from ._retries import Unsolved, has_jumped, is_usable, solve, solve_second_stage, solve_thoroughly
from ._search import Search
from ._settings import HULL_ONLY, Settings, refuse_to_certify_hull
from ._stages import DiscreteStages, Stages
from ._stored import SearchState, StoredScalarisation, StoredSolution, Units, VectorWithReason
