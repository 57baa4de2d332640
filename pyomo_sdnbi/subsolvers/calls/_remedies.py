"""What else is tried when one call of a solver does not give a finished solution.

Each remedy is given the call and what has come of it so far, and returns that or something
better. It does nothing where it does not apply. A new one is an entry in ``REMEDIES``.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

from ..backends import Reply
from ._cusps import stay_on_cusps, step_off_cusps
from ._session import Attempt, Call, Session

#: Nodes in a row with no better solution that end a spatial branch and bound.
_STALL = 10_000
#: The same for a tie-break, and for a solve that is then repeated with a wider gap.
_SHORT_STALL = 2000


def _widen_gap(session: Session, call: Call, attempt: Attempt) -> Attempt:
    """A bound is wanted, and the gap that was asked for would not close."""
    s = session.instance.scalarisation
    must_close = s.widest_abs_gap < math.inf and not s.is_tie_break
    if call.nodes is None or not (attempt.reply.is_out_of_nodes and must_close):
        return attempt
    options = call.subsolver.loosened(call.options, s.widest_abs_gap)
    return session.solve(replace(call, options=options, nodes=None))


def _keep_start(session: Session, call: Call, attempt: Attempt) -> Attempt:
    """A tie-break finds nothing in so thin a region, not even its start, and so nothing better."""
    reply, is_tie_break = attempt.reply, session.instance.scalarisation.is_tie_break
    is_empty = attempt.solution is None and (reply.verdict == "infeasible" or reply.is_out_of_nodes)
    if call.nodes is not None and is_empty and is_tie_break and call.is_retry:
        return Attempt(reply, session.instance.solution_at(call.start))
    return attempt


REMEDIES: tuple[Callable[[Session, Call, Attempt], Attempt], ...] = (
    step_off_cusps,
    _widen_gap,
    _keep_start,
)


def solve_with_remedies(session: Session, call: Call) -> Attempt:
    if call.is_interpolated and (solution := stay_on_cusps(session, call)) is not None:
        return Attempt(Reply("optimal", ""), solution)
    attempt = session.solve(call)
    for remedy in REMEDIES:
        attempt = remedy(session, call, attempt)
    return attempt


def node_limit(session: Session) -> int:
    """Spatial branch and bound may never close a tight gap around a smooth optimum."""
    s = session.instance.scalarisation
    return _SHORT_STALL if s.is_tie_break or s.widest_abs_gap < math.inf else _STALL
