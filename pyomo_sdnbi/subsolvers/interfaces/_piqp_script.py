"""Solve an LP with PIQP's interior-point method. This runs in a helper process, as a script.

PIQP has no time limit and cannot be interrupted, and one factorisation may fill all the memory.
"""

from __future__ import annotations

from typing import Any


def get_ready() -> None:
    import piqp  # noqa: F401
    import scipy.sparse  # noqa: F401


def solve(program: dict[str, Any], iterations: int, is_careful: bool) -> dict[str, Any]:
    """Minimise, with the fields of a ``LinearProgram``. Duals have the signs of Pyomo's."""
    import numpy as np
    import piqp
    from scipy import sparse

    is_free = program["lower"] < program["upper"]
    x = np.where(is_free, 0.0, program["lower"])
    matrix, shifts = sparse.csr_matrix(program["matrix"])[:, is_free], program["matrix"] @ x
    low, high = program["row_lower"] - shifts, program["row_upper"] - shifts
    is_live = (np.diff(matrix.indptr) > 0) & (np.isfinite(low) | np.isfinite(high))
    are_equal, are_unequal = is_live & (low == high), is_live & (low != high)

    solver, duals = piqp.SparseSolver(), np.zeros(len(low))
    solver.settings.max_iter, solver.settings.compute_timings = iterations, True
    solver.settings.iterative_refinement_always_enabled = is_careful
    if not is_careful:  # with less regularisation, the last steps can undo a solution
        solver.settings.reg_finetune_lower_limit = solver.settings.reg_lower_limit
    solver.setup(
        sparse.csc_matrix((matrix.shape[1],) * 2),
        program["cost"][is_free],
        matrix[are_equal].tocsc(),
        low[are_equal],
        matrix[are_unequal].tocsc(),
        low[are_unequal],
        high[are_unequal],
        program["lower"][is_free],
        program["upper"][is_free],
    )
    solver.solve()
    result = solver.result
    x[is_free], duals[are_equal], duals[are_unequal] = result.x, -result.y, result.z_l - result.z_u
    return {"x": x, "duals": duals, "seconds": result.info.run_time}
