"""The steps that all methods share: write a subproblem, start it, retry it and break its ties."""

from . import _starts as starts
from . import _subproblems as subproblems
from ._anchor_corrections import AnchorCorrections
from ._anchors import Anchors
from ._lexicographic import Ties, break_ties, efficient, ties_of
from ._retries import Steps, Unsolved, approach, count_optima, is_usable, solve, solve_thoroughly
from ._starts import are_spared as starts_are_spared
