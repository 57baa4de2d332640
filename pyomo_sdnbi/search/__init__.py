"""The searches for a Pareto front. Private.

A search asks for subproblems and is told their outcomes; it sees no model and no solver.
``course`` is what every search does, ``facets`` is the geometry of two objectives, ``segments``
that of a mixed-integer LP with two, and ``boxes`` that of three or more.
"""

from ._methods import can_certify, search_for
from .boxes import (
    MOST_OBJECTIVES,
    LexicographicSearch,
    PreferenceSearch,
    defaults_for,
    points_needed,
)
from .course import (
    Findings,
    LocalReason,
    Node,
    Search,
    SearchState,
    Settings,
    Steps,
    StoredScalarisation,
    StoredSolution,
    Stretch,
    Totals,
    Units,
    Unsolved,
    Visit,
)
