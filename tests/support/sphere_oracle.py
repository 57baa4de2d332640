"""An exact stand-in for model and subsolver together, whose front is an eighth of a sphere."""

import numpy as np
import oracle
from scipy.optimize import brentq

from pyomo_sdnbi.messages import Design, Outcome, Solution, Status


def answer(is_convex, subproblem):
    """The convex front is one minus the concave one."""
    s = subproblem.scalarisation
    if s.direction is None:
        held = int(np.argmin(s.limits) if subproblem.kind != "anchor" else np.argmax(s.weights))
        unit = np.eye(3)[held if is_convex else held - 1]
    else:

        def towards(t):
            apex = np.clip(s.apex(t), 0, 1)
            return 1 - apex if is_convex else apex

        def outside(t):
            reach = np.linalg.norm(towards(t))
            return min(1 - reach if is_convex else reach - 1 + 1e-15, min(s.apex(t)))

        unit = towards(brentq(outside, -1e3, 1e3, xtol=1e-14) + 1e-13)
        unit = unit / np.linalg.norm(unit)
    z = tuple((1 - unit if is_convex else unit).tolist())
    solution = Solution(z, Design(np.array(z)), tuple((unit + 1e-3).tolist()), (0,))
    return Outcome(Status.SOLVED, (solution,), s.merit(z))


def search_for(**given):
    return oracle.search_for(objectives=3, max_spacing=None, **given)
