"""Bound the effort of spatial branch and bound, which may never close a tight gap."""

from __future__ import annotations

import math
from typing import Any

from ..search._messages import Design, Solution
from ._caller import Caller
from ._subsolver import Reply, Subsolver

#: Nodes in a row with no better solution that end a solve.
_STALL = 10_000
#: The same for a tie-break, and for a solve that is then repeated with a wider gap.
_SHORT_STALL = 2000


def call_with_node_limit(
    caller: Caller, subsolver: Subsolver, start: Design, options: dict[str, Any], is_retry: bool
) -> tuple[Reply, Solution | None]:
    """As ``caller.call``. The reply's bound tells how far from proven the solution is."""
    s = caller.instance.scalarisation
    is_tie_break, must_close = any(s.pull), s.widest_gap < math.inf
    nodes = _SHORT_STALL if is_tie_break or must_close else _STALL
    reply, solution = caller.call(subsolver, start, subsolver.stalling(options, nodes))
    if reply.is_out_of_nodes and must_close and not is_tie_break:
        return caller.call(subsolver, start, subsolver.loosened(options, s.widest_gap))
    is_empty = solution is None and (reply.verdict == "infeasible" or reply.is_out_of_nodes)
    if is_empty and is_tie_break and is_retry:
        # It finds nothing in so thin a region, not even the start, and so nothing better.
        return reply, caller.instance.solution_at(start)
    return reply, solution
