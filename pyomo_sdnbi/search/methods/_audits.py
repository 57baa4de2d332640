"""Find out whether a locally optimal point is dominated by another branch of solutions.

On a surface the points are too far apart to evict each other. So a known design that nearly
dominates a point, and is not of its branch, becomes the start of a solve through that point.
"""

from __future__ import annotations

import numpy as np

from ...messages import Array, Kind, Solution, Task
from ..ledger import Points, View
from ..solves import Steps, subproblems

#: How many of the closest rivals are considered.
_RIVALS = 3
#: A rival's deficit in any objective, as a share of its largest lead and as a share of the range.
#: One that trails by less may belong to a branch that dominates the point.
_RIVAL_SHARE, _RIVAL_DEFICIT = 0.4, 0.25
#: A share of the squared distance between two points. Their tangents agree this well on one branch.
_SAME_BRANCH = 0.05
#: A share of the range. A point that beats another branch by less is close to where they cross.
_NARROW_WIN = 0.01


def audit(view: View, point: Solution) -> Steps[None]:
    """Solve through a new point from its closest rival, and through an old one from the new."""
    points, designs = view.points, view.ledger.designs
    others = [*points, *view.ledger.candidates]
    z = np.hstack([points.z, designs.z[:, designs.is_marked]])
    leads = (np.array(point.z)[:, None] - z) / points.scale[:, None]
    rivals = [others[i] for i in _closest(leads)]
    targets = [others[i] for i in _closest(-leads[:, : len(points)])]
    for _ in range(_RIVALS):
        rival = next((r for r in rivals[:_RIVALS] if _may_pass_below(points, point, r)), None)
        if rival is None or not (yield from _challenge(view, point, rival)):
            break
        near = _RIVAL_DEFICIT * points.scale
        rivals = [other for other in rivals if (abs(np.subtract(other.z, rival.z)) > near).any()]
    target = next((t for t in targets[:_RIVALS] if _may_pass_below(points, t, point)), None)
    if target is not None:
        yield from _challenge(view, target, point)


def _challenge(view: View, target: Solution, rival: Solution) -> Steps[bool]:
    """Solve through the target from the rival, and say whether the target won only narrowly."""
    if view.points.index(target.z) is None:
        return False
    s = subproblems.through(view.ledger, target.z)
    outcome = yield Task(Kind.AUDIT, s, (rival.design,))
    view.ledger.suggest(found for found in outcome.solutions if view.is_contradicted_by(found.z))
    lead = min((s.merit(found.z) for found in outcome.solutions), default=np.inf)
    return view.options.resolution < lead - s.merit(target.z) < _NARROW_WIN


def _closest(leads: Array) -> list[int]:
    """The rivals that nearly dominate a point, by their worst deficit over their best lead."""
    deficit, lead = -leads.min(axis=0), leads.max(axis=0)
    allowed = np.minimum(_RIVAL_SHARE * lead, _RIVAL_DEFICIT)
    close = np.flatnonzero(deficit < allowed)
    return list(close[np.argsort(deficit[close] / lead[close], kind="stable")].tolist())


def _may_pass_below(points: Points, target: Solution, rival: Solution) -> bool:
    """Whether the rival's branch may pass below the target, to judge by their tangents.

    On one smooth branch, the step between two points is orthogonal to their mean normal.
    """
    normals = [np.array(w) for w in map(points.normal, (target, rival)) if w is not None]
    if points.normal(target) is None:
        return True
    step = np.subtract(target.z, rival.z) / points.scale
    mean = np.mean([w / np.linalg.norm(w) for w in normals], axis=0)
    return bool(mean @ step > _SAME_BRANCH * (step @ step))
