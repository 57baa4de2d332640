"""Runs against the paper's figures, and against public reference fronts."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import paper_comparison
import published_models
from measuring import Row, converged

from pyomo_sdnbi import metrics

_TRUE_ENDS = {
    "osy": [(-274, 76), (-42, 4)],
    "dent": [(0.561553, 4.561553), (4.561553, 0.561553)],
    "re21": [(1237.841, 0.04), (2886.370, 0.00276142)],
    "welded_beam": [(2.380957, 0.0157592), (36.42088, 0.00043904)],
}


def paper(_: Path) -> Iterator[Row]:
    for name, case in paper_comparison.CASES.items():
        result = paper_comparison.solve(name, "SDNBI", paper_starts=False)
        points, volume, spread = case.published[-1]
        yield {
            "Problem": name,
            "Points": f"{metrics.unique_points(result)} ({points})",
            "HV × 100": f"{100 * metrics.hypervolume(result):.2f} ({volume:.2f})",
            "DM": f"{metrics.distribution(result):.4f} ({spread:.4f})",
            "Solver calls": f"{result.solver_calls} ({case.iterations * case.starts})",
        }


def reference_fronts(folder: Path) -> Iterator[Row]:
    for name, ends in _TRUE_ENDS.items():
        result, _ = converged(getattr(published_models, name)())
        span, reference = result.nadir - result.ideal, published_models.front_in(folder, name)
        ours, theirs = (result.front - result.ideal) / span, (reference - result.ideal) / span
        # Our line at each reference point, measured diagonally.
        line = np.interp(theirs[:, 0] - theirs[:, 1], ours[:, 0] - ours[:, 1], ours.sum(axis=1))
        yield {
            "Problem": name,
            "Points": len(ours),
            "Calls": result.solver_calls,
            "Beaten by": f"{(ours[:, None] - theirs).min(axis=2).max():.0e}",
            "Below our line by": f"{((line - theirs.sum(axis=1)) / 2).max():.0e}",
            "Ends off by": f"{np.abs((result.front[[0, -1]] - ends) / span).max():.0e}",
        }
