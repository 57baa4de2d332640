"""The searches for a Pareto front, and for one design on it. Private.

A search asks for subproblems and is told their outcomes; it sees no model and no solver. All that
it learns goes into a ``ledger``. A ``curve`` or a ``surface`` is a view of that, from which one of
the ``methods`` picks the next subproblem. ``solves`` has the steps that the methods share, and the
``driver`` puts them in order.
"""

from ._settings import MOST_OBJECTIVES, Facts, Measures, SearchOptions, defaults_for, points_needed
from .driver import (
    BatchSearch,
    DesignSearch,
    Engine,
    FrontSearch,
    IterationSteps,
    LevelSearch,
    LexicographicSearch,
)
from .ledger import (
    Anchor,
    Archive,
    Change,
    Closure,
    EndTangent,
    Entry,
    Findings,
    Ledger,
    LocalReason,
    Met,
    Node,
    Region,
    Regions,
    Solve,
    Stretch,
    Tally,
    Totals,
    Trace,
    Units,
    Withdrawal,
)
from .methods import METHODS, FacetMethod, Method, can_certify, method_for
from .solves import Steps, Unsolved, starts_are_spared
