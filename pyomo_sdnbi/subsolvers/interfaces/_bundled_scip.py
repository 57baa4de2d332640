"""SCIP, in a helper process that is sent each subproblem as plain data.

Pyomo's own ``scip_direct`` would solve in this process, which SCIP can crash, hang or run out of
memory, and where no notebook could interrupt it. Pyomo also has it only from 6.10.1 on.
"""

from __future__ import annotations

import math
import os
from typing import Any

import numpy as np
from pyomo.opt import TerminationCondition as Condition
from scipy import sparse

from ...modeling import Array, no_good_cuts
from ..isolation import contained
from . import _scip_script
from ._request import Interface, Request, Response

_CONDITIONS = {
    "optimal": Condition.optimal,
    "gaplimit": Condition.optimal,
    "infeasible": Condition.infeasible,
    "unbounded": Condition.unbounded,
    "inforunbd": Condition.infeasibleOrUnbounded,
    "timelimit": Condition.maxTimeLimit,
    "nodelimit": Condition.maxIterations,
    "totalnodelimit": Condition.maxIterations,
    "stallnodelimit": Condition.maxIterations,
}


class BundledScip(Interface):
    name = "scip_direct"
    #: Whether a request's start is offered as a first solution.
    takes_starts = False
    logfile: str | None = None

    def solve(self, request: Request) -> Response:
        """Raises ``Lost`` if the helper process is."""
        problem, algebra = _as_data(request, self.takes_starts), request.algebra
        problem["logfile"] = self.logfile and os.path.abspath(self.logfile)
        answer = contained(_scip_script, problem, request.options, seconds=request.seconds)
        status, values = answer["status"], answer["values"]
        return Response(
            _CONDITIONS.get(status, Condition.unknown),
            "" if status in _CONDITIONS else status,
            answer["bound"],
            values and np.where(algebra.is_used, values[: len(request.start)], request.start),
            seconds=answer["seconds"],
        )


def _as_data(request: Request, has_start: bool) -> dict[str, Any]:
    """The problem as the script takes it. Its nodes are the algebra's, then the added variables.

    Those are ``t``, the binaries of the cuts, and the members of sets that the user has fixed.
    """
    algebra, block, (lower, upper) = request.algebra, request.block, request.variable_bounds
    formulas, rows, goals = algebra.formulas, algebra.rows, algebra.objectives
    first_added, reach = len(formulas), math.inf if block.has_t else 0.0
    added = [(-reach, reach, False)]
    # From the nodes and t, to the objectives less their constants and t.
    inner = sparse.csr_array(sparse.block_diag([goals.matrix, [[1.0]]]))
    constants = np.r_[goals.constants, 0.0]
    listed = _listed(rows.matrix, rows.lower - rows.constants, rows.upper - rows.constants)
    shifts = block.matrix @ constants
    listed += _listed(
        sparse.csr_array(block.matrix) @ inner, block.lower - shifts, block.upper - shifts
    )
    if request.excluded:
        cuts, least = no_good_cuts(algebra, request.excluded)
        places = np.r_[
            : formulas.variables, first_added + 1 + np.arange(cuts.shape[1] - formulas.variables)
        ]
        added += [(0.0, 1.0, True)] * (cuts.shape[1] - formulas.variables)
        listed += [
            (places[nodes].tolist(), *rest)
            for nodes, *rest in _listed(cuts, least, least + math.inf, keeps_empty=True)
        ]
    sets = []
    for sos in algebra.sets:
        members = []
        for member in sos.members:
            if member.column is None:
                added.append((member.value, member.value, False))
            members.append(first_added + len(added) - 1 if member.column is None else member.column)
        sets.append((sos.level, members, [member.weight for member in sos.members]))
    cost, offset = block.cost @ inner, block.offset + float(block.cost @ constants)
    used, start = np.flatnonzero(cost), None
    if has_start and len(added) == 1:
        nodes = np.r_[formulas.values(request.start), request.start_of_t]
        if math.isfinite(merit := cost[used] @ nodes[used] + offset):
            start = [*request.start.tolist(), request.start_of_t, merit]
    roots = {node for nodes, *_ in listed for node in nodes}.union(used.tolist())
    needed = set(formulas.under(node for node in roots if node < first_added))
    return {
        "variables": [
            *zip(lower.tolist(), upper.tolist(), algebra.space.is_integer.tolist(), strict=True)
        ],
        "steps": [
            step[:4] if node in needed else None
            for node, step in enumerate(formulas.steps, formulas.variables)
        ],
        "added": added,
        "rows": listed,
        "sets": sets,
        "cost": (used.tolist(), cost[used].tolist(), offset),
        "start": start,
    }


def _listed(
    matrix: sparse.csr_array, lower: Array, upper: Array, keeps_empty: bool = False
) -> list[tuple[Any, ...]]:
    """The nodes, the coefficients and the two bounds of each row that has a bound."""
    starts, nodes, numbers = matrix.indptr.tolist(), matrix.indices.tolist(), matrix.data.tolist()
    return [
        (nodes[first:last], numbers[first:last], low, high)
        for first, last, low, high in zip(
            starts, starts[1:], lower.tolist(), upper.tolist(), strict=False
        )
        if (last > first or keeps_empty) and (low > -math.inf or high < math.inf)
    ]
